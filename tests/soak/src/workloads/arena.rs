//! The arena: no two allocations overlap, and every value is kept until the end.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use atomkit::Arena;

use super::{Census, Worker, Workload, wrapping_sum};
use crate::rounds::Rounds;
use crate::value::Value;

#[derive(Default)]
pub struct Filling(Rounds<Round, 128>);

#[derive(Default)]
struct Round {
    arena: Arena<Value>,
    sum: AtomicU64,
}

impl Drop for Round {
    fn drop(&mut self) {
        let sum = wrapping_sum(self.arena.iter_mut().map(|value| value.get()));
        assert_eq!(sum, *self.sum.get_mut(), "the arena does not hold what was put in");
    }
}

impl Workload for Filling {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (round, stamp, len) = (self.0.current(), worker.stamp(), worker.below(4));
        let one = round.arena.alloc(census.value(stamp));
        let many = round.arena.alloc_extend((0..len).map(|_| census.value(stamp)));
        worker.dawdle();
        assert!(many.iter().chain([&*one]).all(|value| value.get() == stamp), "values overlap");
        round.sum.fetch_add(stamp.wrapping_mul(len + 1), Relaxed);
        0
    }
}
