//! The spin phase of a mutex around a user's code.
//!
//! Nobody knows how long that code takes, and during any long pause the lock may stand free. So a
//! waiter polls after every spin hint. Only a lost exchange shows that others want the lock as often as
//! it does, and then it leaves them the cache line for a while.

use core::cell::Cell;

use super::Pauses;
use crate::sys;

/// After this many polls the holder is unlikely to finish soon. The rows of `Mutex` with work need it.
const MOST_POLLS: u32 = 100;
/// The spin hints after a lost exchange. The rows of `Mutex` with little or no work need them.
const PAUSE_AFTER_LOSS: u32 = 128;
/// After this many lost exchanges, enough other threads are running to keep the lock busy.
const MOST_LOSSES: u32 = 3;

/// One thread's spin phase for a mutex. It is shared between the loop and the attempt.
#[derive(Default)]
pub struct LockPolls {
    polls: Cell<u32>,
    losses: Cell<u32>,
    has_just_lost: Cell<bool>,
}

impl LockPolls {
    /// Records that the lock was free, and another thread took it first.
    #[inline]
    pub fn note_loss(&self) {
        self.losses.set(self.losses.get() + 1);
        self.has_just_lost.set(true);
    }

    /// The spin hints before the next poll, if there is to be one.
    #[inline]
    fn next_pause(&self) -> Option<u32> {
        let polls = self.polls.replace(self.polls.get() + 1);
        let hints = if self.has_just_lost.take() { PAUSE_AFTER_LOSS } else { 1 };
        (polls < MOST_POLLS && self.losses.get() < MOST_LOSSES).then_some(hints)
    }
}

impl Pauses for &LockPolls {
    #[inline]
    fn pause(&mut self) -> bool {
        self.next_pause().map(|hints| (0..hints).for_each(|_| sys::spin_loop())).is_some()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn only_a_loss_lengthens_a_pause_and_polls_and_losses_are_bounded() {
        let polls = LockPolls::default();
        assert!(core::iter::from_fn(|| polls.next_pause()).eq([1; MOST_POLLS as usize]));

        let polls = LockPolls::default();
        for _ in 1..MOST_LOSSES {
            polls.note_loss();
            assert_eq!([polls.next_pause(), polls.next_pause()], [Some(PAUSE_AFTER_LOSS), Some(1)]);
        }
        polls.note_loss();
        assert_eq!(polls.next_pause(), None);
    }
}
