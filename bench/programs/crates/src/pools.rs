//! Thread pools, which one thread gives short jobs.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use driver::{report_latencies, scatter};

const WORKERS: usize = 4;

pub trait Pool {
    fn start() -> Self;
    fn submit(&self, job: impl FnOnce() + Send + 'static);
}

#[cfg(feature = "tokio")]
impl Pool for tokio::runtime::Runtime {
    fn start() -> Self {
        tokio::runtime::Builder::new_multi_thread().max_blocking_threads(WORKERS).build().unwrap()
    }

    fn submit(&self, job: impl FnOnce() + Send + 'static) {
        self.spawn_blocking(job);
    }
}

#[cfg(feature = "rusty_pool")]
impl Pool for rusty_pool::ThreadPool {
    fn start() -> Self {
        let pool = Self::new(WORKERS, WORKERS, Duration::from_secs(60));
        pool.start_core_threads();
        pool
    }

    fn submit(&self, job: impl FnOnce() + Send + 'static) {
        self.execute(job);
    }
}

#[cfg(feature = "scheduled-thread-pool")]
impl Pool for scheduled_thread_pool::ScheduledThreadPool {
    fn start() -> Self {
        Self::new(WORKERS)
    }

    fn submit(&self, job: impl FnOnce() + Send + 'static) {
        self.execute(job);
    }
}

/// The jobs' results. It uses nothing that the patches replace, and wakes its thread only once.
struct Tally {
    sum: AtomicU64,
    unfinished: AtomicU64,
    waiter: Thread,
}

impl Tally {
    fn of(jobs: u64) -> &'static Self {
        let tally = Self { sum: 0.into(), unfinished: jobs.into(), waiter: thread::current() };
        Box::leak(Box::new(tally))
    }

    /// A job is a few hundred nanoseconds of arithmetic.
    fn do_job(&self, job: u64) {
        self.sum.fetch_add((0..100).fold(job, |value, _| scatter(value)), Relaxed);
        if self.unfinished.fetch_sub(1, AcqRel) == 1 {
            self.waiter.unpark();
        }
    }

    fn wait(&self) -> u64 {
        while self.unfinished.load(Acquire) > 0 {
            thread::park();
        }
        self.sum.load(Relaxed)
    }
}

pub fn flood<P: Pool>(size: u64) -> u64 {
    let (pool, tally) = (P::start(), Tally::of(size));
    (0..size).for_each(|job| pool.submit(move || tally.do_job(job)));
    tally.wait()
}

/// A job's latency runs from just before it is submitted until it starts.
pub fn paced<P: Pool>(size: u64) -> u64 {
    let (pool, tally) = (P::start(), Tally::of(size));
    let nanos: &[AtomicU64] = (0..size).map(|_| 0.into()).collect::<Vec<_>>().leak();
    for (job, latency) in driver::paced(size).zip(nanos) {
        let submitted = Instant::now();
        pool.submit(move || {
            latency.store(submitted.elapsed().as_nanos() as u64, Relaxed);
            tally.do_job(job);
        });
    }
    let sum = tally.wait();
    report_latencies(nanos.iter().map(|nanos| Duration::from_nanos(nanos.load(Relaxed))).collect());
    sum
}
