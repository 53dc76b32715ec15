//! What a primitive tells the driver.

use crate::backoff::{Activity, Backoff};
use crate::wait::queue::{End, Locked, WaitQueue};

/// How a waiter repeats its attempt before it joins the queue. A task never yields, and a thread
/// that does not yield here does so once it has joined.
pub enum Prelude {
    None,
    Spin(Backoff),
    SpinAndYield(Backoff),
}

/// What a waiter whose attempt has failed can expect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outlook {
    /// Nothing is available, and whoever changes that will serve the queue.
    Blocked,
    /// Something is available, but it is [reserved](crate::wait::Reservations) for a woken waiter.
    Reserved,
    /// Something is available, or will be as soon as another thread has finished its operation.
    Open,
}

/// What threads and tasks wait for, and the rules of its queue.
///
/// No wake-up may be lost between a failed attempt and the joining. A condition ensures that in one
/// of two ways. Either [`admit`](Self::admit) looks again under the queue's lock and sets a flag in
/// the primitive's state. Or [`outlook`](Self::outlook) looks again afterwards, by the queue's
/// `SeqCst` protocol.
pub trait Condition {
    /// What one call waits for, and what it has been given. It belongs to the queue while the waiter
    /// is there, so that whoever serves the waiter can write to it.
    type Ticket: 'static;

    /// Whether every change to the condition is made under the queue's lock, or is followed by taking
    /// that lock if `admit` has set a flag. Joining then needs no fence.
    #[inline]
    fn is_settled_by_admit(&self) -> bool {
        false
    }

    fn queue(&self) -> &WaitQueue<Self::Ticket>;

    /// Asked before each time that the waiter joins.
    #[inline]
    fn prelude(&self, _: &mut Self::Ticket) -> Prelude {
        Prelude::None
    }

    /// What all threads have done, so that a yield to one of them is not taken for a loss.
    #[inline]
    fn activity(&self) -> Activity {
        Activity::default()
    }

    /// Asked before the waiter joins, afterwards, and at each poll of a future in the queue.
    #[inline]
    fn outlook(&self) -> Outlook {
        Outlook::Blocked
    }

    /// The outlook of a waiter that still has its ticket. A condition whose `admit` does the operation
    /// can turn `Open` into `Blocked` here, and so spare the waiter a pause.
    #[inline]
    fn outlook_before_joining(&self, _: &Self::Ticket) -> Outlook {
        self.outlook()
    }

    /// Called each time that a waiter has given way to a reservation.
    #[inline]
    fn defer(&self) {}

    /// Where the waiter joins, or `None` if it should attempt again. If this does the operation, it
    /// records that in the ticket for the attempt to find.
    #[inline]
    fn admit(&self, _: &mut Locked<'_, Self::Ticket>, _: &mut Self::Ticket) -> Option<End> {
        Some(End::Back)
    }

    /// Called after the waiter has joined, with the queue unlocked.
    #[inline]
    fn joined(&self) {}

    /// Whether a task that is out of budget must still join now, to keep its place in a strict order.
    #[inline]
    fn must_queue(&self) -> bool {
        false
    }

    /// Whether a thread whose deadline has passed may leave. If not, it waits until it is served.
    #[inline]
    fn may_leave(_: &Self::Ticket) -> bool {
        true
    }

    /// Called when a waiter has left without being served. It can let in those that it held back.
    #[inline]
    fn withdrawn(&self, _: Locked<'_, Self::Ticket>, _: &mut Self::Ticket) {}

    /// Called once the waiter is out of the queue, after a time-out, a drop or a panic. It passes on
    /// what the ticket has been given.
    #[inline]
    fn abandon(&self, _: &mut Self::Ticket) {}
}
