//! Id generators: no id comes twice.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use atomkit::counter::{IdGenerator, ShardedIdGenerator};

use super::{Census, Tally, Worker, Workload};
use crate::rounds::Rounds;

/// Each step takes two ids, and returns their sum.
pub struct Ordered(IdGenerator);

impl Default for Ordered {
    fn default() -> Self {
        Self(IdGenerator::new(1))
    }
}

impl Workload for Ordered {
    fn step(&self, _: &mut Worker, _: &'static Census) -> u64 {
        let (first, second) = (self.0.next(), self.0.next());
        assert!(first < second, "ids are out of order");
        first + second
    }

    fn finish(self: Box<Self>, Tally { steps, total }: Tally) {
        assert_eq!(self.0.next(), 2 * steps + 1, "an id was skipped or repeated");
        assert_eq!(total, steps.wrapping_mul(2 * steps + 1), "the ids do not add up");
    }
}

const RECENT: u64 = 8191;

/// All ids cannot be kept. So a lasting generator is checked against its recent ones, and small
/// ones that run out are checked in full.
pub struct Sharded {
    lasting: ShardedIdGenerator,
    recent: Vec<AtomicU64>,
    small: Rounds<Round, 300>,
}

#[derive(Default)]
struct Round {
    ids: ShardedIdGenerator<u8>,
    seen: Mutex<HashSet<u8>>,
}

impl Default for Sharded {
    fn default() -> Self {
        let recent = (0..RECENT).map(|_| AtomicU64::new(0)).collect();
        Self { lasting: ShardedIdGenerator::new(1), recent, small: Rounds::default() }
    }
}

impl Workload for Sharded {
    fn step(&self, _: &mut Worker, _: &'static Census) -> u64 {
        let id = self.lasting.next();
        assert_ne!(self.recent[(id % RECENT) as usize].swap(id, Relaxed), id, "an id came twice");
        let round = self.small.current();
        match round.ids.try_next() {
            Some(id) => assert!(round.seen.lock().unwrap().insert(id), "an id came twice"),
            None => assert_eq!(round.ids.try_next(), None, "an exhausted generator recovered"),
        }
        0
    }
}
