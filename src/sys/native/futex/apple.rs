//! Waiting on an address on Apple's systems: `os_sync_wait_on_address`. It came with macOS 14.4 and
//! iOS 17.4, so it is looked up at run time. On older systems the thread parks or polls.

use core::ffi::{CStr, c_int, c_void};
use core::mem::transmute;
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicPtr, AtomicU32};
use core::time::Duration;

use super::{Return, Role, Scope, Wake, polling};

pub const FINDS_HEIR: bool = false;

type WaitFn = unsafe extern "C" fn(*mut c_void, u64, usize, u32) -> c_int;
type TimedWaitFn = unsafe extern "C" fn(*mut c_void, u64, usize, u32, u32, u64) -> c_int;
type WakeFn = unsafe extern "C" fn(*mut c_void, usize, u32) -> c_int;

struct Symbol(&'static CStr, AtomicPtr<c_void>);

/// Miri emulates these functions, but only for a program that links to them.
macro_rules! symbol {
    ($name:ident) => {{
        let Ok(name) = CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes()) else { unreachable!() };
        let address = cfg_select! {
            miri => libc::$name as *mut c_void,
            _ => Symbol::UNKNOWN,
        };
        Symbol(name, AtomicPtr::new(address))
    }};
}

static WAIT: Symbol = symbol!(os_sync_wait_on_address);
static TIMED_WAIT: Symbol = symbol!(os_sync_wait_on_address_with_timeout);
static WAKE_ONE: Symbol = symbol!(os_sync_wake_by_address_any);
static WAKE_ALL: Symbol = symbol!(os_sync_wake_by_address_all);

impl Symbol {
    const UNKNOWN: *mut c_void = ptr::without_provenance_mut(1);

    /// The function's address. The system library that has it was loaded before the program.
    fn find(&self) -> Option<*mut c_void> {
        let mut address = self.1.load(Relaxed);
        if address == Self::UNKNOWN {
            // SAFETY: the name is a C string, and `RTLD_DEFAULT` is a valid handle.
            address = unsafe { libc::dlsym(libc::RTLD_DEFAULT, self.0.as_ptr()) };
            self.1.store(address, Relaxed);
        }
        (!address.is_null()).then_some(address)
    }
}

pub fn can_sleep() -> bool {
    WAIT.find().is_some()
}

pub(super) fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>, scope: Scope, role: Role) -> Return {
    let Some(function) = if timeout.is_some() { &TIMED_WAIT } else { &WAIT }.find() else {
        return polling::wait(word, expected, timeout, scope, role);
    };
    let flags = if scope == Scope::System { libc::OS_SYNC_WAIT_ON_ADDRESS_SHARED } else { 0 };
    let (address, expected) = (word.as_ptr().cast(), expected.into());
    // SAFETY: each function has the type it is called with, and only reads the word.
    let result = unsafe {
        match timeout {
            None => transmute::<*mut c_void, WaitFn>(function)(address, expected, 4, flags),
            Some(timeout) => {
                let nanos = timeout.as_nanos().min(i64::MAX as u128) as u64;
                let clock = libc::OS_CLOCK_MACH_ABSOLUTE_TIME;
                transmute::<*mut c_void, TimedWaitFn>(function)(address, expected, 4, flags, clock, nanos)
            }
        }
    };
    match (result, std::io::Error::last_os_error().raw_os_error()) {
        (-1, Some(libc::EINTR | libc::ETIMEDOUT)) => Return::Early,
        _ => Return::Woken,
    }
}

/// The word may have been freed: only its address is used.
pub fn wake(address: *const (), wake: Wake, scope: Scope) {
    let Some(function) = if wake == Wake::One { &WAKE_ONE } else { &WAKE_ALL }.find() else {
        return polling::wake(address, wake, scope);
    };
    let flags = if scope == Scope::System { libc::OS_SYNC_WAKE_BY_ADDRESS_SHARED } else { 0 };
    // SAFETY: both functions have this type, and use the address only as a key.
    unsafe { transmute::<*mut c_void, WakeFn>(function)(address.cast_mut().cast(), 4, flags) };
}
