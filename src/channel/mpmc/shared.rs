//! What the ends of a channel point to.

use core::ops::Deref;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::flavor::buffer::Buffer;
use super::flavor::timer::Timer;
use super::{Blocks, Buffered, Rendezvous, Ring};
use crate::atomic::Atomic;
use crate::share::Arc;

/// One kind of channel, and the number of its ends.
#[repr(C)]
pub struct Shared<K> {
    counts: Counts,
    kind: K,
}

pub struct Counts {
    pub senders: Count,
    pub receivers: Count,
}

impl<K> Shared<K> {
    #[inline]
    pub fn new(kind: K) -> Arc<Self> {
        let one = || Count(Atomic::new(1));
        Arc::new(Self { counts: Counts { senders: one(), receivers: one() }, kind })
    }
}

impl<K> Deref for Shared<K> {
    type Target = K;

    #[inline(always)]
    fn deref(&self) -> &K {
        &self.kind
    }
}

/// How many senders, or how many receivers, there are. Each has an `Arc`, whose own limit keeps
/// this from overflowing.
pub struct Count(Atomic<usize>);

impl Count {
    pub fn add(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    /// Adds one unless the last has gone, and returns whether it did.
    pub fn add_if_any(&self) -> bool {
        self.0.try_update(Relaxed, Relaxed, |count| (count > 0).then(|| count + 1)).is_ok()
    }

    /// Returns whether this was the last.
    pub fn remove(&self) -> bool {
        // Pairs with itself, so that the last end has seen all that the others did.
        self.0.fetch_sub(1, AcqRel) == 1
    }
}

/// A channel that has senders.
pub enum Channel<T> {
    Bounded(Arc<Shared<Buffered<Ring<T>>>>),
    Unbounded(Arc<Shared<Buffered<Blocks<T>>>>),
    Rendezvous(Arc<Shared<Rendezvous<T>>>),
}

// SAFETY: values only move through the channel, and each kind hands one to one thread at a time.
unsafe impl<T: Send> Send for Channel<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Channel<T> {}
impl<T> UnwindSafe for Channel<T> {}
impl<T> RefUnwindSafe for Channel<T> {}
impl<T> Unpin for Channel<T> {}

/// What a receiver receives from.
pub enum Source<T> {
    Channel(Channel<T>),
    Timer(Arc<Timer<T>>),
    Never,
}

/// Evaluates the first expression for either kind of buffered channel, and the second for a
/// rendezvous. With one expression, it is for every kind.
macro_rules! by_kind {
    ($channel:expr, |$buffered:pat_param| $first:expr, |$rendezvous:pat_param| $second:expr $(,)?) => {
        match $channel {
            $crate::channel::mpmc::Channel::Bounded($buffered) => $first,
            $crate::channel::mpmc::Channel::Unbounded($buffered) => $first,
            $crate::channel::mpmc::Channel::Rendezvous($rendezvous) => $second,
        }
    };
    ($channel:expr, |$any:pat_param| $all:expr) => {
        $crate::channel::mpmc::shared::by_kind!($channel, |$any| $all, |$any| $all)
    };
}
pub(super) use by_kind;

impl<T> Channel<T> {
    pub fn counts(&self) -> &Counts {
        by_kind!(self, |shared| &shared.counts)
    }

    pub fn is(&self, other: &Self) -> bool {
        core::ptr::eq(self.counts(), other.counts())
    }

    pub fn len(&self) -> usize {
        by_kind!(self, |channel| channel.len(), |_| 0)
    }

    pub fn capacity(&self) -> Option<usize> {
        by_kind!(self, |channel| channel.buffer.capacity(), |_| Some(0))
    }
}

/// Counts no end.
impl<T> Clone for Channel<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Bounded(shared) => Self::Bounded(shared.clone()),
            Self::Unbounded(shared) => Self::Unbounded(shared.clone()),
            Self::Rendezvous(shared) => Self::Rendezvous(shared.clone()),
        }
    }
}
