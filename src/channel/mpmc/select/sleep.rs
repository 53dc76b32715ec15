//! A `select` that has to wait.
//!
//! It joins the queue of each case with one shared signal, so at most one queue serves it. A buffer only
//! wakes it to try again, while a rendezvous makes the choice for it.

use core::pin::Pin;
use core::task::Poll;
use std::boxed::Box;

use super::case::Claim;
use super::choice::Choice;
use crate::backoff::{Backoff, Patience, UNKNOWN};
use crate::channel::mpmc::Channel;
use crate::channel::mpmc::condition::Queued;
use crate::channel::mpmc::ticket::{Caller, Rank, Role, Ticket};
use crate::wait::driver::{Sleeper, Steps, drive};
use crate::wait::queue::Signal;
use crate::wait::{Condition, Deadline, Outlook, Prelude, Wait};

/// With more cases than this, one pass over them takes longer than spinning should.
const MOST_CASES_TO_SPIN: usize = 64;

type CaseWait<'a> = Wait<Queued<&'a Channel>>;

/// The waits of one sleep, each with the index of its case. Dropping them passes on unused wake-ups.
struct CaseWaits<'a>(Pin<Box<[(usize, CaseWait<'a>)]>>);

impl<'a> CaseWaits<'a> {
    fn iter(&mut self) -> impl Iterator<Item = (usize, Pin<&mut CaseWait<'a>>)> {
        // SAFETY: the waits are pinned with their box, and are handed out only pinned.
        unsafe {
            let waits = self.0.as_mut().get_unchecked_mut();
            waits.iter_mut().map(|(index, wait)| (*index, Pin::new_unchecked(wait)))
        }
    }

    /// Notes that the cases with an accepted index have no wake-up to pass on.
    fn settle(&mut self, accept: impl Fn(usize) -> bool) {
        let accepted = self.iter().filter(|&(index, _)| accept(index));
        accepted.filter_map(|(_, wait)| wait.ticket()).for_each(|ticket| ticket.is_served = false);
    }
}

struct Sleep<'s, 'c, 'a> {
    /// Those of the last sleep. They are dropped before the borrows below end.
    waits: CaseWaits<'a>,
    choice: &'s mut Choice<'c, 'a>,
    signal: &'s Signal,
    has_joined: bool,
    rank: Rank,
    patience: Patience,
    /// The index of the case whose queue served the thread.
    woken_by: Option<usize>,
}

impl Choice<'_, '_> {
    /// Waits until a case is chosen, or the deadline passes.
    pub fn sleep(&mut self, deadline: Deadline) {
        let mut sleep = Sleep {
            waits: CaseWaits(Box::pin([])),
            choice: self,
            signal: &Signal::new(),
            has_joined: false,
            rank: Rank::Newcomer,
            patience: Patience::new(),
            woken_by: None,
        };
        if drive(&mut sleep, Sleeper::Thread(deadline), &mut Backoff::new(), UNKNOWN).is_pending() {
            sleep.choice.try_at_once();
        }
        if let Some(chosen) = sleep.choice.chosen_index() {
            sleep.waits.settle(|index| index == chosen);
        }
    }
}

impl Sleep<'_, '_, '_> {
    fn look(&self, signal: Option<&Signal>) -> Outlook {
        let mut best = Outlook::Blocked;
        for case in self.choice.cases.iter() {
            best = best.max(case.outlook(self.choice.only_watches, signal));
            if best == Outlook::Open {
                break;
            }
        }
        best
    }
}

/// Joining can run a waker. If that panics, a queue may have made the choice already, and the caller must
/// learn which.
impl Drop for Sleep<'_, '_, '_> {
    fn drop(&mut self) {
        if self.has_joined {
            self.leave();
        }
    }
}

