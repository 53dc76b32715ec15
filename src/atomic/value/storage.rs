//! Which memory an atomic has, and how an encoding gets in and out of a word.
//!
//! A type's [`Lane`] follows from its size. Its `Storage` type only has to be large and aligned
//! enough for that lane. Stable Rust can compute a type from a size only where the size is not
//! generic, so arrays and generic types take [`Either`], which suits every lane. Tuples get
//! around that with `size_bound`.

use core::mem::{ManuallyDrop, MaybeUninit, transmute_copy};
use core::ptr;

use super::atom::{Atom, decode, encode};
use super::size_bound::{Bytes1, Bytes2, Bytes4, Bytes8, Bytes16};
use crate::atomic::shape::Shape;
use crate::sys::provenance::CAN_EXPOSE;
use crate::sys::word::{Extent, Word};

/// How an atomic is accessed.
#[derive(Clone, Copy)]
pub enum Lane {
    U8,
    U16,
    U32,
    U64,
    U128,
    Pointer,
    Sequenced,
}

/// The size of the word that holds a `T`, or 0 if it needs a sequence lock. `shape` is that of `T`
/// or of a part with the same pointers.
pub const fn class<T>(shape: &Shape) -> usize {
    let size = size_of::<T>();
    if size > 16 || (shape.pointers && size > size_of::<*mut ()>() && !CAN_EXPOSE) {
        0
    } else {
        size.next_power_of_two()
    }
}

impl Lane {
    /// The lane of `T`. Evaluating it also proves that `T::Storage` suits that lane.
    pub const fn of<T: Atom>() -> Self {
        let (lane, size, align) = match class::<T>(T::SHAPE) {
            0 => (Self::Sequenced, size_of::<T>().next_multiple_of(8) + 8, 8),
            size if T::SHAPE.pointers && size == size_of::<*mut ()>() => {
                (Self::Pointer, size, size)
            }
            1 => (Self::U8, 1, 1),
            2 => (Self::U16, 2, 2),
            4 => (Self::U32, 4, 4),
            8 => (Self::U64, 8, 8),
            _ => (Self::U128, 16, 16),
        };
        assert!(
            size_of::<T::Storage>() >= size
                && align_of::<T::Storage>() >= align
                && size_of::<T::Bytes>() >= size_of::<T>(),
            "the atom's storage does not suit its size"
        );
        lane
    }

    pub const fn extent<T: Atom>() -> Extent {
        match Self::of::<T>() {
            Self::Sequenced => Extent::Sequenced(size_of::<T>()),
            _ => Extent::Word(class::<T>(T::SHAPE)),
        }
    }
}

/// Evaluates `$in_word` with `$W` as the word type of `$T`'s lane, or else `$sequenced`.
macro_rules! by_lane {
    ($T:ty, $W:ident => $in_word:expr, sequenced => $sequenced:expr $(,)?) => {
        by_lane!(@ $T, $W, $in_word, $sequenced,
            U8 u8, U16 u16, U32 u32, U64 u64, U128 u128, Pointer *mut ())
    };
    (@ $T:ty, $W:ident, $in_word:expr, $sequenced:expr, $($lane:ident $word:ty),*) => {
        // With a `match`, the compiler would generate the code of every lane for every type.
        $(if const { matches!(Lane::of::<$T>(), Lane::$lane) } {
            type $W = $word;
            $in_word
        } else)* {
            $sequenced
        }
    };
}
pub(crate) use by_lane;

/// Room for any word, seen as pointers.
type Pointers = [*mut (); 16 / size_of::<*mut ()>()];

/// Whether a `T` holds pointers but travels in an integer. See `sys::provenance`.
pub const fn exposes<T: Atom>() -> bool {
    T::SHAPE.pointers && size_of::<T>() > size_of::<*mut ()>()
}

/// # Safety
/// `W` must be the word of `T`'s lane.
#[inline]
pub unsafe fn to_word<T: Atom, W: Word>(value: T) -> W {
    // SAFETY: both buffers are zero, no smaller than a `T`, and valid whatever bytes they get.
    unsafe {
        if const { exposes::<T>() } {
            let mut pointers: Pointers = [ptr::null_mut(); _];
            encode(&value, pointers.as_mut_ptr().cast());
            return transmute_copy(&pointers.map(<*mut ()>::expose_provenance));
        }
        let mut word = W::ZERO;
        encode(&value, (&raw mut word).cast());
        word
    }
}

