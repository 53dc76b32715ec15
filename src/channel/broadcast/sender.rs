//! The sending end, strong and weak.

use super::{Receiver, Shared};
use crate::channel::SendError;
use crate::channel::fanout::end_methods;
use crate::formatting::format_as_name;
use crate::share::Arc;

/// The sending end of a [`broadcast`](super) channel. It can be cloned.
///
/// ```
/// let (sender, _) = atomkit::channel::broadcast::channel(8);
/// assert_eq!(sender.send("unheard").unwrap_err().0, "unheard");
///
/// let mut late = sender.subscribe();
/// assert_eq!(sender.send("heard"), Ok(1));
/// assert_eq!(late.recv(), Ok("heard"));
/// ```
pub struct Sender<T> {
    shared: Arc<Shared<T>>,
}

impl<T> Sender<T> {
    pub(super) fn with_receiver(shared: Shared<T>) -> (Self, Receiver<T>) {
        let sender = Self { shared: Arc::new(shared) };
        let receiver = sender.subscribe();
        (sender, receiver)
    }

    /// Sends a value to every receiver, and returns how many there are. It never waits for room: if the
    /// channel is full, the oldest value is dropped.
    ///
    /// # Errors
    ///
    /// If there is no receiver, the value is handed back. A later send can succeed, after
    /// [`subscribe`](Self::subscribe).
    #[inline]
    pub fn send(&self, value: T) -> Result<usize, SendError<T>> {
        self.shared.send(value)
    }

    /// Creates a receiver of the values that are sent from now on.
    #[must_use]
    pub fn subscribe(&self) -> Receiver<T> {
        Receiver::new(&self.shared)
    }

    /// Returns how many values the channel keeps that some receiver has yet to receive. It may look at
    /// every receiver.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shared.len()
    }

    /// Returns whether every receiver has had every value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns how many values a receiver can fall behind without missing one.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.shared.capacity()
    }

    /// Creates a [`WeakSender`], which does not keep the channel connected.
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender::new(&self.shared)
    }

    /// Returns how many weak senders there are.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.shared.ends.weak_senders.get()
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

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.shared.ends.senders.remove() {
            let _announce = self.shared.ends.announce_on_drop();
            self.shared.audience.wake_all();
        }
    }
}

/// A handle that does not keep its [`broadcast`](super) channel connected, and can be upgraded to a
/// [`Sender`] while another sender exists.
///
/// ```
/// let (sender, _receiver) = atomkit::channel::broadcast::channel::<u8>(8);
/// let weak = sender.downgrade();
/// assert!(weak.upgrade().is_some());
/// drop(sender);
/// assert!(weak.upgrade().is_none());
/// ```
pub struct WeakSender<T> {
    shared: Arc<Shared<T>>,
}

impl<T> WeakSender<T> {
    fn new(shared: &Arc<Shared<T>>) -> Self {
        let shared = shared.clone();
        shared.ends.weak_senders.add();
        Self { shared }
    }

    /// Returns a new sender, or `None` if every sender has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        let shared = self.shared.clone();
        shared.ends.senders.add_if_any().then(|| Sender { shared })
    }

    /// Returns how many senders there are, without the weak ones.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.shared.ends.senders.get()
    }

    /// Returns how many weak senders there are.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.shared.ends.weak_senders.get()
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self::new(&self.shared)
    }
}

impl<T> Drop for WeakSender<T> {
    fn drop(&mut self) {
        self.shared.ends.weak_senders.remove();
    }
}

format_as_name!([T] Sender<T>, "Sender");
format_as_name!([T] WeakSender<T>, "WeakSender");
