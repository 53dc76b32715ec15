//! The queue for group commit.
//!
//! One atomic holds the next offset, a list of pushed nodes, newest first, and the claim. So one
//! exchange gives a push its offset, its position, and the claim if that is free. And one exchange finds
//! the list empty and gives the claim up: a push either comes before it and is seen, or after it and
//! takes the claim.
//!
//! The claim's holder takes the whole list and turns it round into `ready`, which only the holder
//! touches. Pushers never read another's node, so nothing needs protecting.

mod claim;
mod head;

use alloc::boxed::Box;
use core::cell::UnsafeCell;
use core::fmt;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

pub use claim::{Batch, Claim};
use head::Head;

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::drain::drain;
use crate::formatting::format_as_name;
use crate::reclaim::Lifetime;
use crate::sys::{Tracker, const_fn};

struct Node<T> {
    next: *mut Node<T>,
    offset: u64,
    item: ManuallyDrop<T>,
    lifetime: Lifetime,
}

/// Nodes that a claim has taken and not yet given out, oldest first.
struct Ready<T> {
    first: *mut Node<T>,
    /// Stale while `first` is null.
    last: *mut Node<T>,
}

/// A queue for group commit, in which one thread writes the records of many threads to a log.
///
/// Each thread pushes its record, and learns the record's offset in the log. If no thread is
/// draining the queue, the push also returns a [`Claim`]. The thread that holds the claim writes
/// all the queued records, including those that arrive in the meantime.
///
/// ```
/// use atomkit::lockfree::ClaimQueue;
///
/// let (queue, mut log) = (ClaimQueue::new(), String::new());
///
/// let first = queue.push("begin ", 6)?;
/// let second = queue.push("commit", 6)?;
/// assert!(second.offset == 6 && second.claim.is_none());
///
/// let mut claim = first.claim.expect("nobody held it");
/// while let Some(batch) = claim.next_batch() {
///     log.extend(batch.map(|(_offset, record)| record));
///     // One write and one sync for the whole batch go here.
/// }
/// assert_eq!(log, "begin commit");
/// # Ok::<(), atomkit::lockfree::OffsetOverflow<&str>>(())
/// ```
///
/// A push costs an allocation and one compare-and-swap. It is lock-free on CPUs where a 16-byte
/// atomic is. If a dedicated thread should do all the writing, send it the records over a
/// [`channel`](crate::channel) instead.
///
/// This type casts integers to pointers. Miri warns of that unless it is given
/// `-Zmiri-permissive-provenance`, and refuses it with `-Zmiri-strict-provenance`.
#[doc(alias = "WriteOrderingQueue")]
pub struct ClaimQueue<T> {
    head: Atomic<Head>,
    ready: UnsafeCell<Ready<T>>,
    tracker: Tracker,
    owns: PhantomData<T>,
}

// SAFETY: the queue owns its items.
unsafe impl<T: Send> Send for ClaimQueue<T> {}
// SAFETY: items only move through the queue, and only the claim's holder touches `ready`.
unsafe impl<T: Send> Sync for ClaimQueue<T> {}
impl<T> core::panic::RefUnwindSafe for ClaimQueue<T> {}
impl<T> core::panic::UnwindSafe for ClaimQueue<T> {}
impl<T> Unpin for ClaimQueue<T> {}

/// The result of [`ClaimQueue::push`].
///
/// ```
/// let queue = atomkit::lockfree::ClaimQueue::starting_at(100);
/// let pushed = queue.push("a", 1).unwrap();
/// assert!(pushed.offset == 100 && pushed.claim.is_some());
/// ```
#[must_use = "if this holds the claim, nobody else will drain the queue"]
#[non_exhaustive]
pub struct Pushed<'a, T> {
    /// The total size of all earlier pushes, plus the offset that the queue started at.
    pub offset: u64,
    /// The claim, if no other thread held it. The caller should then use it to drain the queue.
    pub claim: Option<Claim<'a, T>>,
}

impl<T> ClaimQueue<T> {
    const_fn! {
        /// Creates an empty queue whose first offset is 0.
        #[must_use]
        pub const fn new() -> Self {
            Self::starting_at(0)
        }
    }

