//! The pieces for x86-64: SSE2 always, and AVX or AVX-512 where the CPU has it.

#![allow(clippy::missing_safety_doc, reason = "the contract is the parent module's")]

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

/// From this length on, AVX-512 pays for its longer ends.
const WIDEST_FROM: usize = 512;

/// VBMI2, which implies the foundation, marks the CPUs that do not slow their clock for these moves.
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
        if len >= WIDEST_FROM && has_avx512() {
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

#[inline]
#[target_feature(enable = "avx512f")]
pub unsafe fn bulk_avx512<const READ: bool>(src: *const u8, dst: *mut u8, len: usize, aligned: usize) {
    // SAFETY: the caller's promise, which includes AVX-512.
    unsafe { vector::bulk::<__m512i, Narrow, READ>(src, dst, len, aligned) }
}
