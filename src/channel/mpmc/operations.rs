//! One attempt to send, receive or reserve, and closing, for every flavour and every kind of caller.
//!
//! The `quickly` functions are a call's first attempt, and are inlined into it. All the others exist once.

use super::flavor::{Buffer, Buffered, Effort, Permits, Refusal, Rendezvous, Run};
use super::parcel::ParcelRef;
use super::shared::{Channel, by_flavor};
use super::ticket::{Caller, Rank, Role, Side, Ticket};
use super::wait_list::PLENTY;
use crate::drain::{Finally, drain};

/// What a call does. Every parcel must have been lent to the channel that it is done on. It is borrowed, so
/// that the operation fits in registers.
#[derive(Clone, Copy)]
pub enum Operation<'a> {
    Send(&'a ParcelRef),
    Recv(&'a ParcelRef),
    /// So many permits, at least one and no more than fit.
    Reserve(usize),
}

impl Operation<'_> {
    #[inline(always)]
    pub fn role(self) -> Role {
        match self {
            Self::Send(_) => Role::Send,
            Self::Recv(_) => Role::Recv,
            Self::Reserve(count) => Role::Reserve(count),
        }
    }

    /// Whether the other side has done it.
    #[inline(always)]
    pub fn is_finished(self) -> bool {
        match self {
            Self::Send(parcel) => !parcel.is_full(),
            Self::Recv(parcel) => parcel.is_full(),
            Self::Reserve(_) => false,
        }
    }

    /// A receiving task's parcel lasts for only one poll, so nobody else may fill it.
    #[inline(always)]
    pub fn ticket(self, caller: Caller) -> Ticket {
        let parcel = match self {
            Self::Send(parcel) => Some(*parcel),
            Self::Recv(parcel) if caller == Caller::Thread => Some(*parcel),
            _ => None,
        };
        Ticket::new(self.role(), caller, parcel)
    }
}

impl Channel {
    /// Claims room for up to `limit` values, if that is simple. The caller fills the run, and then
    /// [notifies](Self::notify) the receivers.
    #[inline(always)]
    pub fn claim_room_quickly(&self, rank: Rank, limit: usize, effort: Effort) -> Option<Run> {
        if rank == Rank::Newcomer && !self.list(Side::Senders).is_open() {
            return None;
        }
        by_flavor!(self, |buffer| buffer.claim_room(limit, effort).ok(), |_| None)
    }

    /// Claims up to `limit` values, if that is simple. The caller then notifies the senders.
    ///
    /// # Safety
    /// `take` must move every value out of the run, and not panic.
    #[inline(always)]
    pub unsafe fn take_quickly<R>(
        &self,
        rank: Rank,
        limit: usize,
        effort: Effort,
        take: impl FnOnce(&Run) -> R,
    ) -> Option<R> {
        if rank == Rank::Newcomer && self.list(Side::Receivers).reservations.kept() != 0 {
            return None;
        }
        by_flavor!(
            self,
            |buffer| {
                let run = buffer.claim_values(limit, effort)?;
                let taken = take(&run);
                // SAFETY: the caller's promise.
                unsafe { buffer.release(&run) };
                Some(taken)
            },
            |_| None,
        )
    }

    /// Sends or receives one value of a buffer, and does not notify the other side.
    #[inline(always)]
    pub fn transfer(&self, side: Side, parcel: ParcelRef, effort: Effort) -> Result<(), Refusal> {
        by_flavor!(
            self,
            |buffer| match side {
                Side::Senders => {
                    let run = buffer.insist_on_room(1, effort, || buffer.claim_room(1, effort))?;
                    // SAFETY: the run is this buffer's, and has one slot.
                    unsafe { run.fill_from(buffer.shape(), parcel) };
                    Ok(())
                }
                Side::Receivers => {
                    // The flag is set a moment after the close, which an exact answer must not show.
                    let has_ended =
                        || self.has_ended() || effort == Effort::Exact && buffer.is_sealed();
                    take_into(buffer, &buffer.claim_value(effort, has_ended)?, parcel);
                    Ok(())
                }
            },
            |_| unreachable!("a rendezvous has no buffer"),
        )
    }

    /// Tries once. Each kind of attempt is a function of its own, which keeps the common ones short.
    #[inline(always)]
    pub fn attempt(
        &self,
        operation: Operation<'_>,
        rank: Rank,
        effort: Effort,
    ) -> Result<(), Refusal> {
        match (operation, self) {
            (Operation::Send(parcel), Self::Rendezvous(shared)) => {
                shared.flavor.may_send(effort)?;
                self.try_give(&shared.flavor, parcel, effort)
            }
            (Operation::Recv(parcel), Self::Rendezvous(shared)) => {
                shared.flavor.may_recv(effort)?;
                self.try_accept(&shared.flavor, parcel, rank, effort)
            }
            (Operation::Send(parcel), _) if effort < Effort::Exact => {
                self.try_push(parcel, rank, effort)
            }
            (Operation::Recv(parcel), _) if effort < Effort::Exact => {
                self.try_pop(parcel, rank, effort)
            }
            (Operation::Send(parcel) | Operation::Recv(parcel), _) => {
                self.try_exactly(operation.role().side(), parcel, rank)
            }
            (Operation::Reserve(count), _) => self.try_take_permits(count, rank, effort),
        }
    }

    #[inline(never)]
    fn try_give(&self, at: &Rendezvous, parcel: &ParcelRef, effort: Effort) -> Result<(), Refusal> {
        // A rendezvous wakes its own partner, and leaves only those who watch its backlog.
        let _watchers = Finally(|| _ = (at.backlog() > 0).then(|| self.notify(Side::Receivers, 1)));
        at.send(*parcel, effort)
    }

