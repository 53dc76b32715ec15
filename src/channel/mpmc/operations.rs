//! Sending, receiving, reserving and closing, for every flavour and every kind of caller.
//!
//! The `quickly` functions are a call's first attempt, and are inlined into it. All the others exist once.

use core::borrow::Borrow;
use core::pin::Pin;
use core::task::{Context, Poll};

use super::condition::Queued;
use super::flavor::{Buffer, Buffered, Effort, Permits, Refusal, Run};
use super::parcel::ParcelRef;
use super::shared::{Channel, by_flavor};
use super::ticket::{Caller, Rank, Role, Side, Ticket};
use super::wait_list::PLENTY;
use crate::drain::drain;
use crate::wait::{Deadline, Wait, block};

/// What a call does. Every parcel must have been lent to the channel that it is done on.
#[derive(Clone, Copy)]
pub enum Operation {
    Send(ParcelRef),
    Recv(ParcelRef),
    /// So many permits, at least one and no more than fit.
    Reserve(usize),
}

impl Operation {
    #[inline]
    pub fn role(self) -> Role {
        match self {
            Self::Send(_) => Role::Send,
            Self::Recv(_) => Role::Recv,
            Self::Reserve(count) => Role::Reserve(count),
        }
    }

    /// Whether the other side has done it.
    #[inline]
    fn is_finished(self) -> bool {
        match self {
            Self::Send(parcel) => !parcel.is_full(),
            Self::Recv(parcel) => parcel.is_full(),
            Self::Reserve(_) => false,
        }
    }

    /// A receiving task's parcel lasts for only one poll, so nobody else may fill it.
    #[inline]
    fn ticket(self, caller: Caller) -> Ticket {
        let parcel = match self {
            Self::Send(parcel) => Some(parcel),
            Self::Recv(parcel) if caller == Caller::Thread => Some(parcel),
            _ => None,
        };
        Ticket::new(self.role(), caller, parcel)
    }
}

