//! Treiber's stack.
//!
//! A pop must read the top node's link before it owns the node. It protects the node with a hazard
//! pointer, which keeps it from being freed, and so also from coming back at the same address. The
//! winner moves the value out at once, and retires the empty node.

use alloc::boxed::Box;
use alloc::vec::{self, Vec};
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::Relaxed;

use crate::atomic::Atomic;
use crate::drain::drain;
use crate::formatting::format_as_name;
use crate::reclaim::{Lifetime, Linked, List};
use crate::sys::const_fn;
#[cfg(feature = "std")]
use crate::{backoff::Backoff, reclaim::Retired};

struct Node<T> {
    next: Atomic<*mut Node<T>>,
    value: ManuallyDrop<T>,
    lifetime: Lifetime,
}

impl<T> Linked for Node<T> {
    #[inline]
    fn link(&self) -> &Atomic<*mut Self> {
        self.lifetime.visit();
        &self.next
    }
}

/// # Safety
/// The caller must have unlinked the node, and may take its value only once.
#[inline]
unsafe fn take_value<T>(node: NonNull<Node<T>>) -> T {
    // SAFETY: the value is the caller's. Other threads read only the link.
    unsafe { (&raw const (*node.as_ptr()).value).cast::<T>().read() }
}

/// A lock-free stack that any number of threads can push to and pop from.
///
/// ```
/// use atomkit::lockfree::Stack;
///
/// static FREE: Stack<u32> = Stack::new();
///
/// (1..=3).for_each(|number| FREE.push(number));
/// assert_eq!(FREE.pop(), Some(3));
/// assert_eq!(FREE.pop_all().rev().collect::<Vec<_>>(), [1, 2]);
/// ```
///
/// A push costs an allocation and one atomic read-modify-write operation, and a pop costs three
/// such operations. The nodes of popped values are freed in batches of 64, or of one node per live
/// thread if there are more threads than that.
///
/// For first-in, first-out order, or to wait for a value, use a [`channel`](crate::channel).
pub struct Stack<T> {
    nodes: List<Node<T>>,
    #[cfg(feature = "std")]
    retired: Retired<Node<T>>,
    owns: PhantomData<T>,
}

// SAFETY: values only move through the stack.
unsafe impl<T: Send> Sync for Stack<T> {}
impl<T> core::panic::RefUnwindSafe for Stack<T> {}
impl<T> core::panic::UnwindSafe for Stack<T> {}
impl<T> Unpin for Stack<T> {}

impl<T> Stack<T> {
    const_fn! {
        /// Creates an empty stack.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                nodes: List::new(),
                #[cfg(feature = "std")]
                retired: Retired::new(),
                owns: PhantomData,
            }
        }
    }

    /// Pushes `value` onto the stack.
    #[inline]
    pub fn push(&self, value: T) {
        let (next, value) = (Atomic::new(ptr::null_mut()), ManuallyDrop::new(value));
        let node = Box::new(Node { next, value, lifetime: Lifetime::new() });
        // SAFETY: the node is new, and is only freed after it has been taken out.
        unsafe { self.nodes.push(Box::leak(node).into()) }
    }

    /// Removes and returns the most recently pushed value, or returns `None` if the stack is empty.
    #[cfg(feature = "std")]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let (mut hazard, mut backoff) = (self.retired.hazard(), Backoff::crowded());
        loop {
            let node = hazard.protect(self.nodes.head())?;
            // SAFETY: the hazard protects the node. If the pop succeeds, it is ours to empty.
            unsafe {
                if self.nodes.try_pop(node) {
                    drop(hazard);
                    let value = take_value(node);
                    self.retired.retire(node);
                    return Some(value);
                }
            }
            backoff.spin();
        }
    }

    /// Removes all values in one atomic step, and returns an iterator that yields them newest
    /// first. Call `rev` on it to get the oldest first.
    pub fn pop_all(&self) -> PopAll<T> {
        let mut values = Vec::new();
        if !self.is_empty() {
            // SAFETY: each node has been unlinked, and comes once.
            let emptied =
                self.nodes.take_all().inspect(|&node| values.push(unsafe { take_value(node) }));
            // SAFETY: they were unlinked by the call above. With no `pop`, nobody else has them.
            unsafe {
                cfg_select! {
                    feature = "std" => self.retired.retire_all(emptied),
                    _ => emptied.for_each(|node| drop(Box::from_raw(node.as_ptr()))),
                }
            }
        }
        PopAll(values.into_iter())
    }

    /// Returns `true` if the stack is empty. Another thread may change that at any time.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.nodes.head().load(Relaxed).is_null()
    }
}

impl<T> Drop for Stack<T> {
    fn drop(&mut self) {
        let mut nodes = self.nodes.take_all();
        drain(|| {
            // SAFETY: no other thread can be using the stack.
            let node = unsafe { Box::from_raw(nodes.next()?.as_ptr()) };
            Some(ManuallyDrop::into_inner(node.value))
        });
    }
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> FromIterator<T> for Stack<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let stack = Self::new();
        values.into_iter().for_each(|value| stack.push(value));
        stack
    }
}

format_as_name!([T] Stack<T>, "Stack");

/// An iterator over the values that [`Stack::pop_all`] removed, newest first. Dropping it drops the
/// values that remain.
///
/// ```
/// let stack: atomkit::lockfree::Stack<_> = (1..=3).collect();
/// assert!(stack.pop_all().rev().eq([1, 2, 3]));
/// ```
#[derive(Debug)]
pub struct PopAll<T>(vec::IntoIter<T>);

impl<T> Iterator for PopAll<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> DoubleEndedIterator for PopAll<T> {
    #[inline]
    fn next_back(&mut self) -> Option<T> {
        self.0.next_back()
    }
}

impl<T> ExactSizeIterator for PopAll<T> {}
impl<T> FusedIterator for PopAll<T> {}
