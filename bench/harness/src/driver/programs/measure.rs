//! Runs a row's two builds in turns, and checks that their results agree.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Read};
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::{env, fs, hint, thread};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::Options;
use super::build::Builds;
use super::rows::{Package, Row, Size};
use super::stopwatch::{OUTPUT, Usage};
use crate::driver::{distance, machine};
use crate::worker::cores;

/// How long a flood should take before the switch, on an idle machine.
const FLOOD_NANOS: u64 = 100_000_000;
/// How long the slower build should take at most on a loaded machine.
const LOADED_NANOS: u64 = 300_000_000;
const PACED_OPERATIONS: u64 = 400;

/// One run of one build.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Run {
    #[serde(flatten)]
    pub usage: Usage,
    /// The median and the 99th percentile of a paced row.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latency_nanos: Option<[u64; 2]>,
}

/// A run before the switch, and one after it.
pub type Pair = [Run; 2];

/// All that was measured for a row.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub name: String,
    pub subject: String,
    pub machine: String,
    /// On the idle machine, and on the loaded one.
    pub sizes: [u64; 2],
    /// The time that a cache line took between two cores before each idle pair.
    pub line_nanos: Vec<u64>,
    pub idle: Vec<Pair>,
    pub loaded: Vec<Pair>,
}

pub fn row(folder: &Path, row: &Row, builds: &Builds, options: &Options) -> Result<Record> {
    let run_at = |side: usize, size| {
        run(folder, row, &builds.programs[side], size, options.timeout)
            .context(["before the switch", "after the switch"][side])
    };
    let wall = |side, size| Ok(run_at(side, size)?.0.usage.wall_nanos);
    let least = match row.size {
        Size::Flood(least) => Some(least),
        Size::Walks => Some(1),
        Size::Paced => None,
    };
    // Only a flood without a given size is sized by trial.
    let least = least.filter(|_| options.size.is_none());

    let pairs = |size, before_each: &mut dyn FnMut()| -> Result<Vec<Pair>> {
        let mut first_results = None;
        let mut checked = |side: usize| -> Result<Run> {
            let (run, results) = run_at(side, size)?;
            let first = *first_results.get_or_insert(results);
            ensure!(results == first, "the results differ: {first:?}, and then {results:?}");
            Ok(run)
        };
        let pair = |round: u16| {
            before_each();
            // The builds take turns to go first, as a run can leave the machine warm or busy.
            let leader = usize::from(round % 2);
            let mut pair = [checked(leader)?, checked(1 - leader)?];
            pair.rotate_left(leader);
            Ok(pair)
        };
        (0..options.rounds).map(pair).collect()
    };

    let size = match least {
        Some(least) => calibrate(least, |size| wall(0, size))?,
        None => options.size.unwrap_or(PACED_OPERATIONS),
    };
    let mut line_nanos = Vec::new();
    let idle = pairs(size, &mut || line_nanos.extend(distance::probe().map(|nanos| nanos as u64)))?;

    let load = (0..cores()).map(|_| BusyProcess::start()).collect::<Result<Vec<_>>>()?;
    let loaded_size = match least {
        Some(least) => shorten(least, size, |size| Ok(wall(0, size)?.max(wall(1, size)?)))?,
        None => size,
    };
    let loaded = pairs(loaded_size, &mut || ())?;
    drop(load);
    let (name, subject, machine) = (row.name.to_owned(), builds.subject(row)?, machine::describe());
    Ok(Record { name, subject, machine, sizes: [size, loaded_size], line_nanos, idle, loaded })
}

/// `size`, or less if a trial shows that it would take longer than [`LOADED_NANOS`]. A program
/// whose threads wait for each other can be many times slower on a loaded machine.
fn shorten(least: u64, size: u64, wall: impl Fn(u64) -> Result<u64>) -> Result<u64> {
    let trial = size.div_ceil(4);
    Ok((trial * LOADED_NANOS / wall(trial)?).clamp(least, size))
}

/// The size, from `least` up, at which a run takes about [`FLOOD_NANOS`].
fn calibrate(least: u64, mut wall: impl FnMut(u64) -> Result<u64>) -> Result<u64> {
    // The first run also reads the program and its input from the disk.
    wall(least)?;
    let mut size = least;
    loop {
        let nanos = wall(size)?;
        if nanos >= FLOOD_NANOS / 3 {
            let exact = (size * FLOOD_NANOS).div_ceil(nanos);
            let step = 10u64.pow(exact.ilog10().saturating_sub(1));
            return Ok(least.max(exact - exact % step));
        }
        size *= 3;
    }
}

