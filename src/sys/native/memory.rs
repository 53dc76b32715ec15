//! Untyped memory that threads access atomically.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use crate::sys::word::{AtomicWord, Extent, Word};
use crate::sys::{SequenceWords, copy};

/// Atomic memory with the size and alignment of `S`.
///
/// The accessors share one contract: `S` is large and aligned enough for the [`Extent`] given to
/// `new`, those bytes are initialised, and every access keeps to that extent.
#[repr(transparent)]
pub struct Memory<S>(UnsafeCell<MaybeUninit<S>>);

impl<S> Memory<S> {
    /// # Safety
    /// `image` must be initialised over `extent`.
    #[inline]
    pub const unsafe fn new(image: MaybeUninit<S>, _extent: Extent) -> Self {
        Self(UnsafeCell::new(image))
    }

    #[inline(always)]
    pub const fn as_ptr(&self) -> *mut u8 {
        self.0.get().cast()
    }

    /// # Safety
    /// The extent must be a word of `W`'s size.
    #[inline(always)]
    pub unsafe fn word<W: Word>(&self) -> &impl AtomicWord<W> {
        // SAFETY: by the type's contract this is an initialised, aligned `W` in an `UnsafeCell`.
        unsafe { &*self.as_ptr().cast::<W::Native>() }
    }

    /// # Safety
    /// The extent must be `Sequenced(len)`.
    #[inline(always)]
    pub unsafe fn sequence(&self, len: usize) -> &SequenceWords {
        // SAFETY: that is where the extent puts the number, and nothing else accesses those bytes.
        unsafe { &*self.as_ptr().add(len.next_multiple_of(8)).cast() }
    }

    /// Copies the data to `dst` with relaxed loads. `pointers` keeps provenance, at some cost.
    ///
    /// # Safety
    /// The extent must be `Sequenced(len)`, `dst` must be writable for `len` bytes, and `pointers`
    /// must be the same in every call.
    #[inline(always)]
    pub unsafe fn read(&self, dst: *mut u8, len: usize, pointers: bool) {
        // SAFETY: every racing access covers the same bytes through the same routine.
        unsafe { copy::read_value(self.as_ptr(), dst, len, pointers) }
    }

    /// Copies `src` over the data with relaxed stores.
    ///
    /// # Safety
    /// As for [`read`](Self::read), with `len` initialised bytes at `src`.
    #[inline(always)]
    pub unsafe fn write(&self, src: *const u8, len: usize, pointers: bool) {
        // SAFETY: every racing access covers the same bytes through the same routine.
        unsafe { copy::write_value(self.as_ptr(), src, len, pointers) }
    }
}

/// Borrowed bytes that threads read and write at any offset.
pub struct ByteRegion(NonNull<[u8]>);

impl ByteRegion {
    /// # Safety
    /// `bytes` must be initialised, stay valid for reads and writes while the region is used, and
    /// meanwhile be accessed only through regions with the same bounds.
    pub const unsafe fn new(bytes: NonNull<[u8]>) -> Self {
        Self(bytes)
    }

    #[inline]
    pub const fn bytes(&self) -> NonNull<[u8]> {
        self.0
    }

    /// # Safety
    /// `offset + dst.len()` must not pass the end.
    #[inline]
    pub unsafe fn read(&self, offset: usize, dst: &mut [u8]) {
        // SAFETY: the range is in bounds, and `new` vouches for the region and its other users.
        unsafe { copy::read(self.0.as_ptr(), offset, dst.as_mut_ptr(), dst.len()) }
    }

    /// # Safety
    /// `offset + src.len()` must not pass the end.
    #[inline]
    pub unsafe fn write(&self, offset: usize, src: &[u8]) {
        // SAFETY: the range is in bounds, and `new` vouches for the region and its other users.
        unsafe { copy::write(self.0.as_ptr(), offset, src.as_ptr(), src.len()) }
    }
}
