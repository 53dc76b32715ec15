//! The copy in assembly, written once over the pieces that each CPU provides.
//!
//! To the compiler each block is a series of relaxed atomic byte accesses. The CPU agrees: a plain
//! load or store never tears a byte, and fences order it like any other. The pieces of a read may
//! overlap, and the later one counts. Those of a write never do: a second store of a byte could undo
//! another thread's.
//!
//! Only the shared side is touched by assembly. The private side is ordinary Rust, so the compiler
//! can keep it in registers, or write it straight to where the caller wants it.

#![allow(clippy::missing_safety_doc, reason = "the contract is the parent module's")]

use super::INLINE;
use super::arch::{self, Vector};

/// Bytes that one instruction moves between a register and shared memory, at any alignment.
pub trait Piece: Copy {
    unsafe fn load<const OFFSET: usize>(shared: *const u8) -> Self;
    unsafe fn store<const OFFSET: usize>(self, shared: *mut u8);
}

/// Moves one piece. `READ` tells whether the source or the destination is the shared side.
#[inline(always)]
unsafe fn piece<P: Piece, const READ: bool, const OFFSET: usize>(
    src: *const u8,
    dst: *mut u8,
    at: usize,
) {
    // SAFETY: callers keep `at + OFFSET + size_of::<P>()` within the length of the copy.
    unsafe {
        let (src, dst) = (src.add(at), dst.add(at));
        if READ {
            dst.add(OFFSET).cast::<P>().write_unaligned(P::load::<OFFSET>(src));
        } else {
            src.add(OFFSET).cast::<P>().read_unaligned().store::<OFFSET>(dst);
        }
    }
}

/// Moves the 64 bytes at `at`, in pieces of 16, 32 or 64.
#[inline(always)]
pub unsafe fn line<P: Piece, const READ: bool>(src: *const u8, dst: *mut u8, at: usize) {
    // SAFETY: callers keep `at + 64` within the length of the copy.
    unsafe {
        piece::<P, READ, 0>(src, dst, at);
        if size_of::<P>() == 16 {
            piece::<P, READ, 16>(src, dst, at);
            piece::<P, READ, 48>(src, dst, at);
        }
        if size_of::<P>() <= 32 {
            piece::<P, READ, 32>(src, dst, at);
        }
    }
}

/// Moves 128 bytes at a time from `at` on, while they end by `len`, and returns where it stopped.
#[inline(always)]
pub unsafe fn line_pairs<P: Piece, const READ: bool>(
    src: *const u8,
    dst: *mut u8,
    mut at: usize,
    len: usize,
) -> usize {
    while at + 128 <= len {
        // SAFETY: both lines end by `len`, which callers keep within the length of the copy.
        unsafe {
            line::<P, READ>(src, dst, at);
            line::<P, READ>(src, dst, at + 64);
        }
        at += 128;
    }
    at
}

/// Copies fewer than 128 bytes, as one step for each set bit of `len`. `V` has 16 bytes.
#[inline(always)]
unsafe fn exactly<P: Piece, V: Piece, const READ: bool>(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: each step starts where the larger ones end, and together they make `len`.
    unsafe {
        if len & 64 != 0 {
            line::<P, READ>(src, dst, 0);
        }
        if len & 32 != 0 {
            piece::<V, READ, 0>(src, dst, len & 64);
            piece::<V, READ, 16>(src, dst, len & 64);
        }
        if len & 16 != 0 {
            piece::<V, READ, 0>(src, dst, len & 96);
        }
        if len & 15 != 0 {
            tail::<READ, 0>(src.add(len & 112), dst.add(len & 112), len);
        }
    }
}

/// Copies more than 64 bytes, in pieces `P` that are aligned on the side whose address is `aligned`.
/// `V` has 16 bytes, for the ends.
#[inline(always)]
pub unsafe fn bulk<P: Piece, V: Piece, const READ: bool>(
    src: *const u8,
    dst: *mut u8,
    len: usize,
    aligned: usize,
) {
    let skew = aligned.wrapping_neg() % size_of::<P>();
    // SAFETY: every step ends by `len`, which is more than a line.
    unsafe {
        if READ {
            piece::<P, READ, 0>(src, dst, 0);
        } else if skew > 0 {
            exactly::<P, V, READ>(src, dst, skew);
        }
        let at = line_pairs::<P, READ>(src, dst, skew, len);
        if at == len {
            return;
        }
        if !READ {
            return exactly::<P, V, READ>(src.add(at), dst.add(at), len - at);
        }
        if at + 64 < len {
            line::<P, READ>(src, dst, at);
        }
        line::<P, READ>(src, dst, len - 64);
    }
}

/// Copies between one and two pieces' worth of bytes, as a piece from each end.
#[inline(always)]
unsafe fn ends<P: Piece, const READ: bool>(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: callers pass a `len` of at least one piece.
    unsafe {
        piece::<P, READ, 0>(src, dst, 0);
        piece::<P, READ, 0>(src, dst, len - size_of::<P>());
    }
}

