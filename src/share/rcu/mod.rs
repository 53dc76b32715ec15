//! Read-copy-update.
//!
//! `current` points to a node that holds the value's `Arc`: one thin pointer, whatever the value's
//! size. Readers protect it with a hazard pointer and the light fence. Writers replace it under a
//! mutex, which also guards the [`Backlog`] of replaced nodes. No user code runs under that mutex:
//! values are dropped after it is released, so their destructors may use the cell.

mod backlog;
mod guard;

use core::convert::identity;
use core::fmt;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Relaxed, Release};
use std::boxed::Box;
use std::sync::Arc;

use backlog::{Backlog, Urgency};
pub use guard::RcuGuard;

use crate::atomic::Atomic;
use crate::fence::enable_asymmetric;
use crate::lock::{Mutex, MutexGuard};
use crate::reclaim::{Fencing, Hazard, Lifetime, drain};
use crate::sys::Padded;

struct Node<T: ?Sized> {
    value: Arc<T>,
    lifetime: Lifetime,
}

impl<T: ?Sized> Node<T> {
    fn new(value: Arc<T>) -> Box<Self> {
        Box::new(Self { value, lifetime: Lifetime::new() })
    }
}

/// A value that is read all the time and replaced now and then: configuration, a routing table.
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
/// The `_arc` methods take, and `load` gives, `std::sync::Arc` and not [this crate's](crate::Arc).
/// They are also the way to a `str`, a slice or a `dyn Trait`.
///
/// Readers never wait, and keep the value that they read for as long as they like. A thread may
/// hold any number of guards, and may store while it holds them. Reads acquire, and stores release.
///
/// # When old values are dropped
///
/// An occasional store drops the old value at once, unless it is being read. In a burst, stores
/// share the cost of finding that out, and about 500 old values wait at a time, however long any
/// reader stalls. Those, and values that readers held, go at a later store, at
/// [`reclaim`](Self::reclaim), or with the cell.
///
/// # Cost
///
/// On Linux and Windows a read has no locked instruction and writes only its own thread's cache
/// line. Elsewhere it adds a fence. A thread's guards beyond the twelfth count a reference instead,
/// and like an `Arc` from `load` may then be the one to drop the value. A guard that outlives its
/// thread counts towards the twelve of a later one.
/// A lone store makes a [`heavy`](crate::fence::heavy) fence, which takes microseconds. The cell
/// takes 256 bytes.
///
/// # When to pick something else
///
/// For a small `Copy` value use [`Atomic`], and for one that is changed in place a
/// [`RwLock`](crate::lock::RwLock).
#[doc(alias = "ArcSwap")]
pub struct Rcu<T: ?Sized> {
    /// Never null. Apart from the mutex, which writers take more often than they change this.
    current: Padded<Atomic<*mut Node<T>>>,
    backlog: Mutex<Backlog<Node<T>>>,
    owns: PhantomData<Arc<T>>,
}

impl<T: ?Sized + core::panic::RefUnwindSafe> core::panic::RefUnwindSafe for Rcu<T> {}

impl<T> Rcu<T> {
    /// Makes a cell. For a `static`, wrap it in a `LazyLock`.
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

    /// Replaces the value with what `make` makes of it, and returns the old one. If another thread
    /// stored meanwhile, `make` runs again.
    #[doc(alias = "rcu")]
    pub fn update(&self, make: impl FnMut(&T) -> T) -> Arc<T> {
        self.update_arc(make)
    }
}

impl<T: ?Sized> Rcu<T> {
    /// Makes a cell from std's `Arc`, which is how it gets a `str`, a slice or a `dyn Trait`.
    pub fn from_arc(value: Arc<T>) -> Self {
        enable_asymmetric();
        Self {
            current: Padded(Atomic::new(Box::into_raw(Node::new(value)))),
            backlog: Mutex::new(Backlog::new()),
            owns: PhantomData,
        }
    }

