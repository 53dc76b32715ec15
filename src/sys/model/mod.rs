//! The primitives under `--cfg loom`. Each name is documented in `native`.

#[cfg(not(feature = "std"))]
compile_error!("`--cfg loom` needs atomkit's `std` feature");

#[cfg(atomkit_portable)]
mod bed;
pub mod futex;
mod memory;
pub mod pages;
mod quarantine;
#[cfg(test)]
mod race;
mod word;

use std::any::Any;
use std::boxed::Box;
use std::cell::RefCell;

pub use loom::hint::spin_loop;
pub use loom::thread::yield_now;
pub use memory::{ByteRegion, Memory};
pub use quarantine::dealloc;
#[cfg(test)]
pub use race::race;

pub mod atomic {
    pub use core::sync::atomic::compiler_fence;
    #[allow(unused_imports, reason = "which widths are used depends on the target")]
    pub use loom::sync::atomic::{AtomicU32, AtomicU64, fence};
}

pub const MODELLED: bool = true;

/// An execution must not depend on the clock.
pub fn now() -> Option<std::time::Instant> {
    None
}

pub struct Tracker(loom::cell::UnsafeCell<()>);

// SAFETY: there is no data. Racing calls are what it is there to report.
unsafe impl Sync for Tracker {}
impl core::panic::RefUnwindSafe for Tracker {}

impl Tracker {
    pub fn new() -> Self {
        Self(loom::cell::UnsafeCell::new(()))
    }

    pub fn read(&self) {
        if !std::thread::panicking() {
            self.0.with(|_| ());
        }
    }

    pub fn write(&self) {
        if !std::thread::panicking() {
            self.0.with_mut(|_| ());
        }
    }
}

pub struct LeakCheck(#[expect(dead_code, reason = "only its drop matters")] loom::alloc::Track<()>);

impl LeakCheck {
    pub fn new() -> Self {
        Self(loom::alloc::Track::new(()))
    }
}

macro_rules! const_fn {
    ($(#[$attribute:meta])* $vis:vis const $($rest:tt)*) => { $(#[$attribute])* $vis $($rest)* };
}
pub(crate) use const_fn;

macro_rules! array_of {
    ($value:expr) => {
        core::array::from_fn(|_| $value)
    };
}
pub(crate) use array_of;

macro_rules! global {
    ($(#[$attribute:meta])* $vis:vis fn $name:ident() -> &$type:ty = $value:expr;) => {
        $(#[$attribute])*
        $vis fn $name() -> &'static $type {
            std::thread_local!(static KEPT: $crate::sys::Kept = const { $crate::sys::Kept::new() });
            loom::lazy_static! {
                static ref GLOBAL: &'static $type = KEPT.with(|kept| kept.replace($value));
            }
            *GLOBAL
        }
    };
}
pub(crate) use global;

/// Owns one global until the next execution replaces it.
///
/// loom drops its lazy statics before the last thread-local destructors run, and those need ours.
pub struct Kept(RefCell<Option<core::mem::ManuallyDrop<Box<dyn Any>>>>);

impl Kept {
    pub const fn new() -> Self {
        Self(RefCell::new(None))
    }

    pub fn replace<T: Any>(&self, value: T) -> &'static T {
        let value = Box::new(value);
        let address: *const T = &*value;
        if let Some(old) = self.0.replace(Some(core::mem::ManuallyDrop::new(value))) {
            word::DISCARDING.set(true);
            drop(core::mem::ManuallyDrop::into_inner(old));
            word::DISCARDING.set(false);
        }
        // SAFETY: the box lives until the next execution on this OS thread, and loom's objects are
        // unusable once the execution that made them is over.
        unsafe { &*address }
    }
}

macro_rules! per_thread {
    ($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;) => {
        loom::thread_local!($(#[$attribute])* static $name: $type = $value);
    };
}
pub(crate) use per_thread;
