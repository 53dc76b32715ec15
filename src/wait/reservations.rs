//! What keeps a waiter from being overtaken for ever.
//!
//! A running thread or task may take a value, a slot or a lock before the waiter that was woken for
//! it, which keeps a busy primitive fast. A waiter that has had enough of that makes a *reservation*.
//! Callers that are prepared to wait, and have not been woken, then take only what exceeds the
//! reservations.
//!
//! The woken waiter may be stalled, or be a future that is never polled again. So nobody sleeps
//! beside something that is only reserved. A caller *defers* instead: it pauses, or returns to its
//! runtime, and tries again. Each deferral uses up some of the reservations' *grace*, and without
//! grace they are ignored. That takes no clock, and a reservation is only ever advice, so none of this
//! needs an ordering. loom is not shown the two counts: trying each stale value of them would multiply
//! the executions of every model.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU8, AtomicU32};

use super::Outlook;
use crate::sys;

/// How many deferrals a first reservation lasts. That is some 50 µs of a task's time, which lets a
/// thread wake up, or 2 ms of a thread's.
const GRACE: u32 = if sys::MODELLED { 1 } else { 32 };
/// The grace doubles each time that a reservation was not enough, up to this many times.
const DOUBLINGS: u8 = if sys::MODELLED { 0 } else { 4 };

pub struct Reservations {
    count: AtomicU32,
    grace: AtomicU32,
}

/// One waiter's part in [`Reservations`].
#[derive(Default)]
pub struct Reservation {
    /// How often it has been made or renewed since it was last released.
    renewals: u8,
    /// How many things it keeps, less one.
    more: u16,
}

/// A [`Reservation`] that a primitive keeps on behalf of its waiters, and uses under its queue's lock.
/// So loom need not see it.
pub struct SharedReservation(AtomicU8);

impl SharedReservation {
    pub const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    pub fn with<R>(&self, action: impl FnOnce(&mut Reservation) -> R) -> R {
        let mut reservation = Reservation { renewals: self.0.load(Relaxed), more: 0 };
        let output = action(&mut reservation);
        self.0.store(reservation.renewals, Relaxed);
        output
    }
}

impl Reservation {
    /// For a waiter that needs `count` things at once. The default is for one.
    #[inline]
    pub fn of(count: usize) -> Self {
        Self { renewals: 0, more: u16::try_from(count - 1).unwrap_or(u16::MAX) }
    }

    #[inline]
    pub fn is_made(&self) -> bool {
        self.renewals > 0
    }

    /// Whether renewing it would not make it last any longer.
    pub fn is_at_its_longest(&self) -> bool {
        self.renewals > DOUBLINGS
    }
}

impl Reservations {
    #[inline]
    pub const fn new() -> Self {
        Self { count: AtomicU32::new(0), grace: AtomicU32::new(0) }
    }

    /// How many things a newcomer has to leave alone. It is one load while there is no reservation.
    #[inline(always)]
    pub fn kept(&self) -> usize {
        match self.count.load(Relaxed) {
            0 => 0,
            _ if self.grace.load(Relaxed) == 0 => 0,
            count => count as usize,
        }
    }

    /// What a newcomer can expect while so many things are `available`.
    #[inline]
    pub fn outlook(&self, available: usize) -> Outlook {
        match available {
            0 => Outlook::Blocked,
            _ if available <= self.kept() => Outlook::Reserved,
            _ => Outlook::Open,
        }
    }

    /// Makes a waiter's reservation, or renews it for longer.
    #[cfg_attr(loom, expect(clippy::unnecessary_min_or_max, reason = "a model has no doublings"))]
    pub fn make(&self, reservation: &mut Reservation) {
        if !reservation.is_made() {
            self.count.fetch_add(1 + u32::from(reservation.more), Relaxed);
        }
        self.grace.store(GRACE << reservation.renewals.min(DOUBLINGS), Relaxed);
        reservation.renewals = reservation.renewals.saturating_add(1);
    }

    /// Ends a waiter's reservation, if it has one.
    #[inline]
    pub fn release(&self, reservation: &mut Reservation) {
        if core::mem::take(&mut reservation.renewals) > 0 {
            self.count.fetch_sub(1 + u32::from(reservation.more), Relaxed);
        }
    }

    /// Counts one deferral.
    pub fn defer(&self) {
        _ = self.grace.try_update(Relaxed, Relaxed, |grace| grace.checked_sub(1));
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_reservation_expires_and_lasts_longer_each_time_up_to_a_limit() {
        let (reservations, mut mine) = (Reservations::new(), Reservation::default());
        let deferrals = [(); 6].map(|()| {
            reservations.make(&mut mine);
            assert!(reservations.outlook(0) == Outlook::Blocked);
            assert!(reservations.outlook(2) == Outlook::Open);
            let is_reserved = || reservations.outlook(1) == Outlook::Reserved;
            core::iter::from_fn(|| is_reserved().then(|| reservations.defer())).count()
        });
        assert_eq!(deferrals, [32, 64, 128, 256, 512, 512]);
        reservations.make(&mut mine);
        assert_eq!(reservations.kept(), 1);
        (0..2).for_each(|_| reservations.release(&mut mine));
        assert_eq!(reservations.kept(), 0);
    }
}
