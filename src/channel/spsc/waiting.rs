//! Waiting until an end [is ready](End::is_ready). Nobody else can take its slot, so the operation
//! itself follows afterwards, and a wait that is given up has nothing to pass on.

use core::task::{Context, Poll};

use super::ring::End;
use crate::backoff::{Activity, Backoff};
use crate::task::budget;
use crate::wait::driver::{Sleeper, Steps, drive};
use crate::wait::{Deadline, Outlook, Prelude};

/// Returns whether the end was ready before the deadline.
#[inline(always)]
pub fn block<T, const SENDS: bool>(
    end: &mut End<T, SENDS>,
    deadline: impl FnOnce() -> Deadline,
) -> bool {
    end.is_ready() || wait(end, Sleeper::Thread(deadline()), &mut Backoff::new()).is_ready()
}

/// The part of a future that waits.
pub struct Turn<'a, T, const SENDS: bool> {
    pub end: &'a mut End<T, SENDS>,
    /// Set while the bell may have this future's waker.
    pauses: Option<Backoff>,
}

impl<'a, T, const SENDS: bool> Turn<'a, T, SENDS> {
    #[inline(always)]
    pub fn new(end: &'a mut End<T, SENDS>) -> Self {
        Self { end, pauses: None }
    }

    #[inline(always)]
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        budget::spend(context, |context| {
            if self.pauses.is_none() && self.end.is_ready() {
                return Poll::Ready(());
            }
            let pauses = self.pauses.get_or_insert(Backoff::new());
            wait(self.end, Sleeper::Task(context.waker()), pauses).map(|()| self.pauses = None)
        })
    }
}

impl<T, const SENDS: bool> Drop for Turn<'_, T, SENDS> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.pauses.is_some() {
            self.end.own_bell().leave();
        }
    }
}

#[inline(never)]
fn wait<T, const SENDS: bool>(
    end: &mut End<T, SENDS>,
    sleeper: Sleeper<'_>,
    pauses: &mut Backoff,
) -> Poll<()> {
    // The waker of an earlier poll, or of a future that was leaked, may still be there.
    end.own_bell().leave();
    if !end.is_ready() {
        if matches!(sleeper, Sleeper::Thread(deadline) if deadline.has_passed()) {
            return Poll::Pending;
        }
        let streak = end.operations_since_last_wait();
        let progress = || Activity::of(end.available() as u64);
        let mut steps = AtBell { end, streak, has_joined: false };
        core::task::ready!(drive(&mut steps, sleeper, pauses, &progress));
    }
    Poll::Ready(())
}

/// The steps of a wait. A wait queue would not do, because waking from one takes a lock.
struct AtBell<'a, T, const SENDS: bool> {
    end: &'a End<T, SENDS>,
    streak: u64,
    has_joined: bool,
}

impl<T, const SENDS: bool> Steps for AtBell<'_, T, SENDS> {
    type Output = ();

    #[inline]
    fn attempt(&mut self) -> Option<()> {
        (self.end.available() > 0 || self.end.is_disconnected()).then_some(())
    }

    fn prelude(&mut self) -> Prelude {
        Prelude::SpinAndYield(match self.end.capacity() {
            1 => Backoff::eager(),
            // The receiver empties this ring several times as fast as a general one.
            capacity if SENDS => Backoff::for_room(capacity / 8),
            ..32 => Backoff::new(),
            _ => Backoff::for_queue(self.streak),
        })
    }

    fn outlook(&mut self) -> Outlook {
        let will_be_woken = self.end.own_bell().make_fenced(self.end.pairing());
        if will_be_woken { Outlook::Blocked } else { Outlook::Open }
    }

    /// Nothing is ever reserved.
    fn defer(&mut self) {}

    fn has_joined(&self) -> bool {
        self.has_joined
    }

    fn join(&mut self, sleeper: Sleeper<'_>) {
        self.has_joined = self.end.own_bell().join(match sleeper {
            Sleeper::Task(waker) => Some(waker.clone()),
            Sleeper::Thread(_) => None,
        });
    }

    fn await_turn(&mut self, sleeper: Sleeper<'_>, _: bool) -> Poll<()> {
        match sleeper {
            _ if self.attempt().is_some() => {}
            Sleeper::Thread(deadline) => self.end.own_bell().sleep(deadline),
            Sleeper::Task(_) => return Poll::Pending,
        }
        Poll::Ready(())
    }

    fn leave(&mut self) {
        self.has_joined = false;
        self.end.own_bell().leave();
    }
}
