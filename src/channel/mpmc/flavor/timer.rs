//! The channels that deliver the time. A receiver looks at the clock, so nothing has to send.

use core::marker::PhantomData;
use core::ops::Deref;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::task::{Poll, Waker, ready};
use core::time::Duration;
use std::time::Instant;

use crate::atomic::Atomic;
use crate::channel::mpmc::{Receiver, Source};
use crate::lock::Mutex;
use crate::share::Arc;
use crate::wait::Deadline;
use crate::wait::alarm::Alarm;
use crate::wait::queue::Signal;

/// Creates a receiver that gets one value once `duration` has passed. The value is the [`Instant`] at
/// which it was due.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let start = Instant::now();
/// let timeout = atomkit::channel::after(Duration::from_millis(2));
/// assert!(timeout.recv().unwrap() >= start + Duration::from_millis(2));
/// assert!(timeout.try_recv().is_err());
/// ```
///
/// The channel has a capacity of 1, and is never disconnected. A thread that waits for it just
/// sleeps. Tasks are woken by one background thread, which runs for as long as any task awaits a
/// timer, and a short time longer.
#[must_use]
pub fn after(duration: Duration) -> Receiver<Instant> {
    Instant::now().checked_add(duration).map_or_else(never, at)
}

/// Like [`after`], but the value is due at the instant `when`.
///
/// ```
/// let now = std::time::Instant::now();
/// assert_eq!(atomkit::channel::at(now).recv(), Ok(now));
/// ```
#[must_use]
pub fn at(when: Instant) -> Receiver<Instant> {
    Timer::start(when, None)
}

/// Creates a receiver that gets a value once every `period`. Each value is the [`Instant`] at which it
/// was due.
///
/// ```
/// use std::time::Duration;
///
/// let ticks = atomkit::channel::tick(Duration::from_millis(2));
/// let (first, second) = (ticks.recv().unwrap(), ticks.recv().unwrap());
/// assert!(second >= first + Duration::from_millis(2));
/// ```
///
/// A receiver that waits for its ticks gets them on a fixed grid, whether it blocks, selects or awaits:
/// the time that it takes to wake up does not add up. Missed ticks do not accumulate. If a tick was
/// already due when it was first asked for, or is received a whole period late, the next is due a period
/// after that receive. In other respects the channel behaves like that of [`after`].
#[must_use]
pub fn tick(period: Duration) -> Receiver<Instant> {
    Instant::now().checked_add(period).map_or_else(never, |first| Timer::start(first, Some(period)))
}

/// Creates a receiver that never gets a value and is never disconnected. It stands in for an optional
/// channel in a `select!`.
///
/// ```
/// use atomkit::channel::{TryRecvError, after, never};
///
/// let limit: Option<std::time::Duration> = None;
/// let timeout = limit.map_or(never(), after);
/// assert_eq!(timeout.try_recv(), Err(TryRecvError::Empty));
/// ```
#[must_use]
pub const fn never<T>() -> Receiver<T> {
    Receiver::new(Source::Never)
}

/// Only a `Timer<Instant>` is ever made. The parameter lets a generic receiver hold one.
pub struct Timer<T>(Clock, PhantomData<fn(T) -> T>);

pub struct Clock {
    next: Mutex<NextTick>,
    /// How many values have been received. It is only written under the lock.
    taken: Atomic<u64>,
    period: Option<Duration>,
}

struct NextTick {
    /// `None` once there will be no more values.
    due: Option<Instant>,
    /// Whether a caller has begun to wait for it.
    is_awaited: bool,
}

impl Timer<Instant> {
    fn start(due: Instant, period: Option<Duration>) -> Receiver<Instant> {
        Receiver::new(Source::Timer(Arc::new(Self(Clock::new(due, period), PhantomData))))
    }
}

impl<T> Timer<T> {
    #[inline(always)]
    pub fn typed(&self, due: Option<Instant>) -> Option<T> {
        // SAFETY: `T` is `Instant`: no other timer is made, and the type is invariant.
        due.map(|due| unsafe { core::mem::transmute_copy::<Instant, T>(&due) })
    }
}

impl<T> Deref for Timer<T> {
    type Target = Clock;

    fn deref(&self) -> &Clock {
        &self.0
    }
}

impl Clock {
    fn new(due: Instant, period: Option<Duration>) -> Self {
        let next = Mutex::new(NextTick { due: Some(due), is_awaited: false });
        Self { next, taken: Atomic::new(0), period }
    }

    pub fn due(&self) -> Option<Instant> {
        self.next.lock_briefly().due
    }

    pub fn receives(&self) -> u64 {
        // Acquire pairs with the store in `take`.
        self.taken.load(Acquire)
    }

    pub fn is_due(&self) -> bool {
        self.due().is_some_and(|due| due <= Instant::now())
    }

    pub fn try_recv(&self, would_wait: bool) -> Option<Instant> {
        self.take(Instant::now(), would_wait).ok()
    }

    /// Takes the value, or says when one is due.
    fn take(&self, now: Instant, would_wait: bool) -> Result<Instant, Option<Instant>> {
        let mut next = self.next.lock_briefly();
        let Some(due) = next.due.filter(|&due| due <= now) else {
            next.is_awaited |= would_wait;
            return Err(next.due);
        };
        let keeps_grid = core::mem::take(&mut next.is_awaited) && would_wait;
        next.due = self.period.and_then(|period| {
            let on_grid = due.checked_add(period).filter(|&on_grid| keeps_grid && on_grid > now);
            on_grid.or_else(|| now.checked_add(period))
        });
        self.taken.store(self.receives() + 1, Release);
        Ok(due)
    }

    pub fn recv(&self, deadline: Deadline) -> Option<Instant> {
        loop {
            let now = Instant::now();
            match self.take(now, true) {
                Ok(value) => return Some(value),
                Err(_) if deadline.instant().is_some_and(|end| end <= now) => return None,
                Err(due) => sleep_until(deadline.or_at(due)),
            }
        }
    }

    pub fn poll_recv(&self, alarm: &mut Alarm, waker: &Waker) -> Poll<Instant> {
        loop {
            match self.take(Instant::now(), true) {
                Ok(value) => return Poll::Ready(value),
                Err(Some(due)) => ready!(alarm.poll(due, waker)),
                Err(None) => return Poll::Pending,
            }
        }
    }
}

/// With no deadline it never returns.
pub fn sleep_until(deadline: Deadline) {
    Signal::new().sleep(deadline);
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::sys::{Tracker, race};

    #[test]
    fn a_counted_receive_shows_what_its_thread_did_before() {
        type Shared = (Clock, Tracker);
        let make = || (Clock::new(Instant::now(), None), Tracker::new());
        let receive = |(timer, data): &Shared| {
            data.write();
            timer.try_recv(false).unwrap();
        };
        let count = |(timer, data): &Shared| _ = (timer.receives() == 1).then(|| data.read());
        race(make, [receive, count], |_| ());
    }
}
