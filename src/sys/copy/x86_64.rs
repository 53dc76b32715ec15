//! The pieces and loops for x86-64: SSE2 always, AVX where the CPU has it.

use core::arch::asm;

pub type Vector = core::arch::x86_64::__m128i;

super::vector::pieces! {
    u8, reg as u32, "movzx {value:e}, byte ptr [{base} + {offset}]", "mov [{base} + {offset}], {value:l}";
    u16, reg as u32, "movzx {value:e}, word ptr [{base} + {offset}]", "mov [{base} + {offset}], {value:x}";
    u32, reg as u32, "mov {value:e}, [{base} + {offset}]", "mov [{base} + {offset}], {value:e}";
    u64, reg as u64, "mov {value}, [{base} + {offset}]", "mov [{base} + {offset}], {value}";
    Vector, xmm_reg as Vector, "movups {value}, [{base} + {offset}]", "movups [{base} + {offset}], {value}";
}

/// Copies more than 64 bytes.
///
/// # Safety
/// Both sides must be valid for `len` bytes and must not overlap.
#[inline(always)]
pub unsafe fn bulk(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: the caller's promise is theirs, and AVX is used only where it was detected.
    unsafe { if has_avx() { bulk_avx(src, dst, len) } else { bulk_sse2(src, dst, len) } }
}

#[inline(always)]
pub fn has_avx() -> bool {
    cfg_select! {
        feature = "std" => std::arch::is_x86_feature_detected!("avx"),
        _ => cfg!(target_feature = "avx"),
    }
}

/// A copy of more than two vectors of `$width` bytes, with `rsi`, `rdi` and `rdx` as in `memcpy`.
///
/// Up to eight vectors are copied from both ends with no loop. Beyond that the first vector is
/// copied as it lies, the loop moves four at a time to aligned addresses, and the last four
/// overlap whatever is left.
#[rustfmt::skip]
macro_rules! vector_copy {
    ($mov:literal, $v:literal, $width:literal) => {
        concat!(
            $mov, " ", $v, "0, [rsi]\n",
            $mov, " ", $v, "6, [rsi + rdx - 2*", $width, "]\n",
            $mov, " ", $v, "7, [rsi + rdx - ", $width, "]\n",
            "lea rcx, [rdi + rdx - 4*", $width, "]\n",
            $mov, " [rdi], ", $v, "0\n",
            "cmp rdx, 8*", $width, "\n",
            "ja 2f\n",
            $mov, " ", $v, "1, [rsi + ", $width, "]\n",
            $mov, " [rdi + ", $width, "], ", $v, "1\n",
            "cmp rdx, 4*", $width, "\n",
            "jbe 5f\n",
            $mov, " ", $v, "2, [rsi + 2*", $width, "]\n",
            $mov, " ", $v, "3, [rsi + 3*", $width, "]\n",
            $mov, " ", $v, "4, [rsi + rdx - 4*", $width, "]\n",
            $mov, " ", $v, "5, [rsi + rdx - 3*", $width, "]\n",
            $mov, " [rdi + 2*", $width, "], ", $v, "2\n",
            $mov, " [rdi + 3*", $width, "], ", $v, "3\n",
            "jmp 4f\n",
            "2:\n",
            $mov, " ", $v, "4, [rsi + rdx - 4*", $width, "]\n",
            $mov, " ", $v, "5, [rsi + rdx - 3*", $width, "]\n",
            "sub rsi, rdi\n",
            "or rdi, ", $width, " - 1\n",
            "inc rdi\n",
            "add rsi, rdi\n",
            ".p2align 5\n",
            "3:\n",
            $mov, " ", $v, "0, [rsi]\n",
            $mov, " ", $v, "1, [rsi + ", $width, "]\n",
            $mov, " ", $v, "2, [rsi + 2*", $width, "]\n",
            $mov, " ", $v, "3, [rsi + 3*", $width, "]\n",
            "add rsi, 4*", $width, "\n",
            $mov, " [rdi], ", $v, "0\n",
            $mov, " [rdi + ", $width, "], ", $v, "1\n",
            $mov, " [rdi + 2*", $width, "], ", $v, "2\n",
            $mov, " [rdi + 3*", $width, "], ", $v, "3\n",
            "add rdi, 4*", $width, "\n",
            "cmp rdi, rcx\n",
            "jb 3b\n",
            "4:\n",
            $mov, " [rcx], ", $v, "4\n",
            $mov, " [rcx + ", $width, "], ", $v, "5\n",
            "5:\n",
            $mov, " [rcx + 2*", $width, "], ", $v, "6\n",
            $mov, " [rcx + 3*", $width, "], ", $v, "7\n",
        )
    };
}

/// # Safety
/// As for [`bulk`].
#[inline(never)]
pub unsafe fn bulk_sse2(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: every access lies in the first `len` bytes of its side, as `len` exceeds two vectors.
    unsafe {
        asm!(vector_copy!("movups", "xmm", 16), in("rsi") src, in("rdi") dst, in("rdx") len,
            clobber_abi("sysv64"), options(nostack));
    }
}

/// # Safety
/// As for [`bulk`], and the CPU must have AVX.
#[inline(never)]
pub unsafe fn bulk_avx(src: *const u8, dst: *mut u8, len: usize) {
    // SAFETY: every access lies in the first `len` bytes of its side, as `len` exceeds two vectors.
    // The ABI clobber covers the registers that `vzeroupper` changes.
    unsafe {
        asm!(vector_copy!("vmovups", "ymm", 32), "vzeroupper",
            in("rsi") src, in("rdi") dst, in("rdx") len, clobber_abi("sysv64"), options(nostack));
    }
}
