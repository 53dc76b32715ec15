//! Channels with many senders and one receiver.
//!
//! tokio gives a freed slot to the sender that has waited longest. Here that sender is woken, and one
//! that is running may take the slot first. Once that has happened, the next slot is kept for it.

mod permit;
pub(super) mod poll_sender;
mod receiver;
mod sender;

pub use permit::{OwnedPermit, Permit, PermitIterator};
pub use receiver::{Receiver, UnboundedReceiver};
pub use sender::{Sender, UnboundedSender, WeakSender, WeakUnboundedSender};
pub use tokio::sync::mpsc::error;

use super::Semaphore;

/// Creates a channel that holds up to `buffer` values. It panics if that is 0, or more than
/// [`Semaphore::MAX_PERMITS`].
#[track_caller]
pub fn channel<T>(buffer: usize) -> (Sender<T>, Receiver<T>) {
    assert!(buffer > 0, "mpsc bounded channel requires buffer > 0");
    assert!(
        buffer <= Semaphore::MAX_PERMITS,
        "a channel may not hold more than MAX_PERMITS values"
    );
    let (sender, receiver) = atomkit::channel::bounded(buffer);
    (Sender(sender), Receiver(receiver))
}

/// Creates a channel whose senders never wait.
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (sender, receiver) = atomkit::channel::unbounded();
    (UnboundedSender(sender), UnboundedReceiver(receiver))
}

const BOUNDED: &str = "the channel was made with a capacity";
