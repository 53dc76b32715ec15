//! The names of `tokio::sync`, and those of `tokio_util::sync` that work with them.
//!
//! Each item is described briefly here. [`tokio::sync`] has the full contract, with each future's
//! cancel safety. Every `blocking_` method panics if it is called from async code.

mod barrier;
pub mod broadcast;
pub mod mpsc;
mod mutex;
mod once;
pub mod oneshot;
mod poll_semaphore;
mod rwlock;
mod semaphore;
pub mod watch;

pub use atomkit::event::{
    CancellationToken, Cancelled as WaitForCancellationFuture, DropGuard, DropGuardRef, Notify,
    OwnedCancelled as WaitForCancellationFutureOwned,
};
pub use barrier::{Barrier, BarrierWaitResult};
pub use mpsc::poll_sender::{PollSendError, PollSender};
pub use mutex::{
    MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard, TryLockError,
};
pub use once::{OnceCell, SetOnce};
pub use poll_semaphore::PollSemaphore;
pub use rwlock::RwLock;
pub use rwlock::guards::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard,
    RwLockMappedWriteGuard, RwLockReadGuard, RwLockWriteGuard,
};
pub use semaphore::{AcquireError, OwnedSemaphorePermit, Semaphore, SemaphorePermit};
pub use tokio::sync::{SetError, SetOnceError, TryAcquireError};

/// The futures that have names.
pub mod futures {
    pub use atomkit::event::{Notified, OwnedNotified};
}
