//! A sender that does not keep its channel open.

use core::sync::atomic::Ordering::Relaxed;

use super::{Receiver, Sender, Typed};
use crate::formatting::format_as_name;

/// A handle that does not keep its channel connected, and can be upgraded to a [`Sender`] while
/// another sender exists.
///
/// It suits a worker that sends to its own queue, and should still stop when its clients are gone.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// let weak = sender.downgrade();
/// weak.upgrade().unwrap().send(1).unwrap();
///
/// drop(sender);
/// assert!(weak.upgrade().is_none());
/// assert!(receiver.iter().eq([1]));
/// ```
///
/// It keeps the channel's memory allocated, but not the values in it.
pub struct WeakSender<T>(Typed<T>);

impl<T> Sender<T> {
    /// Creates a [`WeakSender`], which does not keep the channel connected.
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender::new(&self.channel)
    }

    /// Returns the number of weak senders. The answer may be out of date at once.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        weak_count(&self.channel)
    }
}

impl<T> Receiver<T> {
    /// Returns the number of weak senders. The answer may be out of date at once.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.channel().map_or(0, weak_count)
    }
}

fn weak_count<T>(channel: &Typed<T>) -> usize {
    channel.weak_sender_count.load(Relaxed) as usize
}

impl<T> WeakSender<T> {
    fn new(channel: &Typed<T>) -> Self {
        channel.weak_sender_count.fetch_add(1, Relaxed);
        Self(channel.clone())
    }

    /// Returns a new sender, or `None` if every sender has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        let channel = self.0.clone();
        channel.sender_count.add_if_any().then(|| Sender::new(channel))
    }

    /// Returns the number of senders. The answer may be out of date at once.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.0.sender_count.get()
    }

    /// Returns the number of weak senders. The answer may be out of date at once.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        weak_count(&self.0)
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl<T> Drop for WeakSender<T> {
    fn drop(&mut self) {
        self.0.weak_sender_count.fetch_sub(1, Relaxed);
    }
}

format_as_name!([T] WeakSender<T>, "WeakSender");
