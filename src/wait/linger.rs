//! The short wait before a sleep.
//!
//! Spinning pays only while the awaited thread is running on another CPU. A thread whose last few
//! spins were in vain goes straight to yielding, and tries spinning again now and then.

use core::cell::Cell;

use super::Deadline;
use crate::backoff::Backoff;
use crate::sys::{self, per_thread};

/// After this many spins in vain, only every `RETRY`th wait spins.
const PATIENCE: u32 = 3;
const RETRY: u32 = 32;
/// How often to yield before sleeping is the better bet.
const YIELDS: u32 = 4;

per_thread! {
    /// The waits since spinning last paid.
    static IN_VAIN: Cell<u32> = Cell::new(0);
}

/// Repeats `attempt` for some microseconds, spinning and then yielding in between.
#[inline]
pub fn linger<R>(
    deadline: Deadline,
    mut backoff: Backoff,
    mut attempt: impl FnMut() -> Option<R>,
) -> Option<R> {
    if sys::MODELLED || deadline.has_passed() {
        return None;
    }
    let in_vain = IN_VAIN.try_with(|count| count.replace(count.get().wrapping_add(1))).unwrap_or(0);
    while (in_vain < PATIENCE || in_vain.is_multiple_of(RETRY)) && backoff.is_worth_spinning() {
        backoff.spin();
        if let Some(result) = attempt() {
            let _ = IN_VAIN.try_with(|count| count.set(0));
            return Some(result);
        }
    }
    (0..YIELDS).take_while(|_| !deadline.has_passed()).find_map(|_| {
        sys::yield_now();
        attempt()
    })
}
