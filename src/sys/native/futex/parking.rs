//! Lets the only sleeper of a word park its thread, on a system that cannot sleep on an address.
//!
//! The word's owner keeps a [`Bed`] beside it, so this needs no global table.

use std::sync::OnceLock;
use std::thread::{self, Thread};
use std::time::Instant;

use super::{Return, sleep_by, system};

/// Names the thread that parks for a word. Only one thread may ever use it.
pub struct Bed(OnceLock<Thread>);

/// A thread to unpark. It can outlive the word.
pub struct Parked(Thread);

impl Bed {
    /// Whether a bed can ever have a sleeper.
    pub const EXISTS: bool = true;

    #[inline]
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// Puts the calling thread in the bed, and returns `true`, unless it should sleep on the word.
    pub fn enter(&self) -> bool {
        // std has no handle for a thread whose thread-locals are gone. That one polls.
        std::thread_local!(static THREAD: Thread = thread::current());
        let enter = |thread: &Thread| _ = self.0.get_or_init(|| thread.clone());
        !system::can_sleep() && THREAD.try_with(enter).is_ok()
    }

    /// Parks once, after [`enter`](Self::enter). Returns `false` if the deadline has passed.
    pub fn park(&self, deadline: Option<Instant>) -> bool {
        sleep_by(deadline, |timeout| {
            timeout.map_or_else(thread::park, thread::park_timeout);
            Return::Woken
        })
    }

    pub fn sleeper(&self) -> Option<Parked> {
        self.0.get().cloned().map(Parked)
    }
}

impl Parked {
    pub fn unpark(self) {
        self.0.unpark();
    }
}
