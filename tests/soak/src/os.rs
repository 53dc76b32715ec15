//! Signals and the resident size, which are left out on systems other than Linux.

pub use imp::*;

#[cfg(target_os = "linux")]
mod imp {
    use std::os::unix::thread::JoinHandleExt;
    use std::thread::JoinHandle;

    pub const HAS_SIGNALS: bool = true;

    /// There is no `SA_RESTART`, so the signal interrupts system calls.
    pub fn handle_signal(handler: extern "C" fn(i32)) {
        // SAFETY: a zeroed `sigaction` is valid, and the one handler takes no lock.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handler as usize;
            assert_eq!(libc::sigaction(libc::SIGUSR1, &action, std::ptr::null_mut()), 0);
        }
    }

    pub fn signal(thread: &JoinHandle<()>) {
        // SAFETY: a thread's id is valid until it is joined.
        unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, libc::SIGUSR1) };
    }

    /// Leaves out the program's code, which the kernel loads and evicts as it likes.
    pub fn resident_bytes() -> Option<usize> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
        Some(line.split_whitespace().next()?.parse::<usize>().ok()? * 1024)
    }
}

#[cfg(not(target_os = "linux"))]
mod imp {
    pub const HAS_SIGNALS: bool = false;

    pub fn handle_signal(_: extern "C" fn(i32)) {}

    pub fn signal(_: &std::thread::JoinHandle<()>) {}

    pub fn resident_bytes() -> Option<usize> {
        None
    }
}
