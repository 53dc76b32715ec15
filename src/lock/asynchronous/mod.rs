//! The locks that can be awaited.
//!
//! `raw` is the state machine. A mutex is a reader-writer lock that nobody reads, and the guards are
//! the same whether they borrow their lock or keep it alive.

pub(super) mod cancel;
pub(super) mod fast_path;
mod guard;
mod mutex;
mod raw;
mod rwlock;

pub use guard::{AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard};
pub use mutex::{ArcAsyncMutexGuard, AsyncMutex};
pub use rwlock::{
    ArcAsyncRwLockReadGuard, ArcAsyncRwLockWriteGuard, AsyncRwLock, MappedAsyncRwLockWriteGuard,
};
