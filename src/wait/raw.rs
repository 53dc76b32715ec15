//! One sleep and one wake, for the crate's own locks and channels.

use core::time::Duration;
use std::time::Instant;

use crate::atomic::{Atom, Atomic};
use crate::backoff::{self, Pauses};
use crate::sys;
use crate::sys::futex::{self, Role, Scope, Wake};

/// When to give up. Only [`after`](Self::after) needs a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Deadline(Limit);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Limit {
    Passed,
    At(Instant),
    Never,
}

impl Deadline {
    pub const PASSED: Self = Self(Limit::Passed);
    pub const NEVER: Self = Self(Limit::Never);

    pub const fn at(instant: Instant) -> Self {
        Self(Limit::At(instant))
    }

    /// A timeout too long for the clock never ends.
    pub fn after(timeout: Duration) -> Self {
        Instant::now().checked_add(timeout).map_or(Self::NEVER, Self::at)
    }

    /// Whether the time is up, for code that is about to spin or yield. Under loom, where the clock
    /// means nothing, any deadline is.
    #[inline]
    pub fn has_passed(self) -> bool {
        match self.0 {
            Limit::Passed => true,
            Limit::At(deadline) => sys::now().is_none_or(|now| now >= deadline),
            Limit::Never => false,
        }
    }

    /// `None` if it never comes, or has passed on a target without a clock.
    #[inline]
    pub fn instant(self) -> Option<Instant> {
        match self.0 {
            Limit::Passed => sys::now(),
            Limit::At(instant) => Some(instant),
            Limit::Never => None,
        }
    }

    /// The sooner of this and `timeout` from now, if there is a clock.
    pub fn or_after(self, timeout: Duration) -> Self {
        if sys::process::HAS_CLOCK { self.min(Self::after(timeout)) } else { self }
    }

    /// The sooner of this and `instant`, if there is one.
    pub fn or_at(self, instant: Option<Instant>) -> Self {
        self.min(instant.map_or(Self::NEVER, Self::at))
    }
}

/// Repeats `attempt` for as long as spinning and yielding pay.
#[inline]
pub fn spin_phase<R>(
    deadline: Deadline,
    pauses: impl Pauses,
    attempt: impl FnMut() -> Option<R>,
) -> Option<R> {
    backoff::spin_phase(deadline.instant(), pauses, backoff::UNKNOWN, attempt)
}

/// Sleeps if `word` holds `expected`, until a wake or for no reason. Returns `false` if the
/// deadline passed first. It orders no memory.
pub fn sleep(word: &Atomic<u32>, expected: u32, deadline: Deadline) -> bool {
    sleep_in(Scope::Process, word, expected, deadline)
}

/// Like [`sleep`], for a word whose sleepers can be woken selectively.
pub(super) fn sleep_as(role: Role, word: &Atomic<u32>, expected: u32, deadline: Deadline) -> bool {
    sleep_with(word, expected, deadline, Scope::Process, role)
}

pub(super) fn sleep_in<T: Atom>(
    scope: Scope,
    word: &Atomic<T>,
    expected: T,
    deadline: Deadline,
) -> bool {
    sleep_with(word, expected, deadline, scope, Role::Plain)
}

fn sleep_with<T: Atom>(
    word: &Atomic<T>,
    expected: T,
    deadline: Deadline,
    scope: Scope,
    role: Role,
) -> bool {
    const { assert!(size_of::<T>() == 4, "a thread can only wait on a value of four bytes") };
    let mut bits = 0u32;
    // SAFETY: a `T` has four bytes, so it fills `bits`, and its atomic is a word of that size.
    unsafe {
        crate::atomic::expansion::encode(&expected, (&raw mut bits).cast());
        deadline != Deadline::PASSED
            && futex::wait(&word.memory, bits, deadline.instant(), scope, role)
    }
}

/// Where a word is. Take it before the store that lets a sleeper free the word, and wake after.
#[derive(Clone, Copy)]
pub struct Address(*const ());

impl Address {
    #[inline]
    pub fn of<T: Atom>(word: &Atomic<T>) -> Self {
        const { assert!(size_of::<T>() == 4, "a thread can only wait on a value of four bytes") };
        Self((&raw const word.memory).cast())
    }

    #[cold]
    pub fn wake_one(self) {
        self.wake(Wake::One, Scope::Process);
        backoff::note_wake();
    }

    #[cold]
    pub(super) fn wake_heir(self) {
        self.wake(Wake::Heir, Scope::Process);
        backoff::note_wake();
    }

    /// Wakes one sleeper and returns `true`, if there is one and the system can tell.
    pub(super) fn summon(self) -> bool {
        futex::summon(self.0)
    }

    /// Moves a sleeper of this word to `to`, and returns whether none is left behind.
    ///
    /// # Safety
    /// This word must be alive.
    pub(super) unsafe fn requeue(self, expected: u32, to: Self) -> bool {
        // SAFETY: the caller's promise.
        unsafe { futex::requeue(self.0, expected, to.0) }
    }

    /// Under loom, ends the timed sleeps of the word's watchers. Elsewhere the clock does that.
    #[inline(always)]
    pub(super) fn let_timers_fire(self) {
        futex::let_timers_fire(self.0);
    }

    #[cold]
    pub fn wake_all(self) {
        self.wake(Wake::All, Scope::Process);
    }

    pub(super) fn wake(self, wake: Wake, scope: Scope) {
        futex::wake(self.0, wake, scope);
    }
}
