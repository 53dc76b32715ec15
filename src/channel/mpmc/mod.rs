//! Channels that carry a stream of values.
//!
//! | layer | files |
//! |---|---|
//! | storage | `parcel`, `flavor/`, `shared` |
//! | waiting | `ticket`, `wait_list`, `condition`, `operations` |
//! | the type of the values | `typed` |
//! | the ends | `sender`, `receiver`, and what is built on them |

mod batch;
mod closing;
mod condition;
mod flavor;
mod future;
mod iter;
mod operations;
mod parcel;
mod permit;
mod polling;
mod receiver;
pub mod select;
mod sender;
mod shared;
#[cfg(feature = "futures")]
mod stream;
mod ticket;
mod typed;
mod wait_list;
mod waiting;
mod weak;

pub use closing::DisconnectedFuture;
pub use flavor::timer::{after, at, never, tick};
pub use future::{RecvFuture, SendFuture};
pub use iter::{IntoIter, Iter, TryIter};
pub use permit::{OwnedPermit, Permit, Permits, ReserveFuture};
pub use receiver::Receiver;
use receiver::Source;
pub use sender::Sender;
use shared::{Allocation, Channel};
#[cfg(feature = "futures")]
pub use stream::RecvStream;
use typed::Typed;
pub use weak::WeakSender;

/// Creates a channel that queues up to `capacity` values. Senders wait while it is full.
///
/// ```
/// use atomkit::channel::{TrySendError, bounded};
///
/// let (sender, receiver) = bounded(1);
/// sender.send("first").unwrap();
/// assert_eq!(sender.try_send("second"), Err(TrySendError::Full("second")));
///
/// std::thread::spawn(move || sender.send("second"));
/// assert_eq!(receiver.iter().collect::<Vec<_>>(), ["first", "second"]);
/// ```
///
/// With a capacity of 0 nothing is queued: a send waits until a receiver has the value.
///
/// A small buffer, of up to 32 KiB or four values, is allocated at once. A larger one is allocated and
/// freed in blocks, as that of [`unbounded`] is, so a high limit costs only what is queued. For a channel
/// that never allocates as it fills, use [`bounded_preallocated`]. An uncontended send or receive costs one
/// atomic read-modify-write operation.
#[doc(alias = "sync_channel")]
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    pair(Typed::new(Some(capacity), Allocation::AsNeeded))
}

/// Like [`bounded`], but the whole buffer is allocated at once, so that no send or receive allocates.
///
/// ```
/// let (sender, receiver) = atomkit::channel::bounded_preallocated(100_000);
/// sender.try_send([0.0f32; 64]).unwrap();
/// assert_eq!((receiver.len(), receiver.capacity()), (1, Some(100_000)));
/// ```
///
/// The buffer is zeroed memory, which takes up physical pages once they are used. Values move through
/// all of it in turn, so in the end that is every page, however few values are queued. A channel of
/// capacity 0 has no buffer, and may allocate to keep a value for a receiving task.
///
/// # Panics
///
/// Panics if the buffer would be larger than `isize::MAX` bytes.
#[must_use]
#[track_caller]
pub fn bounded_preallocated<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    pair(Typed::new(Some(capacity), Allocation::AtOnce))
}

/// Creates a channel with no limit on the number of queued values, so senders never wait for room.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// (1..=100).for_each(|number| sender.send(number).unwrap());
/// drop(sender);
/// assert_eq!(receiver.iter().sum::<u32>(), 5050);
/// ```
///
/// The queue is allocated in blocks, starting with the first send. A block holds up to 32 values, or
/// about as many as fit in 4 KiB, and is freed or reused once its values have been received. If
/// senders can outrun receivers, use [`bounded`] to limit the memory.
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    pair(Typed::new(None, Allocation::AsNeeded))
}

#[inline]
fn pair<T>(channel: Typed<T>) -> (Sender<T>, Receiver<T>) {
    (Sender::new(channel.clone()), Receiver::new(Source::Channel(channel)))
}