/// Runs a closure when it is dropped, and so also after a waker has panicked.
pub struct Finally<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Finally<F> {
    #[inline]
    fn drop(&mut self) {
        self.0();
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

    /// Sends or receives one value. In a buffer, it does not notify the other side.
    #[inline(always)]
    pub fn transfer(&self, side: Side, parcel: ParcelRef, effort: Effort) -> Result<(), Refusal> {
        match side {
            Side::Senders => by_flavor!(
                self,
                |buffer| {
                    let run = buffer.insist_on_room(1, effort, || buffer.claim_room(1, effort))?;
                    // SAFETY: the run is this buffer's, and has one slot.
                    unsafe { run.fill_from(buffer.shape(), parcel) };
                    Ok(())
                },
                |meeting| meeting.send(parcel, effort),
            ),
            Side::Receivers => by_flavor!(
                self,
                |buffer| {
                    // The flag is set a moment after the close, which an exact answer must not show.
                    let has_ended =
                        || self.has_ended() || effort == Effort::Exact && buffer.is_sealed();
                    let run = buffer.claim_value(effort, has_ended)?;
                    take_into(buffer, &run, parcel);
                    Ok(())
                },
                |meeting| meeting.recv(parcel, effort, || self.has_ended()),
            ),
        }
    }

    /// Tries once.
    #[inline(always)]
    pub fn attempt(&self, operation: Operation, rank: Rank, effort: Effort) -> Result<(), Refusal> {
        self.attempt_at(&operation, rank, effort)
    }

    /// It takes a reference, because copying an operation that has just been written stalls.
    fn attempt_at(&self, operation: &Operation, rank: Rank, effort: Effort) -> Result<(), Refusal> {
        let role = operation.role();
        // A partner at a rendezvous is not reserved for anybody.
        let is_exempt = matches!(self, Self::Rendezvous(shared)
            if role == Role::Send || role == Role::Recv && shared.flavor.backlog() == 0);
        if !is_exempt && self.allowance(role.side(), rank, role.needs()) < role.needs() {
            return Err(Refusal::NotNow);
        }
        match *operation {
            Operation::Send(parcel) | Operation::Recv(parcel) => {
                // A rendezvous wakes its own partner, and leaves only those who watch its backlog.
                let has_backlog = || {
                    matches!(self, Self::Rendezvous(shared)
                    if role == Role::Send && shared.flavor.backlog() > 0)
                };
                let _watchers =
                    Finally(|| _ = has_backlog().then(|| self.notify(Side::Receivers, 1)));
                self.transfer(role.side(), parcel, effort)?;
                if !matches!(self, Self::Rendezvous(_)) {
                    self.notify(role.side().other(), 1);
                }
                Ok(())
            }
            Operation::Reserve(count) => by_flavor!(
                self,
                |buffer| buffer.insist_on_room(count, effort, || buffer.reserve(count, effort)),
                |meeting| meeting.reserve(effort),
            ),
        }
    }

    /// Like an [`Effort::Exact`] attempt. A receive also waits for a `select` that offers to send.
    pub fn insist(&self, operation: Operation, rank: Rank) -> Result<(), Refusal> {
        loop {
            match (self.attempt(operation, rank, Effort::Exact), self, operation) {
                (Err(Refusal::NotNow), Self::Rendezvous(shared), Operation::Recv(_))
                    if !self.is_closed()
                        && shared.flavor.backlog() == 0
                        && shared.flavor.has_sending_select() => {}
                (answer, ..) => return answer,
            }
            if let Some(answer) = self.wait_in_queue(operation, Deadline::PASSED) {
                return answer;
            }
        }
    }

    /// The first attempt of a call that is prepared to wait, unless its quick attempt has said it all.
    #[inline]
    fn begin(&self, operation: &Operation, effort: Effort) -> Option<Result<(), Refusal>> {
        let was_conclusive = match (self, operation) {
            (Self::Rendezvous(_), _) | (_, Operation::Reserve(_)) => false,
            (_, Operation::Send(_)) => self.list(Side::Senders).is_open() && !self.is_closed(),
            (_, Operation::Recv(_)) => self.list(Side::Receivers).is_open() && !self.has_ended(),
        };
        (!was_conclusive)
            .then(|| Refusal::settled(self.attempt_at(operation, Rank::Newcomer, effort)))?
    }

    /// Blocks until it is done, after a quick attempt. `NotNow` means that the deadline has passed.
    pub fn wait(&self, operation: Operation, deadline: Deadline) -> Result<(), Refusal> {
        self.begin(&operation, Effort::Patient)
            .or_else(|| self.wait_in_queue(operation, deadline))
            .unwrap_or_else(|| self.insist(operation, Rank::Entitled))
    }

    fn wait_in_queue(&self, operation: Operation, until: Deadline) -> Option<Result<(), Refusal>> {
        let condition = Queued { holder: self, role: operation.role() };
        block(condition, operation.ticket(Caller::Thread), until, |ticket| {
            self.attempt_for(ticket, &operation, Effort::Patient)
        })
    }

    #[inline]
    fn attempt_for(
        &self,
        ticket: &mut Ticket,
        operation: &Operation,
        effort: Effort,
    ) -> Option<Result<(), Refusal>> {
        let answer = match operation.is_finished() {
            true => Ok(()),
            false => Refusal::settled(self.attempt_at(operation, ticket.rank, effort))?,
        };
        self.list(ticket.role.side()).reservations.release(&mut ticket.reservation);
        Some(answer)
    }

    /// Polls a future's operation, which has been charged to the budget, and has had its quick attempt
    /// if the wait is idle. Each poll of one operation must pass the same role, and a sender the same parcel.
    pub fn poll_borrowed(
        &self,
        wait: Pin<&mut Wait<Queued<&Self>>>,
        operation: Operation,
        context: &Context<'_>,
    ) -> Poll<Result<(), Refusal>> {
        self.poll(wait, &operation, Caller::Future, context)
    }

    /// Like [`poll_borrowed`](Self::poll_borrowed), for a `poll_` method.
    pub fn poll_owned(
        &self,
        wait: Pin<&mut Wait<Queued<Self>>>,
        operation: Operation,
        context: &Context<'_>,
    ) -> Poll<Result<(), Refusal>> {
        self.poll(wait, &operation, Caller::Poller, context)
    }

    #[inline(always)]
    fn poll<H: Borrow<Self>>(
        &self,
        wait: Pin<&mut Wait<Queued<H>>>,
        operation: &Operation,
        caller: Caller,
        context: &Context<'_>,
    ) -> Poll<Result<(), Refusal>> {
        // A send is finished already if a waker panicked in the last poll.
        if wait.is_idle() && operation.is_finished() {
            return Poll::Ready(Ok(()));
        } else if wait.is_idle()
            && let Some(answer) = self.begin(operation, Effort::Brief)
        {
            return Poll::Ready(answer);
        }
        let attempt = |ticket: &mut _| self.attempt_for(ticket, operation, Effort::Brief);
        wait.resume(context, || operation.ticket(caller), attempt)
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

    #[inline]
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
            (2, Self::Rendezvous(shared)) => drain(|| shared.flavor.dismiss_one(has_ended)),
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
