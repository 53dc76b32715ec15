//! How a task borrows the value past senders, without blocking its thread.
//!
//! A task that finds a sender in its way returns `Pending`. A send wakes it, and an alarm covers a sender
//! that changes nothing. If another sender then overtakes it, it [reserves](crate::wait::Reservations) a turn, and
//! the next one lets it in by the bypass. If one sender waits for long, the task stops giving way, as a thread does.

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
    /// The gate's count of writes at the last refusal.
    writes: u32,
    alarm: Alarm,
    reservation: Reservation,
}

impl<'a> Turn<'a> {
    #[inline]
    pub fn new(gate: &'a Gate) -> Self {
        Self {
            gate,
            refusals: 0,
            writes: 0,
            alarm: Alarm::new(),
            reservation: Reservation::default(),
        }
    }

    /// `borrow` must not wait. If it fails, the task will be woken.
    #[inline]
    pub fn attempt<R>(
        &mut self,
        waker: &Waker,
        borrow: impl FnOnce(Courtesy) -> Option<R>,
    ) -> Option<R> {
        let value = borrow(match self.refusals {
            MOST_REFUSALS.. => Courtesy::None,
            _ if self.reservation.is_made() => Courtesy::Brief,
            _ => Courtesy::Full,
        });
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
        let writes_before = core::mem::replace(&mut self.writes, self.gate.writes());
        if self.refusals > 2 && self.writes != writes_before {
            self.gate.reserve(&mut self.reservation);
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

    /// Returns how many turns are reserved afterwards.
    fn attempt(turn: &mut Turn<'_>, is_admitted: bool) -> usize {
        turn.attempt(Waker::noop(), |_| is_admitted.then_some(()));
        turn.gate.reservations.kept()
    }

    fn overtaken(gate: &Gate) -> Turn<'_> {
        let mut turn = Turn::new(gate);
        assert_eq!([false; 5].map(|it| attempt(&mut turn, it)), [0; 5]);
        drop(gate.write());
        assert_eq!(attempt(&mut turn, false), 1);
        turn
    }

    #[test]
    fn a_task_reserves_a_turn_once_it_is_overtaken_and_until_it_borrows_or_goes() {
        let gate = Gate::new();
        assert_eq!(attempt(&mut overtaken(&gate), true), 0);
        drop(overtaken(&gate));
        assert_eq!(gate.reservations.kept(), 0);
    }

    #[test]
    fn a_writer_gives_way_for_a_bounded_time_unless_the_task_needs_its_thread() {
        let gate = Gate::new();
        let _turn = overtaken(&gate);
        drop(gate.write());
        assert_eq!(gate.reservations.kept(), 1);
        std::thread::scope(|scope| _ = scope.spawn(|| drop(gate.write())));
        assert_eq!(gate.reservations.kept(), 0);
    }
}
