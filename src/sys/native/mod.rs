//! The primitives of the real target.

mod memory;
pub use memory::{ByteRegion, Memory};

#[cfg(feature = "std")]
pub mod futex;
#[cfg(feature = "std")]
pub mod pages;

#[cfg(feature = "alloc")]
pub use alloc::alloc::dealloc;
pub use core::hint::spin_loop;

/// The atomics for code that sits below [`Atomic`](crate::Atomic).
pub mod atomic {
    pub use core::sync::atomic::compiler_fence;
    #[allow(unused_imports, reason = "which widths are used depends on the target")]
    pub use portable_atomic::{AtomicU32, AtomicU64, fence};
}

/// Whether loom is running the code. Sizes and spin counts shrink if so.
pub const MODELLED: bool = false;

#[cfg(feature = "std")]
#[inline]
pub fn yield_now() {
    #[cfg(test)]
    if super::probe::skips(super::probe::Point::Yield) {
        return;
    }
    std::thread::yield_now();
}

/// The time, on targets that have a clock.
#[cfg(feature = "std")]
#[inline]
pub fn now() -> Option<std::time::Instant> {
    super::process::HAS_CLOCK.then(std::time::Instant::now)
}

/// Stands beside plain memory and is told of each access, so that loom can report a data race.
pub struct Tracker;

impl Tracker {
    pub const fn new() -> Self {
        Self
    }

    #[inline(always)]
    #[cfg_attr(not(feature = "alloc"), expect(dead_code, reason = "a spin lock only writes"))]
    pub fn read(&self) {}

    #[inline(always)]
    pub fn write(&self) {}
}

/// Goes in an allocation, so that loom can report it if it is never dropped.
#[cfg(feature = "alloc")]
pub struct LeakCheck;

#[cfg(feature = "alloc")]
impl LeakCheck {
    pub const fn new() -> Self {
        Self
    }
}

/// Declares a function that is `const` except under loom.
macro_rules! const_fn {
    ($($function:tt)*) => { $($function)* };
}
pub(crate) use const_fn;

/// An array of `$value`s, in a function declared by [`const_fn`].
#[cfg(feature = "std")]
macro_rules! array_of {
    ($value:expr) => {
        [const { $value }; _]
    };
}
#[cfg(feature = "std")]
pub(crate) use array_of;

/// Declares a function that returns process-wide state, which loom makes anew for each execution.
#[cfg(feature = "std")]
macro_rules! global {
    ($(#[$attribute:meta])* $vis:vis fn $name:ident() -> &$type:ty = $value:expr;) => {
        $(#[$attribute])*
        #[inline]
        $vis fn $name() -> &'static $type {
            static GLOBAL: $type = $value;
            &GLOBAL
        }
    };
}
#[cfg(feature = "std")]
pub(crate) use global;

/// Declares a thread-local with a constant initial value.
#[cfg(feature = "std")]
macro_rules! per_thread {
    ($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;) => {
        std::thread_local!($(#[$attribute])* static $name: $type = const { $value });
    };
}
#[cfg(feature = "std")]
pub(crate) use per_thread;
