//! A signal that wakes one waiter or all of them.

mod future;
mod state;

use alloc::sync::Arc;
use core::fmt;
use core::time::Duration;
use std::time::Instant;

pub use future::{Notified, OwnedNotified};
use state::State;

use crate::sys::const_fn;
use crate::wait::queue::End;

/// Tells a waiting thread or task that something has changed.
///
/// [`notify_one`](Self::notify_one) wakes one waiter. If nobody waits, it stores a notification for the
/// next waiter, so a signal that comes early is not missed. At most one notification is stored.
/// [`notify_waiters`](Self::notify_waiters) wakes everybody who waits now, and stores nothing.
///
/// ```
/// use atomkit::{AtomicCell, event::Notify};
///
/// static PROGRESS: AtomicCell<u32> = AtomicCell::new(0);
/// static CHANGED: Notify = Notify::new();
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// std::thread::spawn(|| {
///     for percent in 1..=100 {
///         PROGRESS.store(percent);
///         CHANGED.notify_one();
///     }
/// });
/// while PROGRESS.load() < 100 {
///     CHANGED.notified().await;
/// }
/// # }
/// ```
///
/// What a thread did before it notified is visible to the waiter that receives the notification.
///
/// Waiters are served in strict order. A notification belongs to the waiter that was chosen for it, so
/// a future that is neither polled nor dropped keeps that one notification from the others.
///
/// If a task's waker panics, the other waiters are still woken, and then the panic propagates.
///
/// # Cost
///
/// It takes 24 bytes and never allocates. Storing a notification, or taking a stored one, is one
/// compare-and-swap. Joining the queue and waking a waiter each take an internal lock.
///
/// # When to pick something else
///
/// To count signals, use a [`Semaphore`](crate::lock::Semaphore). For a signal that lasts, use a
/// [`CancellationToken`](super::CancellationToken).
pub struct Notify(State);

impl Notify {
    const_fn! {
        /// Creates a `Notify` with no stored notification.
        #[must_use]
        pub const fn new() -> Self {
            Self(State::new())
        }
    }

    /// Wakes the waiter that has waited longest, or stores a notification if nobody waits.
    ///
    /// A future waits from its first poll, or from a call of [`enable`](Notified::enable).
    #[inline]
    pub fn notify_one(&self) {
        self.0.notify_one(End::Front);
    }

    /// Like [`notify_one`](Self::notify_one), but wakes the waiter that came last.
    #[inline]
    pub fn notify_last(&self) {
        self.0.notify_one(End::Back);
    }

    /// Wakes every blocked thread, and makes every future that exists now ready, even one that has not
    /// been polled yet. It does not affect later waiters or a stored notification.
    #[doc(alias = "notify_all")]
    #[inline]
    pub fn notify_waiters(&self) {
        self.0.notify_all();
    }

    /// Returns a future that is ready once it has been notified.
    ///
    /// The future sees every call of [`notify_waiters`](Self::notify_waiters) from now on. So create it
    /// first, then check your condition, and then await it.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no notification. If it had been chosen for one, that goes to another
    /// waiter or is stored.
    #[inline]
    pub fn notified(&self) -> Notified<'_> {
        Notified::new(self)
    }

    /// Like [`notified`](Self::notified), but the future keeps the `Notify` alive.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no notification.
    #[inline]
    pub fn notified_owned(self: Arc<Self>) -> OwnedNotified {
        OwnedNotified::new(self)
    }

    /// Blocks until this thread is notified, or takes the stored notification.
    ///
    /// To check a condition without missing a call of [`notify_waiters`](Self::notify_waiters), use
    /// [`Notified::wait`].
    pub fn wait(&self) {
        self.notified().wait();
    }

    /// Like [`wait`](Self::wait), for at most `timeout`. Returns whether it was notified.
    #[must_use]
    pub fn wait_timeout(&self, timeout: Duration) -> bool {
        self.notified().wait_timeout(timeout)
    }

    /// Like [`wait`](Self::wait), until `deadline` at the latest. Returns whether it was notified.
    #[must_use]
    pub fn wait_deadline(&self, deadline: Instant) -> bool {
        self.notified().wait_deadline(deadline)
    }
}

impl Notify {
    const_fn! {
        /// tokio's name for [`new`](Self::new), because `atomkit-tokio` exports this very type.
        #[doc(hidden)]
        #[must_use]
        pub const fn const_new() -> Self {
            Self::new()
        }
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notify").field("has_stored", &self.0.has_stored()).finish_non_exhaustive()
    }
}
