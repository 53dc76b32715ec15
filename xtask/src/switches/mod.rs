//! Tests of a library that has many faults built in, each behind a run-time switch.
//!
//! So one build serves for all of them. A first run of every test shows which sites it reaches. Each
//! fault then meets only the tests that reach its site, the quickest first.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait_timeout::ChildExt;
use xshell::{Cmd, Shell, cmd};

use crate::scratch;

/// Adds the module `switch` to the library, with `additions` at its end.
pub fn install(copy: &Shell, additions: &str) -> Result<()> {
    copy.write_file("src/switch.rs", [include_str!("switch.rs"), additions].concat())?;
    Ok(copy.write_file("src/lib.rs", copy.read_file("src/lib.rs")? + "mod switch;\n")?)
}

/// One test function.
#[derive(Clone)]
pub struct Test {
    program: PathBuf,
    pub name: String,
    pub variable: Option<(&'static str, &'static str)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Passed,
    Failed,
    TimedOut,
}

/// What a test does while no fault is switched on.
pub struct Baseline {
    pub test: Test,
    pub time: Duration,
    reached: BTreeSet<usize>,
}

impl Test {
    /// The tests whose names contain `filter`, in the one program that `cargo_test` builds.
    pub fn list(copy: &Shell, cargo_test: Cmd<'_>, filter: &str) -> Result<Vec<Self>> {
        let log = cargo_test.arg("--no-run").ignore_status().read_stderr()?;
        let last = log.lines().last().filter(|line| line.contains("Executable"));
        let program = last.and_then(|line| line.rsplit_once('(')?.1.strip_suffix(')'));
        let program = copy.current_dir().join(program.with_context(|| log.clone())?);
        let list = cmd!(copy, "{program} --list {filter}").quiet().read()?;
        let test =
            |name: &str| Self { program: program.clone(), name: name.into(), variable: None };
        Ok(list.lines().filter_map(|line| line.strip_suffix(": test")).map(test).collect())
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(["--exact", &self.name]).env("RUST_BACKTRACE", "0").envs(self.variable);
        command
    }

    /// Runs the test with one fault switched on.
    pub fn run_with(&self, fault: usize, limit: Duration) -> Result<Outcome> {
        run_for(self.command().env("ATOMKIT_FAULT", fault.to_string()), limit)
    }

    fn baseline(&self) -> Result<Baseline> {
        let shell = Shell::new()?;
        let folder = shell.create_temp_dir()?;
        let log = folder.path().join("reached");
        shell.write_file(&log, "")?;
        let start = Instant::now();
        let outcome = run_for(self.command().env("ATOMKIT_REACHED", &log), Duration::from_mins(5))?;
        // Such a test would seem to notice everything.
        ensure!(outcome == Outcome::Passed, "{} fails with no fault switched on", self.name);
        let time = start.elapsed();
        let log = shell.read_binary_file(log)?;
        let reached = log.as_chunks().0.iter().map(|&site| u16::from_le_bytes(site).into());
        Ok(Baseline { test: self.clone(), time, reached: reached.collect() })
    }
}

/// Runs a command in silence. At the limit it is killed, with every process that it has started.
pub fn run_for(command: &mut Command, limit: Duration) -> Result<Outcome> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    if let Some(status) = child.wait_timeout(limit)? {
        return Ok(if status.success() { Outcome::Passed } else { Outcome::Failed });
    }
    Command::new("kill").args(["-KILL", "--", &format!("-{}", child.id())]).status()?;
    child.wait()?;
    Ok(Outcome::TimedOut)
}

/// Runs every test once. The quickest comes first in the result.
pub fn baselines(tests: &[Test]) -> Result<Vec<Baseline>> {
    let mut baselines = scratch::on_every_core(tests, |_| Ok(Test::baseline))?;
    baselines.sort_by_key(|baseline| baseline.time);
    Ok(baselines)
}

pub fn reaching(baselines: &[Baseline], site: usize) -> impl Iterator<Item = &Baseline> {
    baselines.iter().filter(move |baseline| baseline.reached.contains(&site))
}
