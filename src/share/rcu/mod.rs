//! Read-copy-update. The protocol is in [`raw`], and this file gives it the type of the value.
//!
//! There is no lock, so a value's destructor may use the cell.

mod guard;
mod held;
#[cfg(all(test, loom))]
mod models;
mod node;
mod raw;
#[cfg(feature = "serde")]
mod serde;

use core::convert::Infallible;
use core::fmt;
use core::marker::PhantomData;
use core::ptr;
use std::boxed::Box;
use std::sync::Arc;

pub use guard::RcuGuard;
use guard::Reading;
use node::{Node, Tagged};
use raw::RawRcu;

use crate::atomic::Atomic;
use crate::drain::drain;
use crate::reclaim::BriefHazard;

/// A cell for a value that is read often and replaced seldom, such as a configuration or a routing
/// table. It uses read-copy-update (RCU): a writer publishes a new value, and readers that started
/// earlier keep the old one.
///
/// ```
/// use atomkit::Rcu;
///
/// let greeting = Rcu::new("hello".to_owned());
///
/// let before = greeting.read();
/// greeting.update(|old| format!("{old}, world"));
/// assert_eq!(*before, "hello");
/// assert_eq!(*greeting.read(), "hello, world");
/// ```
///
/// Every `Arc` in this type's methods is `std::sync::Arc`, and not [this crate's](crate::Arc). To hold
/// a `str`, a slice or a `dyn Trait`, use the methods whose names end in `_arc`.
///
/// Readers never wait, and may keep the value that they read for as long as they like. A thread may
/// hold any number of guards, and may store while it holds them. Reads have `Acquire` ordering, and
/// stores have `Release` ordering.
///
/// # When old values are dropped
///
/// If nothing refers to the old value, the store that replaces it drops it. Otherwise it is dropped
/// with its last guard or `Arc`. Dropping a guard can therefore run the value's destructor, and so can
/// a read that races with the store.
///
/// # Cost
///
/// A read writes only to a cache line that belongs to its own thread. The first reads of each value
/// execute one or two fences. On Linux and Windows, once a value has been read about 2,000 times,
/// reading it needs no fence and no atomic read-modify-write. In return, the store that replaces that
/// value makes the system call of [`fence::heavy`](crate::fence::heavy), which takes microseconds. A
/// store that finds a guard in use may make that call too, at most about once per 1,000 reads of the
/// cell.
///
/// Every store scans the hazard pointers of all live threads, and so does dropping a guard whose value
/// has been replaced. The cell takes 64 bytes.
///
/// If a thread already holds twelve guards, each further one clones the value's `Arc`, as
/// [`load`](Self::load) does. So does every guard in a dynamic library whose copy of this crate is not
/// the one that created the cell.
///
/// On Linux, creating the first cell of a process that has several threads starts a short-lived helper
/// thread, and all reads execute fences until that is done. See
/// [`fence::enable_asymmetric`](crate::fence::enable_asymmetric).
///
/// # Sandboxes, `fork` and signals
///
/// Before entering a sandbox that forbids Linux's `membarrier` system call, call
/// [`fence::disable_asymmetric`](crate::fence::disable_asymmetric). That is optional if the sandbox
/// returns an error instead of killing the process, but without it each cell may keep one old value
/// alive until the cell is dropped.
///
/// A cell has no lock, so it works in the child of a `fork`. If another thread held a guard at the
/// fork, the child keeps that guard's value alive until the cell is dropped. A signal handler should
/// not use a cell, because even a read can free memory.
///
/// # When to pick something else
///
/// For a small `Copy` value, use [`Atomic`]. For a value that is modified in place, use a
/// [`RwLock`](crate::lock::RwLock).
#[doc(alias = "ArcSwap")]
pub struct Rcu<T: ?Sized> {
    /// Each of its nodes is a `Node<T>`.
    raw: RawRcu,
    /// The pointer makes the type invariant.
    owns: PhantomData<(Arc<T>, Atomic<*mut Node<T>>)>,
}

impl<T: ?Sized + core::panic::RefUnwindSafe> core::panic::RefUnwindSafe for Rcu<T> {}

impl<T> Rcu<T> {
    /// Creates a cell that holds `value`. To put a cell in a `static`, wrap it in a `LazyLock`.
    pub fn new(value: T) -> Self {
        Self::from_arc(Arc::new(value))
    }

