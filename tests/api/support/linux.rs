//! Signals, migration and `fork`.

use std::os::unix::thread::JoinHandleExt;
use std::panic::{self, AssertUnwindSafe};
use std::thread::JoinHandle;

/// Makes `signal` call `handler`, and interrupt system calls. Each test takes its own signal.
pub fn handle(signal: i32, handler: extern "C" fn(i32)) {
    // SAFETY: a zeroed `sigaction` is valid, and the tests' handlers only touch atomics.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        assert_eq!(libc::sigaction(signal, &action, std::ptr::null_mut()), 0);
    }
}

pub fn signal<R>(thread: &JoinHandle<R>, signal: i32) {
    // SAFETY: a thread's id is valid until it is joined.
    unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, signal) };
}

/// Pins `thread` to the `turn`th CPU that this thread may use, counting round.
pub fn migrate<R>(thread: &JoinHandle<R>, turn: usize) {
    // SAFETY: zeroed sets are valid, their size is stated, and the thread has not been joined.
    unsafe {
        let (mut allowed, mut one) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut allowed);
        let cpus: Vec<_> = (0..1024).filter(|&cpu| libc::CPU_ISSET(cpu, &allowed)).collect();
        libc::CPU_SET(cpus[turn % cpus.len()], &mut one);
        let thread = thread.as_pthread_t() as libc::pthread_t;
        libc::pthread_setaffinity_np(thread, size_of::<libc::cpu_set_t>(), &one);
    }
}

/// Runs `check` in a forked child, and returns whether it said yes within a minute.
pub fn holds_after_fork(check: impl FnOnce() -> bool) -> bool {
    // SAFETY: the child only runs `check`, which tests keep free of locks, and never returns.
    unsafe {
        match libc::fork() {
            -1 => panic!("cannot fork"),
            0 => {
                let held = panic::catch_unwind(AssertUnwindSafe(check)).unwrap_or(false);
                libc::_exit(i32::from(!held))
            }
            child => {
                let (mut status, start) = (-1, std::time::Instant::now());
                while libc::waitpid(child, &mut status, libc::WNOHANG) != child {
                    if start.elapsed().as_secs() >= 60 {
                        libc::kill(child, libc::SIGKILL);
                    }
                    std::thread::sleep(std::time::Duration::from_micros(200));
                }
                status == 0
            }
        }
    }
}