    #[inline(never)]
    fn try_accept(
        &self,
        at: &Rendezvous,
        parcel: &ParcelRef,
        rank: Rank,
        effort: Effort,
    ) -> Result<(), Refusal> {
        // A partner is not reserved for anybody.
        if at.backlog() > 0 && self.allowance(Side::Receivers, rank, 1) == 0 {
            return Err(Refusal::NotNow);
        }
        at.recv(*parcel, effort, || self.has_ended())
    }

    #[inline(never)]
    fn try_push(&self, parcel: &ParcelRef, rank: Rank, effort: Effort) -> Result<(), Refusal> {
        self.try_in_buffer(Side::Senders, parcel, rank, effort.min(Effort::Patient))
    }

    #[inline(never)]
    fn try_pop(&self, parcel: &ParcelRef, rank: Rank, effort: Effort) -> Result<(), Refusal> {
        self.try_in_buffer(Side::Receivers, parcel, rank, effort.min(Effort::Patient))
    }

    #[inline(never)]
    fn try_exactly(&self, side: Side, parcel: &ParcelRef, rank: Rank) -> Result<(), Refusal> {
        self.try_in_buffer(side, parcel, rank, Effort::Exact)
    }

    #[inline(always)]
    fn try_in_buffer(
        &self,
        side: Side,
        parcel: &ParcelRef,
        rank: Rank,
        effort: Effort,
    ) -> Result<(), Refusal> {
        if self.allowance(side, rank, 1) == 0 {
            return Err(Refusal::NotNow);
        }
        self.prefetch(side);
        self.transfer(side, *parcel, effort)?;
        self.notify(side.other(), 1);
        Ok(())
    }

    #[inline(never)]
    fn try_take_permits(&self, count: usize, rank: Rank, effort: Effort) -> Result<(), Refusal> {
        if self.allowance(Side::Senders, rank, count) < count {
            return Err(Refusal::NotNow);
        }
        by_flavor!(
            self,
            |buffer| buffer.insist_on_room(count, effort, || buffer.reserve(count, effort)),
            |meeting| meeting.reserve(effort),
        )
    }

    /// Sends with a permit. If either side has no end left, the value stays in the parcel.
    ///
    /// # Safety
    /// The caller must have a permit of this channel, and gives it up.
    pub unsafe fn redeem(&self, parcel: ParcelRef) {
        let _end = Finally(|| self.dismiss_if_ended());
        by_flavor!(
            self,
            // SAFETY: the caller's promise. The run is this buffer's, and has one slot.
            |buffer| unsafe {
                let (run, was_last) = buffer.redeem(|| self.is_deserted());
                run.inspect(|run| run.fill_from(buffer.shape(), parcel));
                if was_last {
                    self.end();
                }
            },
            |meeting| {
                let _room = Finally(|| self.notify(Side::Senders, 1));
                meeting.redeem(Some(parcel), || self.is_deserted(), || self.end());
            },
        );
        self.notify(Side::Receivers, 1);
    }

    /// Gives permits back.
    ///
    /// # Safety
    /// The caller must have so many permits of this channel, at least one, and gives them up.
    pub unsafe fn forgo(&self, count: usize) {
        by_flavor!(
            self,
            // SAFETY: the caller's promise.
            |buffer| _ = unsafe { buffer.forgo(count) }.then(|| self.end()),
            |meeting| meeting.redeem(None, || true, || self.end()),
        );
        let _end = Finally(|| self.dismiss_if_ended());
        self.notify(Side::Senders, count);
    }

    /// Refuses further sends, and tells everybody who waits.
    pub fn close(&self) {
        if self.has_ended() {
            return;
        }
        // The permits that outlive the last sender can only be refused.
        if by_flavor!(self, |buffer| buffer.close(), |meeting| meeting.close())
            || self.sender_count.get() == 0
        {
            self.end();
        }
        self.dismiss();
    }

    #[inline(always)]
    fn dismiss_if_ended(&self) {
        if self.has_ended() {
            self.dismiss();
        }
    }

    /// Wakes those who need not wait for a closed channel, even if some of their wakers panic.
    fn dismiss(&self) {
        let (has_ended, mut groups) = (self.has_ended(), 0..4);
        let group = |group| match (group, self) {
            (0, _) => self.notify(Side::Senders, PLENTY),
            (1, _) if has_ended => self.notify(Side::Receivers, PLENTY),
            (2, Self::Rendezvous(shared)) => shared.flavor.dismiss(has_ended),
            (3, _) => self.mourners.serve_all(),
            _ => {}
        };
        drain(|| groups.next().map(|next| Finally(move || group(next))));
    }

    /// Takes the next value out of a closed channel, and returns whether there was one.
    pub fn take_leftover(&self, parcel: ParcelRef) -> bool {
        by_flavor!(
            self,
            |buffer| buffer.claim_leftover().map(|run| take_into(buffer, &run, parcel)).is_some(),
            |meeting| meeting.recv(parcel, Effort::Exact, || true).is_ok(),
        )
    }
}

/// The run must have just been claimed from this buffer, with a limit of 1.
#[inline(always)]
fn take_into(buffer: &impl Buffer, run: &Run, parcel: ParcelRef) {
    // SAFETY: both callers pass such a run, and its one value is taken.
    unsafe {
        run.take_into(buffer.shape(), parcel);
        buffer.release(run);
    }
}
