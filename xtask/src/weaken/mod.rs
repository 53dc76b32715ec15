//! Checks the models: weakens one ordering or removes one fence at a time, and sees whether a model
//! fails.
//!
//! Each of those sites goes behind one of the [`switches`].

mod sites;

use std::time::Duration;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::checks::with_cfgs;
use crate::scratch;
use crate::switches::{self, Baseline, Outcome, Test};
use sites::Site;

const REQUIRED_PERCENT: usize = 95;

/// The models stand in for the platform, and the other two hold no algorithm.
const LEFT_OUT: [&str; 3] = ["src/sys/", "src/ordering.rs", "models.rs"];

/// Each program's cargo target, `cfg`s and filter, as in `cargo xtask loom`.
const PROGRAMS: [(&str, &[&str], &str); 4] = [
    ("--lib", &["loom"], "models::"),
    ("--test=loom", &["loom"], ""),
    ("--test=loom", &["loom", "atomkit_portable"], "large"),
    ("--test=loom", &["loom", "atomkit_portable"], "parked"),
];

/// What the rewritten sites call.
const SWITCHES: &str = "
pub fn kept<const SITE: usize>() -> bool { fault_at(SITE) != SITE }
pub fn ordering<const SITE: usize>(order: core::sync::atomic::Ordering) -> core::sync::atomic::Ordering {
    if kept::<SITE>() { order } else { Relaxed }
}";

fn add_switches(copy: &Shell, files: &[String]) -> Result<Vec<Site>> {
    let mut sites = Vec::new();
    for file in files.iter().filter(|file| file.starts_with("src/") && file.ends_with(".rs")) {
        if !LEFT_OUT.iter().any(|part| file.contains(part)) {
            copy.write_file(file, sites::add_switches(file, &copy.read_file(file)?, &mut sites))?;
        }
    }
    switches::install(copy, SWITCHES)?;
    Ok(sites)
}

fn build_models(copy: &Shell) -> Result<Vec<Test>> {
    let mut models = Vec::new();
    for (target, cfgs, filter) in PROGRAMS {
        let build = with_cfgs(cmd!(copy, "cargo test --profile loom {target}"), cfgs);
        models.extend(Test::list(copy, build, filter)?);
    }
    Ok(models)
}

pub fn run(shell: &Shell, filter: &str) -> Result<()> {
    let copy = scratch::copy(shell, "weaken")?;
    let sites = add_switches(&copy, &scratch::files(shell)?)?;
    let wanted = |site: &Site| filter.split(',').any(|part| site.to_string().contains(part));
    let chosen: Vec<_> = sites.iter().enumerate().filter(|(_, site)| wanted(site)).collect();
    ensure!(!chosen.is_empty(), "nothing to weaken");

    let baselines = switches::baselines(&build_models(&copy)?)?;

    let is_noticed = |&(number, site): &(usize, &Site)| {
        let mut verdict = "UNREACHED";
        for Baseline { test, time, .. } in switches::reaching(&baselines, number) {
            // A weaker ordering gives loom more to explore, so a run that takes too long has not failed.
            if test.run_with(number, 5 * *time + Duration::from_secs(5))? == Outcome::Failed {
                println!("noticed   {site} by {}", test.name);
                return Ok(true);
            }
            verdict = "SURVIVED ";
        }
        println!("{verdict} {site}");
        Ok(false)
    };
    let verdicts = scratch::on_every_core(&chosen, |_| Ok(is_noticed))?;
    let noticed = verdicts.into_iter().filter(|&noticed| noticed).count();
    println!("{noticed} of {} were noticed", chosen.len());
    ensure!(
        !filter.is_empty() || 100 * noticed >= REQUIRED_PERCENT * chosen.len(),
        "that is less than {REQUIRED_PERCENT}%"
    );
    Ok(())
}
