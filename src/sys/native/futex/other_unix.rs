//! Waiting on an address on FreeBSD, OpenBSD, DragonFly BSD and Fuchsia, with the calls that std uses
//! there. A wait across processes polls.

use core::sync::atomic::AtomicU32;
use core::time::Duration;

use super::{Return, Role, Scope, Wake, polling};

pub const FINDS_HEIR: bool = false;

/// Every system here can express this timeout. A longer wait is made of several.
const LONGEST_SLEEP: Duration = Duration::from_secs(1000);

pub(super) fn wait(
    word: &AtomicU32,
    expected: u32,
    timeout: Option<Duration>,
    scope: Scope,
    role: Role,
) -> Return {
    match scope {
        Scope::System => polling::wait(word, expected, timeout, scope, role),
        Scope::Process => calls::wait(word, expected, timeout.map(|time| time.min(LONGEST_SLEEP))),
    }
}

pub(super) fn wake(address: *const (), wake: Wake, scope: Scope) {
    match scope {
        Scope::System => polling::wake(address, wake, scope),
        Scope::Process => calls::wake(address.cast(), if wake == Wake::One { 1 } else { i32::MAX }),
    }
}

#[cfg(not(target_os = "fuchsia"))]
fn outcome(result: core::ffi::c_int) -> Return {
    match (result, std::io::Error::last_os_error().raw_os_error()) {
        // OpenBSD reports a signal that restarts calls as `ECANCELED`, and DragonFly a timeout as
        // `EWOULDBLOCK`. Counting those as spurious wake-ups does no harm.
        (-1, Some(libc::EINTR | libc::ETIMEDOUT)) => Return::Early,
        _ => Return::Woken,
    }
}

#[cfg(any(target_os = "freebsd", target_os = "openbsd"))]
fn timespec(time: Duration) -> libc::timespec {
    libc::timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos() as _ }
}

#[cfg(target_os = "freebsd")]
mod calls {
    use core::ptr;

    use super::{AtomicU32, Duration, Return, outcome, timespec};

    pub fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) -> Return {
        let _clockid = libc::CLOCK_MONOTONIC.cast_unsigned();
        let mut time =
            timeout.map(|time| libc::_umtx_time { _timeout: timespec(time), _flags: 0, _clockid });
        // The size of the timeout is passed in place of a pointer.
        let size = ptr::without_provenance_mut(time.as_ref().map_or(0, size_of_val));
        let time = time.as_mut().map_or(ptr::null_mut(), ptr::from_mut).cast();
        let operation = libc::UMTX_OP_WAIT_UINT_PRIVATE;
        // SAFETY: the kernel only reads the word, and the timeout is ours and has that size.
        outcome(unsafe {
            libc::_umtx_op(word.as_ptr().cast(), operation, expected.into(), size, time)
        })
    }

    pub fn wake(address: *const u32, count: i32) {
        let (address, count, unused) =
            (address.cast_mut().cast(), count.cast_unsigned().into(), ptr::null_mut());
        // SAFETY: the address is only used as a key.
        unsafe { libc::_umtx_op(address, libc::UMTX_OP_WAKE_PRIVATE, count, unused, unused) };
    }
}

#[cfg(target_os = "openbsd")]
mod calls {
    use core::ptr;

    use super::{AtomicU32, Duration, Return, outcome, timespec};

    pub fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) -> Return {
        let time = timeout.map(timespec);
        let (time, expected) =
            (time.as_ref().map_or(ptr::null(), ptr::from_ref), expected.cast_signed());
        // SAFETY: the kernel only reads the word and the timeout, which outlive the call.
        outcome(unsafe {
            libc::futex(word.as_ptr(), libc::FUTEX_WAIT, expected, time, ptr::null_mut())
        })
    }

    pub fn wake(address: *const u32, count: i32) {
        // SAFETY: the address is only used as a key.
        unsafe {
            libc::futex(address.cast_mut(), libc::FUTEX_WAKE, count, ptr::null(), ptr::null_mut())
        };
    }
}

#[cfg(target_os = "dragonfly")]
mod calls {
    use super::{AtomicU32, Duration, Return, outcome};

    pub fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) -> Return {
        // Zero means no timeout.
        let micros = timeout.map_or(0, |time| time.as_micros().max(1) as i32);
        // SAFETY: the kernel only reads the word, which outlives the call.
        outcome(unsafe { libc::umtx_sleep(word.as_ptr().cast(), expected.cast_signed(), micros) })
    }

    pub fn wake(address: *const u32, count: i32) {
        // SAFETY: the address is only used as a key, and one that is not mapped is an error.
        unsafe { libc::umtx_wakeup(address.cast(), count) };
    }
}

#[cfg(target_os = "fuchsia")]
mod calls {
    use super::{AtomicU32, Duration, Return};

    const NO_OWNER: u32 = 0;
    const TIMED_OUT: i32 = -21;

    #[link(name = "zircon")]
    unsafe extern "C" {
        safe fn zx_clock_get_monotonic() -> i64;
        fn zx_futex_wait(word: *const u32, expected: u32, owner: u32, deadline: i64) -> i32;
        fn zx_futex_wake(word: *const u32, count: u32) -> i32;
    }

    pub fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) -> Return {
        let deadline =
            timeout.map_or(i64::MAX, |time| zx_clock_get_monotonic() + time.as_nanos() as i64);
        // SAFETY: the kernel only reads the word, which outlives the call.
        match unsafe { zx_futex_wait(word.as_ptr(), expected, NO_OWNER, deadline) } {
            TIMED_OUT => Return::Early,
            _ => Return::Woken,
        }
    }

    pub fn wake(address: *const u32, count: i32) {
        // SAFETY: the address is only used as a key.
        unsafe { zx_futex_wake(address, count.cast_unsigned()) };
    }
}
