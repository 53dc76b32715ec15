//! A channel in which every receiver gets every value, whether it is a thread or a task.
//!
//! ```
//! use atomkit::channel::broadcast;
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (sender, mut for_task) = broadcast::channel(16);
//! let mut for_thread = sender.subscribe();
//! let thread = std::thread::spawn(move || for_thread.recv());
//!
//! assert_eq!(sender.send("closing at six"), Ok(2));
//! assert_eq!(for_task.recv_async().await, Ok("closing at six"));
//! assert_eq!(thread.join().unwrap(), Ok("closing at six"));
//! # }
//! ```
//!
//! All receivers get the values in the same order, starting with the first that is sent after they
//! subscribe. When the last sender is dropped, they get what they have yet to receive, and then an error.
//!
//! # Lagging
//!
//! A send never waits for room. The channel keeps the last `capacity` values, and a new one replaces
//! the oldest. A receiver that has missed values is told exactly how many, and then goes on with the
//! oldest that is left.
//!
//! ```
//! use atomkit::channel::broadcast::{self, RecvError};
//!
//! let (sender, mut receiver) = broadcast::channel(3);
//! (1..=5).for_each(|number| _ = sender.send(number));
//! assert_eq!(receiver.recv(), Err(RecvError::Lagged(2)));
//! assert_eq!(receiver.recv(), Ok(3));
//! ```
//!
//! # Cost
//!
//! Room for `capacity` values is allocated at once. Senders take turns under a lock, and wait for a
//! receiver only while it clones the very value that they are replacing. So a value's `Clone` must not
//! use the channel.
//!
//! | values | a receive | the channel's copy |
//! |---|---|---|
//! | with no destructor, at a capacity of 8 or more | writes only to the receiver's own cache line | stays until it is replaced |
//! | any others | locks the value's slot while it clones | is moved to the last receiver, or dropped with it |
//!
//! A task allocates the first time that it waits with a receiver. The receiver then keeps that task's
//! waker until it is dropped or another task waits with it.
//!
//! # When to pick something else
//!
//! If only the latest value matters, use [`watch`](super::watch). If no value may be missed, give each
//! receiver a [`bounded`](super::bounded) channel, so that a slow one holds the sender back.

mod counted;
mod cursors;
mod error;
mod receiver;
mod sender;
mod shared;

pub use error::{RecvError, RecvTimeoutError, TryRecvError};
pub use receiver::Receiver;
pub use sender::{Sender, WeakSender};
use shared::Shared;

/// Creates a channel that keeps exactly the last `capacity` values.
///
/// ```
/// let (sender, mut first) = atomkit::channel::broadcast::channel(8);
/// let mut second = sender.subscribe();
/// sender.send('a').unwrap();
/// assert_eq!((first.recv(), second.recv()), (Ok('a'), Ok('a')));
/// ```
///
/// Several receivers may clone a value at once, so it must be `Sync`. For one that is not, use
/// [`channel_unsync`].
///
/// # Panics
///
/// Panics if `capacity` is 0, or if there is no memory for that many values.
#[must_use]
#[track_caller]
pub fn channel<T: Sync>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    Sender::with_receiver(Shared::new(capacity))
}

/// Like [`channel`], for values that need not be `Sync`. Receivers take turns to clone each value.
///
/// ```
/// use std::cell::Cell;
///
/// let (sender, mut receiver) = atomkit::channel::broadcast::channel_unsync(8);
/// std::thread::spawn(move || sender.send(Cell::new(1)));
/// assert_eq!(receiver.recv(), Ok(Cell::new(1)));
/// ```
///
/// # Panics
///
/// Panics if `capacity` is 0, or if there is no memory for that many values.
#[must_use]
#[track_caller]
pub fn channel_unsync<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    Sender::with_receiver(Shared::counted(capacity))
}
