//! A sender that does not keep its channel open.

use super::{Sender, Typed};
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
        WeakSender(self.channel.clone())
    }
}

impl<T> WeakSender<T> {
    /// Returns a new sender, or `None` if every sender has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        let channel = self.0.clone();
        channel.sender_count.add_if_any().then(|| Sender::new(channel))
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

format_as_name!([T] WeakSender<T>, "WeakSender");
