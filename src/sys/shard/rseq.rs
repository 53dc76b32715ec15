//! Per-CPU adds by Linux's restartable sequences, on x86-64.
//!
//! A section reads the CPU number and commits with its last instruction. If the thread is
//! preempted, migrated or signalled in between, the kernel restarts it, so a row is only ever
//! written by the CPU it belongs to.
//!
//! The area is the one glibc 2.35 and later registers for each thread. Only its `rseq_cs` field
//! is written: the kernel owns the others, and recent ones kill a process that changes them.

use core::arch::asm;
use core::cell::Cell;
use core::ffi::CStr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicIsize, AtomicUsize};

use super::ROW_BYTES;

/// Whether this target can have rows at all.
pub const SUPPORTED: bool = true;

/// Offsets in `struct rseq`.
const CPU_ID: usize = 4;
const RSEQ_CS: usize = 8;
/// The bytes of the area up to and including `flags`. glibc reports 0 when rseq is off.
const MIN_AREA_SIZE: u32 = 20;
/// What glibc told the kernel to expect just before a restart address.
const SIGNATURE: u32 = 0x5305_3053;
/// Above any real `NR_CPUS`, and below the negative ids that mean "not registered".
const MAX_ROWS: usize = 1 << 16;

const UNPROBED: usize = usize::MAX;
/// The number of possible CPU ids, or 0 if rseq is off. Never changes once probed.
static ROWS: AtomicUsize = AtomicUsize::new(UNPROBED);
/// The area's distance from the thread pointer. Set before `ROWS` is.
static AREA: AtomicIsize = AtomicIsize::new(0);

/// How many rows a per-CPU table needs: 0 if rseq is off, `None` inside this thread's own probe.
pub fn rows() -> Option<usize> {
    std::thread_local!(static PROBING: Cell<bool> = const { Cell::new(false) });

    // Acquire pairs with the Release below.
    let known = ROWS.load(Acquire);
    if known != UNPROBED {
        return Some(known);
    }
    // `dlsym` may allocate, and the allocator may be counting.
    if PROBING.replace(true) {
        return None;
    }
    let found = find_area().map_or(0, |area| {
        AREA.store(area, Relaxed);
        possible_cpus().min(MAX_ROWS)
    });
    PROBING.set(false);
    // Threads may race here. The first answer stands, because tables are sized by it.
    Some(ROWS.compare_exchange(UNPROBED, found, Release, Acquire).err().unwrap_or(found))
}

/// Looks the symbols up by name, so that the same binary loads on a libc without them.
fn find_area() -> Option<isize> {
    // SAFETY: the name is a C string, and `RTLD_DEFAULT` is a valid handle.
    let symbol = |name: &CStr| unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    // SAFETY: where glibc has these, they are a constant `unsigned int` and `ptrdiff_t`.
    unsafe {
        let size = *symbol(c"__rseq_size").cast::<u32>().as_ref()?;
        let area = *symbol(c"__rseq_offset").cast::<isize>().as_ref()?;
        (size >= MIN_AREA_SIZE).then_some(area)
    }
}

/// One more than the highest CPU id. An underestimate only sends some adds down the other path.
fn possible_cpus() -> usize {
    let mut list = [0u8; 512];
    let path = c"/sys/devices/system/cpu/possible";
    // SAFETY: the path is a C string, the buffer has the stated length, and the file is ours.
    let len = unsafe {
        let file = libc::open(path.as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
        if file < 0 {
            0
        } else {
            let len = libc::read(file, list.as_mut_ptr().cast(), list.len());
            libc::close(file);
            usize::try_from(len).unwrap_or(0)
        }
    };
    ids_in(&list[..len]).unwrap_or_else(|| {
        // SAFETY: `sysconf` has no preconditions.
        usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_CONF) }).unwrap_or(0)
    })
}

/// One more than the highest number in a list such as `0-3,8-11`.
fn ids_in(list: &[u8]) -> Option<usize> {
    let numbers = str::from_utf8(list).ok()?.trim().split([',', '-']);
    numbers.filter_map(|id| id.parse::<usize>().ok()).max()?.checked_add(1)
}

