//! Claiming slots of any [`Buffer`]: retries after a lost race, and exact answers.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::Permits;
use super::buffer::{Buffer, Effort, Miss, Refusal, Unfinished};
use super::cursor::{CLOSED, Cursor, GUARDED, LINKING};
use super::slot::Run;
use crate::backoff::{Activity, Backoff, step_aside};
use crate::sys::atomic::fence;

/// The most slots that one claim takes. It has to look at each before it can try, and starts again if it
/// loses the race. Each loss halves the limit, so a batch is as likely to win as a single value in the end.
const LONGEST_RUN: usize = 512;

pub trait Buffered: Buffer + Sized {
    /// `NotNow` may be spurious, whatever the effort.
    #[inline(always)]
    fn claim_room(&self, limit: usize, effort: Effort) -> Result<Run, Refusal> {
        let limit = limit.min(LONGEST_RUN);
        match self.try_claim_room(limit) {
            Ok(run) => Ok(run),
            Err(Miss::Nothing) => Err(Refusal::NotNow),
            Err(miss) => self.claim_room_again(miss, limit, effort),
        }
    }

    #[inline(never)]
    fn claim_room_again(
        &self,
        mut miss: Miss,
        mut limit: usize,
        effort: Effort,
    ) -> Result<Run, Refusal> {
        let (mut backoff, mut linking) = (Backoff::contended(), Backoff::new());
        loop {
            match miss {
                Miss::Nothing => return Err(Refusal::NotNow),
                Miss::Lost => {
                    give_way_to_rival(&mut backoff, &self.tail().cursor, effort);
                    limit = limit.div_ceil(2);
                }
                Miss::Flagged => match self.tail().cursor.position.load(Relaxed) {
                    tail if tail & CLOSED != 0 => return Err(Refusal::Disconnected),
                    tail if tail & GUARDED != 0 => {
                        if let Some(answer) = self.claim_beside_permits(limit, effort) {
                            return answer;
                        }
                    }
                    tail if tail & LINKING != 0 => await_link(&mut linking, effort)?,
                    _ => {}
                },
            }
            miss = match self.try_claim_room(limit) {
                Ok(run) => return Ok(run),
                Err(miss) => miss,
            };
        }
    }

    /// `None` may be spurious, whatever the effort.
    #[inline(always)]
    fn claim_values(&self, limit: usize, effort: Effort) -> Option<Run> {
        let limit = limit.min(LONGEST_RUN);
        match self.try_claim_values(limit, effort) {
            Ok(run) => Some(run),
            Err(Miss::Lost) => self.claim_values_again(limit, effort),
            Err(_) => None,
        }
    }

    #[inline(never)]
    fn claim_values_again(&self, mut limit: usize, effort: Effort) -> Option<Run> {
        let mut backoff = Backoff::contended();
        loop {
            give_way_to_rival(&mut backoff, self.head(), effort);
            limit = limit.div_ceil(2);
            match self.try_claim_values(limit, effort) {
                Err(Miss::Lost) => {}
                result => return result.ok(),
            }
        }
    }

    /// Makes `claim` exact, if the effort asks for that. It wants so many free slots.
    #[inline(always)]
    fn insist_on_room<R>(
        &self,
        wanted: usize,
        effort: Effort,
        mut claim: impl FnMut() -> Result<R, Refusal>,
    ) -> Result<R, Refusal> {
        if effort < Effort::Exact {
            return claim();
        }
        let lacks_room = |unfinished| self.lacks_room(wanted, unfinished);
        insist(|| Refusal::settled(claim()), lacks_room).unwrap_or_else(|| {
            Err(if self.is_closed() { Refusal::Disconnected } else { Refusal::NotNow })
        })
    }

    /// Claims one value. `has_ended` says whether every value that will ever be sent has its slot.
    #[inline(always)]
    fn claim_value(&self, effort: Effort, has_ended: impl Fn() -> bool) -> Result<Run, Refusal> {
        let claim = || self.claim_values(1, effort);
        // A send that was accepted before a close has taken effect by then, finished or not.
        let is_empty = |unfinished| {
            self.is_empty(unfinished) && (unfinished == Unfinished::Count || !self.is_closed())
        };
        let insist = || insist(claim, is_empty);
        match if effort == Effort::Exact { insist() } else { claim() } {
            Some(run) => Ok(run),
            None if has_ended() && self.is_empty(Unfinished::Count) => Err(Refusal::Disconnected),
            None => Err(Refusal::NotNow),
        }
    }

    /// Claims the next value of a closed buffer. A sender that claimed its slot before the close may
    /// still be filling it.
    fn claim_leftover(&self) -> Option<Run> {
        let mut backoff = Backoff::new();
        while self.values_claimed() > 0 {
            match self.claim_values(1, Effort::Patient) {
                None => backoff.wait(),
                run => return run,
            }
        }
        None
    }
}

impl<B: Buffer> Buffered for B {}

/// Pauses after a lost race for `cursor`. A thread that loses again is running beside a rival, while the other
/// side may be waiting for a CPU. The rows with more senders than cores need it to yield.
#[inline]
fn give_way_to_rival(backoff: &mut Backoff, cursor: &Cursor, effort: Effort) {
    if effort == Effort::Patient && backoff.has_lost_before() {
        step_aside(&|| Activity::of(cursor.operations()));
    }
    backoff.retry();
}

/// Pauses for a sender that is linking a block, unless that takes too long for this effort.
pub fn await_link(backoff: &mut Backoff, effort: Effort) -> Result<(), Refusal> {
    if effort < Effort::Patient && !backoff.is_worth_spinning() {
        return Err(Refusal::NotNow);
    }
    backoff.wait();
    Ok(())
}

impl Refusal {
    /// Returns `None` if it is worth waiting for another answer.
    #[inline(always)]
    pub fn settled<T>(answer: Result<T, Self>) -> Option<Result<T, Self>> {
        match answer {
            Err(Self::NotNow) => None,
            answer => Some(answer),
        }
    }
}

/// Repeats `claim` until it gives an answer, or `is_exhausted` confirms that there is nothing.
///
/// Unfinished operations are ignored only after a spin phase. By then a stamp that another CPU
/// stored before this call began has left its store buffer.
fn insist<R>(
    mut claim: impl FnMut() -> Option<R>,
    is_exhausted: impl Fn(Unfinished) -> bool,
) -> Option<R> {
    // Pairs with itself, in two threads that each try the channel that the other has just used.
    fence(SeqCst);
    let mut backoff = Backoff::new();
    while !is_exhausted(Unfinished::Count) {
        if !backoff.is_worth_spinning() && is_exhausted(Unfinished::Ignore) {
            break;
        }
        if let Some(answer) = claim() {
            return Some(answer);
        }
        backoff.wait();
    }
    None
}
