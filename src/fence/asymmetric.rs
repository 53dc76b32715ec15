//! The asymmetric pair.
//!
//! | mode | `light` | `heavy` | becomes |
//! |---|---|---|---|
//! | `UNDECIDED` | a fence | decides first | `BARRIER` or `FENCES` |
//! | `BARRIER` | a compiler fence | a barrier on every running thread | `RETREATING`, if refused |
//! | `RETREATING` | a fence | the barrier, made another way | `FENCES` |
//! | `FENCES` | a fence | a fence | |
//!
//! `light` reads the mode after the accesses that it orders. So once a barrier has followed the
//! change to `RETREATING`, no thread is still relying on `BARRIER`.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use portable_atomic::AtomicU8;

use crate::sys::atomic::{compiler_fence, fence};
use crate::sys::barrier;

const UNDECIDED: u8 = 0;
const BARRIER: u8 = 1;
const RETREATING: u8 = 2;
const FENCES: u8 = 3;

static MODE: AtomicU8 = AtomicU8::new(if barrier::SUPPORTED { UNDECIDED } else { FENCES });

/// The cheap half of a fence pair, for the side that runs often.
///
/// Against a [`heavy`] on another thread it acts as a `SeqCst` fence. Against anything else,
/// another `light` included, it orders nothing.
///
/// ```
/// use atomkit::{AtomicBool, Ordering::Relaxed, fence};
///
/// let (busy, stop) = (AtomicBool::new(false), AtomicBool::new(false));
/// std::thread::scope(|scope| {
///     let worker = scope.spawn(|| {
///         busy.store(true, Relaxed);
///         fence::light();
///         stop.load(Relaxed)
///     });
///     stop.store(true, Relaxed);
///     fence::heavy();
///     let saw_busy = busy.load(Relaxed);
///     assert!(saw_busy || worker.join().unwrap());
/// });
/// ```
///
/// Once [`enable_asymmetric`] has said yes, it costs a load and a branch. Until then, and under
/// loom, it is a `SeqCst` fence.
#[inline(always)]
pub fn light() {
    compiler_fence(SeqCst);
    if !barrier::SUPPORTED || MODE.load(Relaxed) != BARRIER {
        core::hint::cold_path();
        fence(SeqCst);
    }
    compiler_fence(SeqCst);
}

/// The dear half of a fence pair, for the side that runs seldom. It is a `SeqCst` fence that also
/// pairs with [`light`].
///
/// It is a system call that interrupts the process's other running threads: `membarrier` on Linux,
/// `FlushProcessWriteBuffers` on Windows. Elsewhere, or if the call is refused, both halves are
/// plain fences.
///
/// If a sandbox starts to refuse `membarrier` after it was first used, one call visits every CPU
/// in its place, and plain fences take over. If that is refused too, the process is aborted. The
/// visit misses threads in a cpuset of their own, so such a program must enter its sandbox first.
#[doc(alias = "membarrier")]
pub fn heavy() {
    let mode = decided_mode();
    fence(SeqCst);
    if mode == FENCES {
        return;
    }
    // loom has no such barrier, so no model gets here, or sees the orderings on `MODE`.
    if mode == RETREATING || !barrier::run() {
        // The barrier is what orders this.
        let _ = MODE.compare_exchange(BARRIER, RETREATING, Relaxed, Relaxed);
        barrier::run_another_way();
        // Release pairs with `decided_mode`: whoever skips the barrier comes after this one.
        MODE.store(FENCES, Release);
    }
    fence(SeqCst);
}

/// Makes [`light`] cheap if the system allows, and returns whether it is.
///
/// [`heavy`] and `Rcu::new` call this. On Linux the first call can take some milliseconds if other
/// threads are already running, so a program that minds can call it at start-up.
pub fn enable_asymmetric() -> bool {
    decided_mode() == BARRIER
}

/// Under loom the mode is always `FENCES`, so no model sees these orderings.
fn decided_mode() -> u8 {
    if MODE.load(Relaxed) == UNDECIDED {
        let mode = if barrier::register() { BARRIER } else { FENCES };
        // Release pairs with the load below: whoever makes a barrier comes after the registering.
        let _ = MODE.compare_exchange(UNDECIDED, mode, Release, Relaxed);
    }
    // Acquire also pairs with the store in `heavy`.
    MODE.load(Acquire)
}
