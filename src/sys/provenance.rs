//! Lets pointers travel in an atomic that is wider than a pointer.
//!
//! Such an atomic holds an integer, so the pointers in it must have their provenance exposed. A
//! store can do that in Rust, but a `const fn` constructor cannot, and neither does a write through
//! `get_mut`. An assembly block that is given the address covers those: the compiler must assume
//! that it reads the pointers there and exposes them.

cfg_select! {
    all(
        not(any(miri, atomkit_portable)),
        any(
            target_arch = "x86", target_arch = "x86_64", target_arch = "arm",
            target_arch = "aarch64", target_arch = "riscv32", target_arch = "riscv64",
            target_arch = "powerpc", target_arch = "powerpc64", target_arch = "s390x",
            target_arch = "loongarch64",
        ),
    ) => {
        /// Whether [`expose_at`] works. Without it, such values go under a sequence lock.
        pub const CAN_EXPOSE: bool = true;

        /// Exposes the provenance of the pointers stored at `address`.
        #[inline(always)]
        pub fn expose_at(address: *const u8) {
            // SAFETY: the block holds no instruction.
            unsafe { core::arch::asm!("/* {0} */", in(reg) address, options(nostack, preserves_flags)) };
        }
    }
    _ => {
        /// Whether [`expose_at`] works. Without it, such values go under a sequence lock.
        pub const CAN_EXPOSE: bool = false;

        /// Has nothing to do: no value that needs it is kept in a word.
        pub fn expose_at(_: *const u8) {}
    }
}

/// Whether Miri is watching, which warns of every cast from an integer to a pointer or refuses it.
#[cfg(feature = "alloc")]
pub const IS_CHECKED: bool = cfg!(miri);

/// Keeps every other holder out, for code that is lock-free unless provenance [is checked](IS_CHECKED). It
/// orders no memory, so that it hides no race in the user's program.
#[cfg(feature = "alloc")]
pub struct Turn(());

#[cfg(feature = "alloc")]
const _: () = {
    use core::sync::atomic::Ordering::Relaxed;

    static IS_TAKEN: portable_atomic::AtomicBool = portable_atomic::AtomicBool::new(false);

    impl Turn {
        pub fn take() -> Self {
            while IS_TAKEN.swap(true, Relaxed) {
                core::hint::spin_loop();
            }
            Self(())
        }
    }

    impl Drop for Turn {
        fn drop(&mut self) {
            IS_TAKEN.store(false, Relaxed);
        }
    }
};
