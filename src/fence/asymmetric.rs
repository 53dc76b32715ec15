//! The asymmetric pair. [`Pairing`] holds the mode that its halves agree on.

use core::sync::atomic::Ordering::SeqCst;

use super::Pairing;
use crate::sys::atomic::fence;
use crate::sys::{self, barrier};

/// The cheap half of a fence pair, for the side that runs often.
///
/// Together with a [`heavy`] on another thread, it acts as a `SeqCst` fence. It guarantees no ordering
/// with any other fence, not even with another `light`.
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
/// Once the pair is [asymmetric](enable_asymmetric), it costs two loads. Until then, and under the loom
/// model checker, it is a `SeqCst` fence.
#[inline(always)]
pub fn light() {
    if sys::MODELLED || !Pairing::known().try_light() {
        core::hint::cold_path();
        fence(SeqCst);
    }
}

/// The expensive half of a fence pair, for the side that runs seldom. It is a `SeqCst` fence that
/// also pairs with [`light`].
///
/// It makes a system call that interrupts the process's other running threads: `membarrier` on Linux,
/// and `FlushProcessWriteBuffers` on Windows. Both halves are plain `SeqCst` fences on other systems,
/// under Wine, without the `std` feature, if the system refuses the first call, and after
/// [`disable_asymmetric`].
///
/// It also pairs with a `light` in a dynamic library that has its own copy of this crate. For that,
/// the copy that calls `heavy` needs the `std` feature, and on Linux both copies must be in the same
/// link-map namespace, which they are unless one was loaded with `dlmopen`.
///
/// If a sandbox starts to refuse `membarrier` later, other threads may still be relying on it. `heavy`
/// then falls back on a helper thread that runs on each CPU in turn, which has the same effect. The
/// helper checks in `/proc` that no thread of the process can run on a CPU that it did not reach. From
/// then on, both halves are plain fences. The CPU affinity of the program's own threads never changes.
///
/// # Panics
///
/// Panics if `membarrier` is refused after it was allowed and the fallback fails too, because the
/// ordering then cannot be guaranteed. To rule this out, call [`disable_asymmetric`] before entering
/// the sandbox.
#[doc(alias = "membarrier")]
#[track_caller]
pub fn heavy() {
    if sys::MODELLED {
        return fence(SeqCst);
    }
    let pairing = Pairing::prepared();
    assert!(
        pairing.try_heavy() || pairing.try_heavy_another_way(),
        "membarrier is no longer allowed: call `fence::disable_asymmetric` before entering a sandbox"
    );
    // The mode is read last, because another thread may have disabled the barrier during this call.
    if !pairing.is_asymmetric() {
        barrier::run_for_other_copies();
    }
}

/// Makes [`light`] cheap if the system supports that, and returns whether `light` is now cheap.
///
/// On Linux this registers the process for `membarrier`, which takes some milliseconds if other threads
/// are already running.
///
/// You need not call it. The first use of [`heavy`], of an `Rcu` or of a single-producer channel has the
/// same effect without the wait, as has a busy `broadcast` channel. If other threads are running, it
/// starts a helper thread that sleeps for 50 ms, registers and ends, and until then both halves are plain
/// fences. To avoid that thread, call this function or [`disable_asymmetric`] first.
pub fn enable_asymmetric() -> bool {
    !sys::MODELLED && Pairing::decided().is_asymmetric()
}

/// Makes [`light`], [`heavy`] and the types built on them use plain fences from now on, so that the crate never calls
/// `membarrier` again. Call it before entering a sandbox that forbids that system call.
///
/// ```
/// use atomkit::fence;
///
/// fence::disable_asymmetric();
/// assert!(!fence::enable_asymmetric());
/// ```
///
/// It can be called at any time, and cannot be undone. If the asymmetric pair is already in use, it
/// makes one last `membarrier` call itself, and waits up to a second for calls that other threads
/// have begun. On Linux it also affects the copies of this crate in dynamic libraries.
///
/// On Windows it affects only the calling copy of the crate, and [`heavy`] still makes its system call
/// so that it pairs with [`light`] in the other copies.
#[doc(alias = "seccomp")]
pub fn disable_asymmetric() {
    Pairing::disable();
}
