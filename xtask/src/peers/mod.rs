//! The peers' own tests, run against the drop-in crates.
//!
//! The tests come from the published packages, through cargo's registry cache. Only their imports
//! change. Each suite becomes one test program under `target/peers`, and none is committed.

mod crossbeam;
mod parking_lot;
mod tokio;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use regex::Regex;
use serde_json::Value;
use wait_timeout::ChildExt;
use xshell::{Shell, cmd};

const SUITES: &[&Suite] =
    &[&crossbeam::SUITE, &parking_lot::SUITE, &parking_lot::NEWER, &tokio::SUITE];

/// A test program that runs for longer than this has hung.
const TIME_LIMIT: Duration = Duration::from_secs(600);

/// One peer's tests.
pub struct Suite {
    pub name: &'static str,
    /// The published packages that hold the tests, each with its exact version.
    pub packages: &'static [(&'static str, &'static str)],
    /// The edition in which the tests are written.
    pub edition: &'static str,
    /// The manifest's features and dependencies. `{root}` stands for the checkout.
    pub manifest: &'static str,
    /// Writes `src/lib.rs` and its modules. The shell is in the suite's project, and the folders are
    /// those of `packages`, in order.
    pub write: fn(&Shell, &[PathBuf]) -> Result<()>,
    /// Arguments for the test program.
    pub arguments: &'static [&'static str],
    /// Each test that must fail, by its full name, with the reason.
    pub failures: &'static [(&'static str, &'static str)],
    /// Each test that `write` leaves out because it cannot be built or run, with the reason.
    pub left_out: &'static [(&'static str, &'static str)],
}

/// Runs every suite whose name contains `filter`.
pub fn run(shell: &Shell, filter: &str) -> Result<()> {
    let chosen: Vec<_> = SUITES.iter().filter(|suite| suite.name.contains(filter)).collect();
    ensure!(!chosen.is_empty(), "no suite's name contains `{filter}`");
    chosen.into_iter().try_for_each(|suite| {
        let program = build(shell, suite)?;
        judge(suite, &execute(shell, suite, &program)?)
    })
}

/// A shell in a project outside the workspace, with this manifest and an empty library.
fn project(checkout: &Shell, name: &str, edition: &str, manifest: &str) -> Result<Shell> {
    let shell = Shell::new()?;
    shell.change_dir(checkout.create_dir(format!("target/peers/{name}"))?);
    shell.set_var("CARGO_TARGET_DIR", checkout.current_dir().join("target/peers/build"));
    let manifest = manifest.replace("{root}", &checkout.current_dir().to_string_lossy());
    let head = format!(
        "[package]\nname = 'peers-{name}'\nedition = '{edition}'\n[workspace]\n\
         [profile.dev]\ndebug = false\n[lints.rust]\nwarnings = 'allow'\n"
    );
    shell.write_file("Cargo.toml", head + &manifest)?;
    // What the workspace also uses stays at the workspace's versions.
    shell.write_file("Cargo.lock", checkout.read_file("Cargo.lock")?)?;
    shell.remove_path("src")?;
    shell.write_file("src/lib.rs", "")?;
    Ok(shell)
}

/// Has cargo download and unpack the suite's packages, and returns their folders.
fn fetch(checkout: &Shell, suite: &Suite) -> Result<Vec<PathBuf>> {
    let wanted = suite.packages.iter().map(|(name, version)| format!("{name} = '={version}'\n"));
    let manifest = format!("[dependencies]\n{}", wanted.collect::<String>());
    let shell = project(checkout, &format!("{}-sources", suite.name), "2024", &manifest)?;
    let metadata = cmd!(shell, "cargo metadata --format-version=1 --filter-platform=host-tuple");
    let metadata: Value = serde_json::from_str(&metadata.quiet().read()?)?;
    let found = metadata["packages"].as_array().context("cargo listed no packages")?;
    let folder = |&(name, version): &(&str, &str)| {
        let package = found.iter().find(|it| it["name"] == name && it["version"] == version);
        let manifest = package.and_then(|package| package["manifest_path"].as_str());
        let folder = manifest.and_then(|manifest| Path::new(manifest).parent());
        Ok(folder.with_context(|| format!("cargo did not fetch {name} {version}"))?.to_owned())
    };
    suite.packages.iter().map(folder).collect()
}

/// Writes and builds the suite, and returns its test program.
fn build(checkout: &Shell, suite: &Suite) -> Result<PathBuf> {
    let folders = fetch(checkout, suite)?;
    let shell = project(checkout, suite.name, suite.edition, suite.manifest)?;
    (suite.write)(&shell, &folders)?;
    let build = cmd!(shell, "cargo test --lib --no-run --message-format=json-render-diagnostics");
    let program = build.read()?.lines().rev().find_map(|line| {
        let message: Value = serde_json::from_str(line).ok()?;
        message["executable"].as_str().map(PathBuf::from)
    });
    program.context("cargo built no test program")
}

/// Runs the test program to its end, and returns what it printed.
fn execute(checkout: &Shell, suite: &Suite, program: &Path) -> Result<String> {
    let log = checkout.current_dir().join(format!("target/peers/{}/output.txt", suite.name));
    let mut command = Command::new(program);
    command.args(suite.arguments).env("RUST_BACKTRACE", "0").stdout(File::create(&log)?);
    let mut child = command.spawn()?;
    if child.wait_timeout(TIME_LIMIT)?.is_none() {
        child.kill()?;
        child.wait()?;
    }
    let output = checkout.read_file(&log)?;
    ensure!(output.contains("\ntest result: "), "{output}\n{} hung or crashed", suite.name);
    Ok(output)
}

/// Fails unless exactly the listed tests failed.
fn judge(suite: &Suite, output: &str) -> Result<()> {
    let line = Regex::new(r"(?m)^test (\S+)(?: - should panic)? \.\.\. (ok|FAILED)$")?;
    let passed: BTreeMap<_, _> = line
        .captures_iter(output)
        .map(|found| found.extract().1)
        .map(|[name, outcome]| (name, outcome == "ok"))
        .collect();
    let passes = passed.values().filter(|&&passed| passed).count();
    let summary = format!(" {passes} passed; {} failed;", passed.len() - passes);
    ensure!(passes > 0 && output.contains(&summary), "{output}\nsome results are missing");

    println!("{}: {passes} of {} pass", suite.name, passed.len() + suite.left_out.len());
    for (name, reason) in suite.left_out {
        println!("  left out: {name}: {reason}");
    }
    let mut surprises = Vec::new();
    for (name, reason) in suite.failures {
        match passed.get(name) {
            Some(false) => println!("  fails as expected: {name}: {reason}"),
            Some(true) => surprises.push(format!("{name} passed, but is listed as failing")),
            None => surprises.push(format!("{name} is listed as failing, but did not run")),
        }
    }
    let listed = |name| suite.failures.iter().any(|&(listed, _)| listed == name);
    let failed = passed.iter().filter(|&(&name, &passed)| !passed && !listed(name));
    surprises.extend(failed.map(|(name, _)| format!("{name} failed")));
    if !surprises.is_empty() {
        let details = output.split_once("\nfailures:\n").map_or("", |(_, details)| details);
        bail!("{details}\nin the tests of {}:\n{}", suite.name, surprises.join("\n"));
    }
    Ok(())
}
