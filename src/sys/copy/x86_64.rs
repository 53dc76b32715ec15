//! The pieces for x86-64: SSE2 always, and AVX or AVX-512 where the CPU has it.

#![allow(clippy::missing_safety_doc, reason = "the contract is the parent module's")]

use core::arch::asm;
use core::arch::x86_64::{__m128, __m128i, __m256i, __m512i};

use super::vector::{self, pieces};

pub type Vector = __m128i;

pieces! {
    inline(always):
    u8, reg as u32, "movzx {value:e}, byte ptr [{base} + {offset}]", "mov [{base} + {offset}], {value:l}";
    u16, reg as u32, "movzx {value:e}, word ptr [{base} + {offset}]", "mov [{base} + {offset}], {value:x}";
    u32, reg as u32, "mov {value:e}, [{base} + {offset}]", "mov [{base} + {offset}], {value:e}";
    u64, reg as u64, "mov {value}, [{base} + {offset}]", "mov [{base} + {offset}], {value}";
    Vector, xmm_reg as Vector, "movups {value}, [{base} + {offset}]", "movups [{base} + {offset}], {value}";
}

/// Sixteen bytes again, in AVX's encoding. An SSE instruction among wider ones can stall.
type Narrow = __m128;

pieces! {
    target_feature(enable = "avx"):
    Narrow, xmm_reg as Narrow, "vmovups {value}, [{base} + {offset}]", "vmovups [{base} + {offset}], {value}";
    __m256i, ymm_reg as __m256i, "vmovups {value}, [{base} + {offset}]", "vmovups [{base} + {offset}], {value}";
}

pieces! {
    target_feature(enable = "avx512f"):
    __m512i, zmm_reg as __m512i, "vmovups {value}, [{base} + {offset}]", "vmovups [{base} + {offset}], {value}";
}

/// VBMI2, which implies byte masks, marks the CPUs that do not slow their clock for these moves.
#[inline(always)]
pub fn has_avx512() -> bool {
    cfg_select! {
        feature = "std" => std::arch::is_x86_feature_detected!("avx512vbmi2"),
        _ => cfg!(target_feature = "avx512vbmi2"),
    }
}

#[inline(always)]
pub fn has_avx() -> bool {
    cfg_select! {
        feature = "std" => std::arch::is_x86_feature_detected!("avx"),
        _ => cfg!(target_feature = "avx"),
    }
}

/// Copies more than 64 bytes, in pieces that are aligned on the side whose address is `aligned`.
#[inline(always)]
pub unsafe fn bulk<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise is theirs, and each extension is used only where it was detected.
    unsafe {
        if has_avx512() {
            bulk_avx512::<READ>(src, dst, len, aligned);
        } else if has_avx() {
            bulk_avx::<READ>(src, dst, len, aligned);
        } else {
            bulk_sse2::<READ>(src, dst, len, aligned);
        }
    }
}

#[inline]
#[cold]
pub unsafe fn bulk_sse2<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise.
    unsafe { vector::bulk::<Vector, Vector, READ>(src, dst, len, aligned) }
}

#[inline]
#[target_feature(enable = "avx")]
pub unsafe fn bulk_avx<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise, which includes AVX.
    unsafe { vector::bulk::<__m256i, Narrow, READ>(src, dst, len, aligned) }
}

/// A write covers each unaligned end with one masked store.
#[inline]
#[target_feature(enable = "avx512bw")]
pub unsafe fn bulk_avx512<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise, which includes AVX-512. Each end is shorter than a line, and
    // `len` is longer.
    unsafe {
        if READ {
            return vector::bulk::<__m512i, Narrow, READ>(src, dst, len, aligned);
        }
        let head = aligned.wrapping_neg() % 64;
        if head > 0 {
            store_masked(src, dst, !(u64::MAX << head));
        }
        let mut at = vector::line_pairs::<__m512i, READ>(src, dst, head, len);
        if at + 64 <= len {
            vector::line::<__m512i, READ>(src, dst, at);
            at += 64;
        }
        if at < len {
            store_masked(src.add(len - 64), dst.add(len - 64), !(u64::MAX >> (len - at)));
        }
    }
}

/// Copies those of the 64 bytes at `src` whose bit is set in `mask`. Both sides must be valid for all 64.
#[inline]
#[target_feature(enable = "avx512bw")]
unsafe fn store_masked(src: *const u8, shared: *mut u8, mask: u64) {
    // SAFETY: the caller vouches for the bytes. The CPU does not write those that the mask leaves out,
    // so it cannot undo another thread's store to them.
    unsafe {
        let value = src.cast::<__m512i>().read_unaligned();
        asm!("vmovdqu8 [{shared}] {{{mask}}}, {value}", shared = in(reg) shared,
            mask = in(kreg) mask, value = in(zmm_reg) value, options(nostack, preserves_flags));
    }
}
