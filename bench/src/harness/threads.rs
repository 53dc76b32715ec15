//! One run: pinned threads that start together and work for a fixed time.

use std::sync::LazyLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::CoreId;
use crossbeam_utils::CachePadded;

/// Long enough for every thread to get several time slices when there are four to a core.
const SLICES: Duration = Duration::from_millis(20);
/// Operations between two looks at the stop flag.
const BATCH: u64 = 128;

static CORES: LazyLock<Vec<CoreId>> =
    LazyLock::new(|| core_affinity::get_core_ids().expect("the system lists its cores"));

pub fn cores() -> usize {
    CORES.len()
}

/// 1, 2 and 8, and then doubling up to the number of cores.
pub fn thread_counts() -> Vec<usize> {
    let more = (4..).map(|power| 1 << power).take_while(|&count| count < cores());
    [1, 2, 8].into_iter().chain(more).chain((cores() > 8).then(cores)).collect()
}

/// How a contender is to be run.
#[derive(Clone, Copy)]
pub struct Run {
    pub threads: usize,
    pub(super) cores: usize,
    /// Time every operation, to find the longest. That slows the run, so its speed is not used.
    pub(super) timed: bool,
}

/// A thread's view of its run.
pub struct Pace<'a> {
    stop: &'a AtomicBool,
    timed: bool,
    operations: u64,
    longest: Duration,
}

impl Pace<'_> {
    /// Calls `operation` with 0, 1, 2 and so on until the time is up, and returns how often.
    #[inline(always)]
    pub fn repeat(&mut self, operation: impl FnMut(u64)) -> u64 {
        self.operations =
            if self.timed { self.repeat_timed(operation) } else { self.in_background(operation) };
        self.operations
    }

    /// Like `repeat`, for a thread whose operations are not the ones being measured.
    #[inline(always)]
    pub fn in_background(&self, mut operation: impl FnMut(u64)) -> u64 {
        let mut done = 0;
        while done == 0 || !self.stop.load(Relaxed) {
            for step in done..done + BATCH {
                operation(step);
            }
            done += BATCH;
        }
        done
    }

    #[inline(never)]
    fn repeat_timed(&mut self, operation: impl FnMut(u64)) -> u64 {
        let mut operation: Box<dyn FnMut(u64)> = Box::new(operation);
        let mut longest = Duration::ZERO;
        let done = self.in_background(|step| {
            let start = Instant::now();
            operation(step);
            longest = longest.max(start.elapsed());
        });
        self.longest = longest;
        done
    }

    /// For a thread that does a fixed amount of work instead.
    pub fn count(&mut self, operations: u64) {
        self.operations = operations;
    }
}

/// What a run measured.
#[derive(Clone, Copy)]
pub struct Sample {
    pub operations: u64,
    /// The elapsed time per operation, times the cores that the measured threads had.
    pub nanos: f64,
    /// The slowest measured thread's operations, as a share of the average.
    pub slowest_share: f64,
    pub longest: Duration,
}

impl Run {
    pub fn on(threads: usize) -> Self {
        Self { threads, cores: cores(), timed: false }
    }

    /// Runs `work(index, pace)` on each thread, and returns their results too.
    pub fn collect<R: Send>(
        self,
        work: impl Fn(usize, &mut Pace<'_>) -> R + Sync,
    ) -> (Sample, Vec<R>) {
        let (ready, stop) = (AtomicUsize::new(0), CachePadded::new(AtomicBool::new(false)));
        let worker = |index: usize| {
            core_affinity::set_for_current(CORES[index % self.cores]);
            ready.fetch_add(1, SeqCst);
            while ready.load(SeqCst) < self.threads {
                thread::yield_now();
            }
            let mut pace =
                Pace { stop: &stop, timed: self.timed, operations: 0, longest: Duration::ZERO };
            let start = Instant::now();
            let result = work(index, &mut pace);
            ((start, Instant::now(), pace.operations, pace.longest), result)
        };
        let (tallies, results): (Vec<_>, Vec<_>) = thread::scope(|scope| {
            let threads: Vec<_> =
                (0..self.threads).map(|index| scope.spawn(move || worker(index))).collect();
            while ready.load(SeqCst) < self.threads {
                thread::sleep(Duration::from_micros(200));
            }
            thread::sleep(SLICES * self.threads.div_ceil(self.cores) as u32);
            stop.store(true, Relaxed);
            threads.into_iter().map(|thread| thread.join().expect("a check failed")).unzip()
        });

        let start = tallies.iter().map(|tally| tally.0).min().expect("there are threads");
        let end = tallies.iter().map(|tally| tally.1).max().expect("there are threads");
        let counts: Vec<u64> =
            tallies.iter().map(|tally| tally.2).filter(|&count| count > 0).collect();
        let (operations, measured) = (counts.iter().sum::<u64>(), counts.len());
        let sample = Sample {
            operations,
            nanos: (end - start).as_secs_f64() * 1e9 * measured.min(self.cores) as f64
                / operations as f64,
            slowest_share: counts
                .iter()
                .min()
                .map_or(0.0, |&least| least as f64 * measured as f64 / operations as f64),
            longest: tallies.iter().map(|tally| tally.3).max().unwrap_or_default(),
        };
        (sample, results)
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
