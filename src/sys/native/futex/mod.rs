//! Sleeping on the address of a 32-bit word.

#[allow(dead_code, reason = "unused where the system's calls cover every case")]
mod polling;

#[allow(dead_code, reason = "unused where the system can move a sleeper")]
mod no_requeue {
    pub const CAN_REQUEUE: bool = false;

    pub fn requeue(_: *const (), _: u32, _: *const ()) -> bool {
        false
    }

    pub fn summon(_: *const ()) -> bool {
        false
    }
}

cfg_select! {
    atomkit_portable => {
        use polling as system;
        use no_requeue as mover;
    }
    // x32 and riscv32 have no `futex` call that takes a pair of `long`s.
    all(
        any(target_os = "linux", target_os = "android"),
        not(any(target_arch = "riscv32", target_abi = "x32")),
    ) => {
        mod linux;
        use linux as system;
        use linux as mover;
    }
    target_vendor = "apple" => {
        mod apple;
        use apple as system;
        use no_requeue as mover;
    }
    windows => {
        mod windows;
        use windows as system;
        use no_requeue as mover;
    }
    _ => {
        use polling as system;
        use no_requeue as mover;
    }
}

use core::sync::atomic::AtomicU32;
use std::time::Instant;

use super::Memory;
pub use crate::sys::word::{Role, Scope, Wake};
pub use system::wake;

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
    loop {
        let timeout = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if timeout.is_some_and(|timeout| timeout.is_zero()) {
            return false;
        }
        #[cfg(test)]
        if crate::sys::probe::skips(crate::sys::probe::Point::Sleep) {
            return true;
        }
        if system::wait(word, expected, timeout, scope, role) == Return::Woken {
            #[cfg(test)]
            crate::sys::probe::reach(crate::sys::probe::Point::Woken);
            return true;
        }
    }
}

/// Wakes one thread of this process that sleeps on `address`, and returns whether there was one. Where
/// the system does not report that, it wakes nobody.
pub fn summon(address: *const ()) -> bool {
    mover::summon(address)
}

/// Whether [`requeue`] can ever succeed.
pub const CAN_REQUEUE: bool = mover::CAN_REQUEUE;

/// Moves a thread of this process that sleeps on `from`, if there is one, to the back of the sleepers
/// of `to`. It keeps its role and its deadline. Returns `false`, and moves nobody, if `from` does not
/// hold `expected` or the system refuses.
///
/// # Safety
/// `from` must be the address of a live word of four bytes.
pub unsafe fn requeue(from: *const (), expected: u32, to: *const ()) -> bool {
    mover::requeue(from, expected, to)
}

/// Only the model needs to be told when a watcher's timer may fire.
#[inline(always)]
pub fn let_timers_fire(_: *const ()) {}
