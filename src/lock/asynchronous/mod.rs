//! The locks that can be awaited.
//!
//! | file | holds |
//! |---|---|
//! | `raw` | the state machine: entering, releasing and serving the queue |
//! | `waiting` | what one thread or task does while it waits |
//! | `woken` | what keeps a woken waiter from being overtaken for ever |
//! | `readers` | the reader bias of `AsyncRwLock` |
//! | `guard` | the guards, which are the same whether they borrow their lock or keep it alive |
//!
//! A mutex is a reader-writer lock that nobody reads, and so has no bias.

mod guard;
mod mutex;
mod raw;
mod readers;
mod rwlock;
mod waiting;
mod woken;

pub use guard::{AsyncMutexGuard, AsyncRwLockReadGuard, AsyncRwLockWriteGuard};
pub use mutex::{ArcAsyncMutexGuard, AsyncMutex};
pub use rwlock::{
    ArcAsyncRwLockReadGuard, ArcAsyncRwLockWriteGuard, AsyncRwLock, MappedAsyncRwLockWriteGuard,
};
