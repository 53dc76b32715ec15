//! What the ends of a channel point to, and the one place that chooses its flavour.

use core::ops::Deref;
use core::sync::atomic::Ordering::{AcqRel, Relaxed, SeqCst};

use super::flavor::{Blocks, Buffer, Permits, Rendezvous, Ring, Shape};
use super::ticket::Side;
use super::wait_list::WaitList;
use crate::atomic::Atomic;
use crate::share::Arc;
use crate::sys::{MODELLED, cpus};
use crate::wait::queue::WaitQueue;

/// A ring is faster than blocks, and so is used for as long as it costs no more than a few of them.
const LARGEST_RING: usize = if MODELLED { 1 } else { 32 * 1024 };
/// Up to this capacity senders and receivers keep waiting for each other. Such a channel is always a
/// ring, and finishes the operations of its blocked threads.
pub const SMALL_CAPACITY: usize = if MODELLED { 1 } else { 4 };

/// A channel of any flavour. It does not count as an end.
#[derive(Clone)]
pub enum Channel {
    Ring(Arc<Shared<Ring>>),
    Blocks(Arc<Shared<Blocks>>),
    Rendezvous(Arc<Shared<Rendezvous>>),
}

/// Evaluates the first expression for either kind of buffer, and the second for a rendezvous.
macro_rules! by_flavor {
    ($channel:expr, |$buffer:pat_param| $first:expr, |$rendezvous:pat_param| $second:expr $(,)?) => {
        match $channel {
            $crate::channel::mpmc::Channel::Ring(shared) => {
                let $buffer = &shared.flavor;
                $first
            }
            $crate::channel::mpmc::Channel::Blocks(shared) => {
                let $buffer = &shared.flavor;
                $first
            }
            $crate::channel::mpmc::Channel::Rendezvous(shared) => {
                let $rendezvous = &shared.flavor;
                $second
            }
        }
    };
}
pub(super) use by_flavor;

/// A flavour starts with what is seldom written, as the common part is.
#[repr(C)]
pub struct Shared<F> {
    common: Common,
    pub flavor: F,
}

#[repr(C)]
pub struct Common {
    pub sender_count: Count,
    pub receiver_count: Count,
    /// Those who wait for the disconnection.
    pub mourners: WaitQueue,
    senders: WaitList,
    receivers: WaitList,
    /// Whether every value that will ever be sent has its place in the channel.
    has_ended: Atomic<bool>,
    /// It is only reported, so it may be narrow.
    pub weak_sender_count: Atomic<u32>,
}

impl<F> Shared<F> {
    #[inline]
    fn new(flavor: F) -> Arc<Self> {
        let common = Common {
            sender_count: Count(Atomic::new(1)),
            receiver_count: Count(Atomic::new(1)),
            mourners: WaitQueue::new(),
            senders: WaitList::new(),
            receivers: WaitList::new(),
            has_ended: Atomic::new(false),
            weak_sender_count: Atomic::new(0),
        };
        Arc::new(Self { common, flavor })
    }
}

impl Common {
    #[inline(always)]
    pub fn list(&self, side: Side) -> &WaitList {
        match side {
            Side::Senders => &self.senders,
            Side::Receivers => &self.receivers,
        }
    }

    #[inline]
    pub fn has_ended(&self) -> bool {
        // Pairs with `end`.
        self.has_ended.load(SeqCst)
    }

    pub fn end(&self) {
        if !self.has_ended() {
            // Pairs with `has_ended`: every value ever sent is then there to take.
            self.has_ended.store(true, SeqCst);
        }
    }

    /// Whether the last end of either side has gone. It is exact under a lock that closing takes.
    pub fn is_deserted(&self) -> bool {
        self.sender_count.get() == 0 || self.receiver_count.get() == 0
    }
}

/// How many senders, or how many receivers, there are. Each has an `Arc`, whose own limit keeps
/// this from overflowing.
pub struct Count(Atomic<usize>);

impl Count {
    #[inline]
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    #[inline]
    pub fn add(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    /// Adds one unless the last has gone, and returns whether it did.
    pub fn add_if_any(&self) -> bool {
        self.0.try_update(Relaxed, Relaxed, |count| (count > 0).then(|| count + 1)).is_ok()
    }

    /// Returns whether this was the last.
    #[inline]
    pub fn remove(&self) -> bool {
        // Pairs with itself, so that the last end has seen all that the others did.
        self.0.fetch_sub(1, AcqRel) == 1
    }
}

impl Deref for Channel {
    type Target = Common;

    #[inline(always)]
    fn deref(&self) -> &Common {
        match self {
            Self::Ring(shared) => &shared.common,
            Self::Blocks(shared) => &shared.common,
            Self::Rendezvous(shared) => &shared.common,
        }
    }
}

/// When a bounded channel gets its memory.
#[derive(Clone, Copy, PartialEq)]
pub enum Allocation {
    AtOnce,
    AsNeeded,
}

impl Channel {
    /// It starts with one sender and one receiver.
    #[track_caller]
    pub fn new(shape: &Shape, capacity: Option<usize>, allocation: Allocation) -> Self {
        let is_ring = |capacity: usize| {
            allocation == Allocation::AtOnce
                || capacity <= SMALL_CAPACITY
                || capacity.saturating_mul(shape.slot.size()) <= LARGEST_RING
        };
        match capacity {
            Some(0) => Self::Rendezvous(Shared::new(Rendezvous::new(shape.value_size))),
            Some(size) if is_ring(size) => Self::Ring(Shared::new(Ring::new(*shape, size))),
            _ => Self::Blocks(Shared::new(Blocks::new(*shape, capacity))),
        }
    }

    pub fn is(&self, other: &Self) -> bool {
        core::ptr::eq::<Common>(&**self, &**other)
    }

    #[inline]
    pub fn value_size(&self) -> usize {
        by_flavor!(self, |buffer| buffer.shape().value_size, |meeting| meeting.value_size)
    }

    /// For a caller that polls a small ring. Its two sides take turns at one cache line, and asking for that
    /// at once halves the time of a value between far cores. A value of several lines would be taken from
    /// its writer, and more than two pollers would take the line from each other.
    #[inline(always)]
    pub fn prefetch(&self, side: Side) {
        let Self::Ring(ring) = self else { return };
        let ring = &ring.flavor;
        let (end, ends) = match side {
            Side::Senders => (&ring.tail().cursor, &self.sender_count),
            Side::Receivers => (ring.head(), &self.receiver_count),
        };
        if ring.capacity() <= Some(SMALL_CAPACITY)
            && ring.shape().slot.size() <= 64
            && (ends.get() <= 2 || cpus::online() <= 2)
        {
            ring.prefetch(end);
        }
    }

    pub fn len(&self) -> usize {
        by_flavor!(self, |buffer| buffer.len(), |_| 0)
    }

    #[inline]
    pub fn capacity(&self) -> Option<usize> {
        by_flavor!(self, |buffer| buffer.capacity(), |_| Some(0))
    }

    /// The capacity, less the values and the permits.
    pub fn room(&self) -> Option<usize> {
        let capacity = self.capacity()?;
        Some(by_flavor!(self, |buffer| capacity.saturating_sub(buffer.occupancy()), |_| 0))
    }

    #[inline]
    pub fn is_closed(&self) -> bool {
        by_flavor!(self, |buffer| buffer.is_closed(), |meeting| meeting.is_closed())
    }
}
