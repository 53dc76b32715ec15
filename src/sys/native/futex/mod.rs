//! Sleeping on the address of a 32-bit word.
//!
//! Each system's module has a `wait` and a `wake`. One that cannot do something for itself uses
//! `basic`, `polling`, `parking` or `seats`.

#[allow(dead_code, reason = "unused where the system has a call for every case")]
mod polling;
mod seats;

/// The abilities that only Linux has.
#[allow(dead_code, reason = "unused on Linux")]
mod basic {
    pub const CAN_REQUEUE: bool = false;
    pub const CAN_WATCH: bool = false;

    pub fn requeue(_: *const (), _: u32, _: *const ()) -> bool {
        false
    }

    pub fn summon(_: *const ()) -> bool {
        false
    }
}

cfg_select! {
    atomkit_portable => {
        mod parking;
        use {basic as extras, parking as beds, polling as system};
    }
    atomkit_coarse => {
        mod coarse;
        #[allow(dead_code, reason = "only its plain wait and wake are used")]
        mod linux;
        use {basic as extras, coarse as system, crate::sys::no_bed as beds};
    }
    // x32 and riscv32 have no `futex` call that takes a pair of `long`s.
    all(
        any(target_os = "linux", target_os = "android"),
        not(any(target_arch = "riscv32", target_abi = "x32")),
    ) => {
        mod linux;
        use {linux as extras, linux as system, crate::sys::no_bed as beds};
    }
    target_vendor = "apple" => {
        mod apple;
        mod parking;
        use {apple as system, basic as extras, parking as beds};
    }
    windows => {
        mod windows;
        use {basic as extras, crate::sys::no_bed as beds, windows as system};
    }
    any(target_os = "freebsd", target_os = "openbsd", target_os = "dragonfly", target_os = "fuchsia") => {
        mod other_unix;
        use {basic as extras, other_unix as system, crate::sys::no_bed as beds};
    }
    all(target_family = "wasm", target_feature = "atomics") => {
        mod wasm;
        use {basic as extras, crate::sys::no_bed as beds, wasm as system};
    }
    _ => {
        mod parking;
        use {basic as extras, parking as beds, polling as system};
    }
}

use core::sync::atomic::AtomicU32;
use core::time::Duration;
use std::time::Instant;

pub use beds::{Bed, Parked};

use super::Memory;
pub use crate::sys::word::{Role, Scope, Wake};

/// Whether [`requeue`] can ever succeed.
pub const CAN_REQUEUE: bool = extras::CAN_REQUEUE;

/// Whether a sleeper can make up for a waker that uses a plain store. That takes a kernel which compares
/// the word late enough to see a store that was under way, and timers that are exact to well under a
/// millisecond. Windows compares in user mode, and its timers tick every 15.6 ms.
pub const CAN_WATCH: bool = extras::CAN_WATCH;

/// Why a platform's wait returned.
#[derive(PartialEq)]
enum Return {
    /// Woken, perhaps for no reason, or the word had another value.
    Woken,
    /// Interrupted, or the time it was given ran out.
    Early,
}

/// Sleeps if the word holds `expected`, until a wake. Returns `false` if the deadline passed first.
///
/// # Safety
/// The memory's extent must be a word of four bytes.
pub unsafe fn wait<S>(
    memory: &Memory<S>,
    expected: u32,
    deadline: Option<Instant>,
    scope: Scope,
    role: Role,
) -> bool {
    // SAFETY: the caller's promise. The word is only ever loaded through this.
    let word = unsafe { AtomicU32::from_ptr(memory.as_ptr().cast()) };
    let mut seat = (role.is_heir() && !system::FINDS_HEIR).then(|| seats::Sitting::at(word));
    sleep_by(deadline, |timeout| match &mut seat {
        Some(seat) => seat.wait(expected, timeout),
        None => system::wait(word, expected, timeout, scope, role),
    })
}

/// Repeats `sleep`, with the time that is left, until it is woken or the deadline has passed.
fn sleep_by(deadline: Option<Instant>, mut sleep: impl FnMut(Option<Duration>) -> Return) -> bool {
    loop {
        let timeout = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if timeout.is_some_and(|timeout| timeout.is_zero()) {
            return false;
        }
        #[cfg(test)]
        if crate::sys::probe::skips(crate::sys::probe::Point::Sleep) {
            return true;
        }
        if sleep(timeout) == Return::Woken {
            #[cfg(test)]
            crate::sys::probe::reach(crate::sys::probe::Point::Woken);
            return true;
        }
    }
}

/// The word may have been freed: only its address is used.
pub fn wake(address: *const (), wake: Wake, scope: Scope) {
    match wake {
        Wake::Heir if !system::FINDS_HEIR => seats::wake(address),
        _ => system::wake(address, wake, scope),
    }
}

/// Wakes one thread of this process that sleeps on `address`, and returns whether there was one. Where
/// the system does not report that, it wakes nobody.
pub fn summon(address: *const ()) -> bool {
    extras::summon(address)
}

/// Moves a thread of this process that sleeps on `from`, if there is one, to the back of the sleepers
/// of `to`. It keeps its role and its deadline. Returns `false`, and moves nobody, if `from` does not
/// hold `expected` or the system refuses.
///
/// # Safety
/// `from` must be the address of a live word of four bytes.
pub unsafe fn requeue(from: *const (), expected: u32, to: *const ()) -> bool {
    extras::requeue(from, expected, to)
}

/// Only the model needs to be told when a watcher's timer may fire.
#[inline(always)]
pub fn let_timers_fire(_: *const ()) {}
