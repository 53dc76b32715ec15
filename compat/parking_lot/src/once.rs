//! One-time initialisation. One thread at a time runs a closure, under a mutex, and only that thread
//! changes the state.

use std::fmt;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Release};

use atomkit::lock::Mutex;

/// Runs a closure once, however many threads ask for it.
#[derive(Default)]
pub struct Once {
    state: AtomicU8,
    turn: Mutex<()>,
}

/// How far a [`Once`] has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnceState {
    /// No closure has started.
    New,
    /// The last closure panicked.
    Poisoned,
    /// A closure is running.
    InProgress,
    /// A closure has returned.
    Done,
}

impl OnceState {
    /// Returns whether this is `Poisoned`.
    #[inline]
    pub fn poisoned(self) -> bool {
        self == Self::Poisoned
    }

    /// Returns whether this is `Done`.
    #[inline]
    pub fn done(self) -> bool {
        self == Self::Done
    }
}

impl Once {
    /// Creates one that has not run.
    #[inline]
    pub const fn new() -> Self {
        Self { state: AtomicU8::new(OnceState::New as u8), turn: Mutex::new(()) }
    }

    /// Returns the state. If that is `Done`, all that the closure did is visible.
    #[inline]
    pub fn state(&self) -> OnceState {
        // Acquire pairs with `set`.
        match self.state.load(Acquire) {
            0 => OnceState::New,
            1 => OnceState::Poisoned,
            2 => OnceState::InProgress,
            _ => OnceState::Done,
        }
    }

    fn set(&self, state: OnceState) {
        // Release pairs with `state`.
        self.state.store(state as u8, Release);
    }

    /// Runs `work` unless a closure has already returned, and waits for one that is running. A call from
    /// inside `work` deadlocks.
    ///
    /// # Panics
    ///
    /// Panics if an earlier closure has panicked.
    #[inline]
    pub fn call_once<F: FnOnce()>(&self, work: F) {
        self.call_once_force(|state| {
            assert!(!state.poisoned(), "this `Once` is poisoned: an earlier closure panicked");
            work();
        });
    }

    /// Like [`call_once`](Self::call_once), but runs `work` after an earlier closure has panicked, too.
    /// It passes `New` or `Poisoned`.
    #[inline]
    pub fn call_once_force<F: FnOnce(OnceState)>(&self, work: F) {
        if !self.state().done() {
            self.run(work);
        }
    }

    #[cold]
    fn run(&self, work: impl FnOnce(OnceState)) {
        /// Sets the state when the closure returns or panics.
        struct Outcome<'a>(&'a Once, OnceState);

        impl Drop for Outcome<'_> {
            fn drop(&mut self) {
                self.0.set(self.1);
            }
        }

        let _turn = self.turn.lock();
        let before = self.state();
        if !before.done() {
            self.set(OnceState::InProgress);
            let mut outcome = Outcome(self, OnceState::Poisoned);
            work(before);
            outcome.1 = OnceState::Done;
        }
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once").field("state", &self.state()).finish()
    }
}
