//! The number of CPUs, for sizing tables and thresholds.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// Zero until it is first asked for.
static ONLINE: AtomicUsize = AtomicUsize::new(0);

/// How many CPUs are online, whether or not the calling thread may run on them. musl is the
/// exception: it counts only those in the caller's affinity mask.
///
/// Unlike `std::thread::available_parallelism` on Linux, this does not call the global allocator.
#[inline]
pub fn online() -> usize {
    known().unwrap_or_else(count)
}

/// The answer of [`online`], if this copy of the crate has asked for it. It calls nothing.
#[inline(always)]
pub fn known() -> Option<usize> {
    Some(ONLINE.load(Relaxed)).filter(|&count| count > 0)
}

#[cold]
fn count() -> usize {
    let count = cfg_select! {
        loom => 1usize,
        // SAFETY: `sysconf` has no preconditions.
        unix => usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).unwrap_or(0),
        all(windows, not(miri)) => {{
            const ALL_GROUPS: u16 = 0xffff;
            // SAFETY: the call has no preconditions.
            let count = unsafe {
                windows_sys::Win32::System::Threading::GetActiveProcessorCount(ALL_GROUPS)
            };
            count as usize
        }}
        _ => std::thread::available_parallelism().map_or(0, usize::from),
    };
    ONLINE.store(count.max(1), Relaxed);
    count.max(1)
}
