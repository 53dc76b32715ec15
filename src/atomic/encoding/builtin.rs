//! `Atom` for the standard types.

use core::marker::PhantomData;
use core::num::NonZero;
use core::ptr::NonNull;
use core::time::Duration;

use super::constant::{Builtin, Payload};
use super::niche::Niche;
use super::shape::{Parts, Shape};
use super::{Atom, decode, encode};
use crate::atomic::storage::{Class, Either, Pick, class};

/// Implements `Atom` for a dense type. `$like` is a type of the same layout with no parameters.
macro_rules! dense {
    ([$($generics:tt)*] $type:ty as $like:ty, $shape:expr) => {
        // SAFETY: no value of this type has an unset byte, and it may cross threads.
        unsafe impl<$($generics)*> Atom for $type {
            type Storage = <Class<{ class::<$like>(&$shape) }> as Pick<Self>>::Storage;
            type OptionStorage =
                <Class<{ class::<Option<$like>>(&$shape) }> as Pick<Option<Self>>>::Storage;
            const SHAPE: &'static Shape = &$shape;
        }
    };
}

macro_rules! numbers {
    ($($payload:ident $type:ty),*) => {$(
        dense!([] $type as $type, Shape {
            payload: Some(Payload::$payload),
            ..Shape::scalar::<$type>(Niche::NONE)
        });
    )*};
}

macro_rules! non_zeros {
    ($($int:ty),*) => {$(
        dense!([] NonZero<$int> as NonZero<$int>, Shape::scalar::<$int>(Niche::zero(size_of::<$int>())));
    )*};
}

numbers! {
    U8 u8, U16 u16, U32 u32, U64 u64, U128 u128, Usize usize,
    I8 i8, I16 i16, I32 i32, I64 i64, I128 i128, Isize isize,
    F32 f32, F64 f64
}
non_zeros!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

const fn pointer(niche: Niche) -> Shape {
    Shape { pointers: true, ..Shape::scalar::<*mut ()>(niche) }
}

dense!([] bool as bool, Shape::scalar::<bool>(Niche::above(1, 1)));
dense!([] char as char, Shape::scalar::<char>(Niche::above(char::MAX as u128, 4)));
dense!([]() as (), Shape::plain::<()>());
dense!([T: ?Sized + Send] PhantomData<T> as (), Shape::plain::<()>());
dense!([T] *mut T as *mut (), pointer(Niche::NONE));
dense!([T] *const T as *mut (), pointer(Niche::NONE));
dense!([T] NonNull<T> as NonNull<()>, pointer(Niche::zero(size_of::<usize>())));

// SAFETY: the shape is the array's, and both methods treat each element at its own offset.
unsafe impl<T: Atom, const N: usize> Atom for [T; N] {
    type Storage = Either<Self>;
    type OptionStorage = Either<Option<Self>>;
    const SHAPE: &'static Shape = &Shape::array::<Self>(T::SHAPE);

    #[inline]
    unsafe fn encode_parts(src: *const Self, dst: *mut u8) {
        for index in 0..N {
            // SAFETY: the element lies inside both the array and its encoding.
            unsafe { encode(src.cast::<T>().add(index), dst.add(index * size_of::<T>())) };
        }
    }

    #[inline]
    unsafe fn decode_parts(src: *const u8) -> Self {
        // SAFETY: each element was encoded at that offset.
        core::array::from_fn(|index| unsafe { decode(src.add(index * size_of::<T>())) })
    }
}

/// A `Duration` is encoded as its nanoseconds at offset 0, and its seconds in the last eight bytes.
const SECONDS: usize = size_of::<Duration>() - size_of::<u64>();
const DURATION: Shape = Shape {
    dense: false,
    verbatim: false,
    niche: Niche::above(999_999_999, 4),
    parts: Parts::Builtin(Builtin::Duration),
    payload: Some(Payload::Duration),
    ..Shape::plain::<Duration>()
};

/// # Safety
/// `dst` must be `size_of::<Duration>()` writable bytes.
#[inline(always)]
pub(super) const unsafe fn encode_duration(value: Duration, dst: *mut u8) {
    // SAFETY: a `Duration` needs more than 88 bits, so it has room for both numbers.
    unsafe {
        dst.cast::<u32>().write_unaligned(value.subsec_nanos());
        dst.add(SECONDS).cast::<u64>().write_unaligned(value.as_secs());
    }
}

// SAFETY: the shape describes the encoding that both methods use.
unsafe impl Atom for Duration {
    type Storage = <Class<{ class::<Duration>(&DURATION) }> as Pick<Self>>::Storage;
    type OptionStorage =
        <Class<{ class::<Option<Duration>>(&DURATION) }> as Pick<Option<Self>>>::Storage;
    const SHAPE: &'static Shape = &DURATION;

    #[inline(always)]
    unsafe fn encode_parts(src: *const Self, dst: *mut u8) {
        // SAFETY: the caller vouches for both sides.
        unsafe { encode_duration(src.read_unaligned(), dst) }
    }

    #[inline(always)]
    unsafe fn decode_parts(src: *const u8) -> Self {
        // SAFETY: `encode_duration` wrote these, and the nanoseconds of a `Duration` are in range.
        unsafe {
            let nanos = src.cast::<u32>().read_unaligned();
            core::hint::assert_unchecked(nanos < 1_000_000_000);
            Self::new(src.add(SECONDS).cast::<u64>().read_unaligned(), nanos)
        }
    }
}
