//! Choosing a case.
//!
//! A thread tries every case. If none can go ahead, it joins the queue of each with one shared
//! signal, checks them all again, and sleeps. At most one queue serves it. A buffered channel only
//! wakes it to try again, while a rendezvous makes the choice for it.

use core::cell::{Cell, UnsafeCell};
use core::pin::Pin;
use core::ptr::NonNull;
use core::time::Duration;
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::SelectedOperation;
use super::case::{Case, Claim, Direction, Effort, WaitTarget};
use crate::backoff::{Backoff, Patience};
use crate::channel::mpmc::any_value::AnyValue;
use crate::channel::mpmc::flavor::buffered::Leftovers;
use crate::channel::mpmc::flavor::rendezvous::{Location, Payload};
use crate::channel::mpmc::flavor::wait_list::{Rank, Registration};
use crate::sys;
use crate::wait::queue::{Signal, Waiter};
use crate::wait::{Deadline, spin_phase};

/// How long a `select` may wait.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    /// Not at all.
    Now,
    /// For as long as it takes.
    Never,
    /// For this long.
    After(Duration),
    /// Until then.
    At(std::time::Instant),
}

impl Limit {
    fn deadline(self) -> Option<Deadline> {
        match self {
            Self::Now => None,
            Self::Never => Some(Deadline::NEVER),
            Self::After(timeout) => Some(Deadline::after(timeout)),
            Self::At(instant) => Some(Deadline::at(instant)),
        }
    }
}

/// Begins one of the cases, or returns `None` if none can go ahead within the limit.
///
/// Unless it is `biased`, it shuffles them.
#[inline(always)]
pub fn select<'a>(
    cases: &mut [Case<'a>],
    limit: Limit,
    biased: bool,
) -> Option<SelectedOperation<'a>> {
    let mut received = AnyValue::new();
    let (position, claim) =
        Choice { cases, biased, goal: Goal::Begin }.make(limit, &mut received)?;
    // SAFETY: the claim and the value are that case's. Only a `Select` takes cases to another thread,
    // and it changes the origin.
    Some(unsafe { SelectedOperation::new(cases[position], claim, received) })
}

/// Returns the index of a case that could go ahead, and leaves it alone.
pub(super) fn ready(cases: &mut [Case<'_>], limit: Limit, biased: bool) -> Option<usize> {
    let (position, _) =
        Choice { cases, biased, goal: Goal::Watch }.make(limit, &mut AnyValue::new())?;
    Some(cases[position].index)
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Begin,
    Watch,
}

struct Choice<'c, 'a> {
    cases: &'c mut [Case<'a>],
    biased: bool,
    goal: Goal,
}

/// A case's position in the slice, and what it got.
type Chosen = (usize, Claim);

/// A case's entry in its queue.
enum CaseWaiter<'a> {
    WaitList(Registration<'a>),
    Rendezvous(Waiter<'a, Payload>),
    None,
}

/// The waiters of one sleep, by the index of their case. Dropping them passes on unused wake-ups.
struct CaseWaiters<'a>(Pin<Box<[(usize, CaseWaiter<'a>)]>>);