/// For a length known only at run time: a read overlaps its pieces to save branches.
#[inline(always)]
unsafe fn copy<const READ: bool>(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: each branch has checked that `len` covers the pieces it moves.
    unsafe {
        if len > 64 {
            arch::bulk::<READ>(src, dst, len, dst.addr());
        } else if !READ {
            exactly::<Vector, Vector, READ>(src, dst, len);
        } else if len >= 16 {
            ends::<Vector, READ>(src, dst, len);
            if len > 32 {
                ends::<Vector, READ>(src.add(16), dst.add(16), (len - 32).max(16));
            }
        } else if len >= 8 {
            ends::<u64, READ>(src, dst, len);
        } else if len >= 4 {
            ends::<u32, READ>(src, dst, len);
        } else if len >= 2 {
            ends::<u16, READ>(src, dst, len);
        } else if len == 1 {
            piece::<u8, READ, 0>(src, dst, 0);
        }
    }
}

/// Copies `len % 16` bytes at `OFFSET`, as one piece for each set bit.
#[inline(always)]
unsafe fn tail<const READ: bool, const OFFSET: usize>(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: each piece starts where the larger ones end, and together they make `len`.
    unsafe {
        if len & 8 != 0 {
            piece::<u64, READ, OFFSET>(src, dst, 0);
        }
        if len & 4 != 0 {
            piece::<u32, READ, OFFSET>(src, dst, len & 8);
        }
        if len & 2 != 0 {
            piece::<u16, READ, OFFSET>(src, dst, len & 12);
        }
        if len & 1 != 0 {
            piece::<u8, READ, OFFSET>(src, dst, len & 14);
        }
    }
}

/// For a constant length: the branches fold away. Small values' pieces do not overlap, so that later
/// reads of the private side can be served from the store buffer.
#[inline(always)]
unsafe fn copy_value<const READ: bool>(src: *const u8, dst: *mut u8, len: usize) {
    macro_rules! vectors {
        ($($offset:literal)*) => {$(
            if len >= $offset + 16 {
                piece::<Vector, READ, $offset>(src, dst, 0);
            } else if len > $offset {
                tail::<READ, $offset>(src, dst, len - $offset);
            }
        )*};
    }
    // SAFETY: the vectors cover `len` rounded down to 16, and the tail covers the rest.
    unsafe {
        if len > INLINE {
            // Taking the private side's address would make the compiler copy it once more. But
            // `produce` has aligned it if it is whole lines.
            let aligned = match READ {
                true if len.is_multiple_of(64) => 0,
                true => src.addr(),
                false => dst.addr(),
            };
            return arch::bulk::<READ>(src, dst, len, aligned);
        }
        if READ && len == 24 {
            // Three words are mostly used one by one, and taking them out of a vector is slow.
            piece::<u64, READ, 0>(src, dst, 0);
            piece::<u64, READ, 8>(src, dst, 0);
            return piece::<u64, READ, 16>(src, dst, 0);
        }
        vectors!(0 16 32 48 64 80 96 112 128 144 160 176 192 208 224 240);
    }
}

#[inline(always)]
pub unsafe fn read(region: *mut [u8], offset: usize, dst: *mut u8, len: usize) {
    // SAFETY: the range is inside the region.
    unsafe { copy::<true>(region.cast::<u8>().add(offset), dst, len) }
}

#[inline(always)]
pub unsafe fn write(region: *mut [u8], offset: usize, src: *const u8, len: usize) {
    // SAFETY: the range is inside the region.
    unsafe { copy::<false>(src, region.cast::<u8>().add(offset), len) }
}

#[inline(always)]
pub unsafe fn read_value(shared: *mut u8, dst: *mut u8, len: usize) {
    // SAFETY: both sides are valid for `len` bytes.
    unsafe { copy_value::<true>(shared, dst, len) }
}

#[inline(always)]
pub unsafe fn write_value(shared: *mut u8, src: *const u8, len: usize) {
    // SAFETY: both sides are valid for `len` bytes.
    unsafe { copy_value::<false>(src, shared, len) }
}

/// Implements [`Piece`] from a load and a store template, which name `{value}`, `{base}` and
/// `{offset}`. `$register` is the type that the piece has in the register class `$class`.
macro_rules! pieces {
    ($attribute:meta: $($piece:ty, $class:ident as $register:ty, $load:literal, $store:literal;)*) => {$(
        impl $crate::sys::copy::vector::Piece for $piece {
            #[$attribute]
            unsafe fn load<const OFFSET: usize>(shared: *const u8) -> Self {
                let value: $register;
                // SAFETY: reads only the piece, which the caller vouches for. The block is not
                // `pure`, so like an atomic load it is neither repeated nor merged with another.
                unsafe {
                    core::arch::asm!($load, value = lateout($class) value, base = in(reg) shared,
                        offset = const OFFSET, options(nostack, preserves_flags, readonly));
                }
                value as Self
            }

            #[$attribute]
            unsafe fn store<const OFFSET: usize>(self, shared: *mut u8) {
                // SAFETY: writes only the piece, which the caller vouches for.
                unsafe {
                    core::arch::asm!($store, value = in($class) self as $register,
                        base = in(reg) shared, offset = const OFFSET,
                        options(nostack, preserves_flags));
                }
            }
        }
    )*};
}
pub(super) use pieces;
