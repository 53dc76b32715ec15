//! atomkit beside its peers, in one run. `docs/performance.md` has the method.

mod groups;
mod harness;

use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;
use groups::GROUPS;
use harness::{Section, report};

/// Measures atomkit beside its peers. Nothing else should be running.
#[derive(Parser)]
struct Options {
    /// GROUP or GROUP/CASE. Each is matched as a substring.
    #[arg(default_value = "")]
    filter: String,
    /// Replace the measured groups' tables and charts in docs/.
    #[arg(long)]
    write: bool,
    /// How often each contender runs.
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Measure this group in this process.
    #[arg(long, hide = true)]
    child: Option<String>,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let (groups, cases) = options.filter.split_once('/').unwrap_or((&options.filter, ""));
    ensure!(cases.is_empty() || !options.write, "--write takes whole groups");

    if let Some(group) = GROUPS.iter().find(|group| Some(group.name) == options.child.as_deref()) {
        let mut section = Section::new(cases, options.rounds.into());
        (group.measure)(&mut section);
        println!("## {}\n\n{}", group.name, report::markdown(&section));
        return if options.write { report::write(group.name, &section) } else { Ok(()) };
    }

    let chosen: Vec<_> = GROUPS.iter().filter(|group| group.name.contains(groups)).collect();
    let names: Vec<_> = GROUPS.iter().map(|group| group.name).collect();
    ensure!(!chosen.is_empty(), "no group matches `{groups}`; there are: {}", names.join(", "));
    // A process per group, so that no group inherits another's heap or threads' seats.
    for group in chosen {
        let mut child = Command::new(std::env::current_exe()?);
        child.args(std::env::args_os().skip(1)).args(["--child", group.name]);
        ensure!(
            child.envs(group.environment.iter().copied()).status()?.success(),
            "{} failed",
            group.name
        );
    }
    if options.write { report::write_machine() } else { Ok(()) }
}
