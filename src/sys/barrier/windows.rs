//! The process-wide barrier on Windows: `FlushProcessWriteBuffers`.
//!
//! Each copy of the crate has a state of its own. That is enough, because the call cannot be
//! refused: a copy that has stopped relying on it still makes it for the others.

use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::Threading::FlushProcessWriteBuffers;

use super::State;
use crate::sys::pages::NeverFreed;

// SAFETY: the state is integers and a pointer.
static STATE: NeverFreed<State> = unsafe { NeverFreed::new() };

#[inline(always)]
pub fn known_state() -> Option<&'static State> {
    STATE.known()
}

pub fn state() -> Option<&'static State> {
    STATE.get()
}

/// Declines under Wine, whose older versions return from the call without doing anything.
pub fn register() -> bool {
    // SAFETY: both names are C strings, and ntdll is never unloaded.
    unsafe {
        let ntdll = GetModuleHandleA(c"ntdll.dll".as_ptr().cast());
        !ntdll.is_null() && GetProcAddress(ntdll, c"wine_get_version".as_ptr().cast()).is_none()
    }
}

pub fn register_soon(decide: fn()) {
    decide();
}

pub fn stop_registering() {}

pub fn run() -> bool {
    run_for_other_copies();
    true
}

pub use run as run_another_way;

pub fn run_for_other_copies() {
    // SAFETY: the call has no preconditions, and cannot fail.
    unsafe { FlushProcessWriteBuffers() };
}
