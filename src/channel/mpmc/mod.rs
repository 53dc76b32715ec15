//! Channels that carry a stream of values.
//!
//! | layer | files |
//! |---|---|
//! | storage | `slot`, `cursor`, `buffer`, and the two buffers `ring` and `blocks` |
//! | waiting | `wait_list`, and the kinds of channel: `buffered`, `rendezvous` and `timer` |
//! | the ends | `shared`, `sender`, `receiver`, and what is built on them |

mod any_value;
mod batch;
mod flavor;
mod future;
mod iter;
mod receiver;
pub mod select;
mod sender;
mod shared;
#[cfg(feature = "futures")]
mod stream;
#[cfg(all(test, not(loom)))]
mod tests;
mod weak;

use flavor::blocks::Blocks;
use flavor::buffered::Buffered;
use flavor::rendezvous::Rendezvous;
use flavor::ring::Ring;
pub use flavor::timer::{after, at, never, tick};
pub use future::{RecvFuture, SendFuture};
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
pub use sender::Sender;
use shared::{Channel, Shared, Source};
#[cfg(feature = "futures")]
pub use stream::RecvStream;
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
/// The whole buffer is allocated at once. It is zeroed memory, so a large buffer takes up physical
/// pages only as they are used. An uncontended send or receive costs one atomic read-modify-write
/// operation.
///
/// # Panics
///
/// Panics if the buffer would be larger than `isize::MAX` bytes.
#[doc(alias = "sync_channel")]
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    pair(match capacity {
        0 => Channel::Rendezvous(Shared::new(Rendezvous::new())),
        _ => Channel::Bounded(Shared::new(Buffered::new(Ring::new(capacity)))),
    })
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
/// as many as fit in about 4 KiB, and is freed or reused once its values have been received. If
/// senders can outrun receivers, use [`bounded`] to limit the memory.
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    pair(Channel::Unbounded(Shared::new(Buffered::new(Blocks::new()))))
}

fn pair<T>(channel: Channel<T>) -> (Sender<T>, Receiver<T>) {
    (Sender(channel.clone()), Receiver(Source::Channel(channel)))
}
