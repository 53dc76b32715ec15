//! Waiting for a token.

use core::borrow::Borrow;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use pin_project_lite::pin_project;

use super::CancellationToken;
use crate::event::first_poll::FirstPoll;
use crate::wait::queue::{End, Locked, WaitQueue};
use crate::wait::{Condition, Deadline, Wait, block};

/// The condition that a token, borrowed or owned, is cancelled.
struct Cancellation<T>(T);

impl<T: Borrow<CancellationToken>> Cancellation<T> {
    #[inline]
    fn has_happened(&self) -> bool {
        self.0.borrow().is_cancelled()
    }
}

impl<T: Borrow<CancellationToken>> Condition for Cancellation<T> {
    type Ticket = ();

    #[inline]
    fn is_settled_by_admit(&self) -> bool {
        true
    }

    #[inline]
    fn queue(&self) -> &WaitQueue {
        &self.0.borrow().0.waiters
    }

    #[inline]
    fn admit(&self, _: &mut Locked<'_, ()>, (): &mut ()) -> Option<End> {
        (!self.has_happened()).then_some(End::Back)
    }
}

pub fn wait_by(token: &CancellationToken, deadline: impl FnOnce() -> Deadline) -> bool {
    let check = |(): &mut ()| token.is_cancelled().then_some(());
    token.is_cancelled() || block(Cancellation(token), (), deadline(), check).is_some()
}

#[inline]
fn poll<T: Borrow<CancellationToken>>(
    mut wait: Pin<&mut Wait<Cancellation<T>>>,
    first_poll: &mut FirstPoll,
    context: &mut Context<'_>,
) -> Poll<()> {
    if wait.condition().has_happened() {
        wait.abandon();
        return first_poll.finish(context);
    }
    first_poll.take();
    // `admit` declines, and a waiter is served, only once the token is cancelled. So the attempt has
    // nothing to check, and reading the state afterwards covers a wait that a panic interrupted.
    ready!(wait.as_mut().resume(context, || (), |()| Some(())));
    if wait.condition().has_happened() { Poll::Ready(()) } else { poll(wait, first_poll, context) }
}

pin_project! {
    /// The future of [`CancellationToken::cancelled`].
    ///
    /// # Cancel safety
    ///
    /// Dropping it has no effect on the token or on other waiters.
    #[must_use = "a future does nothing unless it is awaited"]
    pub struct Cancelled<'a> {
        #[pin]
        wait: Wait<Cancellation<&'a CancellationToken>>,
        first_poll: FirstPoll,
    }
}

pin_project! {
    /// The future of [`CancellationToken::cancelled_owned`].
    ///
    /// # Cancel safety
    ///
    /// Dropping it has no effect on the token or on other waiters.
    #[must_use = "a future does nothing unless it is awaited"]
    pub struct OwnedCancelled {
        #[pin]
        wait: Wait<Cancellation<CancellationToken>>,
        first_poll: FirstPoll,
    }
}

impl<'a> Cancelled<'a> {
    #[inline]
    pub(super) fn new(token: &'a CancellationToken) -> Self {
        Self { wait: Wait::new(Cancellation(token)), first_poll: FirstPoll::new() }
    }
}

impl OwnedCancelled {
    #[inline]
    pub(super) fn new(token: CancellationToken) -> Self {
        Self { wait: Wait::new(Cancellation(token)), first_poll: FirstPoll::new() }
    }
}

impl Future for Cancelled<'_> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let this = self.project();
        poll(this.wait, this.first_poll, context)
    }
}

impl Future for OwnedCancelled {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let this = self.project();
        poll(this.wait, this.first_poll, context)
    }
}

// A waker that panics leaves the waiter either in the queue or out of it, and both are valid.
impl UnwindSafe for Cancelled<'_> {}
impl RefUnwindSafe for Cancelled<'_> {}
impl UnwindSafe for OwnedCancelled {}
impl RefUnwindSafe for OwnedCancelled {}

impl fmt::Debug for Cancelled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cancelled").field(self.wait.condition().0).finish()
    }
}

impl fmt::Debug for OwnedCancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedCancelled").field(&self.wait.condition().0).finish()
    }
}
