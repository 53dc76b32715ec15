//! What the drivers of `cargo xtask bench programs` have in common.
//!
//! A driver is started as `DRIVER ROW SIZE` in an empty folder. All that it prints must be the same
//! in both builds, in any order, except for the line from [`report_latencies`].

use std::ops::Range;
use std::time::{Duration, Instant};
use std::{env, thread};

/// The file that a logger writes to. The benchmark compares it after it has stopped the clock, and
/// leaves out the first word of each line, which is the time.
pub const LOG: &str = "log";

/// A row's name, and a function that does so many operations and returns a checksum of the results.
pub type Row = (&'static str, fn(u64) -> u64);

/// Runs the row that the command line names.
pub fn run(rows: &[Row]) {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [name, size] = &arguments[..] else { panic!("the arguments are ROW and SIZE") };
    let (_, row) = rows.iter().find(|(known, _)| known == name).expect("there is no such row");
    println!("result {}", row(size.parse().expect("SIZE is a number")));
}

/// A number below 2³² that looks random and depends only on `index`, so that sums do not overflow.
pub fn scatter(index: u64) -> u64 {
    let product = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ (product >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32
}

/// Splits `0..size` into this many nearly equal parts.
pub fn shares(parts: u64, size: u64) -> impl Iterator<Item = Range<u64>> {
    (0..parts).map(move |part| size * part / parts..size * (part + 1) / parts)
}

/// Shares `0..size` among four threads, and sums what `operation` returns for each number.
pub fn on_four_threads(size: u64, operation: impl Fn(u64) -> u64 + Clone + Send) -> u64 {
    thread::scope(|scope| {
        let start = |share: Range<u64>| {
            let operation = operation.clone();
            scope.spawn(|| share.map(operation).sum::<u64>())
        };
        let threads: Vec<_> = shares(4, size).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    })
}

/// Yields `0..count`, one number each millisecond. A delay does not shift the later ones.
pub fn paced(count: u64) -> impl Iterator<Item = u64> {
    let start = Instant::now();
    (0..count).inspect(move |index| {
        let due = start + Duration::from_millis(index + 1);
        thread::sleep(due.saturating_duration_since(Instant::now()));
    })
}

/// Prints the median and the 99th percentile, in nanoseconds.
pub fn report_latencies(mut latencies: Vec<Duration>) {
    latencies.sort();
    let percentile = |share: usize| latencies[(latencies.len() * share).div_ceil(100) - 1];
    println!("latency {} {}", percentile(50).as_nanos(), percentile(99).as_nanos());
}

/// Calls `operation` once a millisecond, reports how long the calls took, and sums their results.
pub fn time_paced_calls(count: u64, mut operation: impl FnMut(u64) -> u64) -> u64 {
    let (mut latencies, mut sum) = (Vec::new(), 0);
    for index in paced(count) {
        let start = Instant::now();
        sum += operation(index);
        latencies.push(start.elapsed());
    }
    report_latencies(latencies);
    sum
}
