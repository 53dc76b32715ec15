//! A value on its way into or out of a channel, for code that does not know its type.
//!
//! Only the first attempt of a call is generic. Everything after it moves bytes, and so exists once in
//! a program, however many types of message there are.

use core::cell::{Cell, UnsafeCell};
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use std::time::Instant;
use std::vec::Vec;

/// A byte of any value. It may be padding, or a part of a pointer.
pub type Byte = MaybeUninit<u8>;

/// Like an `Option<T>` that a channel can fill or empty. It drops its value.
pub struct Parcel<T> {
    is_full: Cell<bool>,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Parcel<T> {
    #[inline(always)]
    pub fn empty() -> Self {
        Self { is_full: Cell::new(false), value: UnsafeCell::new(MaybeUninit::uninit()) }
    }

    #[inline(always)]
    pub fn of(value: T) -> Self {
        Self { is_full: Cell::new(true), value: UnsafeCell::new(MaybeUninit::new(value)) }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.is_full.get()
    }

    #[inline(always)]
    pub fn take(&self) -> Option<T> {
        // SAFETY: the flag says that there is a value, and lets it be read only once.
        self.is_full.replace(false).then(|| unsafe { self.value.get().cast::<T>().read() })
    }

    /// # Safety
    /// The result may only be given to a channel of `T`s, and the parcel must stay where it is until
    /// the channel is done with it. While a queue has it in a ticket, the parcel must be left alone.
    #[inline(always)]
    pub unsafe fn lend(&self) -> ParcelRef {
        let bytes = NonNull::from(&self.value).cast();
        ParcelRef { is_full: NonNull::from(&self.is_full), bytes, size: size_of::<T>() }
    }
}

impl<T> Drop for Parcel<T> {
    #[inline(always)]
    fn drop(&mut self) {
        drop(self.take());
    }
}

/// A lent parcel. It belongs to the caller that lent it, or to whoever has that caller's ticket.
#[derive(Clone, Copy)]
pub struct ParcelRef {
    is_full: NonNull<Cell<bool>>,
    bytes: NonNull<Byte>,
    size: usize,
}

// SAFETY: it moves a value's bytes, and never uses or drops the value. That takes an end of the channel,
// which is only shared with another thread if the value can be sent.
unsafe impl Send for ParcelRef {}

impl ParcelRef {
    #[inline]
    fn flag(&self) -> &Cell<bool> {
        // SAFETY: the lender's promise.
        unsafe { self.is_full.as_ref() }
    }

    #[inline]
    pub fn is_full(self) -> bool {
        self.flag().get()
    }

    /// Empties the parcel, and passes the value's bytes to their next owner.
    #[inline(always)]
    pub fn unpack(self, consume: impl FnOnce(&[Byte])) {
        assert!(self.flag().replace(false), "the parcel is empty");
        // SAFETY: the lender's promise.
        consume(unsafe { NonNull::slice_from_raw_parts(self.bytes, self.size).as_ref() });
    }

    /// # Safety
    /// `produce` must move a value of the channel's type into the bytes.
    #[inline(always)]
    pub unsafe fn pack(self, produce: impl FnOnce(&mut [Byte])) {
        assert!(!self.is_full(), "the parcel is full");
        // SAFETY: the lender's promise.
        produce(unsafe { NonNull::slice_from_raw_parts(self.bytes, self.size).as_mut() });
        self.flag().set(true);
    }

    /// Moves the value to another parcel of the same channel.
    #[inline]
    pub fn move_to(self, other: Self) {
        // SAFETY: both were lent to one channel, so the value has the right type.
        unsafe { other.pack(|to| self.unpack(|from| copy(from, to))) }
    }
}

/// Copies a value. A word is common enough to be spared the call.
#[inline(always)]
pub fn copy(from: &[Byte], to: &mut [Byte]) {
    const WORD: usize = size_of::<usize>();
    match (from.as_array::<WORD>(), to.as_mut_array::<WORD>()) {
        (Some(from), Some(to)) => *to = *from,
        _ => to.copy_from_slice(from),
    }
}

/// A parcel for a `select`, which may receive from channels of several types. Its owner must
/// [`take`](Self::take) the value, or that is leaked.
pub struct Inbox {
    is_full: Cell<bool>,
    small: UnsafeCell<[Byte; Self::SMALL]>,
    large: Vec<Byte>,
}

impl Inbox {
    const SMALL: usize = 64;

    #[inline(always)]
    pub fn new() -> Self {
        let small = UnsafeCell::new([Byte::uninit(); _]);
        Self { is_full: Cell::new(false), small, large: Vec::new() }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.is_full.get()
    }

    /// Whether a value of this size can be received without an allocation.
    #[inline]
    pub fn has_room_for(&self, size: usize) -> bool {
        size <= Self::SMALL || size <= self.large.capacity()
    }

    #[inline]
    pub fn make_room_for(&mut self, size: usize) {
        if !self.has_room_for(size) {
            self.large = Vec::with_capacity(size);
        }
    }

    /// # Safety
    /// As for [`Parcel::lend`], for a channel whose values have this size, for which there is room.
    #[inline]
    pub unsafe fn lend(&self, size: usize) -> ParcelRef {
        debug_assert!(self.has_room_for(size));
        let large = || NonNull::new(self.large.as_ptr().cast_mut()).expect("it is never null");
        let bytes = if size <= Self::SMALL { NonNull::from(&self.small).cast() } else { large() };
        ParcelRef { is_full: NonNull::from(&self.is_full), bytes, size }
    }

    /// Receives from a timer.
    pub fn put_instant(&mut self, due: Instant) {
        const { assert!(size_of::<Instant>() <= Self::SMALL) };
        // SAFETY: it fits.
        unsafe { self.small.get().cast::<Instant>().write_unaligned(due) };
        self.is_full.set(true);
    }

    /// # Safety
    /// Any value that was received must be a `T`.
    #[inline(always)]
    pub unsafe fn take<T>(&mut self) -> Option<T> {
        // SAFETY: there is room for the value that was received, and the flag lets it be read only once.
        self.is_full
            .replace(false)
            .then(|| unsafe { self.lend(size_of::<T>()).bytes.cast::<T>().read_unaligned() })
    }
}
