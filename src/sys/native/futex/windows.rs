//! Waiting on an address on Windows: `WaitOnAddress`, which only works within a process.
//!
//! A lock's heir waits on the upper half of the word. That has an address of its own, so the heir can be
//! woken alone. A handoff always changes that half.

use core::sync::atomic::AtomicU32;
use core::time::Duration;

use windows_sys::Win32::System::Threading::{
    INFINITE, WaitOnAddress, WakeByAddressAll, WakeByAddressSingle,
};

use super::{Return, Role, Scope, Wake, polling};

/// Miri takes the comparison of a half for a racing access of another size.
pub const FINDS_HEIR: bool = !cfg!(miri);

/// Windows is little-endian.
fn upper_half<T>(word: *const T) -> *const T {
    word.wrapping_byte_add(2)
}

pub(super) fn wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>, scope: Scope, role: Role) -> Return {
    if scope == Scope::System {
        return polling::wait(word, expected, timeout, scope, role);
    }
    let millis = timeout.map_or(INFINITE, |timeout| {
        timeout.as_nanos().div_ceil(1_000_000).min((INFINITE - 1).into()) as u32
    });
    let (word, expected) = (word.as_ptr().cast_const(), &raw const expected);
    let (word, expected, size) =
        if role.is_heir() { (upper_half(word), upper_half(expected), 2) } else { (word, expected, 4) };
    // SAFETY: both pointers are to that many bytes, which outlive the call. The system only reads them,
    // and its read of a half behaves as a relaxed load of the whole word.
    let woken = unsafe { WaitOnAddress(word.cast(), expected.cast(), size, millis) };
    if woken != 0 { Return::Woken } else { Return::Early }
}

/// The word may have been freed: only its address is used.
pub fn wake(address: *const (), wake: Wake, scope: Scope) {
    match (scope, wake) {
        (Scope::System, _) => polling::wake(address, wake, scope),
        // SAFETY: the address is only used as a key.
        (_, Wake::One) => unsafe { WakeByAddressSingle(address.cast()) },
        // SAFETY: as above.
        (_, Wake::All) => unsafe { WakeByAddressAll(address.cast()) },
        // SAFETY: as above.
        (_, Wake::Heir) => unsafe { WakeByAddressAll(upper_half(address).cast()) },
    }
}