fn run(folder: &Path, row: &Row, program: &Path, size: u64, timeout: u32) -> Result<(Run, Digest)> {
    let scratch = folder.join("scratch");
    if scratch.exists() {
        fs::remove_dir_all(&scratch)?;
    }
    fs::create_dir(&scratch)?;
    let mut command = Command::new(env::current_exe()?);
    command.arg(format!("--timeout={timeout}")).arg("--stopwatch").arg(program);
    match row.package {
        Package::Fd => command.args(["-u", "."]).args((0..size).map(|_| "../tree")),
        _ => command.arg(row.name).arg(size.to_string()),
    };
    let output = command.current_dir(&scratch).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "the run failed");

    let printed = fs::read_to_string(scratch.join(OUTPUT))?;
    let log = scratch.join("log");
    let log = if log.exists() { fs::read_to_string(log)? } else { String::new() };
    let (digest, latency_nanos) = read_results(&printed, &log)?;
    ensure!(latency_nanos.is_some() == (row.size == Size::Paced), "only paced rows have latencies");
    Ok((Run { usage: serde_json::from_slice(&output.stdout)?, latency_nanos }, digest))
}

/// Stands for a run's results, whatever the order of their lines.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Digest {
    lines: u64,
    hash: u64,
}

/// Each line of the log starts with the time, which is left out.
fn read_results(printed: &str, log: &str) -> Result<(Digest, Option<[u64; 2]>)> {
    let (mut digest, mut latency) = (Digest::default(), None);
    let logged = log.lines().map(|line| line.split_once(' ').map_or(line, |(_, rest)| rest));
    for line in printed.lines().chain(logged) {
        if let Some((median, tail)) = line.strip_prefix("latency ").and_then(|n| n.split_once(' '))
        {
            latency = Some([median.parse()?, tail.parse()?]);
        } else {
            let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(line);
            digest = Digest { lines: digest.lines + 1, hash: digest.hash.wrapping_add(hash) };
        }
    }
    ensure!(digest.lines > 0, "the program printed no result");
    Ok((digest, latency))
}

/// A process that computes until this is dropped, or the benchmark ends in any other way.
struct BusyProcess(Child);

impl BusyProcess {
    fn start() -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        let mut busy =
            Self(command.arg("--busy").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        busy.0.stdout.as_mut().expect("it is piped").read_exact(&mut [0])?;
        Ok(busy)
    }
}

impl Drop for BusyProcess {
    fn drop(&mut self) {
        // Waiting closes its input first.
        _ = self.0.wait();
    }
}

/// The body of a [`BusyProcess`], which ends with its input.
pub fn keep_busy() -> Result<()> {
    thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0);
    });
    println!();
    let mut state = 1u64;
    loop {
        state = hint::black_box(state).wrapping_mul(3);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_agree_whatever_their_order_times_and_latencies() {
        let digest = |printed, log| read_results(printed, log).unwrap().0;
        let first = digest("a\nb\nlatency 1 2\n", "10:00 x\n");
        assert_eq!(first, digest("latency 3 4\nb\na\n", "10:01 x\n"));
        assert_ne!(first, digest("a\nc\n", "10:00 x\n"));
        assert_ne!(first, digest("a\nb\n", "10:00 y\n"));
        assert_ne!(first, digest("a\nb\n", "10:00 x\n10:00 x\n"));
        assert_eq!(read_results("a\nlatency 3 4\n", "").unwrap().1, Some([3, 4]));
        assert!(read_results("latency 3 4\n", "").is_err());
    }

    #[test]
    fn a_flood_is_sized_to_its_time_but_not_below_its_least() {
        assert_eq!(calibrate(1_000, |size| Ok(size * 810)).unwrap(), 120_000);
        assert_eq!(calibrate(1_000, |size| Ok(size * 1_000_000)).unwrap(), 1_000);
    }

    #[test]
    fn only_a_flood_that_load_slows_greatly_is_shortened() {
        let at = |nanos_each: u64| shorten(100, 100_000, |size| Ok(size * nanos_each)).unwrap();
        assert_eq!([at(2_000), at(30_000), at(30_000_000)], [100_000, 10_000, 100]);
    }
}
