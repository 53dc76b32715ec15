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
/// hand-overs are dear, so once per [`LIMIT`](Self::LIMIT) a thread need have no patience at all.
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
            self.0 = State::Until(sys::now().and_then(|now| {
                let end = now.checked_add(Self::LIMIT);
                let take_favour = |next_favour: &Cell<Option<Instant>>| {
                    let is_due = next_favour.get().is_none_or(|next| next <= now);
                    is_due.then(|| next_favour.set(end)).is_some()
                };
                if NEXT_FAVOUR.try_with(take_favour).unwrap_or(false) { Some(now) } else { end }
            }));
        }
    }

    /// Whether [`LIMIT`](Self::LIMIT) has passed since the start.
    pub fn has_run_out(self) -> bool {
        match self.0 {
            State::Fresh => false,
            State::Until(end) => end.zip(sys::now()).is_none_or(|(end, now)| now >= end),
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn patience_runs_out_only_after_its_start() {
        let mut patience = Patience::new();
        std::thread::sleep(Patience::LIMIT);
        assert!(!patience.has_run_out());
        patience.start();
        std::thread::sleep(Patience::LIMIT);
        patience.start();
        assert!(patience.has_run_out());
    }
}
