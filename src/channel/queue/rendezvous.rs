//! The channel of capacity 0: whoever comes first waits in a queue, and whoever comes second moves
//! the value, under the mutex. At most one of the two queues has waiters.

use core::sync::atomic::Ordering::{Acquire, Release};

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::channel::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError};
use crate::lock::wait_queue::WaitQueue;
use crate::lock::{Mutex, MutexGuard};
use crate::wait::Deadline;

/// A waiter's payload is the value, while that waiter has it.
struct Meeting<T> {
    senders: WaitQueue<Option<T>>,
    receivers: WaitQueue<Option<T>>,
}

type Locked<'a, T> = MutexGuard<'a, Meeting<T>>;

pub struct Rendezvous<T> {
    meeting: Mutex<Meeting<T>>,
    /// Set under the mutex. It is outside so that a `try_` call can read it when that is busy.
    disconnected: Atomic<bool>,
}

/// Swaps `mine` for the payload of the first waiter in a queue, and lets that waiter go. If there is
/// none, the lock comes back.
fn meet<'a, T>(
    mut meeting: Locked<'a, T>,
    queue: impl FnOnce(&mut Meeting<T>) -> &mut WaitQueue<Option<T>>,
    mine: &mut Option<T>,
) -> Result<(), Locked<'a, T>> {
    let queue = queue(&mut meeting);
    let Some(theirs) = queue.front() else { return Err(meeting) };
    core::mem::swap(theirs, mine);
    let wakeup = queue.serve();
    drop(meeting);
    drop(wakeup);
    Ok(())
}

impl<T> Rendezvous<T> {
    pub fn new() -> Self {
        let (senders, receivers) = (WaitQueue::new(), WaitQueue::new());
        Self {
            meeting: Mutex::new(Meeting { senders, receivers }),
            disconnected: Atomic::new(false),
        }
    }

    fn is_disconnected(&self) -> bool {
        // Acquire pairs with `disconnect_senders`: all that the other side did comes before.
        self.disconnected.load(Acquire)
    }

    /// Outlasts a holder that is running, and gives up on one that is not.
    fn lock_without_waiting(&self) -> Option<Locked<'_, T>> {
        let mut backoff = Backoff::new();
        loop {
            match self.meeting.try_lock() {
                None if backoff.is_worth_spinning() => backoff.spin(),
                locked => return locked,
            }
        }
    }

    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        let mut unsent = Some(value);
        drop(
            self.lock_without_waiting().map(|all| meet(all, |all| &mut all.receivers, &mut unsent)),
        );
        let error =
            if self.is_disconnected() { TrySendError::Disconnected } else { TrySendError::Full };
        unsent.map_or(Ok(()), |value| Err(error(value)))
    }

    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        let mut received = None;
        drop(
            self.lock_without_waiting().map(|all| meet(all, |all| &mut all.senders, &mut received)),
        );
        received.ok_or(if self.is_disconnected() {
            TryRecvError::Disconnected
        } else {
            TryRecvError::Empty
        })
    }

    pub fn send(
        &self,
        value: T,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        match self.exchange(
            Some(value),
            deadline(),
            |all| &mut all.receivers,
            |all| &mut all.senders,
        ) {
            (None, _) => Ok(()),
            (Some(value), true) => Err(SendTimeoutError::Timeout(value)),
            (Some(value), false) => Err(SendTimeoutError::Disconnected(value)),
        }
    }

    pub fn recv(&self, deadline: impl FnOnce() -> Deadline) -> Result<T, RecvTimeoutError> {
        let (received, timed_out) =
            self.exchange(None, deadline(), |all| &mut all.senders, |all| &mut all.receivers);
        received.ok_or(if timed_out {
            RecvTimeoutError::Timeout
        } else {
            RecvTimeoutError::Disconnected
        })
    }

    /// Meets a waiter of the other side, or waits for one. Returns the payload that the caller is
    /// left with, and whether it timed out.
    fn exchange(
        &self,
        mut mine: Option<T>,
        deadline: Deadline,
        other_side: impl Fn(&mut Meeting<T>) -> &mut WaitQueue<Option<T>>,
        own_side: impl Fn(&mut Meeting<T>) -> &mut WaitQueue<Option<T>>,
    ) -> (Option<T>, bool) {
        match meet(self.meeting.lock(), other_side, &mut mine) {
            Err(meeting) if !self.is_disconnected() => {
                // SAFETY: `own_side` picks a field, and the queues are never replaced.
                let (mine, gave_up) = unsafe { WaitQueue::wait(meeting, own_side, mine, deadline) };
                (mine, gave_up.is_some())
            }
            _ => (mine, false),
        }
    }

    pub fn disconnect_senders(&self) {
        let mut meeting = self.meeting.lock();
        // Release pairs with `is_disconnected`.
        self.disconnected.store(true, Release);
        while meeting.senders.serve().or_else(|| meeting.receivers.serve()).is_some() {}
    }

    pub fn disconnect_receivers(&self) {
        self.disconnect_senders();
    }
}
