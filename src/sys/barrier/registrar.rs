//! Registering for `membarrier` without making a caller wait.
//!
//! In a process with one thread, registering takes no time. In any other, it waits for the kernel's
//! RCU grace period, which lasts milliseconds, so a thread of our own does it. A process cannot end
//! during that wait. So the thread first sleeps, and a short program never registers.
//!
//! The thread is stopped and joined when the process exits or this library is unloaded. It blocks all
//! signals, as the program does not know of it. The child of a `fork` does not have it, and starts its
//! own if it needs one.

use core::cell::UnsafeCell;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU32};
use core::time::Duration;
use std::os::unix::fs::MetadataExt;
use std::process;
use std::time::SystemTime;

/// How long the thread sleeps before it registers: a few times as long as that takes.
const DELAY: Duration = Duration::from_millis(50);

struct Registrar {
    /// The process in which this copy of the crate last tried to start the thread. The caller that
    /// changes this owns the cells, until it sets `joinable_in`.
    started_in: AtomicU32,
    /// The process that has the thread, or zero. The caller that clears this may read `thread`.
    joinable_in: AtomicU32,
    has_exit_handler: AtomicBool,
    thread: UnsafeCell<MaybeUninit<libc::pthread_t>>,
    stop: UnsafeCell<MaybeUninit<libc::sem_t>>,
}

// SAFETY: the two process ids say who may use the cells, and a semaphore is made to be shared.
unsafe impl Sync for Registrar {}

static REGISTRAR: Registrar = Registrar {
    started_in: AtomicU32::new(0),
    joinable_in: AtomicU32::new(0),
    has_exit_handler: AtomicBool::new(false),
    thread: UnsafeCell::new(MaybeUninit::uninit()),
    stop: UnsafeCell::new(MaybeUninit::uninit()),
};

/// If no thread can be started, `decide` is never called.
#[cold]
pub fn register_soon(decide: fn()) {
    let process = process::id();
    if REGISTRAR.started_in.swap(process, Relaxed) == process {
        return;
    }
    // The directory has two links, and one more for each thread.
    if std::fs::metadata("/proc/self/task").is_ok_and(|tasks| tasks.nlink() == 3) {
        return decide();
    }
    // SAFETY: the C library runs the handler no later than the unloading of this code.
    if !REGISTRAR.has_exit_handler.load(Relaxed) && unsafe { libc::atexit(stop_registering) } != 0 {
        return;
    }
    REGISTRAR.has_exit_handler.store(true, Relaxed);

    let (mut all, mut usual) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: the cells are ours, each set of signals is written before it is read, and the thread gets
    // the argument that it expects.
    let error = unsafe {
        libc::sem_init(REGISTRAR.stop.get().cast(), 0, 0);
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), usual.as_mut_ptr());
        let thread = REGISTRAR.thread.get().cast();
        let error = libc::pthread_create(thread, ptr::null(), run, decide as *mut c_void);
        libc::pthread_sigmask(libc::SIG_SETMASK, usual.as_ptr(), ptr::null_mut());
        error
    };
    if error == 0 {
        // Release pairs with `stop_registering`.
        REGISTRAR.joinable_in.store(process, Release);
    }
}

extern "C" fn run(decide: *mut c_void) -> *mut c_void {
    let end = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() + DELAY;
    // SAFETY: zeroes are a valid `timespec`, the semaphore was initialised before this thread started,
    // and the argument was made from a `fn()`.
    unsafe {
        let mut time: libc::timespec = core::mem::zeroed();
        (time.tv_sec, time.tv_nsec) = (end.as_secs() as _, end.subsec_nanos() as _);
        if libc::sem_timedwait(REGISTRAR.stop.get().cast(), &time) != 0 {
            core::mem::transmute::<*mut c_void, fn()>(decide)();
        }
    }
    ptr::null_mut()
}

/// It waits only if the thread is already in its system call.
pub extern "C" fn stop_registering() {
    // Acquire pairs with `register_soon`.
    let joinable_in = REGISTRAR.joinable_in.swap(0, Acquire);
    if joinable_in != 0 && joinable_in == process::id() {
        // SAFETY: this process started the thread, after it initialised the semaphore, and nobody else
        // will join it.
        unsafe {
            libc::sem_post(REGISTRAR.stop.get().cast());
            libc::pthread_join((*REGISTRAR.thread.get()).assume_init(), ptr::null_mut());
        }
    }
}
