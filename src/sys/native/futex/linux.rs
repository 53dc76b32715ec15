//! Waiting on an address on Linux and Android: `futex(2)`.
//!
//! `syscall` is variadic, so nothing converts its arguments. Miri checks that each pointer has the
//! type that the manual gives it.

use core::ffi::{c_int, c_long};
use core::ptr;
use core::sync::atomic::AtomicU32;
use core::time::Duration;

use super::{Return, Role, Scope, Wake};

pub const FINDS_HEIR: bool = true;
pub const CAN_WATCH: bool = true;

/// The bit sets of a lock's sleepers. A plain `FUTEX_WAKE` matches both.
const OTHERS: u32 = 1;
const HEIR: u32 = 2;

fn operation(operation: c_int, scope: Scope) -> c_int {
    if scope == Scope::Process { operation | libc::FUTEX_PRIVATE_FLAG } else { operation }
}

/// The reading of the clock that `FUTEX_WAIT_BITSET` measures its deadline on.
fn monotonic_time() -> Duration {
    // SAFETY: zero is a valid `timespec`, and the call only writes it. This clock always exists.
    let time = unsafe {
        let mut time: libc::timespec = core::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

pub(super) fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>, scope: Scope, role: Role) -> Return {
    let (wait, bits, timeout) = match role {
        Role::Plain => (libc::FUTEX_WAIT, 0, timeout),
        Role::Contender { heir, .. } => {
            let deadline = timeout.map(|timeout| monotonic_time().saturating_add(timeout));
            (libc::FUTEX_WAIT_BITSET, if heir { HEIR } else { OTHERS }, deadline)
        }
    };
    // The kernel's `timespec`, which libc's is not where `time_t` has been widened.
    let timeout: Option<[c_long; 2]> = timeout.map(|timeout| {
        [timeout.as_secs().min(i32::MAX as u64) as c_long, timeout.subsec_nanos() as c_long]
    });
    let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref).cast::<libc::timespec>();
    let (address, wait, unused) = (word.as_ptr().cast_const(), operation(wait, scope), ptr::null::<u32>());
    // SAFETY: the kernel only reads the word and the timeout, which outlive the call.
    if unsafe { libc::syscall(libc::SYS_futex, address, wait, expected, timeout, unused, bits) } == 0 {
        return Return::Woken;
    }
    match std::io::Error::last_os_error().raw_os_error() {
        Some(libc::EINTR | libc::ETIMEDOUT) => Return::Early,
        _ => Return::Woken,
    }
}

/// The word may have been freed: only its address is used.
pub fn wake(address: *const (), wake: Wake, scope: Scope) {
    let address = address.cast::<u32>();
    if wake == Wake::Heir {
        let wake = operation(libc::FUTEX_WAKE_BITSET, scope);
        let (no_timeout, unused) = (ptr::null::<libc::timespec>(), ptr::null::<u32>());
        // SAFETY: `FUTEX_WAKE_BITSET` neither reads nor writes the word, and ignores both pointers.
        if unsafe { libc::syscall(libc::SYS_futex, address, wake, 1u32, no_timeout, unused, HEIR) } >= 0 {
            return;
        }
        // A sandbox that refuses that operation gets every sleeper woken instead.
    }
    let count = if wake == Wake::One { 1 } else { c_int::MAX.cast_unsigned() };
    // SAFETY: `FUTEX_WAKE` neither reads nor writes the word.
    unsafe { libc::syscall(libc::SYS_futex, address, operation(libc::FUTEX_WAKE, scope), count) };
}

pub(super) fn summon(address: *const ()) -> bool {
    let wake = operation(libc::FUTEX_WAKE, Scope::Process);
    // SAFETY: `FUTEX_WAKE` neither reads nor writes the word.
    unsafe { libc::syscall(libc::SYS_futex, address.cast::<u32>(), wake, 1u32) > 0 }
}

/// Miri does not emulate the call.
pub const CAN_REQUEUE: bool = !cfg!(miri);

pub(super) fn requeue(from: *const (), expected: u32, to: *const ()) -> bool {
    let requeue = operation(libc::FUTEX_CMP_REQUEUE, Scope::Process);
    let (from, to) = (from.cast::<u32>(), to.cast::<u32>());
    // The number of sleepers to move goes where other operations have their timeout.
    let (to_wake, to_move) = (0u32, 1usize);
    // SAFETY: the kernel only reads the word at `from`, and reports an error if it cannot.
    CAN_REQUEUE && unsafe { libc::syscall(libc::SYS_futex, from, requeue, to_wake, to_move, to, expected) } >= 0
}
