//! One-time initialisation, in one word that holds an [`OnceState`] and the flag `SLEEPERS`.
//!
//! The thread that sets `InProgress` runs its closure, and only that thread changes the state next. It
//! clears the flag as it does so, and wakes all who set it.
//!
//! The package for parking_lot 0.13 uses this file too.

use std::fmt;

use atomkit::Ordering::{Acquire, Release};
use atomkit::{AtomicU32, wait};

const SLEEPERS: u32 = 4;

/// Runs a closure once, however many threads ask for it.
pub struct Once(AtomicU32);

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
    pub const fn is_poisoned(self) -> bool {
        matches!(self, Self::Poisoned)
    }

    /// Returns whether this is `Done`.
    #[inline]
    pub const fn is_completed(self) -> bool {
        matches!(self, Self::Done)
    }

    /// The same as [`is_poisoned`](Self::is_poisoned).
    #[inline]
    pub const fn poisoned(self) -> bool {
        self.is_poisoned()
    }

    /// The same as [`is_completed`](Self::is_completed).
    #[inline]
    pub const fn done(self) -> bool {
        self.is_completed()
    }

    #[inline]
    fn of(word: u32) -> Self {
        [Self::New, Self::Poisoned, Self::InProgress, Self::Done][(word % SLEEPERS) as usize]
    }

    fn refuse_poison(self) {
        assert!(!self.is_poisoned(), "this `Once` is poisoned: an earlier closure panicked");
    }
}

impl Once {
    /// Creates one that has not run.
    #[inline]
    pub const fn new() -> Self {
        Self(AtomicU32::new(OnceState::New as u32))
    }

    /// Creates one that will never run a closure.
    #[inline]
    pub const fn new_completed() -> Self {
        Self(AtomicU32::new(OnceState::Done as u32))
    }

    /// Returns the state. If that is `Done`, all that the closure did is visible.
    #[inline]
    pub fn state(&self) -> OnceState {
        // Acquire, here and below, pairs with the swap that ends a closure's run.
        OnceState::of(self.0.load(Acquire))
    }

    /// Returns whether the state is `Done`.
    #[inline]
    pub fn is_completed(&self) -> bool {
        self.state().is_completed()
    }

    /// Blocks until a closure has returned.
    ///
    /// # Panics
    ///
    /// Panics if it finds that a closure has panicked.
    #[inline]
    pub fn wait(&self) {
        if !self.is_completed() {
            let is_over = |state: OnceState| state.is_completed() || state.is_poisoned();
            OnceState::of(self.sleep_until(is_over)).refuse_poison();
        }
    }

    /// Blocks until a closure has returned, however many panic before that.
    #[inline]
    pub fn wait_force(&self) {
        if !self.is_completed() {
            self.sleep_until(OnceState::is_completed);
        }
    }

    /// Runs `work` unless a closure has already returned, and waits for one that is running. A call from
    /// inside `work` deadlocks.
    ///
    /// # Panics
    ///
    /// Panics if an earlier closure has panicked.
    #[inline]
    pub fn call_once<F: FnOnce()>(&self, work: F) {
        if !self.is_completed() {
            self.run(OnceState::refuse_poison, |_| work());
        }
    }

    /// Like [`call_once`](Self::call_once), but runs `work` after an earlier closure has panicked, too.
    /// It passes `New` or `Poisoned`.
    #[inline]
    pub fn call_once_force<F: FnOnce(OnceState)>(&self, work: F) {
        if !self.is_completed() {
            self.run(drop, work);
        }
    }

    #[cold]
    fn run(&self, check: fn(OnceState), work: impl FnOnce(OnceState)) {
        if let Some(before) = self.start(check) {
            let mut run = Run { once: self, outcome: OnceState::Poisoned };
            work(before);
            run.outcome = OnceState::Done;
        }
    }

    /// Sets `InProgress` and returns the state before, or returns `None` once the state is `Done`.
    fn start(&self, check: fn(OnceState)) -> Option<OnceState> {
        loop {
            let word = self.sleep_until(|state| state != OnceState::InProgress);
            let before = Some(OnceState::of(word)).filter(|state| !state.is_completed())?;
            check(before);
            let running = word & SLEEPERS | OnceState::InProgress as u32;
            if self.0.compare_exchange(word, running, Acquire, Acquire).is_ok() {
                return Some(before);
            }
        }
    }

    /// Returns the first word whose state `accept` agrees with.
    #[cold]
    fn sleep_until(&self, accept: fn(OnceState) -> bool) -> u32 {
        let mut word = self.0.load(Acquire);
        while !accept(OnceState::of(word)) {
            word = match self.0.compare_exchange(word, word | SLEEPERS, Acquire, Acquire) {
                Ok(_) => wait::wait(&self.0, word | SLEEPERS),
                Err(seen) => seen,
            };
        }
        word
    }
}

/// Sets the state when a closure returns or panics.
struct Run<'a> {
    once: &'a Once,
    outcome: OnceState,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        // Release pairs with every load of the word.
        if self.once.0.swap(self.outcome as u32, Release) & SLEEPERS != 0 {
            wait::wake_all(&self.once.0);
        }
    }
}

impl Default for Once {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once").field("state", &self.state()).finish()
    }
}
