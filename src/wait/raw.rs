//! One sleep and one wake, for the crate's own locks and channels.

use core::time::Duration;
use std::time::Instant;

use crate::atomic::{Atom, Atomic};
use crate::sys::futex::{self, Scope, Wake};

/// When to give up.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    pub const NEVER: Self = Self(None);

    pub const fn at(instant: Instant) -> Self {
        Self(Some(instant))
    }

    /// A timeout too long for the clock never ends.
    pub fn after(timeout: Duration) -> Self {
        Self(Instant::now().checked_add(timeout))
    }

    /// Whether the time is up, for code that is about to spin or yield. Under loom, where the clock
    /// means nothing, any deadline is.
    #[inline]
    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| crate::sys::now().is_none_or(|now| now >= deadline))
    }

    /// The sooner of this and `timeout` from now.
    pub fn or_after(self, timeout: Duration) -> Self {
        Self(self.0.into_iter().chain(Self::after(timeout).0).min())
    }
}

/// Sleeps if `word` holds `expected`, until a wake or for no reason. Returns `false` if the
/// deadline passed first. It orders no memory.
pub fn sleep(word: &Atomic<u32>, expected: u32, deadline: Deadline) -> bool {
    sleep_in(Scope::Process, word, expected, deadline)
}

pub(super) fn sleep_in<T: Atom>(
    scope: Scope,
    word: &Atomic<T>,
    expected: T,
    deadline: Deadline,
) -> bool {
    const { assert!(size_of::<T>() == 4, "a thread can only wait on a value of four bytes") };
    let mut bits = 0u32;
    // SAFETY: a `T` has four bytes, so it fills `bits`, and its atomic is a word of that size.
    unsafe {
        crate::atomic::expansion::encode(&expected, (&raw mut bits).cast());
        futex::wait(&word.memory, bits, deadline.0, scope)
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
    }

    #[cold]
    pub fn wake_all(self) {
        self.wake(Wake::All, Scope::Process);
    }

    pub(super) fn wake(self, wake: Wake, scope: Scope) {
        futex::wake(self.0, wake, scope);
    }
}
