//! How threads wait for a reader-writer lock, and who goes next.
//!
//! A thread waits either for the owner to unlock, or, as the owner, for the readers to leave. It
//! spins first, and then sleeps in the lock's queue.
//!
//! **Waking.** An owner that unlocks and finds `QUEUED` wakes every reader and the first
//! *successor*, which is a thread that wants to own the lock. They compete with the running
//! threads. The owner also clears `QUEUED`, so that a busy lock does not wake one thread per
//! unlock. The successor sets it again for those behind it, when it takes the lock or goes back to
//! sleep.
//!
//! **Fairness.** Once a reader's patience has run out, the owner counts all the waiting readers in
//! before it unlocks. Once the first successor's has, the owner hands the lock to it. Both can
//! happen at once, and a new writer then waits for those readers. A successor that queued behind
//! others is only woken the first time, however long it has waited. Running threads use the lock
//! while it wakes up, so a long queue does not become a convoy.
//!
//! **Order.** Only successors that have yet to be woken join at the back. So a search for any other
//! waiter can stop at the first of those, and does not get slower with their number.

use core::pin::pin;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::time::Duration;

use super::RawRwLock;
use super::state::{Access, BIASED, OWNER, QUEUED, READER, is_closed};
use crate::backoff::{Backoff, Patience};
use crate::sys;
use crate::wait::queue::{Departure, End, Locked, QueueEntry, Waiter};
use crate::wait::{Deadline, spin_phase};

/// The longest that a writer sleeps behind a reader in the table before it scans again.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1);

/// What a thread in the queue waits for.
#[derive(Clone, Copy)]
pub enum RwLockRequest {
    Reader(Patience),
    /// It has no patience to run out while it is behind others and has not been woken.
    Successor(Access, Option<Patience>),
    /// The owner, which waits for the readers to leave.
    Drain,
    /// The wait is over, though a reader stays in the queue until it is woken.
    Answered(Answer),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    /// The thread has been counted as a reader, or made the owner.
    Granted,
    TryAgain,
}

/// How a thread that waited for the owner got its access.
pub enum Entered<T> {
    ByAttempt(T),
    ByGrant,
}

/// The first waiter that `accept` returns `true` for, up to the first one that joined at the back
/// behind others.
fn find<'l, 'q>(
    queue: &'l mut Locked<'q, RwLockRequest>,
    mut accept: impl FnMut(&mut RwLockRequest) -> bool,
) -> Option<QueueEntry<'l, 'q, RwLockRequest>> {
    let mut accepted = false;
    let last = queue.find(|entry| {
        accepted = accept(entry.payload());
        accepted || matches!(entry.payload(), RwLockRequest::Successor(_, None))
    });
    last.filter(|_| accepted)
}

