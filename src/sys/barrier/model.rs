//! The barrier under loom.
//!
//! `run` and `accept` each update one word, so one of any two happens before the other. A plain
//! fence does not touch the word, so loom notices when one stands where a barrier is needed.

use core::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::State;
use crate::sys::atomic::AtomicU32;
use crate::sys::global;

type Registered = loom::sync::atomic::AtomicBool;

global! {
    fn shared() -> &(State, AtomicU32, Registered) = Default::default();
}

pub fn state() -> Option<&'static State> {
    Some(&shared().0)
}

pub use state as known_state;

pub fn register() -> bool {
    shared().2.store(true, Relaxed);
    true
}

pub fn accept() {
    shared().1.fetch_add(1, AcqRel);
}

pub fn register_soon(decide: fn()) {
    decide();
}

pub fn stop_registering() {}

pub fn run() -> bool {
    assert!(shared().2.load(Relaxed), "a barrier must come after the registering");
    accept();
    true
}

pub use run as run_another_way;

pub fn run_for_other_copies() {}
