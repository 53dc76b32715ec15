//! The one loop in which threads and tasks wait in a queue.
//!
//! A primitive supplies a [`Condition`], and an *attempt* that does the operation if it can. After a
//! first attempt has failed, the driver
//!
//! 1. repeats the attempt for as long as the condition's [`Prelude`] says;
//! 2. asks for the [`Outlook`], and pauses if that is not `Blocked`;
//! 3. or else joins the queue, asks again, and sleeps or returns `Pending`;
//! 4. leaves the queue, attempts again, and starts over.
//!
//! A wait that ends in any other way than by a successful attempt is
//! [abandoned](Condition::abandon), which passes on whatever the waiter was woken for.
//!
//! [`block`] runs this for a thread, [`Wait`] for a future, and [`OwnedWait`] for a `poll_` method.
//! [`drive`] is the loop itself, for a thread that waits in several queues.

mod condition;
#[cfg(all(test, loom))]
pub mod models;
mod single;
mod until;

use core::task::{Poll, Waker, ready};

pub use condition::{Condition, Outlook, Prelude};
pub use single::{OwnedWait, Wait, block};
pub use until::Until;

use super::{Deadline, alarm};
use crate::backoff::{Backoff, Progress, spin_briefly, spin_in_poll, spin_phase};

/// Who waits.
#[derive(Clone, Copy)]
pub enum Sleeper<'a> {
    Thread(Deadline),
    Task(&'a Waker),
}

/// One call's place in one queue or in several. The methods are the steps of the loop.
pub trait Steps {
    type Output;

    fn attempt(&mut self) -> Option<Self::Output>;

    fn prelude(&mut self) -> Prelude;

    fn outlook(&mut self) -> Outlook;

    /// See [`Condition::defer`].
    fn defer(&mut self);

    fn has_joined(&self) -> bool;

    /// It may decline, if the next attempt has a chance.
    fn join(&mut self, sleeper: Sleeper<'_>);

    /// Ready once the waiter has been served, the outlook is not `Blocked`, or a thread's deadline has
    /// passed. A thread that has not yielded yet does so first.
    fn await_turn(&mut self, sleeper: Sleeper<'_>, has_yielded: bool) -> Poll<()>;

    fn leave(&mut self);
}

/// Waits until an attempt succeeds. For a thread, `Pending` means that the deadline has passed.
///
/// The caller has just made an attempt, or else has joined the queue in an earlier poll. A task keeps
/// `pauses` from one poll to the next.
///
/// Nothing that a task's wait calls out of line is given the steps. They then stay in registers, and what
/// the caller knows about its condition is folded into the loop.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn drive<S: Steps>(
    steps: &mut S,
    sleeper: Sleeper<'_>,
    pauses: &mut Backoff,
    progress: Progress<'_>,
) -> Poll<S::Output> {
    let mut has_yielded = false;
    loop {
        if !steps.has_joined() {
            if pauses.is_unused() && !crate::sys::MODELLED {
                let prelude = steps.prelude();
                has_yielded = matches!(prelude, Prelude::SpinAndYield(_));
                if let Some(output) = spin(prelude, sleeper, progress, steps) {
                    return Poll::Ready(output);
                }
            }
            match steps.outlook() {
                Outlook::Blocked => {
                    *pauses = Backoff::new();
                    steps.join(sleeper);
                }
                Outlook::Open => ready!(await_copy(sleeper, pauses)),
                Outlook::Reserved => ready!(give_way(sleeper, pauses, steps)),
            }
        }
        if steps.has_joined() {
            ready!(steps.await_turn(sleeper, has_yielded));
            steps.leave();
        }
        let is_late = matches!(sleeper, Sleeper::Thread(deadline) if deadline.has_passed());
        match steps.attempt() {
            Some(output) => return Poll::Ready(output),
            None if is_late => return Poll::Pending,
            None => {}
        }
    }
}

#[inline(always)]
fn spin<S: Steps>(
    prelude: Prelude,
    sleeper: Sleeper<'_>,
    progress: Progress<'_>,
    steps: &mut S,
) -> Option<S::Output> {
    match (prelude, sleeper) {
        (Prelude::None, _) => None,
        (Prelude::SpinAndYield(backoff), Sleeper::Thread(deadline)) => {
            spin_phase(deadline.instant(), backoff, progress, || steps.attempt())
        }
        (Prelude::Spin(backoff), Sleeper::Thread(_)) => spin_briefly(backoff, || steps.attempt()),
        (Prelude::Spin(backoff) | Prelude::SpinAndYield(backoff), Sleeper::Task(_)) => {
            spin_in_poll(
                backoff,
                #[inline(always)]
                || steps.attempt(),
            )
        }
    }
}

/// Pauses while another thread is in the middle of an operation. That thread may have looked for
/// waiters already, so a task relies on an alarm.
#[inline(always)]
fn await_copy(sleeper: Sleeper<'_>, pauses: &mut Backoff) -> Poll<()> {
    match sleeper {
        Sleeper::Thread(deadline) => pauses.wait_until(deadline.instant()),
        Sleeper::Task(_) if pauses.is_worth_spinning() => pauses.spin(),
        Sleeper::Task(waker) => {
            alarm::wake_after(pauses.next_sleep(), waker);
            return Poll::Pending;
        }
    }
    Poll::Ready(())
}

/// Lets a woken waiter take what is kept for it. That waiter may be a task on this very thread, and
/// it may never run. So the caller does not go to sleep, and `defer` uses up the reservation.
#[inline(always)]
fn give_way(sleeper: Sleeper<'_>, pauses: &mut Backoff, steps: &mut impl Steps) -> Poll<()> {
    match sleeper {
        Sleeper::Thread(deadline) => {
            if !pauses.is_worth_spinning() {
                steps.defer();
            }
            pauses.nap(deadline.instant());
            Poll::Ready(())
        }
        Sleeper::Task(waker) => {
            steps.defer();
            pauses.spin();
            waker.wake_by_ref();
            Poll::Pending
        }
    }
}
