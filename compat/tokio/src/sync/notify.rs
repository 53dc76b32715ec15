//! `Notify`.

use std::sync::Arc;

use atomkit::event;

use super::futures::{Notified, OwnedNotified};

/// Wakes tasks, and carries no data.
#[derive(Debug, Default)]
pub struct Notify(event::Notify);

impl Notify {
    /// Creates a `Notify` with no stored notification.
    pub fn new() -> Self {
        Self::const_new()
    }

    /// Like [`new`](Self::new), for a `static`.
    pub const fn const_new() -> Self {
        Self(event::Notify::new())
    }

    /// Waits for a notification. The future sees every `notify_waiters` from this call on.
    #[inline]
    pub fn notified(&self) -> Notified<'_> {
        self.0.notified()
    }

    /// Like [`notified`](Self::notified), but the future keeps the `Notify` alive.
    #[inline]
    pub fn notified_owned(self: Arc<Self>) -> OwnedNotified {
        OwnedNotified::new(self)
    }

    /// Wakes the task that has waited longest, or stores one notification if none waits.
    #[inline]
    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    /// Like [`notify_one`](Self::notify_one), but wakes the latest waiter.
    #[inline]
    pub fn notify_last(&self) {
        self.0.notify_last();
    }

    /// Completes every future that exists now, and stores nothing.
    #[inline]
    pub fn notify_waiters(&self) {
        self.0.notify_waiters();
    }

    /// Waits until `check` finds something. Whoever makes it so must then call `notify_waiters`.
    pub(super) async fn until<R>(&self, check: impl Fn() -> Option<R>) -> R {
        loop {
            // The future is made first, so that a change after the check completes it.
            let notified = self.notified();
            if let Some(found) = check() {
                return found;
            }
            notified.await;
        }
    }
}

impl AsRef<event::Notify> for Notify {
    #[inline]
    fn as_ref(&self) -> &event::Notify {
        &self.0
    }
}
