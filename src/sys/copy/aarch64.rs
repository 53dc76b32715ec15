//! The pieces for aarch64.

use super::vector::{self, pieces};

pub type Vector = core::arch::aarch64::uint8x16_t;

pieces! {
    inline(always):
    u8, reg as u32, "ldrb {value:w}, [{base}, #{offset}]", "strb {value:w}, [{base}, #{offset}]";
    u16, reg as u32, "ldrh {value:w}, [{base}, #{offset}]", "strh {value:w}, [{base}, #{offset}]";
    u32, reg as u32, "ldr {value:w}, [{base}, #{offset}]", "str {value:w}, [{base}, #{offset}]";
    u64, reg as u64, "ldr {value:x}, [{base}, #{offset}]", "str {value:x}, [{base}, #{offset}]";
    Vector, vreg as Vector, "ldr {value:q}, [{base}, #{offset}]", "str {value:q}, [{base}, #{offset}]";
}

/// Copies more than 64 bytes, in pieces that are aligned on the side whose address is `aligned`.
///
/// # Safety
/// See the parent module's contract.
#[inline]
pub unsafe fn bulk<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise.
    unsafe { vector::bulk::<Vector, Vector, READ>(src, dst, len, aligned) }
}
