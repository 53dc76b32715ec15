//! A channel that keeps only its latest value.

use atomkit::channel::watch;
pub use atomkit::channel::watch::Ref;

use self::error::{RecvError, SendError};
use crate::forward::{converted, debug_as};

/// The errors of a watch channel.
pub mod error {
    pub use tokio::sync::watch::error::SendError;

    crate::forward::plain_error! {
        /// Every sender has been dropped.
        #[derive(Clone)]
        RecvError: "channel closed"
    }
}

/// Creates a channel that holds `init`, which the receiver counts as seen.
pub fn channel<T>(init: T) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = watch::channel(init);
    (Sender(sender), Receiver(receiver))
}

/// A sending end of a watch channel.
#[derive(Default)]
pub struct Sender<T>(watch::Sender<T>);

impl<T> Sender<T> {
    /// Creates a channel that has no receiver yet.
    pub fn new(init: T) -> Self {
        Self(watch::Sender::new(init))
    }

    /// Replaces the value, or hands the new one back if there is no receiver.
    #[inline]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        self.0.send(value).map_err(|error| SendError(error.0))
    }

    /// Changes the value in place, even if there is no receiver.
    #[inline]
    pub fn send_modify<F: FnOnce(&mut T)>(&self, modify: F) {
        self.0.send_modify(modify);
    }

    /// Like [`send_modify`](Self::send_modify), but receivers are told only if `modify` returns `true`.
    #[inline]
    pub fn send_if_modified<F: FnOnce(&mut T) -> bool>(&self, modify: F) -> bool {
        self.0.send_if_modified(modify)
    }

    /// Replaces the value, even if there is no receiver, and returns the old one.
    #[inline]
    pub fn send_replace(&self, value: T) -> T {
        self.0.send_replace(value)
    }

    /// Borrows the value. Senders wait until the borrow ends.
    #[inline]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.0.borrow()
    }

    /// Returns whether there is no receiver.
    pub fn is_closed(&self) -> bool {
        self.0.is_disconnected()
    }

    /// Waits until there is no receiver.
    pub fn closed(&self) -> impl Future<Output = ()> {
        self.0.wait_disconnected_async()
    }

    /// Creates a receiver that counts the present value as seen.
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver(self.0.subscribe())
    }

    /// Returns the number of receivers.
    pub fn receiver_count(&self) -> usize {
        self.0.receiver_count()
    }

    /// Returns the number of senders.
    pub fn sender_count(&self) -> usize {
        self.0.sender_count()
    }

    /// Returns whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }
}

/// A receiving end of a watch channel.
pub struct Receiver<T>(watch::Receiver<T>);

impl<T> Receiver<T> {
    /// Borrows the value, and does not mark it as seen. Senders wait until the borrow ends.
    #[inline]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.0.borrow()
    }

    /// Borrows the value, and marks it as seen.
    #[inline]
    pub fn borrow_and_update(&mut self) -> Ref<'_, T> {
        self.0.borrow_and_update()
    }

    /// Returns whether the value is unseen. With no sender left it fails, even if that is so.
    #[inline]
    pub fn has_changed(&self) -> Result<bool, RecvError> {
        if self.is_closed() { Err(RecvError(())) } else { Ok(self.0.has_changed()) }
    }

    /// Returns whether there is no sender.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.0.is_disconnected()
    }

    /// Marks the value as unseen.
    pub fn mark_changed(&mut self) {
        self.0.mark_changed();
    }

    /// Marks the value as seen.
    pub fn mark_unchanged(&mut self) {
        self.0.mark_unchanged();
    }

    /// Waits for an unseen value, and marks it as seen. It fails once none can come.
    #[inline]
    pub fn changed(&mut self) -> impl Future<Output = Result<(), RecvError>> {
        converted(self.0.changed_async(), |answer| answer.or(Err(RecvError(()))))
    }

    /// Waits for a value that `f` accepts, starting with the present one.
    #[inline]
    pub fn wait_for(
        &mut self,
        f: impl FnMut(&T) -> bool,
    ) -> impl Future<Output = Result<Ref<'_, T>, RecvError>> {
        converted(self.0.wait_for_async(f), |answer| answer.or(Err(RecvError(()))))
    }

    /// Returns whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

debug_as!(Sender<T> => "Sender { .. }", Receiver<T> => "Receiver { .. }");
