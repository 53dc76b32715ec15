//! What keeps the woken waiters of an async lock from being overtaken for ever.
//!
//! A task that keeps taking the lock may never let its runtime poll a woken waiter. So it is those who
//! overtake that count, when they release. When the woken waiters' patience is used up, the lock is
//! [reserved](Reservations) until one of them has taken it. A newcomer then returns to its runtime,
//! which lets them run.
//!
//! They may be futures that nobody will poll. So after a few reservations that all expired they are
//! *written off*, and the lock is as fast as before. One that comes back after all competes as usual.
//!
//! All this is only advice: no wake-up depends on it, and it needs no ordering. Apart from the
//! counting of overtakes, it changes only under the queue's lock. What is also read only there is
//! kept in plain atomics, which spares the models many steps.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU8, AtomicU32};

use crate::atomic::Atomic;
use crate::sys::{self, const_fn};
use crate::wait::{Reservations, SharedReservation};

/// How often a woken task may be overtaken. Less slows the row "`AsyncMutex`, 8 tasks".
pub const TASK_PATIENCE: u16 = if sys::MODELLED { 1 } else { 256 };
/// A thread takes longer to wake up, and needs nobody's help to run.
pub const THREAD_PATIENCE: u16 = if sys::MODELLED { 1 } else { 4096 };

/// How many write-offs came before a waiter was woken. It wraps.
#[derive(Clone, Copy, PartialEq)]
pub struct Cohort(u8);

/// The waiters that have been woken and have not come back.
pub struct WokenWaiters {
    pub reservations: Reservations,
    count: AtomicU32,
    /// How many more overtakes they put up with. Racing updates may be lost.
    patience: Atomic<u16>,
    cohort: AtomicU8,
    reservation: SharedReservation,
}

impl WokenWaiters {
    const_fn! {
        pub const fn new() -> Self {
            Self {
                reservations: Reservations::new(),
                count: AtomicU32::new(0),
                patience: Atomic::new(0),
                cohort: AtomicU8::new(0),
                reservation: SharedReservation::new(),
            }
        }
    }

    pub fn has_any(&self) -> bool {
        self.count.load(Relaxed) > 0
    }

    #[inline]
    pub fn has_reservation(&self) -> bool {
        self.reservations.kept() > 0
    }

    /// Handing the lock over is only dear if it is done for many. So with few others `queued` or woken, a
    /// waiter gets only a part of its patience. The rows with a visitor need that.
    pub fn add(&self, patience: u16, queued: usize) -> Cohort {
        let count = self.count.load(Relaxed);
        let others = queued.saturating_add(count as usize).min(4) as u32;
        let patience = (patience >> (2 * (4 - others))).max(1);
        if count == 0 || patience < self.patience.load(Relaxed) {
            self.patience.store(patience, Relaxed);
        }
        self.count.store(count.saturating_add(1), Relaxed);
        Cohort(self.cohort.load(Relaxed))
    }

    /// For a waiter that has taken the lock, queues again or gives up.
    pub fn remove(&self, cohort: Cohort) {
        if cohort.0 == self.cohort.load(Relaxed) {
            self.count.store(self.count.load(Relaxed).saturating_sub(1), Relaxed);
            self.reservation.with(|reservation| self.reservations.release(reservation));
        }
    }

    /// Returns whether that used up the patience, which then starts afresh.
    #[inline]
    pub fn count_overtake(&self) -> bool {
        let left = self.patience.load(Relaxed).saturating_sub(1);
        self.patience.store(if left == 0 { TASK_PATIENCE } else { left }, Relaxed);
        left == 0
    }

    pub fn reserve_or_write_off(&self) {
        self.reservation.with(|reservation| {
            if reservation.is_at_its_longest() {
                self.reservations.release(reservation);
                self.count.store(0, Relaxed);
                self.cohort.store(self.cohort.load(Relaxed).wrapping_add(1), Relaxed);
            } else if self.has_any() {
                self.reservations.make(reservation);
            }
        });
    }
}
