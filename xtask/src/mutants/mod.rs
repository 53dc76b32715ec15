//! Checks the tests: makes one small change to the library at a time, and sees whether a test fails.
//!
//! cargo-mutants proposes the changes. A build for each would take most of a day, so nearly all go
//! behind [`switches`]. Only those that a switch cannot reach, such as a constant's, get a build each.

mod list;
mod variants;

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::time::Duration;

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::checks::RSEQ_OFF;
use crate::scratch;
use crate::switches::{self, Baseline, Outcome, Test};
use list::Mutant;
use variants::Variants;

const PROGRAMS: [&str; 2] = ["--lib", "--test=api"];
/// The first two build programs of their own. The copy loops are `unsafe fn`s, which are not mutated.
const SKIPPED: [&str; 3] = ["compile_fail::", "examples::", "sys::copy"];
/// For one mutant's build, and for all the tests after it. A mutant can hang the compiler too.
const LIMITS: [Duration; 2] = [Duration::from_mins(5), Duration::from_secs(45)];

fn cargo<'a>(copy: &'a Shell, command: &str) -> Cmd<'a> {
    cmd!(copy, "cargo {command} --profile mutants --all-features")
        .envs([("RUSTC_BOOTSTRAP", "1"), ("RUSTFLAGS", "--cfg atomkit_brief --cap-lints allow")])
        .env("RUST_BACKTRACE", "0")
        .quiet()
}

fn tests(copy: &Shell) -> Result<Vec<Test>> {
    let mut tests = Vec::new();
    for program in PROGRAMS {
        tests.extend(Test::list(copy, cargo(copy, "test").arg(program), "")?);
    }
    tests.retain(|test| !SKIPPED.iter().any(|part| test.name.contains(part)));
    for index in 0..tests.len() {
        if ["counter::", "slots::"].iter().any(|part| tests[index].name.contains(part)) {
            tests.push(tests[index].clone());
            tests.last_mut().expect("just pushed").variable = Some(RSEQ_OFF);
        }
    }
    Ok(tests)
}

/// Whether a test fails or hangs with mutant `number` switched on.
fn is_noticed(number: usize, baselines: &[&Baseline]) -> Result<bool> {
    for Baseline { test, time, .. } in baselines {
        if test.run_with(number, 5 * *time + Duration::from_secs(1))? != Outcome::Passed {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The same for a mutant that is built by itself. It is also noticed if it does not compile.
fn is_noticed_alone(copy: &Shell, mutant: &Mutant) -> Result<bool> {
    let source = copy.read_file(&mutant.file)?;
    copy.write_file(&mutant.file, mutant.applied(&source, 0..source.len()))?;
    let passed = passes(copy);
    copy.write_file(&mutant.file, source)?;
    Ok(!passed?)
}

fn passes(copy: &Shell) -> Result<bool> {
    let skips = SKIPPED.into_iter().flat_map(|part| ["--skip", part]);
    for program in PROGRAMS {
        let test = || cargo(copy, "test").arg(program);
        let run = test().args(["--", "-Zunstable-options", "--fail-fast"]).args(skips.clone());
        for (command, limit) in [test().arg("--no-run"), run].into_iter().zip(LIMITS) {
            if switches::run_for(&mut command.into(), limit)? != Outcome::Passed {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

pub fn run(shell: &Shell, filter: &str, iterate: bool) -> Result<()> {
    let record = shell.create_dir("target/mutants")?.join("noticed.txt");
    let earlier = if iterate { shell.read_file(&record)? } else { String::new() };
    shell.write_file(&record, &earlier)?;
    let (earlier, record): (BTreeSet<_>, _) =
        (earlier.lines().collect(), File::options().append(true).open(record)?);
    let report = |mutant: &Mutant, is_noticed: bool| {
        match is_noticed {
            true => (&record).write_all(format!("{}\n", mutant.name).as_bytes())?,
            false => println!("SURVIVED {}", mutant.name),
        }
        Ok(is_noticed)
    };

    let mut mutants = list::all(shell)?;
    mutants.retain(|mutant| filter.split(',').any(|part| mutant.name.contains(part)));
    let total = mutants.len();
    ensure!(total > 0, "no mutant matches `{filter}`");
    mutants.retain(|mutant| !earlier.contains(&*mutant.name));

    let copy = scratch::copy(shell, "mutants/switched")?;
    let mut variants = Variants::new(&copy, &mutants)?;
    variants.compile(|| cargo(&copy, "check"))?;
    variants.compile(|| cargo(&copy, "test").args(PROGRAMS).arg("--no-run"))?;
    println!("{} of {} do not compile", variants.refused.len(), mutants.len());
    let baselines = switches::baselines(&tests(&copy)?)?;

    let (mut switched, mut alone) = (Vec::new(), Vec::new());
    for (number, mutant) in mutants.iter().enumerate() {
        let site = variants::site(&mutants, mutant).map(|(site, _)| site);
        let tests = site.map(|site| switches::reaching(&baselines, site).collect::<Vec<_>>());
        match tests {
            _ if variants.refused.contains(&number) => _ = report(mutant, true)?,
            Some(tests) if !(mutant.is_const && tests.is_empty()) => switched.push((number, tests)),
            _ => alone.push(mutant),
        }
    }
    println!("{} are behind a switch, and {} need a build each", switched.len(), alone.len());
    let mut verdicts = scratch::on_every_core(&switched, |_| {
        Ok(|(number, tests): &(usize, Vec<_>)| {
            report(&mutants[*number], is_noticed(*number, tests)?)
        })
    })?;
    verdicts.extend(scratch::on_every_core(&alone, |core| {
        let copy = scratch::copy(shell, &format!("mutants/{core}"))?;
        ensure!(alone.is_empty() || passes(&copy)?, "the tests fail with no mutant");
        Ok(move |mutant: &&Mutant| report(mutant, is_noticed_alone(&copy, mutant)?))
    })?);
    println!("{} of {total} survived", verdicts.iter().filter(|&&noticed| !noticed).count());
    Ok(())
}
