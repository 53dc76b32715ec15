//! A thread's or a task's view of its run: when to stop, and what it has measured.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use hdrhistogram::Histogram;

use super::{Run, usage};
use crate::protocol::{Sample, Usage, Waits};

pub type StopFlag = Arc<CachePadded<AtomicBool>>;

/// A task yields after this many operations, as tokio's own types make it do. Without that, a task
/// that never has to wait would keep the others from running.
const TASK_BUDGET: u64 = 128;

pub struct Pace {
    stop: StopFlag,
    timed: bool,
    batch: u64,
    operations: u64,
    start: Instant,
    end: Instant,
    operation_start: Instant,
    /// In nanoseconds. It is allocated in full, so that recording never causes a pause.
    waits: Histogram<u32>,
    pub(super) counts_usage: bool,
}

impl Pace {
    pub(super) fn new(run: Run, stop: &StopFlag) -> Self {
        let now = Instant::now();
        Self {
            stop: Arc::clone(stop),
            timed: run.timed,
            batch: run.batch,
            operations: 0,
            start: now,
            end: now,
            operation_start: now,
            waits: Histogram::new_with_max(1 << 36, 2).expect("the bounds are valid"),
            counts_usage: true,
        }
    }

    /// Notes that the work lasted from `start` until now.
    pub(super) fn finish(&mut self, start: Instant) {
        (self.start, self.end) = (start, Instant::now());
    }

    /// Whether the run still has time left.
    #[inline(always)]
    pub fn running(&self) -> bool {
        !self.stop.load(Relaxed)
    }

    /// Calls `operation` with 0, 1, 2 and so on until the time is up, and returns how often.
    #[inline(always)]
    pub fn repeat(&mut self, operation: impl FnMut(u64)) -> u64 {
        self.operations = self.in_batches(self.timed, operation);
        self.operations
    }

    /// Like `repeat`, for a thread whose operations are not the ones being measured.
    #[inline(always)]
    pub fn in_background(&mut self, operation: impl FnMut(u64)) -> u64 {
        self.in_batches(false, operation)
    }

    /// `operation` has one call site, so that it is inlined and compiled only once.
    #[inline(always)]
    fn in_batches(&mut self, timed: bool, mut operation: impl FnMut(u64)) -> u64 {
        let (batch, mut done) = (if timed { 1 } else { self.batch }, 0);
        while done == 0 || self.running() {
            if timed {
                self.start_timing();
            }
            for step in done..done + batch {
                operation(step);
            }
            if timed {
                self.stop_timing();
            }
            done += batch;
        }
        done
    }

    /// The counterpart of `repeat` for a task: gives 0, 1, 2 and so on until the time is up.
    #[inline(always)]
    pub async fn next_step(&mut self) -> Option<u64> {
        let step = self.operations;
        if step > 0 {
            if self.timed {
                self.stop_timing();
            }
            if step.is_multiple_of(TASK_BUDGET) {
                tokio::task::yield_now().await;
                if !self.running() {
                    return None;
                }
            }
        }
        if self.timed {
            self.start_timing();
        }
        self.operations += 1;
        Some(step)
    }

    #[cold]
    fn start_timing(&mut self) {
        self.operation_start = Instant::now();
    }

    #[cold]
    fn stop_timing(&mut self) {
        self.waits.saturating_record(self.operation_start.elapsed().as_nanos() as u64);
    }

    /// Counts one operation, which took `time`.
    pub fn record(&mut self, time: Duration) {
        self.waits.saturating_record(time.as_nanos() as u64);
        self.operations += 1;
    }

    /// Counts and times one operation.
    pub fn time(&mut self, operation: impl FnOnce()) {
        let start = Instant::now();
        operation();
        self.record(start.elapsed());
    }

    /// For a thread that counts its own operations.
    pub fn count(&mut self, operations: u64) {
        self.operations = operations;
    }

    /// Leaves this thread's CPU time and context switches out, as it only prompts the others.
    pub fn leave_out_usage(&mut self) {
        self.counts_usage = false;
    }
}

/// The sample's value is the elapsed time per operation, times the cores that the measured threads
/// had. A thread is measured if it counted any operations.
pub fn summarise(paces: &[Pace], usages: &[Usage], cores: usize) -> Sample {
    let start = paces.iter().map(|pace| pace.start).min().expect("there are threads");
    let end = paces.iter().map(|pace| pace.end).max().expect("there are threads");
    let counts: Vec<u64> =
        paces.iter().map(|pace| pace.operations).filter(|&count| count > 0).collect();
    let (operations, measured) = (counts.iter().sum::<u64>(), counts.len());
    let least = *counts.iter().min().expect("a thread counted its operations");

    let mut waits = Histogram::<u32>::new_from(&paces[0].waits);
    for pace in paces {
        waits += &pace.waits;
    }
    Sample {
        value: (end - start).as_nanos() as f64 * measured.min(cores) as f64 / operations as f64,
        operations,
        slowest_share: least as f64 * measured as f64 / operations as f64,
        waits: (!waits.is_empty()).then(|| Waits {
            median: waits.value_at_quantile(0.5) as f64,
            p99: waits.value_at_quantile(0.99) as f64,
            worst: waits.max() as f64,
        }),
        usage: usage::per_operation(usages.iter().copied(), operations),
    }
}
