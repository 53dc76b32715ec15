//! How a task borrows the value past senders, without blocking its thread.
//!
//! A task that finds a sender in its way returns `Pending`. A send wakes it, and an alarm covers a sender
//! that changes nothing. If senders keep overtaking it, it [reserves](crate::wait::Reservations) a turn. If
//! one sender waits for long, the task stops giving way, as a thread does.

use core::task::Waker;

use super::gate::{Courtesy, Gate};
use crate::backoff::Patience;
use crate::sys;
use crate::wait::Reservation;
use crate::wait::alarm::Alarm;

/// A poll is refused twice, so this is about as long as a thread gives way.
const MOST_REFUSALS: u16 = if sys::MODELLED { 2 } else { 2000 };

/// One future's attempts to borrow.
pub struct Turn<'a> {
    gate: &'a Gate,
    refusals: u16,
    alarm: Alarm,
    reservation: Reservation,
}

impl<'a> Turn<'a> {
    #[inline]
    pub fn new(gate: &'a Gate) -> Self {
        Self { gate, refusals: 0, alarm: Alarm::new(), reservation: Reservation::default() }
    }

    /// `borrow` must not wait. If it fails, the task will be woken.
    #[inline]
    pub fn attempt<R>(
        &mut self,
        waker: &Waker,
        borrow: impl FnOnce(Courtesy) -> Option<R>,
    ) -> Option<R> {
        let value =
            borrow(if self.refusals < MOST_REFUSALS { Courtesy::Full } else { Courtesy::None });
        match value {
            Some(_) if self.refusals == 0 => {}
            Some(_) => *self = Self::new(self.gate),
            None => self.note_refusal(waker),
        }
        value
    }

    #[cold]
    fn note_refusal(&mut self, waker: &Waker) {
        self.refusals = self.refusals.saturating_add(1);
        if self.refusals > 2 {
            self.gate.reservations.make(&mut self.reservation);
        }
        self.alarm.wake_after(Patience::LIMIT, waker);
    }
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        self.gate.reservations.release(&mut self.reservation);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_task_that_is_refused_again_reserves_a_turn_until_it_borrows_or_goes() {
        let gate = Gate::new();
        let attempt = |turn: &mut Turn<'_>, is_admitted: bool| {
            turn.attempt(Waker::noop(), |_| is_admitted.then_some(()));
            gate.reservations.kept()
        };
        let mut turn = Turn::new(&gate);
        assert_eq!([false, false, false, true].map(|it| attempt(&mut turn, it)), [0, 0, 1, 0]);
        assert_eq!([false; 3].map(|it| attempt(&mut turn, it)), [0, 0, 1]);
        // A writer gives way, which uses the reservation up.
        drop(gate.write());
        assert_eq!([gate.reservations.kept(), attempt(&mut turn, false)], [0, 1]);
        drop(turn);
        assert_eq!(gate.reservations.kept(), 0);
    }
}
