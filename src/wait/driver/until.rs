//! Waiting for something that lasts once it has happened, such as a disconnection.

use core::pin::Pin;
use core::task::{Context, Poll};

use super::{Condition, Outlook, OwnedWait, Wait, block};
use crate::task::budget;
use crate::wait::Deadline;
use crate::wait::queue::WaitQueue;

/// A condition that lasts once it holds. Whoever makes it hold, with a `SeqCst` operation, calls
/// [`WaitQueue::serve_all`]. So no waiter has anything to pass on.
pub trait Until: Clone {
    fn waiters(&self) -> &WaitQueue;

    /// Must use a `SeqCst` load, unless whoever makes it hold always takes the queue's lock.
    fn holds(&self) -> bool;

    /// Returns whether it held before the deadline.
    #[inline]
    fn wait_by(&self, deadline: impl FnOnce() -> Deadline) -> bool {
        self.holds() || block(self.clone(), (), deadline(), |()| check(self)).is_some()
    }

    #[inline]
    fn poll_pinned(&self, wait: Pin<&mut Wait<Self>>, context: &mut Context<'_>) -> Poll<()> {
        wait.poll(context, check, || (), |()| check(self))
    }

    #[inline]
    fn poll_owned(&self, wait: &mut OwnedWait<Self>, context: &mut Context<'_>) -> Poll<()> {
        budget::spend(context, |context| {
            if wait.is_idle() && self.holds() {
                return Poll::Ready(());
            }
            wait.get(|| self.clone()).resume(context, || (), |()| check(self))
        })
    }
}

#[inline]
fn check(until: &impl Until) -> Option<()> {
    until.holds().then_some(())
}

impl<U: Until> Condition for U {
    type Ticket = ();

    #[inline]
    fn queue(&self) -> &WaitQueue {
        self.waiters()
    }

    #[inline]
    fn outlook(&self) -> Outlook {
        if self.holds() { Outlook::Open } else { Outlook::Blocked }
    }
}
