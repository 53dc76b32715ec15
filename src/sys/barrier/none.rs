//! Systems with no barrier. There is no state, so both halves of the pair are always fences.

use super::State;

pub fn state() -> Option<&'static State> {
    None
}

#[inline(always)]
pub fn known_state() -> Option<&'static State> {
    None
}

pub fn register() -> bool {
    false
}

pub fn register_soon(decide: fn()) {
    decide();
}

pub fn stop_registering() {}

pub fn run() -> bool {
    false
}

pub fn run_another_way() -> bool {
    false
}

pub fn run_for_other_copies() {}