/// # Safety
/// `word` must come from [`to_word`] for the same types.
#[inline]
pub unsafe fn from_word<T: Atom, W: Word>(word: W) -> T {
    // SAFETY: the word starts with the encoding of a `T`, and is no larger than `Pointers`.
    unsafe {
        if const { exposes::<T>() } {
            let mut addresses = [0usize; 16 / size_of::<usize>()];
            addresses.as_mut_ptr().cast::<W>().write_unaligned(word);
            let pointers: Pointers = addresses.map(ptr::with_exposed_provenance_mut);
            return decode(pointers.as_ptr().cast());
        }
        decode((&raw const word).cast())
    }
}

/// A result of [`class`], as a type.
#[derive(Debug)]
pub struct Class<const BYTES: usize>;

/// Maps a [`Class`] to the storage for a `T` of that class.
pub trait Pick<T> {
    /// A type with the size and alignment of the atomic.
    type Storage;
}

macro_rules! word_storage {
    ($($name:ident $bytes:literal),*) => {$(
        impl<T> Pick<T> for Class<$bytes> {
            type Storage = $name;
        }
    )*};
}

word_storage!(Bytes1 1, Bytes2 2, Bytes4 4, Bytes8 8, Bytes16 16);

impl<T: Atom> Pick<T> for Class<0> {
    type Storage = Sequenced<T>;
}

/// All the associated types of an atom that lists no fields. `$like` is an atom of the same layout
/// with no parameters.
macro_rules! sized_like {
    ($like:ty) => {
        type Storage = <Class<{ class::<$like>(<$like>::SHAPE) }> as Pick<Self>>::Storage;
        type OptionStorage =
            <Class<{ class::<Option<$like>>(<$like>::SHAPE) }> as Pick<Option<Self>>>::Storage;
        cover!($like);
    };
}
pub(super) use sized_like;

#[repr(C)]
struct Numbered<T>(MaybeUninit<T>, Bytes8);

/// An encoding, and a sequence number at the next multiple of eight bytes.
#[expect(missing_debug_implementations, reason = "only its layout matters")]
#[repr(C)]
pub union Sequenced<T: Atom> {
    layout: ManuallyDrop<Numbered<T>>,
    cover: ManuallyDrop<T::Bytes>,
}

/// Storage for a `T` whose lane is not known where the type must be named.
#[expect(missing_debug_implementations, reason = "only its layout matters")]
#[repr(C)]
pub union Either<T: Atom> {
    sequenced: ManuallyDrop<Sequenced<T>>,
    word: ManuallyDrop<Bytes16>,
}

#[cfg(all(test, not(loom)))]
mod tests {
    use core::ptr::NonNull;

    use super::{Atom, CAN_EXPOSE, Lane, class, exposes};
    use crate::atomic::TaggedPtr;

    #[test]
    fn a_pointer_stays_a_pointer_or_is_exposed() {
        let lanes = [
            Lane::of::<*mut u8>(),
            Lane::of::<Option<NonNull<u8>>>(),
            Lane::of::<TaggedPtr<u8>>(),
            Lane::of::<[*const u8; 1]>(),
        ];
        assert!(lanes.iter().all(|lane| matches!(lane, Lane::Pointer)));
        assert!(exposes::<(*mut u8, u8)>() && !exposes::<(usize, u8)>() && !exposes::<*mut u8>());
    }

    #[test]
    fn a_value_takes_the_next_word_up_to_sixteen_bytes() {
        fn of<T: Atom>() -> usize {
            class::<T>(T::SHAPE)
        }
        assert_eq!([of::<[u8; 3]>(), of::<[u8; 16]>(), of::<[u8; 17]>()], [4, 16, 0]);
        assert_eq!(of::<[*mut u8; 2]>() > 0, CAN_EXPOSE);
    }
}
