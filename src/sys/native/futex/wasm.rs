//! Waiting on an address in WebAssembly with threads.
//!
//! Stable Rust reaches `memory.atomic.wait32` only through std's own locks, so this is a table of
//! those. They need no clock and do not allocate, and there is no `fork` to leave one held.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;
use std::sync::{Condvar, Mutex, PoisonError, TryLockError};

use super::{Return, Role, Scope, Wake, polling};

pub const FINDS_HEIR: bool = false;

struct Sleepers {
    count: usize,
    /// The address that they all sleep on, if there is one.
    address: Option<usize>,
}

fn bucket(address: usize) -> &'static (Mutex<Sleepers>, Condvar) {
    static BUCKETS: [(Mutex<Sleepers>, Condvar); 61] =
        [const { (Mutex::new(Sleepers { count: 0, address: None }), Condvar::new()) }; _];
    &BUCKETS[address % BUCKETS.len()]
}

pub(super) fn wait(
    word: &AtomicU32,
    expected: u32,
    timeout: Option<Duration>,
    scope: Scope,
    role: Role,
) -> Return {
    if scope == Scope::System {
        return polling::wait(word, expected, timeout, scope, role);
    }
    let address = word.as_ptr().addr();
    let (lock, woken) = bucket(address);
    let mut sleepers = lock.lock().unwrap_or_else(PoisonError::into_inner);
    if word.load(Relaxed) != expected {
        return Return::Woken;
    }
    let is_only_address = sleepers.count == 0 || sleepers.address == Some(address);
    *sleepers = Sleepers { count: sleepers.count + 1, address: is_only_address.then_some(address) };
    let (mut sleepers, has_timed_out) = match timeout {
        None => (woken.wait(sleepers).unwrap_or_else(PoisonError::into_inner), false),
        Some(timeout) => {
            let (sleepers, end) =
                woken.wait_timeout(sleepers, timeout).unwrap_or_else(PoisonError::into_inner);
            (sleepers, end.timed_out())
        }
    };
    sleepers.count -= 1;
    if has_timed_out { Return::Early } else { Return::Woken }
}

pub(super) fn wake(address: *const (), wake: Wake, scope: Scope) {
    if scope == Scope::System {
        return polling::wake(address, wake, scope);
    }
    let (lock, woken) = bucket(address.addr());
    // A browser's main thread may wake others, but must not sleep.
    let sleepers = loop {
        match lock.try_lock() {
            Ok(sleepers) => break sleepers,
            Err(TryLockError::Poisoned(error)) => break error.into_inner(),
            Err(TryLockError::WouldBlock) => core::hint::spin_loop(),
        }
    };
    // The lock is still held, so that a later sleeper on another address cannot take this wake-up.
    if wake == Wake::One && sleepers.address == Some(address.addr()) {
        woken.notify_one();
    } else {
        woken.notify_all();
    }
}
