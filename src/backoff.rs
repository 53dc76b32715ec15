//! How to wait a moment for another thread.

use crate::sys;

/// Pauses that double in length, for a retry loop.
pub struct Backoff {
    round: u32,
}

impl Backoff {
    /// The longest pause is 2 to this power of spin hints: a microsecond or two.
    const LAST_ROUND: u32 = 6;

    #[inline]
    pub const fn new() -> Self {
        Self { round: 0 }
    }

    /// After losing a race: lets the winner keep the cache line for a while. Never yields, because
    /// the caller is not waiting for anyone.
    #[inline]
    pub fn spin(&mut self) {
        if !sys::MODELLED {
            for _ in 0..1u32 << self.round.min(Self::LAST_ROUND) {
                sys::spin_loop();
            }
        }
        self.round = self.round.saturating_add(1);
    }

    /// While another thread must finish something: spins at first, then gives up the CPU, as the
    /// other thread may need it.
    #[inline]
    pub fn wait(&mut self) {
        if sys::MODELLED || self.round > Self::LAST_ROUND {
            sys::yield_now();
        } else {
            self.spin();
        }
    }
}