    /// Replaces the value.
    pub fn store(&self, value: T) {
        self.store_arc(value);
    }

    /// Replaces the value and returns the old one.
    pub fn swap(&self, value: T) -> Arc<T> {
        self.swap_arc(value)
    }

    /// Computes a new value from the current one with `make`, stores it, and returns the old value.
    ///
    /// If another thread stores a value in the meantime, `make` is called again with that value.
    #[doc(alias = "rcu")]
    pub fn update(&self, make: impl FnMut(&T) -> T) -> Arc<T> {
        self.update_arc(make)
    }

    /// Like [`update`](Self::update), but if `make` fails, stores nothing and returns its error.
    ///
    /// Unlike the closure of [`Atomic::try_update`](crate::Atomic::try_update), `make` returns a `Result`,
    /// because building a value such as a configuration can fail for many reasons.
    ///
    /// ```
    /// let stock = atomkit::Rcu::new(1_u32);
    /// let sell = || stock.try_update(|left| left.checked_sub(1).ok_or("sold out"));
    /// assert_eq!(sell().as_deref(), Ok(&1));
    /// assert_eq!(sell(), Err("sold out"));
    /// ```
    pub fn try_update<E>(&self, make: impl FnMut(&T) -> Result<T, E>) -> Result<Arc<T>, E> {
        self.try_update_arc(make)
    }
}

impl<T: ?Sized> Rcu<T> {
    /// Creates a cell from a `std::sync::Arc`. The value can be a `str`, a slice or a `dyn Trait`.
    pub fn from_arc(value: Arc<T>) -> Self {
        Self { raw: RawRcu::new(Node::new(value).into_raw()), owns: PhantomData }
    }

