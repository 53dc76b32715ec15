//! What the tests share.

mod allocator;
mod drops;
#[cfg(target_os = "linux")]
pub mod linux;
mod panics;
mod waker;

use std::cell::RefCell;
use std::fmt::Debug;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::ops::Div;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};
use std::{fs, panic, thread};

pub use allocator::{allocations_in, assert_frees_all, bytes_held_by, without_memory};
pub use drops::{Census, Token};
pub use panics::{Panic, assert_panics, panic_of};
use proptest::test_runner::{Config, RngSeed};
pub use waker::Task;
#[cfg(feature = "tokio")]
pub use waker::out_of_budget;

pub const ORDERINGS: [Ordering; 5] =
    [Ordering::Relaxed, Ordering::Acquire, Ordering::Release, Ordering::AcqRel, Ordering::SeqCst];

/// The same cases in every run. `PROPTEST_CASES` asks for more.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(0x61746f6d), failure_persistence: None, ..Config::default() }
}

/// `count`, or a part of it under a tool that makes every step slow or repeats the tests.
pub fn scaled<N: Div<Output = N> + TryFrom<u16, Error: Debug>>(count: N) -> N {
    let part = cfg_select! {
        miri => 500,
        any(atomkit_sanitize, atomkit_emulated, atomkit_brief) => 10,
        _ => 1,
    };
    count / N::try_from(part).unwrap()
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
    let outcome = finished.recv_timeout(Duration::from_mins(if cfg!(miri) { 30 } else { 3 }));
    assert_eq!(outcome, Err(mpsc::RecvTimeoutError::Disconnected), "the test hangs");
    thread.join().unwrap_or_else(|error| panic::resume_unwind(error));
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

/// Long enough for another thread to have gone to sleep, as a rule. No test depends on that.
pub const MOMENT: Duration = Duration::from_millis(20);

/// Checks that `attempt(MOMENT)` gives up, and not early.
#[track_caller]
pub fn assert_times_out(attempt: impl FnOnce(Duration) -> bool) {
    let start = Instant::now();
    assert!(!attempt(MOMENT), "it should have timed out");
    assert!(start.elapsed() >= MOMENT, "it gave up early");
}

/// Runs `blocked` on another thread and `release` once that has blocked, and returns the first's result.
///
/// Where the system does not say whether a thread sleeps, it has a moment from its start.
pub fn released_by<R: Send>(blocked: impl FnOnce() -> R + Send, release: impl FnOnce()) -> R {
    let (status, has_returned) = (OnceLock::new(), AtomicBool::new(false));
    thread::scope(|scope| {
        let blocked = scope.spawn(|| {
            status.get_or_init(own_status_file);
            let output = blocked();
            has_returned.store(true, Ordering::Relaxed);
            output
        });
        let status = status.wait().as_deref();
        let is_running = || {
            let status = status.and_then(|path| fs::read_to_string(path).ok());
            status.is_some_and(|status| !status.contains("State:\tS"))
        };
        thread::sleep(MOMENT);
        let has_slept = (0..60_000).any(|_| !is_running() || (thread::sleep(MOMENT / 20), false).1);
        let waited = has_slept && !has_returned.load(Ordering::Relaxed);
        release();
        assert!(waited, "it should have blocked");
        blocked.join().unwrap()
    })
}

/// Where Linux describes the calling thread.
fn own_status_file() -> Option<PathBuf> {
    let thread = (!cfg!(miri)).then(|| fs::canonicalize("/proc/thread-self"))?.ok()?;
    Some(thread.join("status"))
}

/// Spins, so as to react at once, but yields now and then in case the other thread needs this core.
pub fn spin_until(mut condition: impl FnMut() -> bool) {
    (1u32..)
        .take_while(|_| !condition())
        .filter(|spin| spin % 200 == 0)
        .for_each(|_| thread::yield_now());
}

/// By `==` and by hash, and the third differs by both.
#[track_caller]
pub fn assert_first_two_are_equal<T: Eq + Hash + Debug>(values: [T; 3]) {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    let hashes = values.each_ref().map(|value| hasher.hash_one(value));
    assert!(values[0] == values[1] && values[0] != values[2], "{values:?}");
    assert!(hashes[0] == hashes[1] && hashes[0] != hashes[2], "{values:?}");
}
