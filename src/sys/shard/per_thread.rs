//! Updates by a load and a store, to words that only the calling thread updates.
//!
//! The one thing that can come between the two is a signal handler. A thread-local flag makes the
//! handler's update decline, so that its caller takes a locked path.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::sys::atomic::{AtomicU64, compiler_fence};
use crate::sys::per_thread;

per_thread! {
    static UPDATING: Cell<bool> = Cell::new(false);
}

/// Runs `update`, unless this call interrupted another. `update` must not panic.
#[inline(always)]
pub fn exclusively<R>(update: impl FnOnce() -> Option<R>) -> Option<R> {
    let attempt = |updating: &Cell<bool>| {
        if updating.get() {
            core::hint::cold_path();
            return None;
        }
        updating.set(true);
        // The two fences pair with a signal handler's read of the flag.
        compiler_fence(SeqCst);
        let result = update();
        compiler_fence(SeqCst);
        updating.set(false);
        result
    };
    UPDATING.try_with(attempt).ok().flatten()
}

/// Adds to `word`, and returns whether it did.
#[inline(always)]
pub fn add(word: &AtomicU64, amount: u64) -> bool {
    cfg_select! {
        all(target_arch = "x86_64", target_pointer_width = "64", not(any(loom, miri, atomkit_sanitize, atomkit_portable))) => {
            // SAFETY: this is a relaxed load and store of an atomic. As they are one instruction, no
            // signal can come between them, and the flag is not needed.
            unsafe {
                core::arch::asm!("add [{word}], {amount}", word = in(reg) word.as_ptr(),
                    amount = in(reg) amount, options(nostack));
            }
            true
        }
        _ => add_if(word, amount, |_| true),
    }
}

/// Adds to `word` if `allow` accepts the sum, and returns whether it did.
#[inline(always)]
pub fn add_if(word: &AtomicU64, amount: u64, allow: impl FnOnce(u64) -> bool) -> bool {
    let add = || {
        let sum = word.load(Relaxed).wrapping_add(amount);
        allow(sum).then(|| word.store(sum, Relaxed))
    };
    exclusively(add).is_some()
}