    /// Returns a guard that borrows the current value. This never waits for a writer.
    #[inline(always)]
    pub fn read(&self) -> RcuGuard<'_, T> {
        match Reading::long_lived(self) {
            Some(reading) => RcuGuard::protected(reading),
            None => RcuGuard::counted(self.load_for_guard()),
        }
    }

    #[cold]
    #[inline(never)]
    fn load_for_guard(&self) -> Arc<T> {
        self.load()
    }

    /// Returns an `Arc` of the current value, which can outlive the cell.
    ///
    /// This increments a reference count that all threads share, so it scales worse than
    /// [`read`](Self::read).
    #[must_use]
    pub fn load(&self) -> Arc<T> {
        self.read_briefly(|reading| reading.value().clone())
    }

    #[inline]
    fn read_briefly<R>(&self, read: impl FnOnce(&Reading<'_, T>) -> R) -> R {
        let (_index, record, hazard) = BriefHazard::new(self.raw.registry).into_parts();
        let reading = Reading::new(self, record, hazard);
        read(&reading)
    }

    /// Like [`store`](Self::store), but the new value is an `Arc` or anything that converts to one.
    pub fn store_arc(&self, value: impl Into<Arc<T>>) {
        let old = self.raw.swap(Node::new(value.into()).into_raw());
        // SAFETY: it has just been swapped out.
        unsafe { self.retire(old) };
    }

    /// Like [`swap`](Self::swap), but the new value is an `Arc` or anything that converts to one.
    pub fn swap_arc(&self, value: impl Into<Arc<T>>) -> Arc<T> {
        let old = self.raw.swap(Node::new(value.into()).into_raw());
        // SAFETY: it has just been swapped out, so it lives until we retire it.
        unsafe {
            let value = Node::<T>::value(old.node()).clone();
            self.retire(old);
            value
        }
    }

    /// Stores `new` if the cell still holds the value that `current` points to, and returns the old
    /// value.
    ///
    /// Values are compared by address and not with `==`, so `current` should be borrowed from a guard
    /// or an `Arc` that this cell returned.
    ///
    /// # Errors
    ///
    /// If the cell holds another value, the [`Conflict`] contains that value and `new`.
    pub fn compare_exchange(
        &self,
        current: &T,
        new: impl Into<Arc<T>>,
    ) -> Result<Arc<T>, Conflict<T>> {
        let mut new = Node::new(new.into());
        loop {
            let (found, outcome) = self.read_briefly(|reading| {
                let found = reading.value().clone();
                if !ptr::addr_eq(Arc::as_ptr(&found), current) {
                    return (found, Err(new));
                }
                let node = new.into_raw();
                let old = self.raw.swap_if(reading.node(), node);
                // SAFETY: if the swap failed, the box was never shared.
                (found, old.ok_or_else(|| unsafe { Box::from_raw(node.cast().as_ptr()) }))
            });
            match outcome {
                Ok(old) => {
                    // SAFETY: it has just been swapped out.
                    unsafe { self.retire(old) };
                    return Ok(found);
                }
                // Another store came between, but it may have stored the same `Arc` again.
                Err(node) if ptr::addr_eq(Arc::as_ptr(&found), current) => new = node,
                Err(node) => return Err(Conflict { current: found, new: node.into_value() }),
            }
        }
    }

    /// Like [`update`](Self::update), but the new value is an `Arc` or anything that converts to one.
    pub fn update_arc<N: Into<Arc<T>>>(&self, mut make: impl FnMut(&T) -> N) -> Arc<T> {
        let Ok(old) = self.try_update_arc(|value| Ok::<_, Infallible>(make(value)));
        old
    }

    /// Like [`try_update`](Self::try_update), but the new value is an `Arc` or anything that converts
    /// to one.
    pub fn try_update_arc<N: Into<Arc<T>>, E>(
        &self,
        mut make: impl FnMut(&T) -> Result<N, E>,
    ) -> Result<Arc<T>, E> {
        let mut seen = self.load();
        loop {
            match self.compare_exchange(&seen, make(&seen)?) {
                Ok(old) => return Ok(old),
                Err(conflict) => seen = conflict.current,
            }
        }
    }

    /// Drops every old value that no guard holds.
    ///
    /// Stores and guards normally do that by themselves, so few programs need this method. A value
    /// can be left over if a sandbox refused `membarrier` to the thread that replaced it. This method
    /// then drops it, provided that the calling thread may use `membarrier`. A value can also be left
    /// over if a guard from before [`disable_asymmetric`](crate::fence::disable_asymmetric) is dropped
    /// at the same moment as the value is replaced.
    pub fn reclaim(&self) {
        if self.raw.needs_barrier() {
            self.raw.retry_barrier();
        }
        self.drop_unguarded();
    }

    /// Consumes the cell and returns its current value.
    #[must_use]
    pub fn into_inner(self) -> Arc<T> {
        self.load()
    }

    /// # Safety
    /// As for [`RawRcu::retire`].
    unsafe fn retire(&self, old: Tagged) {
        // SAFETY: the caller's promise, and the node is this cell's.
        drop(unsafe { self.raw.retire(old).map(|node| Node::<T>::own(node)) });
        if self.raw.needs_barrier() && self.raw.retry_barrier() {
            self.drop_unguarded();
        }
    }

    fn drop_unguarded(&self) {
        let mut nodes = self.raw.take_unguarded();
        // SAFETY: the nodes are this cell's.
        drain(|| nodes.next().map(|node| unsafe { Node::<T>::own(node) }));
    }
}

impl<T: ?Sized> Drop for Rcu<T> {
    fn drop(&mut self) {
        // SAFETY: guards borrow the cell, so none is left.
        let mut nodes = unsafe { self.raw.take_all() };
        // SAFETY: the nodes are this cell's.
        drain(|| nodes.next().map(|node| unsafe { Node::<T>::own(node) }));
    }
}

impl<T: ?Sized> From<Arc<T>> for Rcu<T> {
    fn from(value: Arc<T>) -> Self {
        Self::from_arc(value)
    }
}

impl<T: ?Sized> Default for Rcu<T>
where
    Arc<T>: Default,
{
    fn default() -> Self {
        Self::from_arc(Arc::default())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Rcu<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rcu").field(&self.read()).finish()
    }
}

/// The error that [`Rcu::compare_exchange`] returns if the cell does not hold the expected value.
///
/// ```
/// let limit = atomkit::Rcu::new(1);
/// let seen = limit.load();
/// limit.store(2);
/// let conflict = limit.compare_exchange(&seen, 3).unwrap_err();
/// assert_eq!((*conflict.current, *conflict.new), (2, 3));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Conflict<T: ?Sized> {
    /// The value that the cell held.
    pub current: Arc<T>,
    /// The value that was not stored.
    pub new: Arc<T>,
}

impl<T: ?Sized> fmt::Display for Conflict<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the cell holds another value")
    }
}

impl<T: ?Sized + fmt::Debug> core::error::Error for Conflict<T> {}
