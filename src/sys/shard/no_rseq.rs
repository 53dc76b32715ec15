//! The per-CPU interface on targets without it: there are no rows, so every add is declined.

#![allow(clippy::missing_safety_doc, reason = "stated on the twins in `rseq`")]

pub const SUPPORTED: bool = false;

pub fn rows() -> Option<usize> {
    Some(0)
}

pub fn current_row() -> Option<usize> {
    None
}

pub unsafe fn add(_first: *mut u64, _amount: u64) -> bool {
    false
}

pub unsafe fn add_within(_first: *mut u64, _amount: u64, _limit: u64) -> bool {
    false
}
