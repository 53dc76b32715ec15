//! Mutexes, reader-writer locks, a condition variable and a semaphore, for threads and async tasks.
//!
//! They allocate nothing to wait, share no global lock, and they can be model-checked with loom.
//!
//! | type | for |
//! |---|---|
//! | `Mutex` | exclusive access, with waiters that sleep |
//! | `RwLock` | many readers or one writer, with reads that can be upgraded |
//! | [`SpinLock`] | exclusive access on targets without an operating system |
//! | `ReentrantMutex` | one thread at a time, which may lock it again while it holds it |
//! | `Condvar` | sleeping until the value in a `Mutex` changes |
//! | `AsyncMutex` | one task or thread at a time; the guard can be held across an `.await` |
//! | `AsyncRwLock` | many readers or one writer; the guards can be held across an `.await` |
//! | `Semaphore` | limiting how many threads or tasks do something at once |
//!
//! `Mutex`, `RwLock` and `SpinLock` are aliases of [`Lock`], whose page lists their methods.
//! Everything but `SpinLock` needs the `std` feature.
//!
//! No lock is poisoned: a panic releases the lock and leaves the value as it is. The guards of the
//! async locks are `Send`, and those of the other locks are not. A timeout that is too long for the
//! clock, such as `Duration::MAX`, never expires.
//!
//! The raw locks, such as [`RawSpinLock`], hold a lock's state without a value. They implement the
//! traits of `lock_api` 0.5, except under loom, where they cannot be built in a constant.

#[cfg(all(feature = "std", not(atomkit_base)))]
mod asynchronous;
#[cfg(feature = "std")]
mod bias;
#[cfg(feature = "std")]
mod condvar;
mod generic;
mod guard;
mod interop;
#[cfg(all(test, loom))]
mod models;
#[cfg(feature = "std")]
mod mutex;
#[cfg(feature = "std")]
mod owned;
mod raw;
#[cfg(feature = "std")]
mod reentrant;
#[cfg(feature = "std")]
mod rwlock;
#[cfg(feature = "std")]
mod semaphore;
#[cfg(feature = "serde")]
mod serde;
mod spin;

#[cfg(all(feature = "std", not(atomkit_base)))]
pub use asynchronous::{
    ArcAsyncMutexGuard, ArcAsyncRwLockReadGuard, ArcAsyncRwLockWriteGuard, AsyncMutex,
    AsyncMutexGuard, AsyncRwLock, AsyncRwLockReadGuard, AsyncRwLockWriteGuard,
    MappedAsyncRwLockWriteGuard,
};
#[cfg(feature = "std")]
pub use condvar::{Condvar, WaitTimeoutResult};
pub use generic::Lock;
pub use guard::{Guard, MappedGuard};
#[cfg(feature = "std")]
pub use mutex::{MappedMutexGuard, Mutex, MutexGuard, RawMutex};
#[cfg(feature = "std")]
pub use owned::{ArcGuard, ArcMutexGuard};
pub use raw::{Exclusive, RawLock};
#[cfg(feature = "std")]
pub use reentrant::{ReentrantMutex, ReentrantMutexGuard};
#[cfg(feature = "std")]
pub use rwlock::{
    ArcRwLockReadGuard, ArcRwLockWriteGuard, MappedRwLockReadGuard, MappedRwLockWriteGuard,
    RawRwLock, ReadToken, RwLock, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard,
};
#[cfg(feature = "std")]
pub use semaphore::{OwnedPermit, Permit, Semaphore};
pub use spin::{MappedSpinLockGuard, RawSpinLock, SpinLock, SpinLockGuard};
