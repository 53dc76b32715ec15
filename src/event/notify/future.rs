//! Waiting for a notification.

use alloc::sync::Arc;
use core::fmt;
use core::ops::Deref;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::Pin;
use core::task::{Context, Poll, Waker};
use core::time::Duration;
use std::time::Instant;

use pin_project_lite::pin_project;

use super::Notify;
use super::state::{Interest, State, Ticket};
use crate::event::first_poll::FirstPoll;
use crate::wait::{Deadline, Wait, block};

pin_project! {
    /// What the borrowed and the owned future have in common.
    struct Listener<S>
    where
        S: Deref<Target = State>,
    {
        #[pin]
        wait: Wait<Interest<S>>,
        first_poll: FirstPoll,
        has_received: bool,
    }
}

impl<S: Deref<Target = State>> Listener<S> {
    #[inline]
    fn new(state: S) -> Self {
        let wait = Wait::new(Interest::new(state));
        Self { wait, first_poll: FirstPoll::new(), has_received: false }
    }

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let this = self.project();
        if *this.has_received {
            return this.first_poll.finish(context);
        }
        let mut wait = this.wait;
        let is_first = this.first_poll.take();
        let poll = if is_first && wait.is_idle() {
            let ticket = wait.condition().ticket();
            wait.poll(context, Interest::try_receive, ticket, Ticket::redeem)
        } else if !is_first && wait.as_mut().collect(Ticket::redeem).is_some() {
            Poll::Ready(())
        } else {
            Self::poll_in_queue(wait, is_first, context)
        };
        *this.has_received = poll.is_ready();
        poll
    }

    #[inline(never)]
    fn poll_in_queue(
        mut wait: Pin<&mut Wait<Interest<S>>>,
        is_first: bool,
        context: &mut Context<'_>,
    ) -> Poll<()> {
        if wait.condition().is_over() {
            // The notifier may not have reached this waiter yet, and it need not wait for that.
            wait.as_mut().withdraw(|_| true);
        }
        let ticket = wait.condition().ticket();
        match is_first {
            true => wait.poll(context, Interest::try_receive, ticket, Ticket::redeem),
            false => wait.resume(context, ticket, Ticket::redeem),
        }
    }

    fn enable(self: Pin<&mut Self>) -> bool {
        let this = self.project();
        let mut wait = this.wait;
        let agree: fn(&Ticket) -> bool =
            if wait.condition().is_over() { |_| true } else { |_| false };
        // A waiter that stays in the queue keeps the waker that it has.
        if !*this.has_received && wait.as_mut().withdraw(agree) {
            let (context, ticket) = (Context::from_waker(Waker::noop()), wait.condition().ticket());
            *this.has_received = wait.resume(&context, ticket, Ticket::redeem).is_ready();
        }
        *this.has_received
    }
}

pin_project! {
    /// The future of [`Notify::notified`]. Once it is ready, it stays ready.
    ///
    /// # Cancel safety
    ///
    /// If it is dropped after [`notify_one`](Notify::notify_one) or
    /// [`notify_last`](Notify::notify_last) chose it, but before it was ready, that call is repeated. So
    /// no notification is lost, though the waiter loses its place in the queue.
    #[must_use = "a future does nothing unless it is awaited"]
    pub struct Notified<'a> {
        #[pin]
        listener: Listener<&'a State>,
    }
}

impl<'a> Notified<'a> {
    #[inline]
    pub(super) fn new(notify: &'a Notify) -> Self {
        Self { listener: Listener::new(&notify.0) }
    }

    /// Joins the queue without being polled, and returns whether the future has been notified.
    ///
    /// When several consumers wait for work, each should call this before it looks for work. Otherwise
    /// two calls of [`notify_one`](Notify::notify_one) can find nobody waiting, and be stored as one.
    ///
    /// Once this has returned `true`, the notification is used up, even if the future is dropped.
    pub fn enable(self: Pin<&mut Self>) -> bool {
        self.project().listener.enable()
    }

    /// Blocks the thread in place of awaiting. Unlike [`Notify::wait`], this sees every call of
    /// [`notify_waiters`](Notify::notify_waiters) since the future was created.
    ///
    /// ```
    /// use atomkit::{AtomicCell, event::Notify};
    ///
    /// let (is_open, changed) = (AtomicCell::new(false), Notify::new());
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| {
    ///         let notified = changed.notified();
    ///         if !is_open.load() {
    ///             notified.wait();
    ///         }
    ///     });
    ///     is_open.store(true);
    ///     changed.notify_waiters();
    /// });
    /// ```
    pub fn wait(self) {
        self.wait_by(|| Deadline::NEVER);
    }

    /// Like [`wait`](Self::wait), for at most `timeout`. Returns whether it was notified.
    #[must_use]
    pub fn wait_timeout(self, timeout: Duration) -> bool {
        self.wait_by(|| Deadline::after(timeout))
    }

    /// Like [`wait`](Self::wait), until `deadline` at the latest. Returns whether it was notified.
    #[must_use]
    pub fn wait_deadline(self, deadline: Instant) -> bool {
        self.wait_by(|| Deadline::at(deadline))
    }

    /// A future that can be moved has never been pinned, so it has not begun to wait.
    #[inline]
    fn wait_by(self, deadline: impl FnOnce() -> Deadline) -> bool {
        let interest = *self.listener.wait.condition();
        let wait = || block(interest, interest.ticket()(), deadline(), Ticket::redeem);
        interest.try_receive().or_else(wait).is_some()
    }
}

struct Owner(Arc<Notify>);

impl Deref for Owner {
    type Target = State;

    #[inline]
    fn deref(&self) -> &State {
        &self.0.0
    }
}

pin_project! {
    /// The future of [`Notify::notified_owned`]. It is a [`Notified`] that keeps its `Notify` alive.
    ///
    /// # Cancel safety
    ///
    /// As for [`Notified`]: dropping it loses no notification.
    #[must_use = "a future does nothing unless it is awaited"]
    pub struct OwnedNotified {
        #[pin]
        listener: Listener<Owner>,
    }
}

impl OwnedNotified {
    #[inline]
    pub(super) fn new(owner: Arc<Notify>) -> Self {
        Self { listener: Listener::new(Owner(owner)) }
    }

    /// See [`Notified::enable`].
    pub fn enable(self: Pin<&mut Self>) -> bool {
        self.project().listener.enable()
    }
}

impl Future for Notified<'_> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.project().listener.poll(context)
    }
}

impl Future for OwnedNotified {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.project().listener.poll(context)
    }
}

// A waker that panics leaves the waiter either in the queue or out of it, and both are valid.
impl UnwindSafe for Notified<'_> {}
impl RefUnwindSafe for Notified<'_> {}
impl UnwindSafe for OwnedNotified {}
impl RefUnwindSafe for OwnedNotified {}

impl fmt::Debug for Notified<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notified").finish_non_exhaustive()
    }
}

impl fmt::Debug for OwnedNotified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedNotified").finish_non_exhaustive()
    }
}
