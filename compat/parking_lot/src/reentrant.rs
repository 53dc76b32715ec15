//! The reentrant mutex. The package for parking_lot 0.13 uses this file too.

use std::num::NonZeroUsize;
use std::ptr::NonNull;

use crate::RawMutex;

/// A mutex that its holder may lock again. Its guards give only shared access to the value.
pub type ReentrantMutex<T> = lock_api::ReentrantMutex<RawMutex, RawThreadId, T>;
/// The guard of a [`ReentrantMutex`].
pub type ReentrantMutexGuard<'a, T> = lock_api::ReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;
/// A [`ReentrantMutexGuard`] mapped to a part of the value.
pub type MappedReentrantMutexGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;

/// Tells a [`ReentrantMutex`] which thread is calling.
pub struct RawThreadId;

// SAFETY: the variable takes up a byte, so no two live threads have it at the same address.
unsafe impl lock_api::GetThreadId for RawThreadId {
    const INIT: Self = Self;

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        thread_local! {
            static ANCHOR: u8 = const { 0 };
        }
        ANCHOR.with(|anchor| NonNull::from(anchor).addr())
    }
}
