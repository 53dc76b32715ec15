//! How to wait a moment for another thread.

use crate::sys;

/// Pauses that double in length, for a retry loop.
pub struct Backoff {
    round: u32,
}

impl Backoff {
    /// The longest pause is 2 to this power of spin hints: a microsecond or two.
    const LAST_SPIN: u32 = 6;

    /// How often `watch` pauses before it yields: about ten microseconds in all.
    const LOOKS: u32 = 300;

    /// For a wait that should end as soon as it can.
    #[inline]
    pub const fn new() -> Self {
        Self { round: 0 }
    }

    /// For a thread that competes with the one it waits for. Each look takes the cache line away
    /// from that thread, so the first pauses are skipped.
    #[inline]
    pub const fn contended() -> Self {
        Self { round: 4 }
    }

    /// For an exchange that several transfers of the line come before, so that a retry is dear.
    #[cfg(feature = "alloc")]
    #[inline]
    pub const fn crowded() -> Self {
        Self { round: Self::LAST_SPIN }
    }

    /// Between `new` and `contended`, for a lock whose holders often overlap.
    #[cfg(feature = "std")]
    #[inline]
    pub const fn brisk() -> Self {
        Self { round: 3 }
    }

    /// After losing a race: lets the winner keep the cache line for a while. Never yields, because
    /// the caller is not waiting for anyone.
    #[inline]
    pub fn spin(&mut self) {
        if !sys::MODELLED {
            for _ in 0..1u32 << self.round.min(Self::LAST_SPIN) {
                sys::spin_loop();
            }
        }
        self.round = self.round.saturating_add(1);
    }

    /// Like [`spin`](Self::spin), where the loser may have read a stale value. loom keeps offering
    /// that value until the thread yields.
    #[cfg(feature = "std")]
    #[inline]
    pub fn retry(&mut self) {
        if sys::MODELLED { sys::yield_now() } else { self.spin() }
    }

    /// While another thread must finish something: spins at first, then gives up the CPU, as the
    /// other thread may need it.
    #[inline]
    pub fn wait(&mut self) {
        if sys::MODELLED || self.round > Self::LAST_SPIN {
            sys::yield_now();
        } else {
            self.spin();
        }
    }

    /// Like [`wait`](Self::wait), for a chance that passes again in a moment: the pauses do not grow.
    #[inline]
    pub fn watch(&mut self) {
        if sys::MODELLED || self.round >= Self::LOOKS {
            sys::yield_now();
        } else {
            self.round += 1;
            sys::spin_loop();
        }
    }

    /// Whether the pauses have yet to reach their longest.
    #[cfg(feature = "std")]
    #[inline]
    pub fn is_worth_spinning(&self) -> bool {
        !sys::MODELLED && self.round <= Self::LAST_SPIN
    }
}
