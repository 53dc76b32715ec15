//! Where a table's memory comes from.

use core::ptr::NonNull;
use std::boxed::Box;
use std::vec::Vec;

use super::Zeroed;
use crate::sys::pages;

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
