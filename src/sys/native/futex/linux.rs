//! `futex(2)`.

use core::ffi::{c_int, c_long};
use core::ptr;
use core::sync::atomic::AtomicU32;
use core::time::Duration;

use super::{Return, Scope, Wake};

fn operation(operation: c_int, scope: Scope) -> c_int {
    if scope == Scope::Process { operation | libc::FUTEX_PRIVATE_FLAG } else { operation }
}

pub(super) fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>, scope: Scope) -> Return {
    // The kernel's `timespec`, which libc's is not where `time_t` has been widened.
    let timeout: Option<[c_long; 2]> = timeout.map(|timeout| {
        [timeout.as_secs().min(i32::MAX as u64) as c_long, timeout.subsec_nanos() as c_long]
    });
    let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref);
    let wait = operation(libc::FUTEX_WAIT, scope);
    // SAFETY: the kernel only reads the word and the timeout, which outlive the call.
    if unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), wait, expected, timeout) } == 0 {
        return Return::Woken;
    }
    match std::io::Error::last_os_error().raw_os_error() {
        Some(libc::EINTR | libc::ETIMEDOUT) => Return::Early,
        _ => Return::Woken,
    }
}

/// The word may have been freed: only its address is used.
pub fn wake(address: *const (), wake: Wake, scope: Scope) {
    let count = if wake == Wake::One { 1 } else { c_int::MAX };
    // SAFETY: `FUTEX_WAKE` neither reads nor writes the word.
    unsafe { libc::syscall(libc::SYS_futex, address, operation(libc::FUTEX_WAKE, scope), count) };
}
