//! Channels that carry a stream of values.

mod buffered;
mod iter;
mod receiver;
mod rendezvous;
mod ring;
mod segments;
mod sender;

use core::sync::atomic::Ordering::{AcqRel, Relaxed};

use buffered::{Buffer, Buffered};
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
use rendezvous::Rendezvous;
use ring::Ring;
use segments::Segments;
pub use sender::Sender;

use crate::atomic::Atomic;
use crate::share::Arc;

/// Makes a channel that queues up to `capacity` values, and then makes senders wait.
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
/// All the room is allocated now. A send and a receive are then one locked instruction each.
///
/// # Panics
///
/// If the room would take more than `isize::MAX` bytes.
#[doc(alias = "sync_channel")]
#[must_use]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    pair(match capacity {
        0 => Kind::Rendezvous(Rendezvous::new()),
        _ => Kind::Bounded(Buffered::new(Ring::new(capacity))),
    })
}

/// Makes a channel whose senders never wait.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// (1..=100).for_each(|number| sender.send(number).unwrap());
/// drop(sender);
/// assert_eq!(receiver.iter().sum::<u32>(), 5050);
/// ```
///
/// Memory is allocated for 128 values at a time, and freed as they are received. If senders can
/// outrun receivers, use [`bounded`].
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    pair(Kind::Unbounded(Buffered::new(Segments::new())))
}

fn pair<T>(kind: Kind<T>) -> (Sender<T>, Receiver<T>) {
    let channel = Arc::new(Channel { kind, senders: Ends::one(), receivers: Ends::one() });
    (Sender(channel.clone()), Receiver(channel))
}

struct Channel<T> {
    kind: Kind<T>,
    senders: Ends,
    receivers: Ends,
}

// SAFETY: values only move through the channel, and each kind hands one to one thread at a time.
unsafe impl<T: Send> Send for Channel<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Channel<T> {}
impl<T> core::panic::RefUnwindSafe for Channel<T> {}

enum Kind<T> {
    Bounded(Buffered<Ring<T>>),
    Unbounded(Buffered<Segments<T>>),
    Rendezvous(Rendezvous<T>),
}

/// Evaluates `$call` with `$kind` as whichever kind the channel is.
macro_rules! each_kind {
    ($channel:expr, |$kind:ident| $call:expr) => {
        match &$channel.kind {
            super::Kind::Bounded($kind) => $call,
            super::Kind::Unbounded($kind) => $call,
            super::Kind::Rendezvous($kind) => $call,
        }
    };
}
use each_kind;

impl<T> Channel<T> {
    fn len(&self) -> usize {
        match &self.kind {
            Kind::Bounded(channel) => channel.buffer.len(),
            Kind::Unbounded(channel) => channel.buffer.len(),
            Kind::Rendezvous(_) => 0,
        }
    }

    fn capacity(&self) -> Option<usize> {
        match &self.kind {
            Kind::Bounded(channel) => Some(channel.buffer.capacity()),
            Kind::Unbounded(_) => None,
            Kind::Rendezvous(_) => Some(0),
        }
    }
}

/// How many senders, or how many receivers, there are. Each has an `Arc`, whose own limit keeps
/// this from overflowing.
struct Ends(Atomic<usize>);

impl Ends {
    fn one() -> Self {
        Self(Atomic::new(1))
    }

    fn add(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    /// Returns whether this was the last.
    fn remove(&self) -> bool {
        // Pairs with itself, so that the last end has seen all that the others did.
        self.0.fetch_sub(1, AcqRel) == 1
    }
}
