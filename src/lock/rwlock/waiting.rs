//! How threads wait for a reader-writer lock, and who goes next.
//!
//! A thread waits either for the owner to unlock, or, as the owner, for the readers to leave. It
//! spins first, and then sleeps in the lock's queue.
//!
//! **Waking.** An owner that unlocks and finds `QUEUED` wakes every reader and the first
//! *successor*, which is a thread that wants to own the lock. They compete with the running
//! threads. The owner also clears `QUEUED`, so that a busy lock does not wake one thread per
//! unlock. The successor sets it again for those behind it, when it takes the lock or goes back to
//! sleep. If its time is up, it wakes the next successor instead.
//!
//! **Fairness.** Once a reader's patience has run out, the owner counts all the waiting readers in
//! before it unlocks. Once the first successor's has, the owner hands the lock to it. Both can
//! happen at once, and a new writer then waits for those readers. A successor that queued behind
//! others is only woken the first time, however long it has waited. Running threads use the lock
//! while it wakes up, so a long queue does not become a convoy. A *fair* unlock treats every waiter's
//! patience as run out.
//!
//! **Order.** Only successors that have yet to be woken join at the back. So a search for any other
//! waiter can stop at the first of those, and does not get slower with their number.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::time::Duration;

use super::RawRwLock;
use super::state::{Access, BIASED, QUEUED, READER, TENURE, is_closed};
use crate::backoff::{Backoff, Patience, wait_for_lock};
use crate::sys;
use crate::wait::queue::{End, Locked, QueueEntry, WaitQueue};
use crate::wait::{Condition, Deadline, Outlook, Prelude, block};

/// The longest that a writer sleeps behind a reader in the table before it scans again.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1);

pub struct RwLockTicket {
    request: RwLockRequest,
    patience: Patience,
}

impl RwLockTicket {
    fn new(request: RwLockRequest) -> Self {
        Self { request, patience: Patience::new() }
    }
}

/// What a thread in the queue waits for.
#[derive(Clone, Copy, PartialEq)]
enum RwLockRequest {
    Reader,
    /// A successor that was the first in the queue, or has been woken before.
    Successor(Access),
    /// A successor that is behind others and has not been woken. Its patience does not count yet.
    Latecomer(Access),
    /// The owner, which waits for the readers to leave.
    Drain,
    /// The wait is over, though a reader stays in the queue until it is woken.
    Answered(Answer),
}

#[derive(Clone, Copy, PartialEq)]
enum Answer {
    /// The thread has been counted as a reader, or made the owner.
    Granted,
    TryAgain,
}

/// Who has the lock after its owner.
#[derive(Clone, Copy, PartialEq)]
pub enum Handoff {
    /// The waiters whose patience has run out.
    WhenDue,
    /// The waiting readers and the first successor.
    Now,
    /// The owner itself, as an upgradable reader.
    StayUpgradable,
}

/// How a thread that waited for the owner got its access.
pub enum Entered<T> {
    ByAttempt(T),
    ByGrant,
}

/// The first waiter that `accept` returns `true` for, up to the first latecomer.
fn find<'l, 'q>(
    queue: &'l mut Locked<'q, RwLockTicket>,
    mut accept: impl FnMut(&mut RwLockTicket) -> bool,
) -> Option<QueueEntry<'l, 'q, RwLockTicket>> {
    let mut accepted = false;
    let last = queue.find(|entry| {
        accepted = accept(entry.payload());
        accepted || is_latecomer(entry.payload())
    });
    last.filter(|_| accepted)
}

fn for_each_reader(queue: &mut Locked<'_, RwLockTicket>, mut visit: impl FnMut(&mut RwLockTicket)) {
    find(queue, |ticket| {
        if ticket.request == RwLockRequest::Reader {
            visit(ticket);
        }
        false
    });
}

fn is_successor(ticket: &mut RwLockTicket) -> bool {
    matches!(ticket.request, RwLockRequest::Successor(_) | RwLockRequest::Latecomer(_))
}

fn is_latecomer(ticket: &RwLockTicket) -> bool {
    matches!(ticket.request, RwLockRequest::Latecomer(_))
}

/// The wait for the owner to unlock.
#[derive(Clone, Copy)]
struct OwnerLeaves<'a> {
    lock: &'a RawRwLock,
    access: Access,
}

impl OwnerLeaves<'_> {
    /// Whether this is the successor that has to set `QUEUED` again.
    fn is_woken_successor(self, ticket: &RwLockTicket) -> bool {
        self.access != Access::Read && ticket.request == RwLockRequest::Answered(Answer::TryAgain)
    }
}

