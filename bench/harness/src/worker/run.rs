//! One run: pinned threads that start together and work for a fixed time.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{LazyLock, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::CoreId;

use super::conditions::BackgroundLoad;
use super::pace::{Pace, StopFlag, summarise};
use super::usage;
use crate::protocol::Sample;

/// The time for each thread on a core, which is enough for a few time slices.
const PER_THREAD: Duration = Duration::from_millis(10);

static CORES: LazyLock<Vec<CoreId>> =
    LazyLock::new(|| core_affinity::get_core_ids().expect("the system lists its cores"));

pub fn cores() -> usize {
    CORES.len()
}

pub fn pin_to(core: usize) {
    core_affinity::set_for_current(CORES[core % cores()]);
}

/// 1, 2 and 8, and on a larger machine also 4, 16, 64 and as many as it has cores.
pub fn thread_counts() -> Vec<usize> {
    thread_counts_for(cores())
}

fn thread_counts_for(cores: usize) -> Vec<usize> {
    let more = [4, 16, 64, cores].into_iter().filter(|&count| count <= cores);
    Vec::from_iter(BTreeSet::from_iter([1, 2, 8].into_iter().chain(more)))
}

/// How a contender is to be run.
#[derive(Clone, Copy)]
pub struct Run {
    pub threads: usize,
    pub(super) cores: usize,
    pub(super) length: Option<Duration>,
    /// The operations between two checks of the stop flag.
    pub(super) batch: u64,
    pub(super) loaded: bool,
    pub(super) pinned: bool,
    /// Time every operation. That slows the run, so its throughput is not used.
    pub(super) timed: bool,
}

impl Run {
    pub fn on(threads: usize) -> Self {
        Self {
            threads,
            cores: cores(),
            length: None,
            batch: 128,
            loaded: false,
            pinned: true,
            timed: false,
        }
    }

    pub(super) fn length(self) -> Duration {
        let sharing = self.threads.div_ceil(self.cores) + if self.loaded { 3 } else { 0 };
        self.length.unwrap_or(PER_THREAD * sharing.max(2) as u32)
    }

    /// Runs `work(index, pace)` on each thread, and returns their results too.
    #[inline(always)]
    pub fn collect<R: Send>(self, work: impl Fn(usize, &mut Pace) -> R + Sync) -> (Sample, Vec<R>) {
        self.on_threads(&work)
    }

    /// Takes `dyn`, so that the code for threads is not compiled again for every contender.
    fn on_threads<R: Send>(
        self,
        work: &(dyn Fn(usize, &mut Pace) -> R + Sync),
    ) -> (Sample, Vec<R>) {
        let _load = self.loaded.then(BackgroundLoad::start);
        let (ready, stop) = (AtomicUsize::new(0), StopFlag::default());
        let usages = Mutex::new(Vec::with_capacity(self.threads));
        let worker = |index: usize| {
            if self.pinned {
                pin_to(index % self.cores);
            }
            let mut pace = Pace::new(self, &stop);
            ready.fetch_add(1, SeqCst);
            while ready.load(SeqCst) < self.threads {
                thread::yield_now();
            }
            usage::start();
            let start = Instant::now();
            let result = work(index, &mut pace);
            pace.finish(start);
            let used = usage::since_start().filter(|_| pace.counts_usage);
            usages.lock().unwrap().extend(used);
            (pace, result)
        };
        let (paces, results): (Vec<_>, Vec<_>) = thread::scope(|scope| {
            let threads: Vec<_> =
                (0..self.threads).map(|index| scope.spawn(move || worker(index))).collect();
            while ready.load(SeqCst) < self.threads {
                thread::sleep(Duration::from_micros(200));
            }
            thread::sleep(self.length());
            stop.store(true, Relaxed);
            threads.into_iter().map(|thread| thread.join().expect("a check failed")).unzip()
        });
        (summarise(&paces, &usages.lock().unwrap(), self.cores), results)
    }

    /// Repeats `operation(step)` on every thread.
    #[inline(always)]
    pub fn repeat(self, operation: impl Fn(u64) + Sync + Copy) -> Sample {
        self.collect(move |_, pace| pace.repeat(operation)).0
    }

    /// Like `repeat`, and checks that `total` then gives the number of operations.
    #[inline(always)]
    pub fn counted(
        self,
        operation: impl Fn(u64) + Sync + Copy,
        total: impl FnOnce() -> u64,
    ) -> Sample {
        let sample = self.repeat(operation);
        assert_eq!(total(), sample.operations, "operations were lost");
        sample
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn more_cores_add_rows() {
        let expected: [&[usize]; 3] = [&[1, 2, 8], &[1, 2, 4, 6, 8], &[1, 2, 4, 8, 16, 64, 96]];
        assert_eq!([2, 6, 96].map(super::thread_counts_for), expected);
    }
}
