//! Spares a large value its second copy, between a temporary and where the caller has it.
//!
//! LLVM leaves that copy out only around a single call that it can see into, and does not inline.
//! A function with a target feature that its caller lacks is just that. These two change speed only.

use core::mem::{ManuallyDrop, MaybeUninit};

cfg_select! {
    all(target_arch = "x86_64", target_pointer_width = "64", target_feature = "sse2") => {
        #[inline(always)]
        fn worth_it(size: usize) -> bool {
            size > super::INLINE && !super::AVOID_ASM && super::x86_64::has_avx()
        }
    }
    _ => {
        #[inline(always)]
        fn worth_it(_: usize) -> bool {
            false
        }
    }
}

/// # Safety
/// `worth_it` must have said yes.
#[inline]
#[cfg_attr(
    all(target_arch = "x86_64", target_pointer_width = "64", target_feature = "sse2"),
    target_feature(enable = "avx")
)]
unsafe fn apart<A>(argument: A, action: impl FnOnce(A)) {
    action(argument);
}

/// Returns what `finish` makes of a buffer that `fill` has written.
#[inline(always)]
pub fn produce<T, R>(
    fill: impl FnOnce(&mut MaybeUninit<T>),
    finish: impl FnOnce(&MaybeUninit<T>) -> R,
) -> R {
    if size_of::<T>().is_multiple_of(64) && worth_it(size_of::<T>()) {
        // LLVM passes the alignment on to the caller's variable, so that no store straddles lines.
        // It cannot if that rounds the size up.
        #[repr(C, align(64))]
        struct Lines<T>(MaybeUninit<T>);

        let mut direct = Lines(MaybeUninit::uninit());
        // SAFETY: just checked.
        unsafe { apart(&mut direct.0, fill) };
        return finish(&direct.0);
    }
    if worth_it(size_of::<T>()) {
        let mut direct = MaybeUninit::uninit();
        // SAFETY: just checked.
        unsafe { apart(&mut direct, fill) };
        return finish(&direct);
    }
    let mut buffer = MaybeUninit::uninit();
    fill(&mut buffer);
    finish(&buffer)
}

/// Lends `value` to `read`, and does not drop it.
#[inline(always)]
pub fn consume<T>(value: T, read: impl FnOnce(&T)) {
    if worth_it(size_of::<T>()) {
        let direct = ManuallyDrop::new(value);
        // SAFETY: just checked.
        unsafe { apart(&*direct, read) };
    } else {
        read(&ManuallyDrop::new(value));
    }
}
