//! Counters: every add is counted once.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use atomkit::counter::{ApproxCounter, Counter, MonotonicCounter, ShardedCounter};

use super::{Census, Tally, Worker, Workload};
use crate::rounds::Rounds;

#[derive(Default)]
pub struct Exact(Counter<u64>);

impl Workload for Exact {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let amount = worker.amount();
        if worker.one_in(2) {
            assert!(self.0.add(amount) >= amount, "the new count lacks the add");
            amount
        } else {
            // The count wanders about its floor, where a subtraction can be refused.
            self.0.checked_sub(2 * amount).map_or(0, |_| (2 * amount).wrapping_neg())
        }
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.0.get(), tally.total, "an update was lost");
    }
}

#[derive(Default)]
pub struct Monotonic(MonotonicCounter<u64>);

impl Workload for Monotonic {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let (before, amount) = (self.0.get(), worker.amount());
        assert!(self.0.add(amount) >= before + amount, "the count went back");
        amount
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.0.get(), tally.total, "an add was lost");
    }
}

/// Each step returns what it added, or less what it took.
#[derive(Default)]
pub struct Sharded(ShardedCounter);

impl Workload for Sharded {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        if worker.one_in(64) {
            return self.0.take().wrapping_neg() as u64;
        }
        let amount = worker.amount() as i64 - 30;
        self.0.add(amount);
        amount as u64
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.0.sum(), tally.total as i64, "an add was lost, or taken twice");
    }
}

/// Counters that inherit the shards of those dropped before them.
#[derive(Default)]
pub struct ShortLived(Rounds<Round, 32>);

#[derive(Default)]
struct Round {
    counter: ShardedCounter,
    expected: AtomicI64,
}

impl Drop for Round {
    fn drop(&mut self) {
        assert_eq!(self.counter.sum(), *self.expected.get_mut(), "a shared counter is off");
    }
}

impl Workload for ShortLived {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let (round, amount) = (self.0.current(), worker.amount() as i64);
        let (sharded, approx) = (ShardedCounter::new(), ApproxCounter::new(50));
        sharded.add(amount);
        approx.add(amount);
        worker.dawdle();
        round.counter.add(amount);
        round.expected.fetch_add(amount, Relaxed);
        assert_eq!([sharded.sum(), approx.sum()], [amount; 2], "a private counter is off");
        0
    }
}

/// The true count always lies between `finished` and `started`.
pub struct Approx {
    counter: ApproxCounter,
    started: AtomicI64,
    finished: AtomicI64,
}

impl Default for Approx {
    fn default() -> Self {
        Self { counter: ApproxCounter::new(256), started: 0.into(), finished: 0.into() }
    }
}

impl Workload for Approx {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let (before, amount) = (self.counter.approx(), worker.amount() as i64);
        self.started.fetch_add(amount, SeqCst);
        self.counter.add(amount);
        let floor = self.finished.fetch_add(amount, SeqCst) + amount;
        let flushed = worker.one_in(1000);
        if flushed {
            self.counter.flush();
        }
        let approx = self.counter.approx();
        let error = if flushed { 0 } else { self.counter.max_error() as i64 };
        assert!(approx >= before, "the estimate went back");
        assert!(approx >= floor - error, "{approx} is more than {error} below {floor}");
        // The fence keeps the ceiling from being read before the relaxed estimate.
        std::sync::atomic::fence(SeqCst);
        assert!(approx <= self.started.load(SeqCst), "the estimate is above the count");
        amount as u64
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.counter.sum() as u64, tally.total, "an add was lost");
        self.counter.flush();
        assert_eq!(self.counter.approx() as u64, tally.total, "a flush left something behind");
    }
}
