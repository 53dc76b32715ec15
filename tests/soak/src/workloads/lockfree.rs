//! The stack, the claim queue and the once slot.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use atomkit::lockfree::{ClaimQueue, OnceSlot, Stack};

use super::{Census, Tally, Worker, Workload, wrapping_sum};
use crate::rounds::Rounds;
use crate::value::Value;
use crate::worker::assert_in_order;

/// Each step pushes a few values and tries to pop as many, and returns the difference.
#[derive(Default)]
pub struct Pile(Stack<Value>);

impl Workload for Pile {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let count = 1 + worker.below(4);
        let stamps = (0..count).map(|_| worker.stamp());
        let pushed = wrapping_sum(stamps.inspect(|&stamp| self.0.push(census.value(stamp))));
        worker.dawdle();
        if !worker.one_in(16) {
            let popped = (0..count).filter_map(|_| self.0.pop()).map(|value| value.get());
            return pushed.wrapping_sub(wrapping_sum(popped));
        }
        let popped = Vec::from_iter(self.0.pop_all().rev().map(|value| value.get()));
        let balance = pushed.wrapping_sub(wrapping_sum(popped.iter().copied()));
        assert_in_order(popped);
        balance
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert!(self.0.is_empty(), "a value is left over");
        assert_eq!(tally.total, 0, "what was popped is not what was pushed");
    }
}

/// How far the offsets may run ahead of a stalled claim, which keeps memory bounded.
const BACKLOG: u64 = 10_000;

/// Each record holds its own size.
#[derive(Default)]
pub struct Log {
    queue: ClaimQueue<Value>,
    /// Only the holder of the claim writes it.
    written: AtomicU64,
}

impl Workload for Log {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        while self.queue.next_offset() > self.written.load(Relaxed) + BACKLOG {
            thread::yield_now();
        }
        let size = worker.amount();
        let pushed = self.queue.push(census.value(size), size).expect("the log is far from full");
        for (offset, record) in pushed.claim.into_iter().flatten() {
            assert_eq!(self.written.load(Relaxed), offset, "a gap, or two claims at once");
            worker.dawdle();
            self.written.store(offset + record.get(), Relaxed);
        }
        size
    }

    fn finish(self: Box<Self>, tally: Tally) {
        let ends = [self.queue.next_offset(), self.written.into_inner()];
        assert_eq!(ends, [tally.total; 2], "a record was never written");
    }
}

#[derive(Default)]
pub struct Once(Rounds<Round, 4>);

#[derive(Default)]
struct Round {
    slot: OnceSlot<Value>,
    /// The number that the first thread to see a value saw, or zero.
    agreed: AtomicU64,
}

impl Drop for Round {
    fn drop(&mut self) {
        assert_eq!(self.slot.get().map_or(0, Value::get), *self.agreed.get_mut(), "a set was lost");
    }
}

impl Workload for Once {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (round, choice) = (self.0.current(), worker.below(8));
        let mut make = || {
            worker.dawdle();
            census.value(worker.stamp())
        };
        let seen = match choice {
            0 => round.slot.seal().ok().and_then(|()| round.slot.get()),
            1 => round.slot.reserve().ok().and(None),
            2 | 3 => round.slot.reserve().ok().map(|reservation| reservation.fill(make())),
            4 | 5 => round.slot.set(make()).ok(),
            _ => round.slot.get_or_init(make).ok(),
        };
        if let Some(number) = seen.map(Value::get) {
            let agreed = round.agreed.swap(number, Relaxed);
            assert!(agreed == 0 || agreed == number, "the slot had two values");
            assert!(!round.slot.is_sealed(), "a slot with a value is sealed");
        }
        0
    }
}
