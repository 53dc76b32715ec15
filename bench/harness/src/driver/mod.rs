//! The side of the benchmark that the user starts: it builds the workers, runs them and reports.

mod build;
mod data;
mod distance;
mod machine;
mod measure;
mod pages;
mod process;
mod programs;
mod results;
mod terminal;
mod text;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::{Parser, Subcommand};

pub use self::programs::drive_programs;
use crate::worker::calibrate;

/// Cases that are reported together, and the program that holds them.
pub struct Group {
    pub name: &'static str,
    /// What the charts call it.
    pub title: &'static str,
    pub program: &'static str,
    pub environment: &'static [(&'static str, &'static str)],
    /// Whether it has peers under tokio's budget, and so also builds with the feature `tokio`.
    pub with_budget: bool,
    /// A feature of the benchmark's package that its program needs.
    pub feature: Option<&'static str>,
}

/// Measures atomkit beside its peers. Nothing else should be running.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench", args_conflicts_with_subcommands = true)]
struct Options {
    #[command(subcommand)]
    report: Option<Report>,
    /// GROUP or GROUP/CASE. GROUP is a group's name, or else part of several names. CASE is part
    /// of a row's title.
    #[arg(default_value = "")]
    filters: Vec<String>,
    /// Measure only the main rows, in three rounds. That takes a minute on two cores.
    #[arg(long, conflicts_with_all = ["filters", "write", "rounds"])]
    short: bool,
    /// Store the measured groups in bench/results.jsonl, and regenerate the pages.
    #[arg(long)]
    write: bool,
    /// Also build this commit of atomkit, compare every row with it, and list those below 0.9x.
    #[arg(long, value_name = "COMMIT", conflicts_with = "write")]
    against: Option<String>,
    /// The nanoseconds within which a cache line must move between two cores for them to count as
    /// near. The default is about 400 clock cycles.
    #[arg(long, value_name = "NANOS", value_parser = clap::value_parser!(u16).range(1..))]
    near: Option<u16>,
    /// Print each group's full tables, which show every contender.
    #[arg(long)]
    tables: bool,
    /// Build the programs that the groups need, and measure nothing.
    #[arg(long)]
    build_only: bool,
    /// How often each contender runs.
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The seconds after which a run counts as hung.
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
    timeout: u16,
}

/// What can be done with the stored results, without measuring.
#[derive(Subcommand)]
enum Report {
    /// Regenerate the tables and charts of the README and docs/ from the stored results.
    Pages,
    /// Print the stored results in full.
    Show {
        /// The same filters as for measuring.
        #[arg(default_value = "")]
        filters: Vec<String>,
    },
}

/// The root of the repository.
fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this is bench/harness").into()
}

/// The groups that the filters choose, each with its filters for cases.
fn choose<'a>(
    groups: &'a [Group],
    filters: &'a [String],
) -> Result<Vec<(&'a Group, Vec<&'a str>)>> {
    let mut chosen: Vec<_> = groups.iter().map(|group| (group, Vec::new())).collect();
    let names: Vec<_> = groups.iter().map(|group| group.name).collect();
    for filter in filters {
        let (part, cases) = filter.split_once('/').unwrap_or((filter, ""));
        let exact = names.contains(&part);
        let matches = |name: &str| if exact { name == part } else { name.contains(part) };
        let known = names.iter().any(|name| matches(name));
        ensure!(known, "no group matches `{part}`; there are: {}", names.join(", "));
        for (_, wanted) in chosen.iter_mut().filter(|(group, _)| matches(group.name)) {
            wanted.push(cases);
        }
    }
    chosen.retain(|(_, wanted)| !wanted.is_empty());
    Ok(chosen)
}

/// Whether a row's title contains one of the filters for cases.
fn is_wanted(cases: &[&str], title: &str) -> bool {
    let title = title.replace('`', "");
    cases.iter().any(|part| title.contains(&part.replace('`', "")))
}

fn show(groups: &[Group], filters: &[String]) -> Result<()> {
    let (mut stored, mut shown) = (data::read()?, false);
    for (group, cases) in choose(groups, filters)? {
        let Some(record) = stored.iter_mut().find(|record| record.name == group.name) else {
            continue;
        };
        record.results.rows.retain(|row| is_wanted(&cases, &row.plan.title()));
        record.results.figures.retain(|figure| is_wanted(&cases, &figure.label));
        let tables = text::tables(&record.results);
        if !tables.is_empty() {
            print!("## {}: {}\n\n{}\n{tables}", record.name, record.title, record.machine);
            shown = true;
        }
    }
    ensure!(shown, "no stored row matches");
    Ok(())
}

/// The `main` of the benchmark. `short` has the filters of its short form.
pub fn drive(groups: &[Group], short: &[&str]) -> Result<()> {
    let mut options = Options::parse();
    match &options.report {
        Some(Report::Pages) => return pages::write(),
        Some(Report::Show { filters }) => return show(groups, filters),
        None => {}
    }
    if options.short {
        (options.filters, options.rounds) =
            (short.iter().map(|&filter| filter.into()).collect(), 3);
    }
    let chosen = choose(groups, &options.filters)?;
    if options.write {
        for (group, cases) in &chosen {
            ensure!(cases.contains(&""), "--write takes whole groups");
            pages::check_family(group.name)?;
        }
        // A damaged file should be found before the time is spent.
        data::read()?;
    }

    let all: Vec<_> = chosen.iter().map(|&(group, _)| group).collect();
    let builds = build::all(&all, options.against.as_deref())?;
    if options.build_only {
        return Ok(());
    }

    let (steps_per_nano, mut failed, mut measured) = (calibrate(), Vec::new(), false);
    let near_limit = options.near.map_or(distance::near_limit(steps_per_nano), f64::from);
    println!("{}", terminal::opening_line(distance::probe(), near_limit));
    let mut regressions = options.against.as_deref().map(terminal::Regressions::against);
    for (group, cases) in chosen {
        println!("\n{}", group.name);
        let start = Instant::now();
        let results = measure::group(&measure::Setup {
            group,
            cases: &cases,
            programs: builds
                .iter()
                .filter_map(|(&process, programs)| Some((process, programs.get(group.program)?)))
                .collect(),
            other_commit: options.against.as_deref(),
            steps_per_nano,
            near_limit,
            rounds: options.rounds.into(),
            timeout: Duration::from_secs(options.timeout.into()),
        });
        let Ok(results) = results.inspect_err(|error| eprintln!("{}: {error}", group.name)) else {
            failed.push(group.name);
            continue;
        };
        measured |= !results.rows.is_empty() || !results.figures.is_empty();
        if options.tables {
            println!("\n{}", text::tables(&results));
        }
        print!("{}", terminal::closing_lines(group.name, &results, start.elapsed()));
        if let Some(regressions) = &mut regressions {
            regressions.add(group.name, &results.rows);
        }
        if results.rows.iter().any(results::Row::ours_failed) {
            failed.push(group.name);
        }
        if options.write {
            data::store(groups, group, results)?;
        }
    }
    if let Some(regressions) = regressions {
        print!("\n{regressions}");
    }
    if options.write {
        pages::write()?;
    }
    ensure!(failed.is_empty(), "these groups did not run to the end: {}", failed.join(", "));
    ensure!(measured, "no case matches");
    Ok(())
}