impl<'a> CaseWaiters<'a> {
    /// Calls one of the two functions for each waiter that is in a queue.
    fn for_each(
        &mut self,
        mut in_list: impl FnMut(usize, Pin<&mut Registration<'a>>),
        mut at_rendezvous: impl FnMut(usize, Pin<&mut Waiter<'a, Payload>>),
    ) {
        // SAFETY: the waiters are pinned with their box, and are handed out only pinned.
        unsafe {
            for (position, (index, waiter)) in
                self.0.as_mut().get_unchecked_mut().iter_mut().enumerate()
            {
                match waiter {
                    CaseWaiter::WaitList(registration) => {
                        in_list(*index, Pin::new_unchecked(registration))
                    }
                    CaseWaiter::Rendezvous(waiter) => {
                        at_rendezvous(position, Pin::new_unchecked(waiter))
                    }
                    CaseWaiter::None => {}
                }
            }
        }
    }

    /// Notes that the cases with an accepted index have no wake-up to pass on.
    fn settle(&mut self, accept: impl Fn(usize) -> bool) {
        self.for_each(
            |index, registration| {
                if accept(index) {
                    registration.settle()
                }
            },
            |_, _| {},
        );
    }
}

impl<'a> Choice<'_, 'a> {
    #[inline(always)]
    fn make(mut self, limit: Limit, received: &mut AnyValue) -> Option<Chosen> {
        if let Limit::Now = limit {
            let quick = self.try_each(self.effort(Rank::Entitled), received);
            return quick.or_else(|| self.try_at_once(received));
        }
        self.try_each(self.effort(Rank::Newcomer), received)
            .or_else(|| self.wait(limit.deadline()?, received))
    }

    /// A case may only be passed over in favour of a later one if it truly cannot go ahead.
    #[inline]
    fn effort(&self, rank: Rank) -> Effort {
        if self.biased { Effort::Exact(rank) } else { Effort::Quick(rank) }
    }

    /// Each step draws one of the cases that are left, so every ready case is as likely as another.
    #[inline(always)]
    fn try_each(&mut self, effort: Effort, received: &mut AnyValue) -> Option<Chosen> {
        let count = self.cases.len();
        for position in 0..count {
            if !self.biased && position + 1 < count {
                self.cases.swap(position, position + random_below(count - position));
            }
            let end = self.cases[position].end;
            let claim = match self.goal {
                Goal::Begin => end.attempt(effort, received),
                Goal::Watch => end.is_ready().then_some(Claim::Nothing),
            };
            if let Some(claim) = claim {
                return Some((position, claim));
            }
        }
        None
    }

    /// Gives `None` only if there was one moment at which no case could go ahead.
    ///
    /// One pass does not show that: a value can arrive in a channel that it has tried, while another
    /// thread empties one that it has not. But if nothing was consumed during the pass, whatever it
    /// found empty or full was so already at its start.
    fn try_at_once(&mut self, received: &mut AnyValue) -> Option<Chosen> {
        let consumed = |cases: &[Case<'_>]| match cases {
            [_] => 0,
            _ => cases.iter().map(|case| case.end.consumed()).fold(0, u64::wrapping_add),
        };
        let mut before = consumed(self.cases);
        loop {
            let chosen = self.try_each(Effort::Exact(Rank::Entitled), received);
            if chosen.is_some() {
                return chosen;
            }
            let after = consumed(self.cases);
            if core::mem::replace(&mut before, after) == after {
                return None;
            }
        }
    }

    #[inline(never)]
    fn wait(&mut self, deadline: Deadline, received: &mut AnyValue) -> Option<Chosen> {
        let attempt = || self.try_each(self.effort(Rank::Newcomer), received);
        if let Some(chosen) = spin_phase(deadline, Backoff::contended(), attempt) {
            return Some(chosen);
        }
        let mut waiters = None;
        let chosen = self.block(deadline, received, &mut waiters);
        // Passing a wake-up on can run a waker. If that panics, the claim must not stay open.
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| drop(waiters))) {
            if let Some((position, claim)) = chosen {
                // SAFETY: the claim is that case's.
                unsafe { self.cases[position].end.abandon(claim, Leftovers::Leak) };
            }
            resume_unwind(panic);
        }
        chosen
    }

    /// Sleeps and tries again until a case goes ahead or the deadline passes. `waiters` gets those of
    /// the last sleep.
    fn block(
        &mut self,
        deadline: Deadline,
        received: &mut AnyValue,
        waiters: &mut Option<CaseWaiters<'a>>,
    ) -> Option<Chosen> {
        let mut rank = if self.goal == Goal::Watch { Rank::Entitled } else { Rank::Newcomer };
        let (mut patience, mut backoff) = (Patience::new(), Backoff::new());
        loop {
            if self.cases.iter().any(|case| case.end.may_be_ready(rank, None)) {
                backoff.wait_until(deadline.instant());
            } else {
                // Nothing is available, so nobody is owed a wake-up.
                waiters.iter_mut().for_each(|waiters| waiters.settle(|_| true));
                patience.start();
                let (left, settled) = self.sleep(deadline, rank, patience, received);
                let waiters = waiters.insert(left);
                if settled.is_some() {
                    return settled;
                }
                waiters.for_each(
                    |_, registration| {
                        if registration.rank == Rank::Entitled {
                            rank = Rank::Entitled
                        }
                    },
                    |_, _| {},
                );
                backoff = Backoff::new();
            }
            let is_last = deadline.has_passed();
            let chosen = if is_last {
                self.try_at_once(received)
            } else {
                self.try_each(self.effort(rank), received)
            };
            if let (Some((position, _)), Some(waiters), Goal::Begin) =
                (&chosen, &mut *waiters, self.goal)
            {
                waiters.settle(|index| index == self.cases[*position].index);
            }
            if chosen.is_some() || is_last {
                return chosen;
            }
        }
    }

    /// Joins every queue, sleeps, and leaves them all. Returns the choice if a rendezvous made it.
    fn sleep(
        &self,
        mut deadline: Deadline,
        rank: Rank,
        patience: Patience,
        received: &mut AnyValue,
    ) -> (CaseWaiters<'a>, Option<Chosen>) {
        // Declared before the waiters, so that they outlive them if anything unwinds.
        let (signal, received) = (Signal::new(), &*UnsafeCell::from_mut(received));
        let waiter = |case: &Case<'a>| {
            let location = match case.direction {
                Direction::Send => Location::Deferred(None),
                Direction::Recv => Location::Untyped(NonNull::from(received).cast()),
            };
            // SAFETY: each waiter joins once, and leaves before the signal and the borrow of
            // `received` end. Only the one queue that claims the signal writes the value.
            let waiter = unsafe {
                match (case.end.wait_target(), self.goal) {
                    (WaitTarget::WaitList(list), _) => {
                        CaseWaiter::WaitList(Registration::sharing(list, rank, patience, &signal))
                    }
                    (WaitTarget::Rendezvous { other, .. }, Goal::Watch) => CaseWaiter::WaitList(
                        Registration::sharing(&other.watchers, rank, patience, &signal),
                    ),
                    (WaitTarget::Rendezvous { own, .. }, Goal::Begin) => CaseWaiter::Rendezvous(
                        Waiter::sharing(&own.waiters, Payload::at(location), &signal),
                    ),
                    (WaitTarget::Clock(due), _) => {
                        deadline = deadline.or_at(due);
                        CaseWaiter::None
                    }
                }
            };
            (case.index, waiter)
        };
        let mut waiters = CaseWaiters(Box::into_pin(self.cases.iter().map(waiter).collect()));

        let join_rendezvous = |position: usize, waiter: Pin<&mut Waiter<'a, Payload>>| {
            if let WaitTarget::Rendezvous { own, .. } = self.cases[position].end.wait_target() {
                own.join(waiter);
            }
        };
        waiters.for_each(|_, registration| registration.join(None), join_rendezvous);
        if !self.cases.iter().any(|case| case.end.may_be_ready(rank, Some(&signal))) {
            // A partner at a rendezvous can only find a thread that is in the queue, so spinning
            // pays there only now.
            let has_rendezvous =
                waiters.0.iter().any(|(_, waiter)| matches!(waiter, CaseWaiter::Rendezvous(_)));
            if has_rendezvous {
                signal.wait(deadline)
            } else {
                signal.sleep(deadline)
            };
        }

        let mut chosen = None;
        let leave_rendezvous = |position, mut waiter: Pin<&mut Waiter<'a, Payload>>| {
            while waiter.as_mut().leave_if(|payload| !payload.is_promised).is_none() {
                signal.wait(Deadline::NEVER);
            }
            match waiter.payload() {
                Payload { location: Location::Deferred(Some(receiver)), .. } => {
                    chosen = Some((position, Claim::Promise(*receiver)));
                }
                Payload { location: Location::Filled, .. } => {
                    chosen = Some((position, Claim::Nothing))
                }
                _ => {}
            }
        };
        waiters.for_each(|_, registration| registration.leave(), leave_rendezvous);
        (waiters, chosen)
    }
}

/// A number below `bound`. Under loom it is always 0, as an execution must be repeatable.
#[inline]
fn random_below(bound: usize) -> usize {
    std::thread_local!(static STATE: Cell<u64> = const { Cell::new(0) });

    let step = |state: &Cell<u64>| {
        // A Weyl sequence, mixed as in wyrand. The cell's address tells the threads apart.
        state.set(state.get().wrapping_add(0xa076_1d64_78bd_642f));
        let seed = state.get() ^ core::ptr::from_ref(state).addr() as u64;
        let product = u128::from(seed) * u128::from(seed ^ 0xe703_7ed1_a0b4_28db);
        (product >> 64) as u64 ^ product as u64
    };
    let bits = if sys::MODELLED { 0 } else { STATE.try_with(step).unwrap_or(0) };
    ((u128::from(bits) * bound as u128) >> 64) as usize
}
