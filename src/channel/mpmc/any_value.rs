//! Room for a received value whose type the holder does not know.

use core::mem::MaybeUninit;
use std::boxed::Box;

/// Holds one value of any type: in place if it fits, and else in a box. Its owner must
/// [`take`](Self::take) the value, or that is leaked.
pub struct AnyValue {
    bytes: MaybeUninit<[u128; 4]>,
    is_set: bool,
}

impl AnyValue {
    #[inline]
    pub fn new() -> Self {
        Self { bytes: MaybeUninit::uninit(), is_set: false }
    }

    const fn fits<T>() -> bool {
        size_of::<T>() <= size_of::<[u128; 4]>() && align_of::<T>() <= align_of::<u128>()
    }

    #[inline]
    pub fn put<T>(&mut self, value: T) {
        let bytes = self.bytes.as_mut_ptr();
        // SAFETY: the bytes have the size and alignment for whichever is written.
        unsafe {
            if Self::fits::<T>() {
                bytes.cast::<T>().write(value);
            } else {
                bytes.cast::<*mut T>().write(Box::into_raw(Box::new(value)));
            }
        }
        self.is_set = true;
    }

    /// # Safety
    /// Any value that was put here must have been a `T`.
    #[inline]
    pub unsafe fn take<T>(&mut self) -> Option<T> {
        let bytes = self.bytes.as_ptr();
        // SAFETY: `put` wrote this for a `T`, and the flag lets it be read only once.
        core::mem::take(&mut self.is_set).then(|| unsafe {
            if Self::fits::<T>() {
                bytes.cast::<T>().read()
            } else {
                *Box::from_raw(bytes.cast::<*mut T>().read())
            }
        })
    }
}
