//! How long each pause of a waiter or a retry loop lasts.

#[cfg(feature = "std")]
use {
    super::history::{self, YIELDS},
    core::time::Duration,
    std::time::Instant,
};

use crate::sys;

/// Pauses that double in length, for a retry loop.
pub struct Backoff {
    round: u32,
    /// Spin hints that are added to the first pause.
    lead: u16,
    /// How many pauses are left before the doubling starts.
    repeats: u16,
}

impl Backoff {
    /// The longest pause is 2 to this power of spin hints: a microsecond or two.
    pub(super) const LAST_SPIN: u32 = 6;

    /// For a wait that should end as soon as it can.
    #[inline]
    pub const fn new() -> Self {
        Self { round: 0, lead: 0, repeats: 0 }
    }

    /// For a thread that competes with the one it waits for. Each try takes the cache line away
    /// from that thread, so the first pauses are skipped. The row "`RwLock`, 50% writes, empty" needs that.
    #[inline]
    pub const fn contended() -> Self {
        Self { round: 4, ..Self::new() }
    }

    /// For an exchange that several transfers of the line come before, so that a retry is dear. The row
    /// "reserve and send" needs it.
    #[cfg(feature = "alloc")]
    #[inline]
    pub const fn crowded() -> Self {
        Self { round: Self::LAST_SPIN, ..Self::new() }
    }

    /// For either side of a queue with one slot. The two sides alternate, so a pause that is too long
    /// delays both. The rows of capacity 1 need it.
    #[cfg(feature = "std")]
    #[inline]
    pub const fn eager() -> Self {
        Self { repeats: 32, ..Self::new() }
    }

    /// For a sender that finds a longer queue full. Nobody is waiting for its value, so it leaves the
    /// receivers alone for about as long as they need to empty a part of the queue. The rows of
    /// capacity 1,024 need it.
    #[cfg(feature = "std")]
    #[inline]
    pub fn for_room(capacity: usize) -> Self {
        Self { lead: (capacity / 2).min(512) as u16, ..Self::new() }
    }

    /// After losing a race: lets the winner keep the cache line for a while. Never yields, because
    /// the caller is not waiting for anyone.
    #[inline]
    pub fn spin(&mut self) {
        if !sys::MODELLED {
            for _ in 0..core::mem::take(&mut self.lead) + (1 << self.round.min(Self::LAST_SPIN)) {
                sys::spin_loop();
            }
        }
        match self.repeats.checked_sub(1) {
            Some(repeats) => self.repeats = repeats,
            None => self.round = self.round.saturating_add(1),
        }
    }

    /// Like [`spin`](Self::spin), where the loser may have read a stale value. loom keeps offering
    /// that value until the thread yields.
    #[cfg(feature = "std")]
    #[inline]
    pub fn retry(&mut self) {
        if sys::MODELLED { sys::yield_now() } else { self.spin() }
    }

    /// While another thread must finish something and will not say when it has. This spins at
    /// first, then yields, and then sleeps for 20 µs to 1 ms at a time.
    #[inline]
    pub fn wait(&mut self) {
        cfg_select! {
            feature = "std" => self.wait_until(None),
            _ => self.spin(),
        }
    }

    /// Whether [`wait`](Self::wait) has slept for some hundreds of microseconds in all.
    #[inline]
    pub fn has_slept_often(&self) -> bool {
        cfg_select! {
            feature = "std" => sys::MODELLED || self.pauses_off_cpu() >= YIELDS + 4,
            _ => false,
        }
    }

    /// Whether the pauses have yet to reach their longest.
    #[cfg(feature = "std")]
    #[inline]
    pub fn is_worth_spinning(&self) -> bool {
        !sys::MODELLED && self.round <= Self::LAST_SPIN
    }
}

/// The parts that need a clock and a scheduler.
#[cfg(feature = "std")]
impl Backoff {
    /// For a receiver that finds a long queue empty, after `received` values were taken from it since
    /// a receiver last had to wait.
    ///
    /// One that gets a value or two per wait is probably waiting for replies, and should see them
    /// at once. One that follows a stream does better to let the sender get ahead, so that the two
    /// work on different cache lines. The rows from one thread to one need that.
    pub fn for_queue(received: u64) -> Self {
        match received {
            4..4096 => Self::crowded(),
            _ => Self::new(),
        }
    }

