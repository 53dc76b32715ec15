//! The barrier under loom.
//!
//! `run` and `accept` each update one word, so one of any two happens before the other. A plain
//! fence does not touch the word, so loom notices when one stands where a barrier is needed.

use core::sync::atomic::Ordering::AcqRel;

use super::State;
use crate::sys::atomic::AtomicU32;
use crate::sys::global;

global! {
    fn shared() -> &(State, AtomicU32) = Default::default();
}

pub fn state() -> Option<&'static State> {
    Some(&shared().0)
}

pub use state as known_state;

pub fn register() -> bool {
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
    accept();
    true
}

pub use run as run_another_way;

pub fn run_for_other_copies() {}
