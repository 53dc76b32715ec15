//! One thread's or task's wait for an async lock.

use core::mem;
use core::pin::Pin;
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::raw::{Access, FIFO, LockedQueue, QUEUED, RawAsyncLock, WOKEN, WRITER_QUEUED};
use super::readers::{ReaderBias, TableReader};
use super::woken::{Cohort, TASK_PATIENCE, THREAD_PATIENCE};
use crate::backoff::Backoff;
use crate::wait::queue::{End, WaitQueue};
use crate::wait::{Condition, Deadline, Outlook, Prelude, Reservation, Wait, block};

/// What a waiter has been given.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Turn {
    #[default]
    NotYet,
    /// It may take the lock in spite of the queue and of any reservation.
    Woken(Cohort),
    /// The lock has been taken for it.
    Granted,
}

pub struct LockTicket {
    pub access: Access,
    pub turn: Turn,
    /// How often it may be overtaken while it is woken.
    pub patience: u16,
    /// Made each time that it is woken in vain.
    reservation: Reservation,
}

impl LockTicket {
    #[inline]
    fn new(access: Access, patience: u16) -> Self {
        Self { access, turn: Turn::NotYet, patience, reservation: Reservation::default() }
    }
}

struct LockRequest<'a> {
    lock: &'a RawAsyncLock,
    /// A mutex has none.
    bias: Option<&'a ReaderBias>,
    access: Access,
}

impl LockRequest<'_> {
    fn bias_to_revoke(&self) -> Option<&ReaderBias> {
        self.bias.filter(|_| self.access == Access::Write)
    }

    fn enter_or_set_flags(
        &self,
        queue: &mut LockedQueue<'_>,
        ticket: &mut LockTicket,
    ) -> Option<End> {
        let Self { lock, access, .. } = *self;
        let was_woken = ticket.turn != Turn::NotYet;
        if let Turn::Woken(cohort) = mem::take(&mut ticket.turn) {
            lock.note_return(queue, cohort);
        }
        let enter = |state| if was_woken { access.enter(state) } else { access.barge(state) };
        let gives_way = !was_woken && lock.woken.has_reservation();
        let flags = if access == Access::Write { QUEUED | WRITER_QUEUED } else { QUEUED };
        let next = |state| match enter(state) {
            Some(entered) => (!gives_way).then_some(entered),
            None => Some(state | flags),
        };
        // Acquire pairs with `release` and `downgrade`.
        if enter(lock.state.try_update(Acquire, Relaxed, next).ok()?).is_some() {
            ticket.turn = Turn::Granted;
            return None;
        }
        lock.note_joining(queue, access);
        if was_woken {
            lock.woken.reservations.make(&mut ticket.reservation);
        }
        Some(if ticket.reservation.is_made() { End::Front } else { End::Back })
    }
}

impl Condition for LockRequest<'_> {
    type Ticket = LockTicket;

    #[inline]
    fn is_settled_by_admit(&self) -> bool {
        true
    }

    fn queue(&self) -> &WaitQueue<LockTicket> {
        &self.lock.queue
    }

    /// If all the other waiters are asleep, the lock is being held for long, and a newcomer does not
    /// spin. The row "`AsyncMutex`, held across a yield" needs that.
    #[inline]
    fn prelude(&self, ticket: &mut LockTicket) -> Prelude {
        if let Some(bias) = self.bias_to_revoke() {
            bias.revoke(self.lock);
        }
        let is_held_long = self.lock.state.load(Relaxed) & (QUEUED | WOKEN) == QUEUED;
        match ticket.turn {
            Turn::Woken(_) => Prelude::Spin(Backoff::new()),
            _ if is_held_long || self.lock.woken.has_reservation() => Prelude::None,
            _ => Prelude::Spin(Backoff::contended()),
        }
    }

    #[inline]
    fn outlook(&self) -> Outlook {
        // In a strict order, a waiter that has joined is only ever served.
        let is_fifo = self.lock.state.load(Relaxed) & FIFO != 0;
        if is_fifo { Outlook::Blocked } else { self.lock.outlook(self.access) }
    }

    fn outlook_before_joining(&self, _: &Self::Ticket) -> Outlook {
        if self.outlook() == Outlook::Reserved { Outlook::Reserved } else { Outlook::Blocked }
    }

    fn defer(&self) {
        self.lock.woken.reservations.defer();
    }

    #[inline(always)]
    fn admit(&self, queue: &mut LockedQueue<'_>, ticket: &mut LockTicket) -> Option<End> {
        // The bias may have started again since the prelude.
        if let Some(bias) = self.bias_to_revoke() {
            bias.revoke_locked(self.lock, queue);
        }
        // In a strict order, a waiter behind a writer changes no flag. These flags change only under the
        // queue's lock, and whoever serves that writer sees to the waiters after it.
        let behind_writer = FIFO | QUEUED | WRITER_QUEUED;
        if self.lock.state.load(Relaxed) & behind_writer == behind_writer {
            self.lock.note_joining(queue, self.access);
            return Some(End::Back);
        }
        self.enter_or_set_flags(queue, ticket)
    }

    fn must_queue(&self) -> bool {
        let state = self.lock.state.load(Relaxed);
        state & FIFO != 0 && self.access.barge(state).is_none()
    }

    fn withdrawn(&self, mut queue: LockedQueue<'_>, _: &mut LockTicket) {
        self.lock.note_departure(&mut queue, self.access);
        drop(queue);
        self.lock.serve();
    }

    fn abandon(&self, ticket: &mut LockTicket) {
        match self.lock.end_wait(ticket) {
            Turn::NotYet => {}
            Turn::Woken(_) => self.lock.serve(),
            // SAFETY: the lock was taken for this waiter, and no guard has been made.
            Turn::Granted => unsafe { self.lock.release(self.access) },
        }
    }
}

