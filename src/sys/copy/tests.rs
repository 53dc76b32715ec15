//! Every copy routine against `copy_from_slice`, at each length and alignment that picks a branch.

use std::vec::Vec;

/// Runs `copy(src, dst, len)` and checks that exactly those bytes changed.
fn check(shortest: usize, copy: impl Fn(*mut u8, *mut u8, usize)) {
    let (long, shifts) = cfg_select! {
        miri => (70, 3),
        any(atomkit_sanitize, atomkit_emulated) => (300, 17),
        _ => (600, 65),
    };
    for len in (shortest..long).chain([4095, 4096, 4097]) {
        for shift in 0..shifts {
            let mut src: Vec<u8> = (0..len + 160).map(|index| (index % 251) as u8).collect();
            let mut dst = std::vec![255; len + 160];
            let (from, to) = (32 + shift * 7 % 33, 32 + shift);
            let mut expected = dst.clone();
            expected[to..to + len].copy_from_slice(&src[from..from + len]);
            copy(src[from..].as_mut_ptr(), dst[to..].as_mut_ptr(), len);
            assert_eq!(dst, expected, "{len} bytes at shift {shift}");
        }
    }
}

macro_rules! suite {
    ($path:ident) => {
        mod $path {
            use core::ptr::slice_from_raw_parts_mut as region;

            use super::super::$path as path;
            use super::check;

            #[test]
            fn copies_ranges() {
                // SAFETY: `check` passes separate buffers with `len + 9` bytes to spare.
                unsafe {
                    check(0, |src, dst, len| path::read(region(src, len + 9), 0, dst, len));
                    check(0, |src, dst, len| path::write(region(dst, len + 9), 0, src, len));
                }
            }

            #[test]
            fn copies_values() {
                // SAFETY: `check` passes separate buffers of at least `len` bytes.
                unsafe {
                    check(0, |src, dst, len| path::read_value(src, dst, len));
                    check(0, |src, dst, len| path::write_value(dst, src, len));
                }
            }
        }
    };
}

suite!(portable);
#[cfg(not(miri))]
suite!(fast);

#[test]
#[cfg(all(target_arch = "x86_64", not(miri)))]
fn each_x86_loop_copies() {
    use super::x86_64::{bulk_avx, bulk_avx512, bulk_sse2, has_avx, has_avx512};
    // SAFETY: `check` passes separate buffers of at least `len` bytes, and each extension was detected.
    unsafe {
        check(65, |src, dst, len| bulk_sse2::<true>(src, dst, len, src.addr()));
        check(65, |src, dst, len| bulk_sse2::<false>(src, dst, len, dst.addr()));
        if has_avx() {
            check(65, |src, dst, len| bulk_avx::<true>(src, dst, len, src.addr()));
            check(65, |src, dst, len| bulk_avx::<false>(src, dst, len, dst.addr()));
        }
        if has_avx512() {
            check(65, |src, dst, len| bulk_avx512::<true>(src, dst, len, src.addr()));
            check(65, |src, dst, len| bulk_avx512::<false>(src, dst, len, dst.addr()));
        }
    }
}
