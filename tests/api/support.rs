//! What the tests share.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Once, mpsc};
use std::thread;
use std::time::Duration;

use proptest::test_runner::{Config, RngSeed};

pub const ORDERINGS: [Ordering; 5] =
    [Ordering::Relaxed, Ordering::Acquire, Ordering::Release, Ordering::AcqRel, Ordering::SeqCst];

/// The same cases in every run. `PROPTEST_CASES` asks for more.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(0x61746f6d), failure_persistence: None, ..Config::default() }
}

/// Runs `work(index)` on `count` threads at once, and returns their results in order.
///
/// The gates are relaxed, so they make the threads overlap without hiding a race from a sanitizer.
pub fn race<R: Send>(count: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    struct Gate<'a>(&'a AtomicUsize, usize);
    impl Drop for Gate<'_> {
        fn drop(&mut self) {
            self.0.fetch_add(1, Ordering::Relaxed);
            while self.0.load(Ordering::Relaxed) < self.1 {
                thread::yield_now();
            }
        }
    }

    let (started, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let run = |index| {
        drop(Gate(&started, count));
        let _end = Gate(&finished, count);
        work(index)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || run(index))).collect();
        let join = |thread: thread::ScopedJoinHandle<'_, R>| thread.join();
        threads
            .into_iter()
            .map(join)
            .map(|result| result.unwrap_or_else(|e| panic::resume_unwind(e)))
            .collect()
    })
}

/// Runs `test`, and fails instead of hanging if it does not finish.
pub fn must_finish(test: impl FnOnce() + Send + 'static) {
    let (done, finished) = mpsc::channel::<()>();
    let thread = thread::spawn(move || {
        let _done = done;
        test();
    });
    let outcome = finished.recv_timeout(Duration::from_secs(180));
    assert_eq!(outcome, Err(mpsc::RecvTimeoutError::Disconnected), "the test hangs");
    thread.join().unwrap_or_else(|error| panic::resume_unwind(error));
}

/// What a panic said, and the file that it blamed.
#[derive(Debug, PartialEq)]
pub struct Panic {
    pub message: String,
    pub file: String,
}

/// Runs `action` and returns its panic, which is not printed.
pub fn panic_of<R>(action: impl FnOnce() -> R) -> Option<Panic> {
    thread_local!(static CAUGHT: RefCell<Option<Option<Panic>>> = const { RefCell::new(None) });
    static HOOK: Once = Once::new();

    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            CAUGHT.with_borrow_mut(|caught| match caught {
                Some(slot) => {
                    *slot = Some(Panic {
                        message: info.payload_as_str().unwrap_or_default().to_owned(),
                        file: info.location().map(|at| at.file().to_owned()).unwrap_or_default(),
                    });
                }
                None => print(info),
            });
        }));
    });
    CAUGHT.set(Some(None));
    let _ = panic::catch_unwind(AssertUnwindSafe(|| drop(action())));
    CAUGHT.take().flatten()
}

/// Checks that `action` panics with `text` in its message, and blames the calling file.
#[track_caller]
pub fn assert_panics<R>(text: &str, action: impl FnOnce() -> R) {
    let panic = panic_of(action).expect("there should have been a panic");
    assert!(panic.message.contains(text), "{panic:?}");
    assert_eq!(panic.file, panic::Location::caller().file());
}

/// Runs `action` when the current thread ends, in a thread-local's destructor.
///
/// Destructors run newest first, so call this before or after the code under test to choose which
/// thread-local is gone by then.
pub fn at_thread_exit(action: impl FnOnce() + 'static) {
    struct Action(Option<Box<dyn FnOnce()>>);
    impl Drop for Action {
        fn drop(&mut self) {
            self.0.take().expect("dropped once")();
        }
    }
    thread_local!(static ACTIONS: RefCell<Vec<Action>> = const { RefCell::new(Vec::new()) });
    ACTIONS.with_borrow_mut(|actions| actions.push(Action(Some(Box::new(action)))));
}

/// Runs `check` in a forked child, and returns whether it said yes within a minute.
#[cfg(target_os = "linux")]
pub fn holds_after_fork(check: impl FnOnce() -> bool) -> bool {
    // SAFETY: the child only runs `check`, which tests keep free of locks, and never returns.
    unsafe {
        match libc::fork() {
            -1 => panic!("cannot fork"),
            0 => {
                libc::alarm(60);
                let held = panic::catch_unwind(AssertUnwindSafe(check)).unwrap_or(false);
                libc::_exit(i32::from(!held))
            }
            child => {
                let mut status = -1;
                while libc::waitpid(child, &mut status, 0) != child {}
                status == 0
            }
        }
    }
}

/// Signals and moves threads while they work.
#[cfg(target_os = "linux")]
pub mod harass {
    use std::os::unix::thread::JoinHandleExt;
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
}