impl RawAsyncLock {
    #[inline]
    pub fn acquire_blocking(&self, access: Access, bias: Option<&ReaderBias>) {
        if !self.arrive(access) {
            self.wait(access, bias);
        }
    }

    #[cold]
    fn wait(&self, access: Access, bias: Option<&ReaderBias>) {
        let request = LockRequest { lock: self, bias, access };
        let ticket = LockTicket::new(access, THREAD_PATIENCE);
        let taken = block(request, ticket, Deadline::NEVER, |ticket| self.attempt(ticket));
        taken.expect("there is no deadline");
    }

    #[inline]
    fn attempt(&self, ticket: &mut LockTicket) -> Option<()> {
        let taken = match ticket.turn {
            Turn::NotYet => self.overtake(ticket.access),
            Turn::Woken(_) => self.take(|state| ticket.access.enter(state)),
            Turn::Granted => true,
        };
        taken.then(|| _ = self.end_wait(ticket))
    }

    /// Ends the waiter's reservation and its time as a woken waiter. Returns what it had been given.
    #[inline]
    fn end_wait(&self, ticket: &mut LockTicket) -> Turn {
        self.woken.reservations.release(&mut ticket.reservation);
        if let Turn::Woken(cohort) = ticket.turn {
            self.note_return(&mut self.queue.lock(), cohort);
        }
        mem::take(&mut ticket.turn)
    }

    fn note_return(&self, queue: &mut LockedQueue<'_>, cohort: Cohort) {
        self.woken.remove(cohort);
        self.update_flags(queue);
    }

    /// Acquires the lock, and then calls `guard` with the reader's place in the table, if it has one.
    #[inline]
    pub fn acquire_async<'a, const WRITES: bool, G>(
        &'a self,
        bias: Option<&'a ReaderBias>,
        guard: impl Fn(Option<TableReader>) -> G,
    ) -> impl Future<Output = G> {
        let access = if WRITES { Access::Write } else { Access::Read };
        let wait = Wait::new(LockRequest { lock: self, bias, access });
        LockFuture { wait, guard: MakeGuard::<_, WRITES>(guard) }
    }
}

/// Carries the constant, which `pin_project!` does not accept as a parameter.
struct MakeGuard<F, const WRITES: bool>(F);

pin_project! {
    /// Not an `async` block, whose polling would stay a call instead of being inlined.
    struct LockFuture<'a, M> {
        #[pin]
        wait: Wait<LockRequest<'a>>,
        guard: M,
    }
}

impl<G, F: Fn(Option<TableReader>) -> G, const WRITES: bool> Future
    for LockFuture<'_, MakeGuard<F, WRITES>>
{
    type Output = G;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<G> {
        let this = self.project();
        poll_lock::<WRITES>(this.wait, context).map(&this.guard.0)
    }
}

/// It does not depend on the locked value, so that all locks share their slow paths.
#[inline(always)]
fn poll_lock<const WRITES: bool>(
    wait: Pin<&mut Wait<LockRequest<'_>>>,
    context: &mut Context<'_>,
) -> Poll<Option<TableReader>> {
    let first = |&LockRequest { lock, bias, .. }: &LockRequest<'_>| match WRITES {
        true => lock.arrive(Access::Write).then_some(None),
        false => match bias.and_then(|bias| bias.enter(lock)) {
            None => lock.arrive(Access::Read).then_some(None),
            reader => Some(reader),
        },
    };
    // The closures are built before the first attempt, so they capture as little as they can.
    let lock = wait.condition().lock;
    let ticket =
        || LockTicket::new(if WRITES { Access::Write } else { Access::Read }, TASK_PATIENCE);
    wait.poll(context, first, ticket, move |ticket| lock.attempt(ticket).map(|()| None))
}