impl Steps for Sleep<'_, '_, '_> {
    type Output = ();

    fn attempt(&mut self) -> Option<()> {
        let is_chosen = self.choice.chosen.is_some()
            || self.woken_by.take().is_some_and(|index| self.choice.try_first(index))
            || self.choice.try_each(self.rank);
        is_chosen.then_some(())
    }

    fn prelude(&mut self) -> Prelude {
        // A partner at a rendezvous can only find a thread that is in the queue, so the yields come later.
        let meets = |case: &super::Case<'_>| {
            case.condition(self.choice.only_watches).is_some_and(|wait| wait.meeting().is_some())
        };
        match &*self.choice.cases {
            cases if cases.len() > MOST_CASES_TO_SPIN || self.rank == Rank::Entitled => {
                Prelude::None
            }
            cases if cases.iter().any(meets) => Prelude::Spin(Backoff::contended()),
            _ => Prelude::SpinAndYield(Backoff::contended()),
        }
    }

    /// The look after joining is enough, and the first time it will hardly find more than the attempt did.
    fn outlook(&mut self) -> Outlook {
        let is_first = self.waits.0.is_empty();
        if is_first && self.choice.cases.len() > MOST_CASES_TO_SPIN {
            return Outlook::Blocked;
        }
        self.look(None)
    }

    /// Each attempt that a reservation refuses has deferred already.
    fn defer(&mut self) {}

    fn has_joined(&self) -> bool {
        self.has_joined
    }

    fn join(&mut self, _: Sleeper<'_>) {
        // Nothing is available, so nobody is owed a wake-up.
        self.waits.settle(|_| true);
        let Choice { cases, only_watches, inbox, .. } = &mut *self.choice;
        let conditions =
            || cases.iter().filter_map(|c| Some((c.index, c.condition(*only_watches)?)));
        let count = conditions().count();
        let mut waits = Box::new_uninit_slice(count);
        for (place, (index, condition)) in waits.iter_mut().zip(conditions()) {
            if condition.meeting().is_some() && condition.role == Role::Recv {
                inbox.make_room_for(condition.channel().value_size());
            }
            place.write((index, Wait::new(condition)));
        }
        // SAFETY: there was a condition for each place. A `Vec` would copy the room for each waiter too.
        let waits = unsafe { waits.assume_init() };
        self.waits = CaseWaits(Box::into_pin(waits));
        self.signal.reset();
        self.patience.start();
        self.has_joined = true;
        for (_, wait) in self.waits.iter() {
            let (condition, role) = (wait.condition(), wait.condition().role);
            let is_given = condition.meeting().is_some() && role == Role::Recv;
            // SAFETY: the inbox has room, and is left alone until every wait has been withdrawn. Only
            // the one queue that claims the signal fills it.
            let parcel = is_given.then(|| unsafe { inbox.lend(condition.channel().value_size()) });
            let mut ticket = Ticket::new(role, Caller::Select, parcel);
            ticket.patience = self.patience;
            (ticket.has_joined, ticket.is_served) =
                (self.rank == Rank::Entitled, self.rank == Rank::Entitled);
            // SAFETY: the signal is borrowed for longer than the waits live.
            unsafe { wait.join_with(ticket, self.signal) };
        }
    }

    fn await_turn(&mut self, sleeper: Sleeper<'_>, has_yielded: bool) -> Poll<()> {
        if let Sleeper::Thread(deadline) = sleeper
            && self.look(Some(self.signal)) == Outlook::Blocked
        {
            let until = self.choice.cases.iter().fold(deadline, |end, case| end.or_at(case.due()));
            _ = if has_yielded {
                self.signal.sleep(until)
            } else {
                self.signal.wait(until, UNKNOWN)
            };
        }
        Poll::Ready(())
    }

    fn leave(&mut self) {
        let mut served = None;
        for (index, mut wait) in self.waits.iter() {
            while !wait.as_mut().withdraw(Queued::<&Channel>::may_leave) {
                self.signal.wait(Deadline::NEVER, UNKNOWN);
            }
            match wait.as_mut().ticket() {
                Some(ticket) if ticket.is_served => served = Some((index, ticket.is_promised)),
                Some(ticket) if !ticket.reservation.is_made() => wait.finish(),
                _ => {}
            }
        }
        self.has_joined = false;
        let Some((index, is_promised)) = served else { return };
        (self.rank, self.woken_by) = (Rank::Entitled, Some(index));
        if is_promised || self.choice.inbox.is_full() {
            self.choice.choose(index, if is_promised { Claim::Promise } else { Claim::Nothing });
        }
    }
}
