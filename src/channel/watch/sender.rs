//! The end that changes the value.

use super::shared::Shared;
use super::{Receiver, Ref};
use crate::channel::fanout::{Feed, end_methods};
use crate::channel::{SendError, TrySendError};
use crate::formatting::format_as_name;
use crate::share::Arc;

/// The sending end of a [`watch`](super) channel. It can be cloned.
///
/// ```
/// use atomkit::channel::watch::Sender;
///
/// let members = Sender::new(vec!["ada"]);
/// let mut watcher = members.subscribe();
/// members.send_modify(|members| members.push("grace"));
/// assert_eq!(watcher.recv().unwrap(), ["ada", "grace"]);
/// ```
pub struct Sender<T> {
    shared: Arc<Shared<T>>,
}

impl<T> Sender<T> {
    /// Creates a channel that holds `initial`, and has no receiver yet.
    #[must_use]
    pub fn new(initial: T) -> Self {
        Self { shared: Arc::new(Shared::new(initial)) }
    }

    /// Creates a receiver, which has seen the current value. It works also when no receiver is left.
    #[must_use]
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver::new(&self.shared, self.shared.sent())
    }

    /// Replaces the value and wakes the receivers. It blocks while the value is borrowed.
    ///
    /// # Errors
    ///
    /// If there is no receiver, the value is handed back and not stored. To store it for later
    /// subscribers, use [`send_replace`](Self::send_replace).
    #[inline]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        if self.is_disconnected() {
            return Err(SendError(value));
        }
        self.send_replace(value);
        Ok(())
    }

    /// Like [`send`](Self::send), but does not wait.
    ///
    /// # Errors
    ///
    /// The value is handed back as `Full` if the current one is borrowed or being changed, and as
    /// `Disconnected` if there is no receiver.
    pub fn try_send(&self, mut value: T) -> Result<(), TrySendError<T>> {
        if self.is_disconnected() {
            return Err(TrySendError::Disconnected(value));
        }
        if self.shared.try_swap(&mut value) { Ok(()) } else { Err(TrySendError::Full(value)) }
    }

    /// Replaces the value even if there is no receiver, and returns the old one.
    #[inline]
    pub fn send_replace(&self, mut value: T) -> T {
        self.send_modify(|current| core::mem::swap(current, &mut value));
        value
    }

    /// Changes the value in place even if there is no receiver, and wakes the receivers.
    ///
    /// If `modify` panics, the value stays as it was left, and the receivers are not told.
    #[inline]
    pub fn send_modify(&self, modify: impl FnOnce(&mut T)) {
        self.send_if_modified(|value| {
            modify(value);
            true
        });
    }

    /// Like [`send_modify`](Self::send_modify), but tells the receivers only if `modify` returns `true`.
    /// It returns the same.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::watch::channel(5);
    /// let set = |new| sender.send_if_modified(|value| std::mem::replace(value, new) != new);
    /// assert!(!set(5) && !receiver.has_changed());
    /// assert!(set(6) && receiver.has_changed());
    /// ```
    #[inline]
    pub fn send_if_modified(&self, modify: impl FnOnce(&mut T) -> bool) -> bool {
        self.shared.modify(modify)
    }

    /// Borrows the current value.
    #[inline]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.shared.borrow(|_| false)
    }

    end_methods!(receivers, "receiver");
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let shared = self.shared.clone();
        shared.ends.senders.add();
        Self { shared }
    }
}

impl<T: Default> Default for Sender<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.shared.ends.senders.remove() {
            let _announce = self.shared.ends.announce_on_drop();
            self.shared.audience.wake_all();
        }
    }
}

format_as_name!([T] Sender<T>, "Sender");
