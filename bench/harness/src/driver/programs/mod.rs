//! Real programs, before and after the switch to atomkit. `docs/programs.md` has the method.

mod build;
mod data;
mod measure;
mod report;
mod rows;
mod stopwatch;
mod tree;

use std::ffi::OsString;
use std::fs;

use anyhow::{Result, ensure};
use clap::Parser;

pub use self::data::read;
pub use self::report::{changes, parts};
use self::rows::{Package, Size};
use super::{Report, pages, root};

/// Runs real programs before and after the switch to atomkit. Nothing else should be running.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench programs", args_conflicts_with_subcommands = true)]
struct Options {
    #[command(subcommand)]
    report: Option<Report>,
    /// A row's name, or else part of several names, such as `paced` or `sync/`.
    #[arg(default_value = "")]
    filters: Vec<String>,
    /// Store the measured rows in bench/programs/results.jsonl, and regenerate the pages.
    #[arg(long)]
    write: bool,
    /// How often each build runs, on an idle machine and again on a loaded one.
    #[arg(long, default_value_t = 13, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The operations in a run. By default a flood is sized to take about 100 ms before the switch.
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    size: Option<u64>,
    /// Build the programs that the rows need, and measure nothing.
    #[arg(long, conflicts_with = "write")]
    build_only: bool,
    /// The seconds after which a run counts as hung.
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    /// Be one of the busy processes.
    #[arg(long, hide = true)]
    busy: bool,
    /// Be the process that starts and times this command.
    #[arg(long, hide = true, num_args = 1.., allow_hyphen_values = true)]
    stopwatch: Vec<OsString>,
}

fn show(filters: &[String]) -> Result<()> {
    let (rows, mut records) = (rows::choose(filters)?, read()?);
    records.retain(|record| rows.iter().any(|row| row.name == record.name));
    println!("{}", report::LEGEND);
    records.iter().for_each(|record| print!("{}", report::terminal_lines(record)));
    Ok(())
}

/// The `main` of `cargo xtask bench programs`.
pub fn drive_programs() -> Result<()> {
    let options = Options::parse();
    if options.busy {
        return measure::keep_busy();
    }
    if !options.stopwatch.is_empty() {
        return stopwatch::serve(&options.stopwatch, options.timeout);
    }
    match &options.report {
        Some(Report::Pages) => return pages::write(),
        Some(Report::Show { filters }) => return show(filters),
        None => {}
    }
    ensure!(cfg!(target_os = "linux"), "this benchmark needs Linux");
    let rows = rows::choose(&options.filters)?;
    if options.write {
        // A damaged file should be found before the time is spent.
        read()?;
    }

    let folder = root().join("target/programs");
    fs::create_dir_all(&folder)?;
    let folder = folder.canonicalize()?;
    let mut builds = Vec::new();
    for package in [Package::Crates, Package::Fd, Package::Tasks] {
        let rows: Vec<_> = rows.iter().filter(|row| row.package == package).copied().collect();
        if !rows.is_empty() {
            builds.push((build::both(&folder, package, &rows)?, rows));
        }
    }
    if rows.iter().any(|row| row.size == Size::Walks) {
        tree::generate(&folder.join("tree"))?;
    }
    if options.build_only {
        return Ok(());
    }

    println!("{}", report::LEGEND);
    let (mut records, mut failed) = (Vec::new(), Vec::new());
    for (builds, rows) in &builds {
        for row in rows {
            match measure::row(&folder, row, builds, &options) {
                Ok(record) => {
                    print!("{}", report::terminal_lines(&record));
                    records.push(record);
                }
                Err(error) => {
                    eprintln!("{}: {error:#}", row.name);
                    failed.push(row.name);
                }
            }
        }
    }
    print!("\n{}", report::means(&records));
    ensure!(failed.is_empty(), "these rows failed, and nothing was written: {}", failed.join(", "));
    if options.write {
        data::store(records)?;
        pages::write()?;
    }
    Ok(())
}