fn for_each(queue: &mut Locked<'_, RwLockRequest>, mut visit: impl FnMut(&mut RwLockRequest)) {
    find(queue, |request| {
        visit(request);
        false
    });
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
        let (mut patience, mut was_woken) = (Patience::new(), false);
        loop {
            let may_spin = !patience.has_run_out();
            let spin = || spin_phase(deadline, Backoff::brisk(), &attempt);
            if let Some(taken) = attempt().or_else(|| may_spin.then(spin)?) {
                if was_woken && access != Access::Read && self.queue.has_waiters() {
                    self.state.fetch_or(QUEUED, Relaxed);
                }
                return Some(Entered::ByAttempt(taken));
            }

            patience.start();
            let mut queue = self.queue.lock();
            let set_queued = |state| access.is_blocked_by(state).then_some(state | QUEUED);
            if self.state.try_update(Relaxed, Relaxed, set_queued).is_err() {
                continue;
            }
            let (request, end) = match access {
                Access::Read => (RwLockRequest::Reader(patience), End::Front),
                _ if was_woken || queue.is_empty() => {
                    (RwLockRequest::Successor(access, Some(patience)), End::Front)
                }
                _ => (RwLockRequest::Successor(access, None), End::Back),
            };
            let mut waiter = pin!(Waiter::new(&self.queue, request));
            waiter.as_mut().join(&mut queue, end, None);
            drop(queue);
            if may_spin {
                waiter.as_mut().sleep(deadline);
            } else {
                // The lock stands idle from a grant until this thread runs, so it spins for that.
                waiter.as_mut().wait(deadline);
            }
            drop(waiter.as_mut().leave());
            match *waiter.payload() {
                RwLockRequest::Answered(Answer::Granted) => return Some(Entered::ByGrant),
                RwLockRequest::Answered(Answer::TryAgain) => was_woken = true,
                _ => return None,
            }
        }
    }

    /// Releases the lock, or stays its owner as an upgradable reader, and tells the waiters.
    ///
    /// # Safety
    /// The caller must own the lock, and must not write to the value afterwards.
    #[cold]
    pub(super) unsafe fn release_to_waiters(&self, stay_upgradable: bool) {
        let mut queue = self.queue.lock();
        let (mut readers, mut readers_are_due) = (0, false);
        for_each(&mut queue, |request| {
            if let RwLockRequest::Reader(patience) = request {
                readers += 1;
                readers_are_due = readers_are_due || patience.has_run_out();
            }
        });
        // Readers wait only while the lock is closed, and until it opens the count can only fall.
        readers_are_due &= readers <= (u32::MAX - self.state.load(Relaxed)) / READER;

        let is_successor = |request: &mut _| matches!(request, RwLockRequest::Successor(..));
        let mut successor = if stay_upgradable { None } else { find(&mut queue, is_successor) };
        let next_owner = match successor.as_mut().map(QueueEntry::payload) {
            Some(RwLockRequest::Successor(access, Some(patience))) if patience.has_run_out() => {
                Some(*access)
            }
            _ => stay_upgradable.then_some(Access::Upgradable),
        };

        let owner = next_owner.map_or(0, |access| access.owner_bits() | QUEUED);
        let granted = if readers_are_due { readers * READER } else { 0 };
        // Pairs with every way of taking the lock. A new writer's scan of the table relies on
        // this closing of the lock as it would on its own.
        self.state.update(SeqCst, Relaxed, |state| (state & !(OWNER | QUEUED) | owner) + granted);

        let answer = |granted| {
            RwLockRequest::Answered(if granted { Answer::Granted } else { Answer::TryAgain })
        };
        let wakeup = successor.map(|mut successor| {
            *successor.payload() = answer(next_owner.is_some());
            successor.serve()
        });
        let wakes_readers = readers > 0 && (readers_are_due || next_owner != Some(Access::Write));
        if wakes_readers {
            for_each(&mut queue, |request| {
                if let RwLockRequest::Reader(_) = request {
                    *request = answer(readers_are_due);
                }
            });
        }
        drop(queue);
        if wakes_readers {
            let is_answered = |request: &mut _| matches!(request, RwLockRequest::Answered(_));
            self.queue.serve_while(|queue| find(queue, is_answered).map(QueueEntry::serve));
        }
        drop(wakeup);
    }

    /// For an owner that has closed the lock. Returns whether the readers left before the deadline.
    #[cold]
    pub(super) fn wait_for_readers(&self, deadline: Deadline) -> bool {
        let have_left = || !self.has_readers();
        if spin_phase(deadline, Backoff::new(), || have_left().then_some(())).is_some() {
            return true;
        }
        let mut waiter = pin!(Waiter::new(&self.queue, RwLockRequest::Drain));
        let mut timeout = Patience::LIMIT;
        loop {
            waiter.as_mut().join(&mut self.queue.lock(), End::Front, None);
            // A reader leaves the table with a plain store, and may then miss a writer that joins the
            // queue at that very moment. A timer covers that.
            let mut until = deadline;
            if self.state.load(Relaxed) & BIASED != 0 {
                fence_under_loom();
                until = if sys::MODELLED { deadline } else { deadline.or_after(timeout) };
            }
            if !have_left() {
                waiter.as_mut().sleep(until);
            }
            if let Departure::Left(_) = waiter.as_mut().leave() {
                timeout = LONGEST_TIMEOUT.min(timeout * 2);
            }
            if have_left() {
                return true;
            }
            if deadline.has_passed() {
                return false;
            }
        }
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
            let is_writer = |request: &mut _| matches!(request, RwLockRequest::Drain);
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
