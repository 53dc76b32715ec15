//! The run-time switch, which is copied into a scratch copy of the library.
//!
//! It never allocates, because some tests count allocations.

use core::ffi::CStr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

const NONE: usize = usize::MAX;
const UNREAD: usize = NONE - 1;

fn variable(name: &CStr) -> Option<&'static CStr> {
    // SAFETY: no test changes the environment.
    unsafe { libc::getenv(name.as_ptr()).as_ref().map(|text| CStr::from_ptr(text)) }
}

/// The number of the fault that this process has. If it has none, `site` is logged as reached.
pub fn fault_at(site: usize) -> usize {
    static FAULT: AtomicUsize = AtomicUsize::new(UNREAD);
    static REACHED: [AtomicBool; 8192] = [const { AtomicBool::new(false) }; _];
    let mut fault = FAULT.load(Relaxed);
    if fault == UNREAD {
        let number = variable(c"ATOMKIT_FAULT").and_then(|text| text.to_str().ok()?.parse().ok());
        fault = number.unwrap_or(NONE);
        FAULT.store(fault, Relaxed);
    }
    if fault == NONE
        && !REACHED[site].load(Relaxed)
        && let Some(log) = variable(c"ATOMKIT_REACHED")
    {
        REACHED[site].store(true, Relaxed);
        // SAFETY: the path is a C string, and the two bytes are alive.
        unsafe {
            let file = libc::open(log.as_ptr(), libc::O_WRONLY | libc::O_APPEND);
            libc::write(file, (site as u16).to_le_bytes().as_ptr().cast(), 2);
            libc::close(file);
        }
    }
    fault
}