    const_fn! {
        /// Creates an empty queue for a log that already has `offset` bytes.
        #[must_use]
        pub const fn starting_at(offset: u64) -> Self {
            Self {
                head: Atomic::new(Head::idle(offset)),
                ready: UnsafeCell::new(Ready { first: ptr::null_mut(), last: ptr::null_mut() }),
                tracker: Tracker::new(),
                owns: PhantomData,
            }
        }
    }

    /// Queues `item`, and returns its offset in the log. `size` is the space that the item takes up
    /// there. The result also holds the claim if no other thread had it.
    ///
    /// # Errors
    ///
    /// If the item would end past offset `u64::MAX`, returns it in the error and leaves the queue
    /// unchanged.
    #[inline]
    pub fn push(&self, item: T, size: u64) -> Result<Pushed<'_, T>, OffsetOverflow<T>> {
        let item = ManuallyDrop::new(item);
        let node = Node { next: ptr::null_mut(), offset: 0, item, lifetime: Lifetime::new() };
        let (node, mut backoff) = (Box::into_raw(Box::new(node)), Backoff::crowded());
        node.expose_provenance();
        loop {
            let head = self.head.load(Relaxed);
            // SAFETY: the node is ours until the exchange succeeds.
            unsafe {
                let Some(end) = head.end.checked_add(size) else {
                    return Err(OffsetOverflow(ManuallyDrop::into_inner(Box::from_raw(node).item)));
                };
                ((*node).next, (*node).offset) = (head.newest(), head.end);
                // A push that finds the queue idle keeps its node, and saves the claim an exchange.
                let kept = !head.is_claimed() && (*node).next.is_null();
                let next = Head::new(end, if kept { ptr::null_mut() } else { node }, true);
                // Release pairs with the claim's taking of the list, and Acquire with its giving up.
                if self.head.compare_exchange_weak(head, next, AcqRel, Relaxed).is_ok() {
                    let mut claim = (!head.is_claimed()).then(|| Claim::new(self, next));
                    if kept && let Some(claim) = &mut claim {
                        claim.adopt(node);
                    }
                    return Ok(Pushed { offset: head.end, claim });
                }
            }
            backoff.spin();
        }
    }

    /// Takes the claim, or returns `None` if it is already held. Use this to drain the items that
    /// an earlier holder left behind.
    #[must_use]
    pub fn try_claim(&self) -> Option<Claim<'_, T>> {
        let claim = |head: Head| {
            (!head.is_claimed()).then(|| Head::new(head.end, head.newest::<()>(), true))
        };
        // Acquire pairs with the giving up of the claim.
        // SAFETY: the exchange took the claim.
        self.head
            .try_update(Acquire, Relaxed, claim)
            .ok()
            .map(|head| unsafe { Claim::new(self, head) })
    }

    /// Returns the offset that the next push will get. Another thread may change it at any time.
    #[must_use]
    pub fn next_offset(&self) -> u64 {
        self.head.load(Relaxed).end
    }
}

impl<T> Drop for ClaimQueue<T> {
    fn drop(&mut self) {
        // SAFETY: no other thread can be using the queue, whatever became of the last claim.
        let mut claim = unsafe { Claim::new(self, self.head.load(Relaxed)) };
        drain(|| claim.next());
    }
}

impl<T> Default for ClaimQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

format_as_name!([T] ClaimQueue<T>, "ClaimQueue");

impl<T> fmt::Debug for Pushed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pushed").field("offset", &self.offset).field("claim", &self.claim).finish()
    }
}

/// The error returned when an item would end past offset `u64::MAX`. It holds the item.
///
/// ```
/// let queue = atomkit::lockfree::ClaimQueue::starting_at(u64::MAX);
/// assert_eq!(queue.push("kept", 1).unwrap_err().0, "kept");
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct OffsetOverflow<T>(pub T);

format_as_name!([T] OffsetOverflow<T>, "OffsetOverflow");

impl<T> fmt::Display for OffsetOverflow<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the item would end past the highest offset")
    }
}

impl<T> core::error::Error for OffsetOverflow<T> {}
