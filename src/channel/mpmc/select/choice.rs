//! Choosing a case.

use core::cell::Cell;
use core::time::Duration;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::SelectedOperation;
use super::case::{Case, Claim, Manner};
use super::operation::Panic;
use crate::channel::mpmc::flavor::Effort;
use crate::channel::mpmc::parcel::Inbox;
use crate::channel::mpmc::ticket::Rank;
use crate::sys;
use crate::wait::Deadline;

/// A `select` that may not wait tries about this many cases in all before it settles for a pass during
/// which other threads took something.
const MOST_TRIES: usize = 1024;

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
    let mut inbox = Inbox::new();
    let (chosen, panic) = Choice::new(cases, biased, false, &mut inbox).make(limit);
    let (position, claim) = chosen?;
    // SAFETY: the claim and the value are that case's.
    Some(unsafe { SelectedOperation::new(cases[position], claim, inbox, panic) })
}

/// Returns the index of a case that could go ahead, and leaves it alone.
pub(super) fn ready(cases: &mut [Case<'_>], limit: Limit, biased: bool) -> Option<usize> {
    let (chosen, panic) = Choice::new(cases, biased, true, &mut Inbox::new()).make(limit);
    panic.resume();
    chosen.map(|(position, _)| cases[position].index)
}

/// A case's position in the slice, and what it got.
type Chosen = (usize, Claim);

pub struct Choice<'c, 'a> {
    pub cases: &'c mut [Case<'a>],
    biased: bool,
    pub only_watches: bool,
    pub inbox: &'c mut Inbox,
    would_wait: bool,
    /// The position of the case that is being tried. Only that can fill the inbox without being chosen.
    current: usize,
    pub chosen: Option<Chosen>,
}

impl<'c, 'a> Choice<'c, 'a> {
    #[inline(always)]
    fn new(
        cases: &'c mut [Case<'a>],
        biased: bool,
        only_watches: bool,
        inbox: &'c mut Inbox,
    ) -> Self {
        Self { cases, biased, only_watches, inbox, would_wait: false, current: 0, chosen: None }
    }

    /// A waker may panic after a case has gone ahead. Only the caller can drop a value or finish a send,
    /// so the panic is then handed to it.
    fn make(&mut self, limit: Limit) -> (Option<Chosen>, Panic) {
        self.would_wait = !matches!(limit, Limit::Now);
        let choose = || {
            if !self.try_each(if self.would_wait { Rank::Newcomer } else { Rank::Entitled }) {
                match limit.deadline() {
                    Some(deadline) => self.sleep(deadline),
                    None => self.try_at_once(),
                }
            }
        };
        let Err(panic) = catch_unwind(AssertUnwindSafe(choose)) else {
            return (self.chosen, Panic(None));
        };
        match self.chosen.or(self.inbox.is_full().then_some((self.current, Claim::Nothing))) {
            None => resume_unwind(panic),
            chosen => (chosen, Panic(Some(panic))),
        }
    }

    pub fn chosen_index(&self) -> Option<usize> {
        self.chosen.map(|(position, _)| self.cases[position].index)
    }

    fn position(&self, index: usize) -> usize {
        self.cases.iter().position(|case| case.index == index).expect("a case has that index")
    }

    pub fn choose(&mut self, index: usize, claim: Claim) {
        self.chosen = Some((self.position(index), claim));
    }

    #[inline(always)]
    fn try_one(&mut self, position: usize, rank: Rank, effort: Effort) -> bool {
        #[cfg(test)]
        crate::sys::probe::reach(crate::sys::probe::Point::Case);
        self.current = position;
        let case = &self.cases[position];
        let claim = match self.only_watches {
            true => case.is_ready().then_some(Claim::Nothing),
            false => case.attempt(Manner { rank, effort, would_wait: self.would_wait }, self.inbox),
        };
        self.chosen = claim.map(|claim| (position, claim));
        claim.is_some()
    }

    /// Tries the case that became ready first, unless the order of the cases decides.
    pub fn try_first(&mut self, index: usize) -> bool {
        !self.biased && self.try_one(self.position(index), Rank::Entitled, Effort::Patient)
    }

    /// A case may only be passed over in favour of a later one if it truly cannot go ahead.
    #[inline]
    pub fn try_each(&mut self, rank: Rank) -> bool {
        let effort = if self.would_wait { Effort::Patient } else { Effort::Brief };
        self.pass(rank, if self.biased { Effort::Exact } else { effort })
    }

    /// Each step draws one of the cases that are left, so every ready case is as likely as another.
    fn pass(&mut self, rank: Rank, effort: Effort) -> bool {
        let count = self.cases.len();
        (0..count).any(|position| {
            if !self.biased && position + 1 < count {
                self.cases.swap(position, position + random_below(count - position));
            }
            self.try_one(position, rank, effort)
        })
    }

    /// Chooses nothing only if there was one moment at which no case could go ahead.
    ///
    /// One pass does not show that: a value can arrive in a channel that it has tried, while another
    /// thread empties one that it has not. But if nothing was consumed during the pass, whatever it
    /// found empty or full was so already at its start. Other threads may consume something during every
    /// pass, so their number is limited. Each case was then unable to go ahead at some moment.
    pub fn try_at_once(&mut self) {
        let consumed = |cases: &[Case<'_>]| match cases {
            [_] => 0,
            _ => cases.iter().map(Case::consumed).fold(0, u64::wrapping_add),
        };
        let mut before = consumed(self.cases);
        for _ in 0..MOST_TRIES.div_ceil(self.cases.len().max(1)) {
            if self.pass(Rank::Entitled, Effort::Exact) {
                return;
            }
            let after = consumed(self.cases);
            if core::mem::replace(&mut before, after) == after {
                return;
            }
        }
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
