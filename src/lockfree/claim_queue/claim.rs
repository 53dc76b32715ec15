//! The draining side.

use core::iter::FusedIterator;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Relaxed, Release};

use super::{ClaimQueue, Head, Node};
use crate::formatting::format_as_name;
use crate::reclaim::{Owned, by_address};

/// The right and the duty to drain a [`ClaimQueue`].
///
/// As an iterator it gives each offset and item in order, and [`next_batch`](Self::next_batch) gives
/// them in groups. When either finds the queue empty, it gives up the claim in the same step. If
/// the claim is dropped before that, perhaps by a panic, the next push gets it and all that is left.
#[must_use = "the queued items wait for the next push if this is dropped"]
pub struct Claim<'a, T> {
    /// `None` once the claim has been given up.
    queue: Option<&'a ClaimQueue<T>>,
}

/// Items that were queued together, with their offsets, in order. Any that are not taken from it
/// stay in the queue.
#[must_use = "iterators do nothing until they are used"]
pub struct Batch<'a, T> {
    queue: &'a ClaimQueue<T>,
}

impl<'a, T> Claim<'a, T> {
    /// # Safety
    /// The caller must have taken the queue's claim.
    pub(super) unsafe fn new(queue: &'a ClaimQueue<T>) -> Self {
        Self { queue: Some(queue) }
    }

    /// Takes what is queued now, which is at least one item. If there is nothing, gives up the claim
    /// and returns `None`.
    pub fn next_batch(&mut self) -> Option<Batch<'_, T>> {
        let mut batch = Batch { queue: self.queue? };
        if batch.ready().is_null() {
            let take = |head: Head| {
                Head::new(head.end, ptr::null_mut::<()>(), !head.newest::<()>().is_null())
            };
            // Acquire pairs with the pushes, and Release with the next taking of the claim.
            let mut newest: *mut Node<T> = batch.queue.head.update(AcqRel, Relaxed, take).newest();
            if newest.is_null() {
                self.queue = None;
                return None;
            }
            while let Some(mut node) = NonNull::new(by_address(newest)) {
                let older = core::mem::replace(batch.ready(), node.as_ptr());
                // SAFETY: the exchange made the whole list ours.
                newest = core::mem::replace(unsafe { &mut node.as_mut().next }, older);
            }
        }
        Some(batch)
    }
}

impl<T> Batch<'_, T> {
    #[inline]
    fn ready(&mut self) -> &mut *mut Node<T> {
        self.queue.tracker.write();
        // SAFETY: a batch exists only as the one borrow of a claim that is held.
        unsafe { &mut *self.queue.ready.get() }
    }
}

impl<T> Iterator for Batch<'_, T> {
    type Item = (u64, T);

    #[inline]
    fn next(&mut self) -> Option<(u64, T)> {
        let ready = self.ready();
        // SAFETY: a ready node is a box that belongs to the claim's holder.
        let node = unsafe { Owned::new(NonNull::new(*ready)?) };
        node.lifetime.visit();
        *ready = node.next;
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
