//! Copies to and from shared memory that behave like relaxed atomic accesses to each byte.
//!
//! The functions share one contract. The *region* is initialised and valid for reads and writes,
//! the range lies inside it, and every racing access goes through this module with the same
//! region. The private side is valid for `len` bytes, is initialised if it is the source, and
//! does not overlap the region.

mod in_place;
mod portable;
mod visible;

cfg_select! {
    all(target_arch = "x86_64", target_pointer_width = "64", target_feature = "sse2") => {
        mod vector;
        mod x86_64;
        use {vector as fast, x86_64 as arch};
    }
    all(
        target_arch = "aarch64", target_pointer_width = "64", target_endian = "little",
        target_feature = "neon", not(target_os = "none"),
    ) => {
        mod aarch64;
        mod vector;
        use {aarch64 as arch, vector as fast};
    }
    _ => {
        use portable as fast;
    }
}

#[cfg(all(test, not(loom)))]
mod tests;

use core::ptr::slice_from_raw_parts_mut;

pub use in_place::{consume, produce};
pub use visible::fenced_with;

use super::AVOID_ASM;

/// Values of a constant size up to this are copied by inline code, and can stay in registers.
#[allow(dead_code, reason = "only the vector paths tell sizes apart")]
const INLINE: usize = 256;

/// Copies `len` bytes at `offset` in `region` to `dst`.
///
/// # Safety
/// See the module's contract.
#[inline(always)]
pub unsafe fn read(region: *mut [u8], offset: usize, dst: *mut u8, len: usize) {
    // SAFETY: the caller's contract is theirs, and the choice is the same in every call.
    unsafe {
        if AVOID_ASM {
            portable::read_with(visible::load(), region, offset, dst, len);
        } else {
            fast::read(region, offset, dst, len);
        }
    }
}

/// Copies `len` bytes from `src` to `offset` in `region`.
///
/// # Safety
/// See the module's contract.
#[inline(always)]
pub unsafe fn write(region: *mut [u8], offset: usize, src: *const u8, len: usize) {
    // SAFETY: the caller's contract is theirs, and the choice is the same in every call.
    unsafe {
        if AVOID_ASM {
            portable::write_with(visible::store(), region, offset, src, len);
        } else {
            fast::write(region, offset, src, len);
        }
    }
}

/// Reads a whole region whose length is a constant. With `pointers`, aligned pointers in it keep
/// their provenance.
///
/// # Safety
/// See the module's contract. `pointers` must be the same in every racing call.
#[inline(always)]
pub unsafe fn read_value(shared: *mut u8, dst: *mut u8, len: usize, pointers: bool) {
    // SAFETY: the caller's contract is theirs, and the choice is the same in every call.
    unsafe {
        if AVOID_ASM || pointers {
            portable::read_with(
                visible::load(),
                slice_from_raw_parts_mut(shared, len),
                0,
                dst,
                len,
            );
        } else {
            fast::read_value(shared, dst, len);
        }
    }
}

/// Writes a whole region whose length is a constant.
///
/// # Safety
/// As for [`read_value`].
#[inline(always)]
pub unsafe fn write_value(shared: *mut u8, src: *const u8, len: usize, pointers: bool) {
    // SAFETY: the caller's contract is theirs, and the choice is the same in every call.
    unsafe {
        if AVOID_ASM || pointers {
            portable::write_with(
                visible::store(),
                slice_from_raw_parts_mut(shared, len),
                0,
                src,
                len,
            );
        } else {
            fast::write_value(shared, src, len);
        }
    }
}