impl Condition for OwnerLeaves<'_> {
    type Ticket = RwLockTicket;

    fn queue(&self) -> &WaitQueue<RwLockTicket> {
        &self.lock.queue
    }

    /// The lock stands idle from a grant until its thread runs. So a thread that expects one does its
    /// spinning in the queue.
    fn prelude(&self, ticket: &mut RwLockTicket) -> Prelude {
        match ticket.patience.has_run_out() {
            true => Prelude::None,
            false => Prelude::SpinAndYield(Backoff::contended()),
        }
    }

    fn admit(
        &self,
        queue: &mut Locked<'_, RwLockTicket>,
        ticket: &mut RwLockTicket,
    ) -> Option<End> {
        ticket.patience.start();
        let set_queued = |state| self.access.is_blocked_by(state).then_some(state | QUEUED);
        self.lock.state.try_update(Relaxed, Relaxed, set_queued).ok()?;
        ticket.request = match self.access {
            Access::Read => RwLockRequest::Reader,
            access if self.is_woken_successor(ticket) || queue.is_empty() => {
                RwLockRequest::Successor(access)
            }
            access => RwLockRequest::Latecomer(access),
        };
        Some(if is_latecomer(ticket) { End::Back } else { End::Front })
    }

    fn abandon(&self, ticket: &mut RwLockTicket) {
        if self.is_woken_successor(ticket) {
            let wakeup = find(&mut self.lock.queue.lock(), is_successor).map(|mut next| {
                next.payload().request = RwLockRequest::Answered(Answer::TryAgain);
                next.serve()
            });
            drop(wakeup);
        }
    }
}

/// One stretch of the owner's wait for the readers to leave.
#[derive(Clone, Copy)]
struct ReadersLeave<'a> {
    lock: &'a RawRwLock,
    is_first_stretch: bool,
    was_biased: bool,
}

impl ReadersLeave<'_> {
    /// The last counted reader may yet bias the lock, and the wait then needs a timer.
    fn is_over(self) -> bool {
        !self.lock.has_readers() || self.lock.is_biased() != self.was_biased
    }
}

impl Condition for ReadersLeave<'_> {
    type Ticket = RwLockTicket;

    fn queue(&self) -> &WaitQueue<RwLockTicket> {
        &self.lock.queue
    }

    fn prelude(&self, _: &mut RwLockTicket) -> Prelude {
        if self.is_first_stretch { Prelude::SpinAndYield(Backoff::new()) } else { Prelude::None }
    }

    fn outlook(&self) -> Outlook {
        if self.is_over() { Outlook::Open } else { Outlook::Blocked }
    }

    fn outlook_before_joining(&self, _: &Self::Ticket) -> Outlook {
        Outlook::Blocked
    }

    fn admit(&self, _: &mut Locked<'_, RwLockTicket>, _: &mut RwLockTicket) -> Option<End> {
        Some(End::Front)
    }

    fn joined(&self) {
        if self.was_biased {
            fence_under_loom();
        }
    }
}

impl RawRwLock {
    /// Waits until `attempt` succeeds or the access is granted. `None` means that time ran out.
    #[inline]
    pub(super) fn wait_for_owner<T>(
        &self,
        access: Access,
        deadline: Deadline,
        attempt: impl Fn() -> Option<T>,
    ) -> Option<Entered<T>> {
        let condition = OwnerLeaves { lock: self, access };
        let enter = |ticket: &mut RwLockTicket| {
            if ticket.request == RwLockRequest::Answered(Answer::Granted) {
                return Some(Entered::ByGrant);
            }
            let taken = attempt()?;
            if condition.is_woken_successor(ticket) && self.queue.has_waiters() {
                self.state.fetch_or(QUEUED, Relaxed);
            }
            Some(Entered::ByAttempt(taken))
        };
        let mut ticket = RwLockTicket::new(RwLockRequest::Latecomer(access));
        enter(&mut ticket).or_else(|| {
            wait_for_lock(deadline.instant(), || block(condition, ticket, deadline, enter))
        })
    }

