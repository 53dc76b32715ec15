//! `membarrier(2)`.

use core::ffi::{c_int, c_ulong};
use std::io::Write;

pub const SUPPORTED: bool = true;

/// Room for the 8,192 CPUs that a kernel can be built for.
type CpuSet = [c_ulong; 8192 / c_ulong::BITS as usize];

fn membarrier(command: c_int) -> bool {
    // SAFETY: the call takes no pointer.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

pub fn register() -> bool {
    membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) && run()
}

pub fn run() -> bool {
    membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED)
}

/// For a sandbox that began after `register`. Running on a CPU proves that the thread which was
/// there has been switched out, and a switch is a full barrier.
#[cold]
pub fn run_another_way() {
    if visit_every_cpu().is_none() {
        let _ = std::io::stderr().write_all(
            b"atomkit: membarrier was allowed and is now refused, as is sched_setaffinity\n",
        );
        std::process::abort();
    }
}

fn visit_every_cpu() -> Option<()> {
    let original = affinity()?;
    // The kernel trims the set to the CPUs of this thread's cpuset.
    set_affinity(&[!0; _])?;
    let allowed = affinity()?;
    let visited = allowed.iter().enumerate().try_for_each(|(word, &bits)| {
        (0..c_ulong::BITS).filter(|bit| bits >> bit & 1 != 0).try_for_each(|bit| {
            let mut one: CpuSet = [0; _];
            one[word] = 1 << bit;
            // A CPU that has just gone offline runs no thread.
            let offline = || std::io::Error::last_os_error().raw_os_error() == Some(libc::EINVAL);
            set_affinity(&one).or_else(|| offline().then_some(()))
        })
    });
    set_affinity(&original).and(visited)
}

fn affinity() -> Option<CpuSet> {
    let mut set: CpuSet = [0; _];
    // SAFETY: the set is writable and has the stated size.
    let result = unsafe { libc::sched_getaffinity(0, size_of::<CpuSet>(), set.as_mut_ptr().cast()) };
    (result == 0).then_some(set)
}

/// Returns once the thread is on one of the CPUs.
fn set_affinity(set: &CpuSet) -> Option<()> {
    // SAFETY: the set has the stated size.
    (unsafe { libc::sched_setaffinity(0, size_of::<CpuSet>(), set.as_ptr().cast()) } == 0).then_some(())
}
