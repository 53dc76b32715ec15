//! Where a table's memory comes from, and which types it can hold.

use core::ptr::NonNull;
use std::boxed::Box;
use std::vec::Vec;

use crate::atomic::Atomic;
use crate::sys::atomic::AtomicU64;
use crate::sys::{Padded, pages};

/// A type that fresh pages already hold.
///
/// # Safety
/// Outside loom, all-zero bytes must be a valid value, equal to the default.
pub unsafe trait Zeroed: Default + Send + Sync {}

// SAFETY: an integer.
unsafe impl Zeroed for AtomicU64 {}
// SAFETY: a null pointer.
unsafe impl<T> Zeroed for Atomic<*mut T> {}
// SAFETY: a `T` and padding.
unsafe impl<T: Zeroed> Zeroed for Padded<T> {}

pub trait Backing {
    /// Returns `len` default values, or `None` if memory has run out.
    fn allocate<T: Zeroed>(len: usize) -> Option<NonNull<T>>;

    /// # Safety
    /// `first` must come from `allocate(len)`, and not be used again.
    unsafe fn free<T>(first: NonNull<T>, len: usize);
}

/// Whole pages from the system, for tables that an allocator may use.
pub struct Pages;

impl Backing for Pages {
    fn allocate<T: Zeroed>(len: usize) -> Option<NonNull<T>> {
        pages::allocate(len)
    }

    unsafe fn free<T>(first: NonNull<T>, len: usize) {
        // SAFETY: the caller's promise, and zeroed pages hold valid values.
        unsafe { pages::free(first, len) }
    }
}

/// The global allocator, for small tables that come and go.
pub struct Heap;

impl Backing for Heap {
    fn allocate<T: Zeroed>(len: usize) -> Option<NonNull<T>> {
        let mut values = Vec::new();
        values.try_reserve_exact(len).ok()?;
        values.resize_with(len, T::default);
        NonNull::new(Box::into_raw(values.into_boxed_slice()).cast())
    }

    unsafe fn free<T>(first: NonNull<T>, len: usize) {
        // SAFETY: this is the box that `allocate` made.
        drop(unsafe { Box::from_raw(NonNull::slice_from_raw_parts(first, len).as_ptr()) });
    }
}
