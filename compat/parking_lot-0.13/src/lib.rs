#![doc = include_str!("../README.md")]

mod condvar;
mod fair_mutex;
mod mutex;
#[path = "../../parking_lot/src/once.rs"]
mod once;
#[path = "../../parking_lot/src/reentrant.rs"]
mod reentrant;
mod rwlock;

pub use condvar::{Condvar, RawCondvar};
pub use fair_mutex::{FairMutex, FairMutexGuard, MappedFairMutexGuard, RawFairMutex};
pub use lock_api::{self, WaitTimeoutResult};
#[cfg(feature = "arc_lock")]
pub use lock_api::{
    ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard,
    ArcRwLockWriteGuard,
};
pub use mutex::{MappedMutexGuard, Mutex, MutexGuard, RawMutex};
pub use once::{Once, OnceState};
pub use reentrant::{MappedReentrantMutexGuard, RawThreadId, ReentrantMutex, ReentrantMutexGuard};
pub use rwlock::{
    MappedRecursiveRwLockReadGuard, MappedRecursiveRwLockWriteGuard, MappedRwLockReadGuard,
    MappedRwLockWriteGuard, RawRwLock, RawRwLockRecursive, RecursiveRwLock,
    RecursiveRwLockReadGuard, RecursiveRwLockUpgradableReadGuard, RecursiveRwLockWriteGuard,
    RwLock, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard,
};

#[cfg(feature = "deadlock_detection")]
compile_error!(
    "parking_lot is patched to use atomkit's locks, which do not record who holds them and so cannot \
     detect deadlocks. Turn off the feature `deadlock_detection`, or remove the patch"
);

// No raw lock here records a thread, so any thread may unlock.
#[cfg(feature = "send_guard")]
type GuardMarker = lock_api::GuardSend;
#[cfg(not(feature = "send_guard"))]
type GuardMarker = lock_api::GuardNoSend;

/// What atomkit's raw locks return for exclusive and upgradable access. It holds nothing.
const HELD: lock_api::GuardNoSend = lock_api::GuardNoSend::new();

/// Turns that into the state of this package's guards.
#[inline]
fn guard(_: lock_api::GuardNoSend) -> GuardMarker {
    GuardMarker::new()
}