    #[inline]
    fn pauses_off_cpu(&self) -> u32 {
        self.round.saturating_sub(Self::LAST_SPIN + 1)
    }

    /// Whether [`wait`](Self::wait) has finished both spinning and yielding.
    #[inline]
    pub fn is_about_to_sleep(&self) -> bool {
        self.pauses_off_cpu() >= YIELDS
    }

    /// Whether [`wait_until`](Self::wait_until) has finished spinning, and would sleep in place of a
    /// yield.
    pub fn skips_yields(&self, deadline: Option<Instant>) -> bool {
        !self.is_worth_spinning() && history::refuses_to_yield(deadline)
    }

    /// Whether a [`contended`](Self::contended) backoff has paused.
    #[inline]
    pub fn has_lost_before(&self) -> bool {
        self.round > Self::contended().round
    }

    /// Whether a [`new`](Self::new) backoff has yet to pause.
    #[inline]
    pub fn is_unused(&self) -> bool {
        self.round == 0
    }

    /// Counts a sleep that the caller arranges itself, and returns its length.
    pub fn next_sleep(&mut self) -> Duration {
        self.round = self.round.saturating_add(1);
        sleep_length(self.pauses_off_cpu())
    }

    /// Like [`wait_until`](Self::wait_until), but the sleeps do not grow.
    pub fn nap(&mut self, deadline: Option<Instant>) {
        self.round = self.round.min(Self::LAST_SPIN + 1 + YIELDS);
        self.wait_until(deadline);
    }

    /// Like [`wait`](Self::wait), but no pause lasts much past `deadline`.
    #[inline]
    pub fn wait_until(&mut self, deadline: Option<Instant>) {
        if self.is_worth_spinning() {
            self.spin();
        } else {
            leave_cpu(self.pauses_off_cpu(), deadline);
            self.round = self.round.saturating_add(1);
        }
    }
}

/// The pause of a polling waiter that has stopped spinning and has paused `count` times since.
#[cfg(feature = "std")]
#[cold]
#[inline(never)]
fn leave_cpu(count: u32, deadline: Option<Instant>) {
    let Some(now) = sys::now() else { return sys::yield_now() };
    if count >= YIELDS || !history::try_yield(now, deadline) {
        let left = deadline.map_or(Duration::MAX, |end| end.saturating_duration_since(now));
        #[cfg(test)]
        sys::probe::reach(sys::probe::Point::Nap);
        std::thread::sleep(sleep_length(count.saturating_sub(YIELDS)).min(left));
    }
}

/// Doubles every fourth time, so that a poll is late by a fraction of the wait so far.
#[cfg(feature = "std")]
fn sleep_length(sleeps: u32) -> Duration {
    const FIRST_SLEEP: Duration = Duration::from_micros(20);
    const LONGEST_SLEEP: Duration = Duration::from_millis(1);

    LONGEST_SLEEP.min(FIRST_SLEEP * (1 << (sleeps / 4).min(8)))
}

#[cfg(all(test, feature = "std", not(loom)))]
mod tests {
    use super::*;

    /// A waiter with a real-time priority would otherwise never let a preempted thread run.
    #[test]
    fn a_long_poll_ends_in_real_sleeps() {
        let mut backoff = Backoff::new();
        for _ in 0..=Backoff::LAST_SPIN + YIELDS {
            assert!(!backoff.is_about_to_sleep() && !backoff.has_slept_often());
            backoff.wait();
        }
        assert!(backoff.is_about_to_sleep());
        let start = Instant::now();
        (0..24).for_each(|_| backoff.wait());
        assert!(start.elapsed() >= (0..24).map(sleep_length).sum() && backoff.has_slept_often());
    }

    #[test]
    fn sleeps_grow_to_a_limit() {
        let micros = [0, 3, 4, 20, 24, u32::MAX].map(|count| sleep_length(count).as_micros());
        assert_eq!(micros, [20, 20, 40, 640, 1000, 1000]);
    }
}