/// The row of the CPU that this thread was on a moment ago, if its adds go to rows at all.
pub fn current_row() -> Option<usize> {
    let rows = rows().filter(|&rows| rows > 0)?;
    let cpu: u32;
    // SAFETY: the probe found the area, and every thread has it at the same offset.
    unsafe {
        asm!("mov {cpu:e}, fs:[{area} + {CPU_ID}]", cpu = lateout(reg) cpu,
            area = in(reg) AREA.load(Relaxed), CPU_ID = const CPU_ID,
            options(nostack, preserves_flags, readonly));
    }
    Some(cpu as usize).filter(|&cpu| cpu < rows)
}

/// Runs `$body` as a section, with `rax` holding the row's offset, and evaluates to whether it
/// committed. The body's last instruction commits, and it may jump to `{declined}` before that.
macro_rules! section {
    ($($body:literal),+; $($operands:tt)*) => {
        'section: {
            let (area, rows) = (AREA.load(Relaxed), ROWS.load(Relaxed));
            asm!(
                // `struct rseq_cs`: version, flags, start, length, restart address.
                ".pushsection .data.rel.ro.atomkit_rseq, \"aw\"",
                ".balign 32",
                "5: .long 0, 0",
                ".quad 3f, 4f - 3f, 2f",
                ".popsection",
                // The signature, as the operand of a seven-byte `nop`.
                ".byte 0x0f, 0x1f, 0x05",
                ".long {SIGNATURE}",
                "2: lea rax, [rip + 5b]",
                "mov fs:[{area} + {RSEQ_CS}], rax",
                "3: mov eax, fs:[{area} + {CPU_ID}]",
                // Unsigned, so that the negative ids of an unregistered thread fail too.
                "cmp rax, {rows}",
                "jae {declined}",
                "shl rax, {ROW_SHIFT}",
                $($body,)+
                // The kernel kills a thread whose `rseq_cs` points into an unloaded library.
                "4: mov qword ptr fs:[{area} + {RSEQ_CS}], 0",
                area = in(reg) area,
                rows = in(reg) rows,
                SIGNATURE = const SIGNATURE,
                RSEQ_CS = const RSEQ_CS,
                CPU_ID = const CPU_ID,
                ROW_SHIFT = const ROW_BYTES.ilog2(),
                declined = label {
                    core::hint::cold_path();
                    leave_section();
                    break 'section false;
                },
                $($operands)*
                out("rax") _,
                options(nostack),
            );
            true
        }
    };
}

/// Clears `rseq_cs` after a section was left early. Only called once the probe found the area.
#[inline(always)]
fn leave_section() {
    // SAFETY: the field is this thread's, and ours to write.
    unsafe {
        asm!("mov qword ptr fs:[{area} + {RSEQ_CS}], 0", area = in(reg) AREA.load(Relaxed),
            RSEQ_CS = const RSEQ_CS, options(nostack, preserves_flags));
    }
}

/// Adds to the current CPU's word, or returns `false` if this thread has no row.
///
/// # Safety
/// A call of [`rows`] that returned `n > 0` must have happened before, and `first` must be the
/// first of `n` atomic words, [`ROW_BYTES`] apart, that are only added to through this module.
#[inline(always)]
pub unsafe fn add(first: *mut u64, amount: u64) -> bool {
    // SAFETY: the row is in bounds, and no other CPU writes it, so this acts as a relaxed add.
    unsafe {
        section!("add [{first} + rax], {amount}"; first = in(reg) first, amount = in(reg) amount,)
    }
}

/// Like [`add`], but also declines if the sum would exceed the next word by more than `limit`.
///
/// # Safety
/// As for [`add`], and each word must be followed by another atomic word.
#[inline(always)]
pub unsafe fn add_within(first: *mut u64, amount: u64, limit: u64) -> bool {
    // SAFETY: as in `add`. The second word is only read.
    unsafe {
        section!(
            "add rax, {first}",
            "mov rcx, [rax]",
            "add rcx, {amount}",
            "mov rdx, rcx",
            "sub rdx, [rax + 8]",
            "cmp rdx, {limit}",
            "ja {declined}",
            "mov [rax], rcx";
            first = in(reg) first, amount = in(reg) amount, limit = in(reg) limit,
            out("rcx") _, out("rdx") _,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::ids_in;

    #[test]
    fn cpu_lists_with_holes_give_the_highest_id() {
        assert_eq!(ids_in(b"0\n"), Some(1));
        assert_eq!(ids_in(b"0-3,8-11\n"), Some(12));
        assert_eq!(ids_in(b""), None);
    }
}