    /// Borrows the current value.
    #[inline(always)]
    pub fn read(&self) -> RcuGuard<'_, T> {
        Hazard::lasting().map_or_else(|| self.read_slowly(), |hazard| self.read_under(hazard))
    }

    #[inline(always)]
    fn read_under(&self, mut hazard: Hazard) -> RcuGuard<'_, T> {
        let node = self.protect(&mut hazard);
        // SAFETY: the hazard protects the node.
        unsafe { RcuGuard::protected(node, hazard) }
    }

    #[cold]
    #[inline(never)]
    fn read_slowly(&self) -> RcuGuard<'_, T> {
        // Gives the thread its slots, if it has none yet.
        drop(Hazard::brief());
        Hazard::lasting()
            .map_or_else(|| RcuGuard::counted(self.load()), |hazard| self.read_under(hazard))
    }

    /// Returns the current value, to keep or to send elsewhere. This counts a reference, which
    /// threads contend for.
    #[must_use]
    pub fn load(&self) -> Arc<T> {
        let mut hazard = Hazard::brief();
        // SAFETY: the hazard protects the node until after the clone.
        let node = unsafe { self.protect(&mut hazard).as_ref() };
        node.lifetime.visit();
        node.value.clone()
    }

    #[inline(always)]
    fn protect(&self, hazard: &mut Hazard) -> NonNull<Node<T>> {
        // SAFETY: `current` is never null.
        unsafe { hazard.protect(&self.current, Fencing::Asymmetric, identity).unwrap_unchecked() }
    }

    /// [`store`](Self::store) for std's `Arc`, or for what converts to one.
    pub fn store_arc(&self, value: impl Into<Arc<T>>) {
        let node = Node::new(value.into());
        self.replace(self.backlog.lock(), node);
    }

    /// [`swap`](Self::swap) for std's `Arc`, or for what converts to one.
    pub fn swap_arc(&self, value: impl Into<Arc<T>>) -> Arc<T> {
        let node = Node::new(value.into());
        let backlog = self.backlog.lock();
        let old = self.clone_current(&backlog);
        self.replace(backlog, node);
        old
    }

    /// Replaces the value if it is still the very one that `current` points to, which comes from a
    /// guard or an `Arc`. Returns the old value, or else hands `new` back.
    pub fn compare_exchange(
        &self,
        current: &T,
        new: impl Into<Arc<T>>,
    ) -> Result<Arc<T>, Conflict<T>> {
        let node = Node::new(new.into());
        let backlog = self.backlog.lock();
        let found = self.clone_current(&backlog);
        if !ptr::addr_eq(Arc::as_ptr(&found), current) {
            return Err(Conflict { current: found, new: node.value });
        }
        self.replace(backlog, node);
        Ok(found)
    }

    /// [`update`](Self::update) for std's `Arc`, or for what converts to one.
    pub fn update_arc<N: Into<Arc<T>>>(&self, mut make: impl FnMut(&T) -> N) -> Arc<T> {
        let mut seen = self.load();
        loop {
            match self.compare_exchange(&seen, make(&seen)) {
                Ok(old) => return old,
                Err(conflict) => seen = conflict.current,
            }
        }
    }

    /// Drops every old value that no guard holds.
    pub fn reclaim(&self) {
        self.backlog.lock().sweep();
        self.drop_unreachable();
    }

    /// Returns the current value.
    #[must_use]
    pub fn into_inner(self) -> Arc<T> {
        self.clone_current(&self.backlog.lock())
    }

    fn clone_current(&self, _locked: &MutexGuard<'_, Backlog<Node<T>>>) -> Arc<T> {
        // SAFETY: the node can only be replaced under the mutex, and only freed after that.
        unsafe { &*self.current.load(Relaxed) }.value.clone()
    }

    fn replace(&self, mut backlog: MutexGuard<'_, Backlog<Node<T>>>, node: Box<Node<T>>) {
        let old = self.current.load(Relaxed);
        // Release pairs with the load in `Hazard::protect`.
        self.current.store(Box::into_raw(node), Release);
        // SAFETY: the old node is a box, and has just been unlinked.
        let urgency = unsafe { backlog.retire(NonNull::new_unchecked(old)) };
        // One node out for each node in keeps the backlog level, and the allocator's caches warm.
        let unreachable = backlog.pop_unreachable();
        drop(backlog);
        drop(unreachable);
        if urgency == Urgency::DropAll {
            self.drop_unreachable();
        }
    }

    /// One at a time, so that a thread stalled in a destructor holds back no other value.
    fn drop_unreachable(&self) {
        drain(|| self.backlog.lock().pop_unreachable());
    }
}

impl<T: ?Sized> Drop for Rcu<T> {
    fn drop(&mut self) {
        // SAFETY: guards borrow the cell, so none is left.
        drop(unsafe { Box::from_raw(self.current.load(Relaxed)) });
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

/// [`Rcu::compare_exchange`] found another value.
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
    /// The value that it found.
    pub current: Arc<T>,
    /// The value that it did not store.
    pub new: Arc<T>,
}

impl<T: ?Sized> fmt::Display for Conflict<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the cell holds another value")
    }
}

impl<T: ?Sized + fmt::Debug> core::error::Error for Conflict<T> {}
