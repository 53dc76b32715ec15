//! The draining side.

use core::iter::FusedIterator;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Relaxed, Release};

use super::{ClaimQueue, Head, Node, Ready};
use crate::formatting::format_as_name;
use crate::reclaim::Owned;

/// The pointer to the exposed node that is at this address now. Between a push's load and its exchange,
/// the newest node can be freed and another pushed at its address, so a link counts only as an address.
#[inline]
fn by_address<T>(link: *mut Node<T>) -> *mut Node<T> {
    ptr::with_exposed_provenance_mut(link.addr())
}

/// The exclusive right to take items from a [`ClaimQueue`]. Its holder is expected to drain the
/// queue.
///
/// ```
/// let queue = atomkit::lockfree::ClaimQueue::new();
/// let claim = queue.push("ab", 2).unwrap().claim.unwrap();
/// assert!(queue.push("c", 1).unwrap().claim.is_none());
/// assert!(claim.eq([(0, "ab"), (2, "c")]));
/// ```
///
/// A claim is an iterator over the queued items and their offsets, in order.
/// [`next_batch`](Self::next_batch) returns them in batches instead. When either method finds the
/// queue empty, it releases the claim in the same atomic step, so no item is left behind.
///
/// If the claim is dropped earlier, for example by a panic, the remaining items stay in the queue.
/// The next push then gets the claim.
#[must_use = "the queued items wait for the next push if this is dropped"]
pub struct Claim<'a, T> {
    /// `None` once the claim has been given up.
    queue: Option<&'a ClaimQueue<T>>,
    /// What the head probably holds, which spares a load.
    guess: Head,
}

/// An iterator over a batch of queued items and their offsets, in order, returned by
/// [`Claim::next_batch`]. Items that you do not take from it stay in the queue.
///
/// ```
/// let queue = atomkit::lockfree::ClaimQueue::new();
/// let mut claim = queue.push("a", 1).unwrap().claim.unwrap();
/// while let Some(batch) = claim.next_batch() {
///     assert!(batch.eq([(0, "a")]));
/// }
/// ```
#[must_use = "iterators do nothing until they are used"]
pub struct Batch<'a, T> {
    queue: &'a ClaimQueue<T>,
}

impl<'a, T> Claim<'a, T> {
    /// # Safety
    /// The caller must have taken the queue's claim.
    #[inline]
    pub(super) unsafe fn new(queue: &'a ClaimQueue<T>, guess: Head) -> Self {
        Self { queue: Some(queue), guess }
    }

    /// Puts a list of nodes, newest first, after those that are ready.
    ///
    /// # Safety
    /// The claim must be held, and the list must be its own and not empty.
    #[inline]
    pub(super) unsafe fn adopt(&mut self, newest: *mut Node<T>) {
        let Some(queue) = self.queue else { return };
        let (mut batch, mut first, mut rest) = (Batch { queue }, ptr::null_mut(), newest);
        let ready = batch.ready();
        // SAFETY: every node of both lists is alive and ours.
        unsafe {
            while let Some(node) = NonNull::new(by_address(rest)) {
                rest = core::mem::replace(&mut (*node.as_ptr()).next, first);
                first = node.as_ptr();
            }
            *(if ready.first.is_null() { &mut ready.first } else { &mut (*ready.last).next }) =
                first;
        }
        ready.last = by_address(newest);
    }

    /// Returns a batch of one or more items that are queued now. If the queue is empty, releases
    /// the claim and returns `None`.
    #[inline]
    pub fn next_batch(&mut self) -> Option<Batch<'_, T>> {
        let mut batch = Batch { queue: self.queue? };
        while batch.ready().first.is_null() {
            let newest = self.guess.newest::<Node<T>>();
            let next = Head::new(self.guess.end, ptr::null_mut::<()>(), !newest.is_null());
            // Acquire pairs with the pushes, and Release with the next taking of the claim.
            match batch.queue.head.compare_exchange(self.guess, next, AcqRel, Relaxed) {
                Err(seen) => self.guess = seen,
                Ok(_) if newest.is_null() => {
                    self.queue = None;
                    return None;
                }
                Ok(taken) => {
                    self.guess = next;
                    // SAFETY: the exchange kept the claim, and made the whole list ours.
                    unsafe { self.adopt(taken.newest()) };
                    break;
                }
            }
        }
        Some(batch)
    }
}

impl<T> Batch<'_, T> {
    #[inline]
    fn ready(&mut self) -> &mut Ready<T> {
        self.queue.tracker.write();
        // SAFETY: a batch is only used while it is the one borrow of a claim that is held.
        unsafe { &mut *self.queue.ready.get() }
    }
}

impl<T> Iterator for Batch<'_, T> {
    type Item = (u64, T);

    #[inline]
    fn next(&mut self) -> Option<(u64, T)> {
        let ready = self.ready();
        // SAFETY: a ready node is a box that belongs to the claim's holder.
        let node = unsafe { Owned::new(NonNull::new(ready.first)?) };
        node.lifetime.visit();
        ready.first = node.next;
        // SAFETY: the node does not drop its item, and is not used again.
        Some((node.offset, unsafe { ptr::read(&*node.item) }))
    }
}

impl<T> Iterator for Claim<'_, T> {
    type Item = (u64, T);

    #[inline]
    fn next(&mut self) -> Option<(u64, T)> {
        self.next_batch()?.next()
    }
}

impl<T> FusedIterator for Batch<'_, T> {}
impl<T> FusedIterator for Claim<'_, T> {}

impl<T> Drop for Claim<'_, T> {
    fn drop(&mut self) {
        if let Some(queue) = self.queue {
            // Release pairs with the next taking of the claim.
            queue
                .head
                .update(Release, Relaxed, |head| Head::new(head.end, head.newest::<()>(), false));
        }
    }
}

format_as_name!([T] Claim<'_, T>, "Claim");
format_as_name!([T] Batch<'_, T>, "Batch");
