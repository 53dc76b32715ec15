//! When a thread has been overtaken for long enough.

use core::cell::Cell;
use core::time::Duration;
use std::time::Instant;

use crate::sys;

// No model reads this, so it need not be one of loom's.
std::thread_local! {
    /// From when on the thread may again ask for a hand-over without any patience.
    static NEXT_FAVOUR: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// How long a waiter lets running threads overtake it.
///
/// Strict turns would make every operation wait for a thread to wake up. So newcomers may go
/// first, until a waiter's patience runs out and it asks for a hand-over. Only frequent
/// hand-overs are dear, so now and then a thread gets a *favour*, and need have no patience at all.
#[derive(Clone, Copy)]
pub struct Patience(State);

#[derive(Clone, Copy)]
enum State {
    Fresh,
    /// Without a clock, as under loom, patience lasts for one wait.
    Until(Option<Instant>),
}

impl Patience {
    pub const LIMIT: Duration = Duration::from_millis(1);

    pub const fn new() -> Self {
        Self(State::Fresh)
    }

    /// Starts the clock, unless it is running. Call this before each sleep.
    pub fn start(&mut self) {
        if let State::Fresh = self.0 {
            self.0 = State::Until(now().and_then(|now| {
                let end = now.checked_add(Self::LIMIT);
                let take_favour = |next_favour: &Cell<Option<Instant>>| {
                    let is_due = next_favour.get().is_none_or(|next| next <= now);
                    let next = || now.checked_add(time_between_favours(sys::cpus::online()));
                    is_due.then(|| next_favour.set(next())).is_some()
                };
                if NEXT_FAVOUR.try_with(take_favour).unwrap_or(false) { Some(now) } else { end }
            }));
        }
    }

    /// For a thread that waits all the time. On a loaded machine a hand-over leaves the lock idle until the
    /// scheduler gets to its thread, and sled needs those to be rare.
    pub(super) fn forgo_favours(now: Instant) {
        _ = NEXT_FAVOUR.try_with(|next_favour| next_favour.set(now.checked_add(4 * Self::LIMIT)));
    }

    /// Whether [`LIMIT`](Self::LIMIT) has passed since the start.
    pub fn has_run_out(self) -> bool {
        match self.0 {
            State::Fresh => false,
            State::Until(end) => end.zip(now()).is_none_or(|(end, now)| now >= end),
        }
    }
}

/// All running threads together get no more than two favours per [`Patience::LIMIT`]. Without favours,
/// the rows of an occasional visitor get worse.
fn time_between_favours(cpus: usize) -> Duration {
    Patience::LIMIT.saturating_mul(cpus.div_ceil(2).try_into().unwrap_or(u32::MAX))
}

#[inline]
fn now() -> Option<Instant> {
    #[cfg(test)]
    if let Some(now) = TEST_CLOCK.get() {
        return Some(now);
    }
    sys::now()
}

#[cfg(test)]
std::thread_local! {
    static TEST_CLOCK: Cell<Option<Instant>> = const { Cell::new(None) };
}

#[cfg(all(test, not(loom)))]
impl Patience {
    /// Stops the clock by which this thread judges anybody's patience, at `now`.
    pub fn set_clock(now: Instant) {
        TEST_CLOCK.set(Some(now));
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    fn started_at(now: Instant) -> Patience {
        let mut patience = Patience::new();
        Patience::set_clock(now);
        assert!(!patience.has_run_out());
        patience.start();
        patience
    }

    #[test]
    fn patience_lasts_from_its_first_start_to_the_limit() {
        let start = Instant::now();
        let [_favoured, mut patience] = [start; 2].map(started_at);
        Patience::set_clock(start + Patience::LIMIT - Duration::from_micros(1));
        patience.start();
        assert!(!patience.has_run_out());
        Patience::set_clock(start + Patience::LIMIT);
        assert!(patience.has_run_out());
    }

    #[test]
    fn a_thread_needs_no_patience_now_and_then() {
        let start = Instant::now();
        let half = time_between_favours(sys::cpus::online()) / 2;
        let is_favoured = |halves| started_at(start + half * halves).has_run_out();
        assert_eq!([0, 0, 1, 2, 3, 4].map(is_favoured), [true, false, false, true, false, true]);
    }

    #[test]
    fn a_frequent_waiter_gets_no_favour_for_a_while() {
        let start = Instant::now();
        Patience::forgo_favours(start);
        let is_favoured = |limits| started_at(start + Patience::LIMIT * limits).has_run_out();
        assert_eq!([0, 3, 4].map(is_favoured), [false, false, true]);
    }

    #[test]
    fn more_cpus_force_no_more_hand_overs() {
        let per_second = |cpus: usize| cpus as f64 / time_between_favours(cpus).as_secs_f64();
        assert_eq!([1, 2, 16, 64].map(|cpus| per_second(cpus).round()), [1e3, 2e3, 2e3, 2e3]);
    }
}
