//! The workloads, and the books that are kept on each.

mod arena;
mod atomics;
mod channels;
mod counters;
mod events;
mod fanout;
mod high_water;
mod ids;
mod lockfree;
mod locks;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod plugins;
mod select;
mod sharing;
mod spsc;
mod tasks;
mod waiting;

use std::sync::{Arc, Mutex};
use std::time::Instant;

use atomkit::lock::{RawMutex, RawSpinLock};

use crate::signals;
use crate::value::{Census, Value};
use crate::worker::Worker;

/// Shared state that any number of workers use at once. A failed check is a panic.
pub trait Workload: Send + Sync {
    /// Does one operation and checks it. Returns what to add to [`Tally::total`].
    ///
    /// It must end even if no other worker ever takes another step.
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64;

    /// Checks the final state, once every thread has been joined.
    fn finish(self: Box<Self>, _: Tally) {}
}

pub fn all() -> Vec<WorkloadEntry> {
    vec![
        WorkloadEntry::new::<atomics::Word>("Atomic, word"),
        WorkloadEntry::new::<atomics::Wide<2>>("Atomic, 16 bytes"),
        WorkloadEntry::new::<atomics::Wide<24>>("Atomic, sequence lock"),
        WorkloadEntry::new::<atomics::Padded>("AtomicCell"),
        WorkloadEntry::new::<atomics::Bytes>("AtomicBytes"),
        WorkloadEntry::new::<counters::Exact>("Counter"),
        WorkloadEntry::new::<counters::Monotonic>("MonotonicCounter"),
        WorkloadEntry::new::<counters::Sharded>("ShardedCounter"),
        WorkloadEntry::new::<counters::ShortLived>("short-lived counters"),
        WorkloadEntry::new::<counters::Approx>("ApproxCounter"),
        WorkloadEntry::new::<signals::Interrupted>("adds under signals"),
        WorkloadEntry::new::<high_water::Single>("HighWater"),
        WorkloadEntry::new::<high_water::Map>("HighWaterMap"),
        WorkloadEntry::new::<ids::Ordered>("IdGenerator"),
        WorkloadEntry::new::<ids::Sharded>("ShardedIdGenerator"),
        WorkloadEntry::new::<locks::Exclusion<RawSpinLock>>("SpinLock"),
        WorkloadEntry::new::<locks::Exclusion<RawMutex>>("Mutex"),
        WorkloadEntry::new::<locks::ReadWrite<2000>>("RwLock, read-mostly"),
        WorkloadEntry::new::<locks::ReadWrite<3>>("RwLock, mixed"),
        WorkloadEntry::new::<locks::Reentrant>("ReentrantMutex"),
        WorkloadEntry::new::<locks::Permits>("Semaphore"),
        WorkloadEntry::new::<locks::AsyncExclusion>("AsyncMutex"),
        WorkloadEntry::new::<locks::AsyncReadWrite>("AsyncRwLock"),
        WorkloadEntry::new::<waiting::Word>("wait"),
        WorkloadEntry::new::<waiting::Tokens>("Condvar"),
        WorkloadEntry::new::<waiting::Shutdown>("ShutdownBarrier"),
        WorkloadEntry::new::<events::Notified>("Notify"),
        WorkloadEntry::new::<events::Tokens>("CancellationToken"),
        WorkloadEntry::new::<channels::Oneshot>("oneshot"),
        WorkloadEntry::new::<spsc::Stream>("spsc"),
        WorkloadEntry::new::<channels::Rendezvous>("bounded(0)"),
        WorkloadEntry::new::<channels::Bounded<1>>("bounded(1)"),
        WorkloadEntry::new::<channels::Bounded<5>>("bounded(5)"),
        WorkloadEntry::new::<channels::Unbounded>("unbounded"),
        WorkloadEntry::new::<channels::Bounded<100_000>>("bounded(100000)"),
        WorkloadEntry::new::<channels::Closing>("closed channels"),
        WorkloadEntry::new::<channels::Stream>("short-lived channels"),
        WorkloadEntry::new::<fanout::Watch>("watch"),
        WorkloadEntry::new::<fanout::Broadcast<[u64; 12]>>("broadcast, cursors"),
        WorkloadEntry::new::<fanout::Broadcast<Arc<Value>>>("broadcast, counts"),
        WorkloadEntry::new::<select::Select>("select"),
        WorkloadEntry::new::<tasks::Aborted>("aborted tokio tasks"),
        WorkloadEntry::new::<sharing::Handles>("Arc and Weak"),
        WorkloadEntry::new::<sharing::Versions<500>>("Rcu, read-mostly"),
        WorkloadEntry::new::<sharing::Versions<3>>("Rcu, mixed"),
        WorkloadEntry::new::<lockfree::Pile>("Stack"),
        WorkloadEntry::new::<lockfree::Log>("ClaimQueue"),
        WorkloadEntry::new::<lockfree::Once>("OnceSlot"),
        WorkloadEntry::new::<arena::Filling>("Arena"),
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        WorkloadEntry::new::<plugins::Shared>("two plugins"),
    ]
}

/// What the workers did, counted without any of atomkit's types.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub steps: u64,
    /// The wrapping sum of what the steps returned.
    pub total: u64,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.steps += other.steps;
        self.total = self.total.wrapping_add(other.total);
    }
}

pub struct WorkloadEntry {
    pub name: &'static str,
    workload: Box<dyn Workload>,
    census: &'static Census,
    tally: Mutex<Tally>,
}

impl WorkloadEntry {
    fn new<W: Workload + Default + 'static>(name: &'static str) -> Self {
        let census = Box::leak(Box::default());
        Self { name, workload: Box::<W>::default(), census, tally: Mutex::default() }
    }

    pub fn tally(&self) -> Tally {
        *self.tally.lock().unwrap()
    }

    /// Takes a few steps, and then more until `end`.
    pub fn burst(&self, worker: &mut Worker, end: Instant) {
        let mut tally = Tally::default();
        while tally.steps == 0 || Instant::now() < end {
            for _ in 0..4 {
                tally.add(Tally { steps: 1, total: self.workload.step(worker, self.census) });
            }
        }
        self.tally.lock().unwrap().add(tally);
    }

    /// Prints the workload's line of the report, and makes its final checks.
    pub fn finish(self) {
        let (name, tally, census) = (self.name, self.tally(), self.census);
        println!("{name:<28}{:>14}{:>14}", tally.steps, census.made());
        assert!(tally.steps > 0, "{name} did nothing");
        self.workload.finish(tally);
        assert_eq!(census.dropped(), census.made(), "{name} did not drop each value once");
    }
}

/// The one number that all of `words` hold.
#[track_caller]
fn untorn(words: &[u64]) -> u64 {
    assert!(words.iter().all(|&word| word == words[0]), "half of a write was seen: {words:?}");
    words[0]
}

fn wrapping_sum(numbers: impl IntoIterator<Item = u64>) -> u64 {
    numbers.into_iter().fold(0, u64::wrapping_add)
}
