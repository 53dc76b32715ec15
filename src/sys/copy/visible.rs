//! Shows ThreadSanitizer the ordering of a copy.
//!
//! A copy is ordered by fences around it, which the sanitizer does not understand. So under a sanitizer
//! the accesses of such a copy are acquiring or releasing themselves. In other builds this is nothing.

use core::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

cfg_select! {
    all(atomkit_sanitize, feature = "std") => {
        std::thread_local!(static IS_FENCED: core::cell::Cell<bool> = const { core::cell::Cell::new(false) });

        fn is_fenced() -> bool {
            IS_FENCED.get()
        }

        /// Runs a copy that the caller fences with `order`.
        pub fn fenced_with(order: Ordering, copy: impl FnOnce()) {
            let before = IS_FENCED.replace(order != Relaxed);
            copy();
            IS_FENCED.set(before);
        }
    }
    _ => {
        /// With no thread-local, a sanitizer is shown every copy as fenced.
        #[inline(always)]
        fn is_fenced() -> bool {
            cfg!(atomkit_sanitize)
        }

        /// Runs a copy that the caller fences with `order`.
        #[inline(always)]
        pub fn fenced_with(_order: Ordering, copy: impl FnOnce()) {
            copy();
        }
    }
}

#[inline(always)]
pub fn load() -> Ordering {
    if is_fenced() { Acquire } else { Relaxed }
}

#[inline(always)]
pub fn store() -> Ordering {
    if is_fenced() { Release } else { Relaxed }
}
