//! The signal handler, and the workload that it interrupts in the middle of the same adds.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, compiler_fence};

use atomkit::Atomic;
use atomkit::counter::ShardedCounter;

use crate::os;
use crate::value::Census;
use crate::worker::Worker;
use crate::workloads::{Tally, Workload};

static SHARDED: ShardedCounter = ShardedCounter::new();
static WORD: Atomic<usize> = Atomic::new(0);
static HANDLED: AtomicU64 = AtomicU64::new(0);

const _: () = Atomic::<usize>::assert_lock_free();

thread_local! {
    static ARMED: AtomicBool = const { AtomicBool::new(false) };
}

/// Lets the handler add on this thread, which a `ShardedCounter` allows after the thread's own
/// first add. That lasts while the thread ends, too.
pub fn arm() {
    SHARDED.inc();
    SHARDED.dec();
    // Pairs with the handler's read of the flag.
    compiler_fence(SeqCst);
    ARMED.with(|armed| armed.store(true, Relaxed));
}

pub extern "C" fn handler(_: i32) {
    if ARMED.with(|armed| armed.load(SeqCst)) {
        add(1);
        HANDLED.fetch_add(1, Relaxed);
    }
}

fn add(amount: u64) {
    SHARDED.add(amount as i64);
    WORD.fetch_add(amount as usize, Relaxed);
}

pub fn handled() -> u64 {
    HANDLED.load(Relaxed)
}

pub fn report() {
    println!("signals handled: {}", handled());
    println!("sharding: {:?}", ShardedCounter::sharding());
    assert!(handled() > 0 || !os::HAS_SIGNALS, "no signal was handled");
}

#[derive(Default)]
pub struct Interrupted;

impl Workload for Interrupted {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let amount = worker.amount();
        add(amount);
        amount
    }

    fn finish(self: Box<Self>, tally: Tally) {
        let total = tally.total + handled();
        assert_eq!(SHARDED.sum() as u64, total, "a sharded add was lost around a signal");
        assert_eq!(WORD.load(Relaxed), total as usize, "an atomic add was lost around a signal");
    }
}
