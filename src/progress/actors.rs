//! Tasks and threads that run only when a test lets them.

use core::pin::{Pin, pin};
use core::task::{Context, Waker};
use core::time::Duration;
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard};
use std::task::Wake;
use std::thread::{self, ThreadId};
use std::time::Instant;
use std::vec::Vec;

use super::gate::Passage;
use crate::backoff::Patience;
use crate::sys::probe::{self, Point};

/// Only a test that fails waits for this long.
const HANG: Duration = Duration::from_secs(30);
/// More than the longest reservation makes a task give way.
const MOST_POLLS: usize = 1024;

/// Polls with a waker that does nothing, and returns whether the future has finished.
pub fn poll_once(future: impl Future) -> bool {
    pin!(future).poll(&mut Context::from_waker(Waker::noop())).is_ready()
}

/// Waits for what other threads are sure to bring about, unless a rule is broken.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < HANG, "it never happened that {what}");
        thread::sleep(Duration::from_micros(50));
    }
}

/// Who has woken a task since its last poll began.
#[derive(Default)]
struct Wakes(Mutex<Vec<ThreadId>>);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.lock().unwrap().push(thread::current().id());
    }
}

/// A future whose every poll is checked against rule 2.
///
/// A poll may wait for an internal lock. So no other thread may be using the gate meanwhile.
pub struct Task {
    future: Passage,
    wakes: Arc<Wakes>,
}

impl Task {
    pub fn new(future: Passage) -> Self {
        Self { future, wakes: Arc::default() }
    }

    pub fn is_woken(&self) -> bool {
        !self.wakes.0.lock().unwrap().is_empty()
    }

    /// Returns whether it has finished.
    pub fn poll(&mut self) -> bool {
        self.wakes.0.lock().unwrap().clear();
        let waker = self.wakes.clone().into();
        let keep_thread = |point| match point {
            Point::Yield | Point::Nap | Point::Sleep => panic!("`poll` left its thread: {point:?}"),
            _ => false,
        };
        let poll = || Pin::as_mut(&mut self.future).poll(&mut Context::from_waker(&waker));
        probe::with_hook(keep_thread, poll).is_ready()
    }

    /// Polls for as long as it wakes itself, and returns whether it has finished.
    pub fn run(&mut self) -> bool {
        for _ in 0..MOST_POLLS {
            if self.poll() {
                return true;
            } else if !self.wakes.0.lock().unwrap().contains(&thread::current().id()) {
                return false;
            }
        }
        panic!("the task wakes itself without end");
    }

    /// Runs it each time that it is woken, until it has finished.
    #[track_caller]
    pub fn finish(&mut self) {
        eventually("the task finished", || self.is_woken() && self.run());
    }
}

struct State {
    stops: &'static [Point],
    clock: Instant,
    has_slept: bool,
    is_stopped: bool,
    is_done: bool,
}

struct Shared(Mutex<State>, Condvar);

impl Shared {
    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.0.lock().unwrap());
        self.1.notify_all();
    }

    #[track_caller]
    fn wait(&self, holds: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.1.wait_timeout_while(self.0.lock().unwrap(), HANG, |state| !holds(state));
        let (state, time) = waited.unwrap();
        if time.timed_out() {
            drop(state);
            panic!("the thread hangs");
        }
        state
    }

    /// Stopping takes the place of a sleep. Yields are skipped, as they are slow on a loaded machine.
    fn reach(&self, point: Point) -> bool {
        let mut state = self.0.lock().unwrap();
        let stops = state.stops.contains(&point);
        state.has_slept |= point == Point::Sleep;
        state.is_stopped = stops;
        self.1.notify_all();
        Patience::set_clock(self.1.wait_while(state, |state| state.is_stopped).unwrap().clock);
        stops || point == Point::Yield
    }
}

/// A thread that stops at chosen points, and whose patience runs out only when it is told to.
pub struct Actor(Arc<Shared>);

impl Actor {
    /// Returns once the thread has stopped, gone to sleep or finished. It also stops the caller's clock.
    pub fn start(stops: &'static [Point], work: impl FnOnce() + Send + 'static) -> Self {
        static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

        let clock = *EPOCH;
        let state = State { stops, clock, has_slept: false, is_stopped: false, is_done: false };
        let shared = Arc::new(Shared(Mutex::new(state), Condvar::new()));
        let (for_hook, for_thread) = (shared.clone(), shared.clone());
        Patience::set_clock(clock);
        thread::spawn(move || {
            Patience::set_clock(clock);
            // A thread's first wait would have no patience at all.
            Patience::new().start();
            probe::with_hook(move |point| for_hook.reach(point), work);
            for_thread.update(|state| state.is_done = true);
        });
        drop(shared.wait(|state| state.is_stopped || state.has_slept || state.is_done));
        Self(shared)
    }

    pub fn is_done(&self) -> bool {
        self.0.0.lock().unwrap().is_done
    }

    /// Waits until it has stopped or finished, and returns whether it has finished.
    #[track_caller]
    pub fn settle(&self) -> bool {
        self.0.wait(|state| state.is_stopped || state.is_done).is_done
    }

    /// Lets it run to its next stop, and returns whether it has finished.
    #[track_caller]
    pub fn step(&self) -> bool {
        self.0.update(|state| state.is_stopped = false);
        self.settle()
    }

    /// Lets it run without stopping again.
    pub fn resume(&self) {
        self.0.update(|state| (state.stops, state.is_stopped) = (&[], false));
    }

    /// Moves its clock on, and that of the calling thread, which may judge its patience too.
    pub fn exhaust_patience(&self) {
        self.0.update(|state| {
            state.clock += Patience::LIMIT;
            Patience::set_clock(state.clock);
        });
    }
}

impl Drop for Actor {
    fn drop(&mut self) {
        self.resume();
    }
}
