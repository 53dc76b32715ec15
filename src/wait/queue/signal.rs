//! How a waiter learns that it has been served.
//!
//! | bit | set by | meaning |
//! |---|---|---|
//! | `ASLEEP` | the waiter | its thread may be sleeping on the word, or parked where the system cannot do that |
//! | `CLAIMED` | a notifier | of the queues that share this signal, that one will raise it |
//! | `RAISED` | a notifier | the waiter has been served, and may free the signal |

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::task::Waker;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::atomic::Atomic;
use crate::backoff::{Backoff, Progress, note_wake, spin_phase};
use crate::sys::futex::{Bed, Parked, Role};
use crate::wait::{Address, Deadline, WordLock, sleep_as};

const ASLEEP: u32 = 1;
const CLAIMED: u32 = 2;
const RAISED: u32 = 4;

pub struct Signal(Atomic<u32>, Bed);

/// Wakes a served waiter when it is dropped, which must be after the queue has been unlocked.
#[must_use = "unlock the queue first, and then drop this"]
pub struct Wakeup {
    thread: Option<Address>,
    parked: Option<Parked>,
    task: Option<Waker>,
}

impl Wakeup {
    /// Leaves the thread asleep, but among the sleepers of `lock`. If the system cannot, it is woken.
    /// The caller must then call [`WordLock::adopt_sleepers`].
    ///
    /// # Safety
    /// The served waiter's signal must still be alive.
    pub unsafe fn move_to(mut self, lock: &WordLock) {
        // SAFETY: the caller's promise.
        self.thread.take_if(|signal| unsafe { signal.requeue(CLAIMED | RAISED, lock.address()) });
    }

    /// Like dropping it, but a waker's panic is ignored if the thread is unwinding already.
    #[inline(always)]
    pub fn deliver(mut self) {
        if std::thread::panicking()
            && let Some(waker) = self.task.take()
        {
            wake_while_unwinding(waker);
        }
    }

    /// For one of the threads that sleep on `address`.
    pub(in crate::wait) fn of_sleeper(address: Address) -> Self {
        Self { thread: Some(address), parked: None, task: None }
    }
}

#[cold]
fn wake_while_unwinding(waker: Waker) {
    _ = catch_unwind(AssertUnwindSafe(|| crate::task::wake(waker)));
}

impl Drop for Wakeup {
    /// Inlined, it stays in registers. Copying it through memory stalls.
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(address) = self.thread {
            address.wake_one();
        }
        if let Some(thread) = self.parked.take() {
            thread.unpark();
            note_wake();
        }
        if let Some(waker) = self.task.take() {
            crate::task::wake(waker);
        }
    }
}

impl Signal {
    #[inline]
    pub fn new() -> Self {
        Self(Atomic::new(0), Bed::new())
    }

    /// Only while no queue has a node that names this signal.
    #[inline]
    pub fn reset(&self) {
        self.0.store(0, Relaxed);
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.0.load(Relaxed) & ASLEEP != 0
    }

    pub(super) fn is_claimed(&self) -> bool {
        self.0.load(Relaxed) & CLAIMED != 0
    }

    /// Returns whether this was the first claim. The owner can claim its own signal, so that no
    /// queue will serve it.
    pub fn claim(&self) -> bool {
        self.0.fetch_or(CLAIMED, Relaxed) & CLAIMED == 0
    }

    /// # Safety
    /// The signal must be alive. It may have been freed by the time that this returns.
    #[inline]
    pub(super) unsafe fn raise(this: *const Self, task: Option<Waker>) -> Wakeup {
        // SAFETY: the caller's promise. Only the atomic is borrowed, and then only its address.
        let word = unsafe { &(*this).0 };
        if task.is_some() {
            // Release pairs with `is_raised`. A task neither sleeps on the word nor shares it.
            word.store(CLAIMED | RAISED, Release);
            return Wakeup { thread: None, parked: None, task };
        }
        let address = Address::of(word);
        let mut parked = None;
        let before = if Bed::EXISTS {
            // Release pairs with `is_raised`, and Acquire with the setting of `ASLEEP`.
            word.update(Release, Acquire, |state| {
                // SAFETY: the signal is alive until the exchange has succeeded.
                parked = (state & ASLEEP != 0).then(|| unsafe { (*this).1.sleeper() }).flatten();
                CLAIMED | RAISED
            })
        } else {
            // Release pairs with `is_raised`.
            word.swap(CLAIMED | RAISED, Release)
        };
        let thread = (before & ASLEEP != 0 && parked.is_none()).then_some(address);
        Wakeup { thread, parked, task: None }
    }

    #[inline]
    pub(super) fn is_raised(&self) -> bool {
        // Acquire pairs with `raise`.
        self.0.load(Acquire) & RAISED != 0
    }

    /// Spins, yields and then sleeps. Returns whether the signal was raised before the deadline.
    pub fn wait(&self, deadline: Deadline, progress: Progress<'_>) -> bool {
        spin_phase(deadline.instant(), Backoff::new(), progress, || self.is_raised().then_some(()))
            .is_some()
            || self.sleep(deadline)
    }

    /// Like [`wait`](Self::wait), for a thread that has been through its spin phase.
    pub fn sleep(&self, deadline: Deadline) -> bool {
        self.sleep_as(Role::Plain, deadline)
    }

    pub(super) fn sleep_as(&self, role: Role, deadline: Deadline) -> bool {
        while !self.is_raised() {
            let parks = self.1.enter();
            // Release pairs with `raise`, which then finds the thread in the bed.
            let state = self.0.fetch_or(ASLEEP, if parks { Release } else { Relaxed }) | ASLEEP;
            let sleep = || match parks {
                true => !deadline.has_passed() && self.1.park(deadline.instant()),
                false => sleep_as(role, &self.0, state, deadline),
            };
            if state & RAISED == 0 && !sleep() {
                return false;
            }
        }
        true
    }
}
