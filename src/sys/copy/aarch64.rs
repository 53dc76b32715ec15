//! The pieces and loop for aarch64.

use core::arch::asm;

pub type Vector = core::arch::aarch64::uint8x16_t;

super::vector::pieces! {
    u8, reg as u32, "ldrb {value:w}, [{base}, #{offset}]", "strb {value:w}, [{base}, #{offset}]";
    u16, reg as u32, "ldrh {value:w}, [{base}, #{offset}]", "strh {value:w}, [{base}, #{offset}]";
    u32, reg as u32, "ldr {value:w}, [{base}, #{offset}]", "str {value:w}, [{base}, #{offset}]";
    u64, reg as u64, "ldr {value:x}, [{base}, #{offset}]", "str {value:x}, [{base}, #{offset}]";
    Vector, vreg as Vector, "ldr {value:q}, [{base}, #{offset}]", "str {value:q}, [{base}, #{offset}]";
}

/// Copies more than 64 bytes: 64 at a time, and then the last 64, overlapping what is left.
///
/// # Safety
/// Both sides must be valid for `len` bytes and must not overlap.
#[inline]
pub unsafe fn bulk(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: a round starts only below the last 64 bytes, so it ends inside `len`.
    unsafe {
        asm!(
            "2:",
            "ldp {a:q}, {b:q}, [{src}]",
            "ldp {c:q}, {d:q}, [{src}, #32]",
            "add {src}, {src}, #64",
            "stp {a:q}, {b:q}, [{dst}]",
            "stp {c:q}, {d:q}, [{dst}, #32]",
            "add {dst}, {dst}, #64",
            "cmp {dst}, {dst_last}",
            "b.lo 2b",
            "ldp {a:q}, {b:q}, [{src_last}]",
            "ldp {c:q}, {d:q}, [{src_last}, #32]",
            "stp {a:q}, {b:q}, [{dst_last}]",
            "stp {c:q}, {d:q}, [{dst_last}, #32]",
            src = inout(reg) src => _,
            dst = inout(reg) dst => _,
            src_last = in(reg) src.add(len - 64),
            dst_last = in(reg) dst.add(len - 64),
            a = out(vreg) _, b = out(vreg) _, c = out(vreg) _, d = out(vreg) _,
            options(nostack),
        );
    }
}
