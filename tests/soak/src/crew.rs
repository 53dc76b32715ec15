//! The threads, and which workload each runs when.
//!
//! | thread | job |
//! |---|---|
//! | worker | runs workloads in short bursts, and ends after a random life |
//! | keeper | starts a worker, signals it, joins it and starts the next |
//! | partner | plays the other side for workers that wait with no timeout |

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use crate::watchdog::Watch;
use crate::worker::{Job, Worker};
use crate::workloads::WorkloadEntry;
use crate::{os, signals};

const PARTNERS: usize = 8;
const LONGEST_LIFE: Duration = Duration::from_millis(60);
const BURST: Duration = Duration::from_micros(500);
/// How long each workload in turn draws half of the bursts, so that it is contended on few cores.
const SPOTLIGHT: Duration = Duration::from_millis(50);
const SIGNAL_INTERVAL: Duration = Duration::from_millis(1);

pub struct Crew {
    entries: Vec<WorkloadEntry>,
    start: Instant,
    threads_started: AtomicU64,
    stopping: AtomicBool,
}

impl Crew {
    pub fn new(entries: Vec<WorkloadEntry>) -> Self {
        Self { entries, start: Instant::now(), threads_started: 0.into(), stopping: false.into() }
    }

    pub fn threads_started(&self) -> u64 {
        self.threads_started.load(Relaxed)
    }

    pub fn operations(&self) -> u64 {
        self.entries.iter().map(|entry| entry.tally().steps).sum()
    }

    pub fn into_entries(self) -> Vec<WorkloadEntry> {
        self.entries
    }

    /// Keeps one worker running for each watch until `meanwhile` returns, then joins every thread.
    pub fn run<R>(self: &Arc<Self>, watches: &'static [Watch], meanwhile: impl FnOnce() -> R) -> R {
        thread::scope(|scope| {
            let partners = [(); PARTNERS].map(|()| {
                let (partner, jobs) = mpsc::channel::<Job>();
                scope.spawn(|| jobs.into_iter().for_each(|job| job()));
                partner
            });
            for (watch, partner) in watches.iter().zip(partners.iter().cycle().cloned()) {
                scope.spawn(move || {
                    while !self.stopping.load(Relaxed) {
                        self.keep(watch, partner.clone());
                    }
                });
            }
            let result = meanwhile();
            self.stopping.store(true, Relaxed);
            result
        })
    }

    /// Sees one worker through its life.
    fn keep(self: &Arc<Self>, watch: &'static Watch, partner: mpsc::Sender<Job>) {
        let mut worker = Worker::new(self.threads_started.fetch_add(1, Relaxed), partner);
        let end = Instant::now() + worker.duration_below(LONGEST_LIFE);
        // A signal would rescue a sleeper whose wake-up was lost, so half of the workers get none.
        let signalled = worker.one_in(2);
        let crew = Arc::clone(self);
        watch.enter("the start of a thread");
        let thread = thread::spawn(move || {
            if signalled {
                signals::arm();
            }
            crew.work(worker, watch, end);
            watch.enter("the end of a thread");
        });
        while signalled && !thread.is_finished() {
            os::signal(&thread);
            thread::sleep(SIGNAL_INTERVAL);
        }
        thread.join().expect("a panic ends the process");
        watch.clear();
    }

    fn work(&self, mut worker: Worker, watch: &Watch, end: Instant) {
        loop {
            let pick = if worker.one_in(2) {
                self.start.elapsed().div_duration_f64(SPOTLIGHT) as usize
            } else {
                worker.index(self.entries.len())
            };
            let entry = &self.entries[pick % self.entries.len()];
            watch.enter(entry.name);
            entry.burst(&mut worker, Instant::now() + BURST);
            if Instant::now() >= end {
                return;
            }
            thread::yield_now();
        }
    }
}
