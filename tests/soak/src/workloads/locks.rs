//! Locks and the semaphore: nobody gets in who should be kept out.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use atomkit::lock::{Exclusive, Lock, RwLock, RwLockWriteGuard, Semaphore};

use super::{Census, Tally, Worker, Workload, untorn};

/// Plain words that are equal except in the middle of a write.
#[derive(Default)]
struct Ledger([u64; 2]);

impl Ledger {
    fn get(&self) -> u64 {
        untorn(black_box(&self.0))
    }

    fn add(&mut self, worker: &mut Worker) -> u64 {
        let amount = worker.amount();
        let sum = self.get() + amount;
        black_box(&mut self.0)[0] = sum;
        worker.dawdle();
        black_box(&mut self.0)[1] = sum;
        amount
    }
}

#[derive(Default)]
pub struct Exclusion<R: Exclusive>(Lock<R, Ledger>);

impl<R: Exclusive + Send + Sync> Workload for Exclusion<R> {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let attempt = match worker.below(4) {
            0 => self.0.try_lock(),
            1 => worker.timed(|timeout| self.0.try_lock_for(timeout)),
            _ => None,
        };
        attempt.unwrap_or_else(|| self.0.lock()).add(worker)
    }

    fn finish(self: Box<Self>, tally: Tally) {
        let ledger = self.0.try_lock().expect("the lock was left held");
        assert_eq!(ledger.get(), tally.total, "an update was lost");
    }
}

/// One step in `ODDS` writes.
#[derive(Default)]
pub struct ReadWrite<const ODDS: u64>(RwLock<Ledger>);

impl<const ODDS: u64> ReadWrite<ODDS> {
    fn read(&self, worker: &mut Worker) {
        let attempt = match worker.below(8) {
            0 => self.0.try_read(),
            1 => worker.timed(|timeout| self.0.try_read_for(timeout)),
            _ => None,
        };
        let ledger = attempt.unwrap_or_else(|| self.0.read());
        let before = ledger.get();
        worker.dawdle();
        assert_eq!(ledger.get(), before, "a writer got in beside a reader");
    }

    fn write(&self, worker: &mut Worker) -> u64 {
        let attempt = match worker.below(3) {
            0 => self.0.try_write(),
            1 => worker.timed(|timeout| self.0.try_write_for(timeout)),
            _ => Some(self.0.write()),
        };
        // A writer that gives up stays away, so that its own unlock cannot repair what it left.
        let Some(mut ledger) = attempt else { return 0 };
        let amount = ledger.add(worker);
        if worker.one_in(4) {
            let written = ledger.get();
            let ledger = RwLockWriteGuard::downgrade(ledger);
            assert_eq!(ledger.get(), written, "a writer got in during a downgrade");
        }
        amount
    }
}

impl<const ODDS: u64> Workload for ReadWrite<ODDS> {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        if worker.one_in(ODDS) {
            return self.write(worker);
        }
        self.read(worker);
        0
    }

    fn finish(self: Box<Self>, tally: Tally) {
        let ledger = self.0.try_write().expect("the lock was left held");
        assert_eq!(ledger.get(), tally.total, "an update was lost");
    }
}

const PERMITS: usize = 4;

pub struct Permits {
    semaphore: Semaphore,
    held: AtomicUsize,
}

impl Default for Permits {
    fn default() -> Self {
        Self { semaphore: Semaphore::new(PERMITS), held: 0.into() }
    }
}

impl Workload for Permits {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let count = 1 + worker.index(PERMITS);
        let attempt = match worker.below(3) {
            0 => self.semaphore.try_acquire_many(count),
            1 => worker.timed(|timeout| self.semaphore.try_acquire_many_for(count, timeout)),
            _ => Some(self.semaphore.acquire_many(count)),
        };
        if let Some(_permit) = attempt {
            assert!(self.held.fetch_add(count, Relaxed) + count <= PERMITS, "too many got in");
            worker.dawdle();
            self.held.fetch_sub(count, Relaxed);
        }
        0
    }

    fn finish(self: Box<Self>, _: Tally) {
        assert_eq!(self.semaphore.available_permits(), PERMITS, "permits were lost or invented");
    }
}
