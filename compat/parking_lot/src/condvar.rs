//! The condition variable.

use std::fmt;
use std::time::{Duration, Instant};

use crate::MutexGuard;

/// Lets threads sleep until the value in a [`Mutex`](crate::Mutex) changes. No wait ends spuriously.
#[derive(Default)]
pub struct Condvar(atomkit::lock::Condvar);

/// Says how a timed wait on a [`Condvar`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Returns whether the time ran out before a notification came.
    #[inline]
    pub fn timed_out(self) -> bool {
        self.0
    }
}

impl Condvar {
    /// Creates a condition variable.
    #[inline]
    pub const fn new() -> Self {
        Self(atomkit::lock::Condvar::new())
    }

    /// Wakes the thread that has waited longest, and returns whether there was one.
    #[inline]
    pub fn notify_one(&self) -> bool {
        self.0.notify_up_to(1) == 1
    }

    /// Wakes all waiting threads, and returns their number.
    #[inline]
    pub fn notify_all(&self) -> usize {
        self.0.notify_up_to(usize::MAX)
    }

    /// Releases the mutex, sleeps until it is notified, and acquires the mutex again.
    #[inline]
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        self.wait_by(guard, None);
    }

    /// Like [`wait`](Self::wait), but stops sleeping at `deadline`.
    #[inline]
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_by(guard, Some(deadline))
    }

    /// Like [`wait`](Self::wait), but stops sleeping after `timeout`.
    #[inline]
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_by(guard, Instant::now().checked_add(timeout))
    }

    /// Waits for notifications for as long as `condition` returns `true`.
    #[inline]
    pub fn wait_while<T, F>(&self, guard: &mut MutexGuard<'_, T>, condition: F)
    where
        T: ?Sized,
        F: FnMut(&mut T) -> bool,
    {
        self.wait_while_by(guard, condition, None);
    }

    /// Like [`wait_while`](Self::wait_while), but gives up at `deadline`. It does not call `condition`
    /// again after that.
    #[inline]
    pub fn wait_while_until<T, F>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        deadline: Instant,
    ) -> WaitTimeoutResult
    where
        T: ?Sized,
        F: FnMut(&mut T) -> bool,
    {
        self.wait_while_by(guard, condition, Some(deadline))
    }

    /// Like [`wait_while_until`](Self::wait_while_until), but gives up after `timeout`.
    #[inline]
    pub fn wait_while_for<T, F>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        timeout: Duration,
    ) -> WaitTimeoutResult
    where
        T: ?Sized,
        F: FnMut(&mut T) -> bool,
    {
        self.wait_while_by(guard, condition, Instant::now().checked_add(timeout))
    }

    fn wait_while_by<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        deadline: Option<Instant>,
    ) -> WaitTimeoutResult {
        while condition(guard) {
            if self.wait_by(guard, deadline).timed_out() {
                return WaitTimeoutResult(true);
            }
        }
        WaitTimeoutResult(false)
    }

    #[inline]
    fn wait_by<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Option<Instant>,
    ) -> WaitTimeoutResult {
        // SAFETY: the guard holds the mutex, and stays borrowed until the wait has locked that again.
        let result = unsafe { self.0.wait_raw(&MutexGuard::mutex(guard).raw().0, deadline) };
        WaitTimeoutResult(result.timed_out())
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar").finish_non_exhaustive()
    }
}