    /// Releases the lock, or stays its owner as an upgradable reader, and tells the waiters.
    ///
    /// # Safety
    /// The caller must own the lock, and must not write to the value afterwards.
    #[cold]
    pub(super) unsafe fn release_to_waiters(&self, handoff: Handoff) {
        let (is_fair, stay_upgradable) =
            (handoff == Handoff::Now, handoff == Handoff::StayUpgradable);
        let mut queue = self.queue.lock();
        let (mut readers, mut readers_are_due) = (0, is_fair);
        for_each_reader(&mut queue, |ticket| {
            readers += 1;
            readers_are_due = readers_are_due || ticket.patience.has_run_out();
        });

        let mut successor = if stay_upgradable { None } else { find(&mut queue, is_successor) };
        let next_owner = match successor.as_mut().map(QueueEntry::payload) {
            Some(RwLockTicket { request: RwLockRequest::Successor(access), patience })
                if is_fair || patience.has_run_out() =>
            {
                Some(*access)
            }
            Some(RwLockTicket { request: RwLockRequest::Latecomer(access), .. }) if is_fair => {
                Some(*access)
            }
            _ => stay_upgradable.then_some(Access::Upgradable),
        };

        let owner = next_owner.map_or(0, |access| access.owner_bits() | QUEUED);
        // A recursive read can raise the count even while the lock is closed.
        let grants = |state: u32| readers_are_due && readers <= (u32::MAX - state) / READER;
        let next = |state| {
            (state & !(TENURE | QUEUED) | owner) + if grants(state) { readers * READER } else { 0 }
        };
        // Pairs with every way of taking the lock. A new writer's scan of the table relies on
        // this closing of the lock as it would on its own.
        let readers_are_due = grants(self.state.update(SeqCst, Relaxed, next));

        let answer = |granted| {
            RwLockRequest::Answered(if granted { Answer::Granted } else { Answer::TryAgain })
        };
        let wakeup = successor.map(|mut successor| {
            successor.payload().request = answer(next_owner.is_some());
            successor.serve()
        });
        let wakes_readers = readers > 0 && (readers_are_due || next_owner != Some(Access::Write));
        if wakes_readers {
            for_each_reader(&mut queue, |ticket| ticket.request = answer(readers_are_due));
        }
        drop(queue);
        if wakes_readers {
            let is_answered =
                |ticket: &mut RwLockTicket| matches!(ticket.request, RwLockRequest::Answered(_));
            self.queue.serve_while(|queue| find(queue, is_answered).map(QueueEntry::serve));
        }
        drop(wakeup);
    }

    /// For an owner that has closed the lock. Returns whether the readers left before the deadline.
    #[cold]
    pub(super) fn wait_for_readers(&self, deadline: Deadline) -> bool {
        let mut timeout = Patience::LIMIT;
        loop {
            let (is_first_stretch, was_biased) = (timeout == Patience::LIMIT, self.is_biased());
            let stretch = ReadersLeave { lock: self, is_first_stretch, was_biased };
            // A reader leaves the table with a plain store, and may then miss a writer that joins the
            // queue at that very moment. A timer covers that.
            let is_timed = was_biased && !sys::MODELLED;
            let until = if is_timed { deadline.or_after(timeout) } else { deadline };
            let ticket = RwLockTicket::new(RwLockRequest::Drain);
            block(stretch, ticket, until, |_| stretch.is_over().then_some(()));
            if !self.has_readers() {
                return true;
            }
            if deadline.has_passed() {
                return false;
            }
            timeout = LONGEST_TIMEOUT.min(timeout * 2);
        }
    }

    fn is_biased(&self) -> bool {
        self.state.load(Relaxed) & BIASED != 0
    }

    /// For a reader that has left, and may have been the last.
    #[inline]
    pub(super) fn notify_writer(&self) {
        if self.queue.has_waiters() {
            self.wake_writer();
        }
    }

    #[cold]
    fn wake_writer(&self) {
        if is_closed(self.state.load(Relaxed)) {
            let is_writer = |ticket: &mut RwLockTicket| ticket.request == RwLockRequest::Drain;
            let wakeup = find(&mut self.queue.lock(), is_writer).map(QueueEntry::serve);
            drop(wakeup);
        }
    }
}

/// loom's timers fire at once, so there a pair of fences keeps a reader from missing the writer.
#[inline(always)]
pub fn fence_under_loom() {
    if sys::MODELLED {
        sys::atomic::fence(SeqCst);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::lock::raw::Acquire;

    /// The test plays a successor that was woken, and then overtaken until its time was up.
    #[test]
    fn a_woken_successor_that_gives_up_wakes_the_next() {
        let lock = RawRwLock::new();
        lock.acquire();
        std::thread::scope(|scope| {
            let next = scope.spawn(|| lock.acquire_by(Deadline::after(Duration::from_secs(60))));
            while !lock.queue.has_waiters() {
                std::thread::yield_now();
            }
            lock.state.fetch_and(!QUEUED, Relaxed);
            // SAFETY: it was acquired above.
            unsafe { lock.release() };
            let mut ticket = RwLockTicket::new(RwLockRequest::Answered(Answer::TryAgain));
            OwnerLeaves { lock: &lock, access: Access::Write }.abandon(&mut ticket);
            assert!(!lock.queue.has_waiters() && next.join().unwrap());
        });
    }
}
