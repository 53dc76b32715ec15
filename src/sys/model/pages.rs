//! Zero bytes are no valid loom object, so "zeroed" memory is filled with `Default` values.

use core::ptr::NonNull;
use std::boxed::Box;

pub fn allocate<T: Default>(len: usize) -> Option<NonNull<T>> {
    let values: Box<[T]> = (0..len).map(|_| T::default()).collect();
    NonNull::new(Box::into_raw(values).cast())
}

/// # Safety
/// `first` must come from `allocate(len)` and not be used again.
pub unsafe fn free<T>(first: NonNull<T>, len: usize) {
    // SAFETY: this is the box that `allocate` made.
    drop(unsafe { Box::from_raw(NonNull::slice_from_raw_parts(first, len).as_ptr()) });
}
