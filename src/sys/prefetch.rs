//! A hint that a cache line is about to be written.
//!
//! A load gets a line that another core has written as shared, so the write that follows needs a second
//! exchange between the cores. With this hint before the load, there is only one.

/// Has no effect on any value, and accepts any address.
#[inline(always)]
pub fn for_write<T>(address: *const T) {
    cfg_select! {
        all(target_arch = "x86_64", not(any(miri, loom, atomkit_portable, target_env = "sgx"))) => {
            if x86_64::has_prefetchw() {
                // SAFETY: the CPU has the instruction, which accesses no memory and never faults.
                unsafe {
                    core::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
                }
            }
        }
        _ => _ = address,
    }
}

#[cfg(all(target_arch = "x86_64", not(any(miri, loom, atomkit_portable, target_env = "sgx"))))]
mod x86_64 {
    use core::sync::atomic::AtomicU8;
    use core::sync::atomic::Ordering::Relaxed;

    const UNKNOWN: u8 = 0;
    const PRESENT: u8 = 1;
    const ABSENT: u8 = 2;

    static PREFETCHW: AtomicU8 = AtomicU8::new(UNKNOWN);

    #[inline(always)]
    pub fn has_prefetchw() -> bool {
        let known = PREFETCHW.load(Relaxed);
        known == PRESENT || known == UNKNOWN && detect()
    }

    #[cold]
    fn detect() -> bool {
        // Every x86-64 CPU has this leaf, because it also reports the 64-bit mode.
        let is_present = core::arch::x86_64::__cpuid(0x8000_0001).ecx & 1 << 8 != 0;
        PREFETCHW.store(if is_present { PRESENT } else { ABSENT }, Relaxed);
        is_present
    }
}
