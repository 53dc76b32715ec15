//! Waiting for an operation, in a thread or in a task.
//!
//! Each common role has its own copy of the driver, in which the compiler knows that role. That spares a wait a
//! third of its instructions.

use core::borrow::Borrow;
use core::pin::Pin;
use core::task::{Poll, Waker};

use super::condition::Queued;
use super::flavor::{Effort, Refusal};
use super::operations::Operation;
use super::parcel::ParcelRef;
use super::shared::Channel;
use super::ticket::{Caller, Rank, Side, Ticket};
use crate::wait::{Deadline, Wait, block};

type Borrowed<'w, 'a> = Pin<&'w mut Wait<Queued<&'a Channel>>>;
type Owned<'w> = Pin<&'w mut Wait<Queued<Channel>>>;
pub type Polled = Poll<Result<(), Refusal>>;

impl Channel {
    /// Like an [`Effort::Exact`] attempt. A receive also waits for a `select` that offers to send.
    pub fn insist(&self, operation: Operation<'_>, rank: Rank) -> Result<(), Refusal> {
        loop {
            match (self.attempt(operation, rank, Effort::Exact), self, operation) {
                (Err(Refusal::NotNow), Self::Rendezvous(shared), Operation::Recv(_))
                    if !self.is_closed()
                        && shared.flavor.backlog() == 0
                        && shared.flavor.has_sending_select() => {}
                (answer, ..) => return answer,
            }
            if let Some(answer) = self.wait_in_any_role(operation, Deadline::PASSED) {
                return answer;
            }
        }
    }

    /// The first attempt of a call that is prepared to wait, unless its quick attempt has said it all.
    #[inline(always)]
    fn begin(&self, operation: Operation<'_>, effort: Effort) -> Option<Result<(), Refusal>> {
        let was_conclusive = match (self, operation) {
            (Self::Rendezvous(_), _) | (_, Operation::Reserve(_)) => false,
            (_, Operation::Send(_)) => self.list(Side::Senders).is_open() && !self.is_closed(),
            (_, Operation::Recv(_)) => self.list(Side::Receivers).is_open() && !self.has_ended(),
        };
        if was_conclusive {
            return None;
        }
        Refusal::settled(self.attempt(operation, Rank::Newcomer, effort))
    }

    /// Blocks until it is done, after a quick attempt. `NotNow` means that the deadline has passed.
    #[inline(always)]
    pub fn wait(&self, operation: Operation<'_>, deadline: Deadline) -> Result<(), Refusal> {
        match operation {
            Operation::Send(parcel) => self.wait_to_send(parcel, deadline),
            Operation::Recv(parcel) => self.wait_to_recv(parcel, deadline),
            Operation::Reserve(count) => self.wait_to_reserve(count, deadline),
        }
    }

    #[inline(never)]
    fn wait_to_send(&self, parcel: &ParcelRef, deadline: Deadline) -> Result<(), Refusal> {
        self.wait_as_known(Operation::Send(parcel), deadline)
    }

    #[inline(never)]
    fn wait_to_recv(&self, parcel: &ParcelRef, deadline: Deadline) -> Result<(), Refusal> {
        self.wait_as_known(Operation::Recv(parcel), deadline)
    }

    #[inline(never)]
    fn wait_to_reserve(&self, count: usize, deadline: Deadline) -> Result<(), Refusal> {
        let reserve = Operation::Reserve(count);
        self.begin(reserve, Effort::Patient)
            .or_else(|| self.wait_in_any_role(reserve, deadline))
            .unwrap_or_else(|| self.insist(reserve, Rank::Entitled))
    }

    /// The rarer waits share this copy.
    #[inline(never)]
    fn wait_in_any_role(
        &self,
        operation: Operation<'_>,
        until: Deadline,
    ) -> Option<Result<(), Refusal>> {
        self.wait_in_queue(operation, until)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wait_as_known(&self, operation: Operation<'_>, deadline: Deadline) -> Result<(), Refusal> {
        match self.begin(operation, Effort::Patient) {
            None => self.wait_in_queue(operation, deadline),
            answer => answer,
        }
        .unwrap_or_else(|| self.insist(operation, Rank::Entitled))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wait_in_queue(
        &self,
        operation: Operation<'_>,
        until: Deadline,
    ) -> Option<Result<(), Refusal>> {
        let condition = Queued { holder: self, role: operation.role() };
        block(
            condition,
            operation.ticket(Caller::Thread),
            until,
            #[inline(always)]
            |ticket| self.attempt_for(ticket, operation, Effort::Patient),
        )
    }

    #[inline(always)]
    fn attempt_for(
        &self,
        ticket: &mut Ticket,
        operation: Operation<'_>,
        effort: Effort,
    ) -> Option<Result<(), Refusal>> {
        let answer = match operation.is_finished() {
            true => Ok(()),
            false => Refusal::settled(self.attempt(operation, ticket.rank, effort))?,
        };
        self.list(operation.role().side()).reservations.release(&mut ticket.reservation);
        Some(answer)
    }

    /// Polls a future's send, which has been charged to the budget, and has had its quick attempt if the
    /// wait is idle. Each poll of one send must pass the same parcel.
    pub fn poll_send(&self, wait: Borrowed<'_, '_>, parcel: &ParcelRef, waker: &Waker) -> Polled {
        self.poll(wait, Operation::Send(parcel), Caller::Future, waker)
    }

    /// Like [`poll_send`](Self::poll_send). Each poll may pass another parcel.
    pub fn poll_recv(&self, wait: Borrowed<'_, '_>, parcel: &ParcelRef, waker: &Waker) -> Polled {
        self.poll(wait, Operation::Recv(parcel), Caller::Future, waker)
    }

    /// Like [`poll_recv`](Self::poll_recv), for a `poll_` method.
    pub fn poll_recv_owned(&self, wait: Owned<'_>, parcel: &ParcelRef, waker: &Waker) -> Polled {
        self.poll(wait, Operation::Recv(parcel), Caller::Poller, waker)
    }

    /// Each poll of one wait must pass the same count.
    pub fn poll_reserve(&self, wait: Borrowed<'_, '_>, count: usize, waker: &Waker) -> Polled {
        self.poll(wait, Operation::Reserve(count), Caller::Future, waker)
    }

    /// For one permit, in a `poll_` method.
    pub fn poll_reserve_owned(&self, wait: Owned<'_>, waker: &Waker) -> Polled {
        self.poll(wait, Operation::Reserve(1), Caller::Poller, waker)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll<H: Borrow<Self>>(
        &self,
        wait: Pin<&mut Wait<Queued<H>>>,
        operation: Operation<'_>,
        caller: Caller,
        waker: &Waker,
    ) -> Polled {
        // A send is finished already if a waker panicked in the last poll.
        if wait.is_idle() && operation.is_finished() {
            return Poll::Ready(Ok(()));
        } else if wait.is_idle()
            && let Some(answer) = self.begin(operation, Effort::Brief)
        {
            return Poll::Ready(answer);
        }
        let known = Queued { holder: self, role: operation.role() };
        wait.resume_with(
            |_| &known,
            waker,
            #[inline(always)]
            || operation.ticket(caller),
            #[inline(always)]
            |ticket| self.attempt_for(ticket, operation, Effort::Brief),
        )
    }
}
