//! The pieces for x86-64: SSE2 always, and AVX where the CPU has it.

#![allow(clippy::missing_safety_doc, reason = "the contract is the parent module's")]

use core::arch::x86_64::{__m128i, __m256i};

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

pieces! {
    target_feature(enable = "avx"):
    __m256i, ymm_reg as __m256i, "vmovups {value}, [{base} + {offset}]", "vmovups [{base} + {offset}], {value}";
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
    // SAFETY: the caller's promise is theirs, and AVX is used only where it was detected.
    unsafe {
        if has_avx() {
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
    unsafe { vector::bulk::<Vector, READ>(src, dst, len, aligned.wrapping_neg() % 16) }
}

#[inline]
#[target_feature(enable = "avx")]
pub unsafe fn bulk_avx<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise, which includes AVX.
    unsafe { vector::bulk::<__m256i, READ>(src, dst, len, aligned.wrapping_neg() % 32) }
}
