//! Tabulates `ApproxCounter`'s speed against its error as the threshold grows.
//!
//! `cargo run --release --example threshold`

use std::thread;
use std::time::Instant;

use atomkit::counter::ApproxCounter;

const ADDS_PER_THREAD: u32 = 5_000_011;

fn main() {
    let threads = thread::available_parallelism().map_or(2, usize::from);
    println!("{threads} threads, {ADDS_PER_THREAD} adds each\n");
    println!("{:>9} {:>10} {:>9} {:>9}", "threshold", "ns per add", "error", "bound");

    for threshold in (0..=8).map(|step| 1 << (2 * step)) {
        let counter = ApproxCounter::new(threshold);
        let start = Instant::now();
        thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| (0..ADDS_PER_THREAD).for_each(|_| counter.inc()));
            }
        });
        let nanos = start.elapsed().as_secs_f64() * 1e9 / f64::from(ADDS_PER_THREAD);
        let error = counter.approx().abs_diff(counter.sum());
        println!("{threshold:>9} {nanos:>10.2} {error:>9} {:>9}", counter.max_error());
    }
}
