//! The condition variable: a queue of threads, each asleep on its own signal.
//!
//! A waiter joins while it holds its mutex. A notifier that changed the value did so under that mutex,
//! so it sees the waiter. A wait ends only when it is served or its deadline passes.
//!
//! A waiter that woke while its mutex is held would only sleep again. So where the system can, the
//! notifier *moves* it, still asleep, to the sleepers of the mutex, and an unlock wakes it. The mutex's
//! part in that is described at [`WordLock`]. A waiter that has yet to fall asleep is only served.
//!
//! **Invariant.** A moved waiter takes the queue's lock once more before it returns. So its signal and
//! its mutex stay alive, and it stays a guest of the mutex, until its notifier has unlocked the queue.

use core::cell::Cell;
use core::pin::pin;
use core::ptr::NonNull;
use std::time::{Duration, Instant};

use super::raw::{Acquire, relock_after};
use super::{MutexGuard, RawMutex};
use crate::backoff::yield_before_notification;
use crate::formatting::format_as_name;
use crate::sys::const_fn;
use crate::wait::queue::{Departure, End, WaitQueue, Waiter};
use crate::wait::{Deadline, WordLock};

/// A condition variable, which lets threads sleep until the value in a [`Mutex`](super::Mutex)
/// changes.
///
/// ```
/// use atomkit::lock::{Condvar, Mutex};
///
/// let (ready, changed) = (Mutex::new(false), Condvar::new());
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         *ready.lock() = true;
///         changed.notify_one();
///     });
///     assert!(*changed.wait_while(ready.lock(), |ready| !*ready));
/// });
/// ```
///
/// Each way of waiting has a method that takes the guard and returns it, as in std, and one that
/// borrows it, as in parking_lot:
///
/// | takes the guard | borrows it |
/// |---|---|
/// | [`wait`](Self::wait) | [`wait_mut`](Self::wait_mut) |
/// | [`wait_while`](Self::wait_while) | [`wait_while_mut`](Self::wait_while_mut) |
/// | [`wait_timeout`](Self::wait_timeout), [`wait_deadline`](Self::wait_deadline) | [`wait_for`](Self::wait_for), [`wait_until`](Self::wait_until) |
/// | [`wait_timeout_while`](Self::wait_timeout_while) | [`wait_while_for`](Self::wait_while_for), [`wait_while_until`](Self::wait_while_until) |
///
/// # Several mutexes
///
/// A `Condvar` is not tied to a mutex. Threads may wait on it with different ones, even at the same
/// time: nothing panics, and each thread locks its own mutex again. `notify_all` wakes them all.
/// `notify_one` may pick a waiter that uses any of the mutexes, so use it only if any waiter will
/// do.
///
/// # Cost
///
/// It takes 16 bytes on a 64-bit target. A notification costs one atomic load if no thread is
/// waiting. To pass values between threads, a [`channel`](crate::channel) is simpler.
///
/// On Linux, a waiter that is notified while its mutex is held stays asleep until the mutex is
/// released, and the waiters of `notify_all` wake one after another. So it does not matter whether
/// you notify before or after unlocking. On other systems a notification wakes the thread at once.
pub struct Condvar {
    waiters: WaitQueue<Sleeper>,
}

/// What a notifier knows of a waiter.
struct Sleeper {
    /// Its mutex, if it is a guest there and so can be moved.
    mutex: Option<NonNull<WordLock>>,
    is_moved: bool,
}

// SAFETY: the pointer stands for a shared reference to a `WordLock`, which is `Sync`.
unsafe impl Send for Sleeper {}

/// The result of a timed wait on a [`Condvar`], which says whether the wait timed out.
///
/// ```
/// use atomkit::lock::{Condvar, Mutex};
///
/// let (ready, changed, soon) = (Mutex::new(false), Condvar::new(), std::time::Duration::ZERO);
/// let (_guard, result) = changed.wait_timeout_while(ready.lock(), soon, |ready| !*ready);
/// assert!(result.timed_out());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Returns whether the wait timed out. One that was notified did not, however long it then had to
    /// wait for the mutex.
    #[must_use]
    pub const fn timed_out(&self) -> bool {
        self.0
    }
}

impl Condvar {
    const_fn! {
        /// Creates a condition variable.
        #[inline]
        #[must_use]
        pub const fn new() -> Self {
            Self { waiters: WaitQueue::new() }
        }
    }

    /// Wakes the thread that has waited longest, if there is one.
    #[inline]
    pub fn notify_one(&self) {
        self.notify_up_to(1);
    }

    /// Wakes all waiting threads.
    #[inline]
    pub fn notify_all(&self) {
        self.notify_up_to(usize::MAX);
    }

    /// Wakes at most `limit` threads, in the order in which they began to wait, and returns how many
    /// it woke. Exactly that many waits end as notified, even if their time runs out meanwhile.
    ///
    /// ```
    /// use atomkit::lock::{Condvar, Mutex};
    ///
    /// let (mutex, changed) = (Mutex::new(()), Condvar::new());
    /// assert_eq!(changed.notify_up_to(usize::MAX), 0);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| drop(changed.wait(mutex.lock())));
    ///     while changed.notify_up_to(1) == 0 {
    ///         std::thread::yield_now();
    ///     }
    /// });
    /// ```
    #[inline]
    pub fn notify_up_to(&self, limit: usize) -> usize {
        if self.waiters.has_waiters() { self.serve(limit) } else { 0 }
    }

    #[cold]
    fn serve(&self, limit: usize) -> usize {
        // The last thread is woken after the queue is unlocked, and most calls wake only one.
        let mut last_wakeup = None;
        let mut queue = self.waiters.lock();
        let count = self.waiters.len().min(limit);
        // The mutex that the latest waiters were moved to.
        let mut host: Option<&WordLock> = None;
        for _ in 0..count {
            let mut entry = queue.first().expect("the queue is locked");
            // SAFETY: a waiter borrows its mutex. The reference is kept only if the waiter is moved, and
            // only while the queue is locked.
            let mutex = entry.payload().mutex.map(|mutex| unsafe { mutex.as_ref() });
            let Some(mutex) =
                mutex.filter(|mutex| (count > 1 || mutex.is_locked()) && entry.is_asleep())
            else {
                drop(last_wakeup.replace(entry.serve()));
                continue;
            };
            entry.payload().is_moved = true;
            // SAFETY: a moved waiter keeps its signal until the queue is unlocked.
            unsafe { entry.serve().move_to(mutex) };
            if let Some(earlier) = host.replace(mutex).filter(|&host| !core::ptr::eq(host, mutex)) {
                drop(earlier.adopt_sleepers());
            }
        }
        let first_moved = host.and_then(WordLock::adopt_sleepers);
        drop(queue);
        drop((first_moved, last_wakeup));
        count
    }

    /// Releases the mutex, sleeps until it is notified, and acquires the mutex again.
    ///
    /// It never wakes spuriously. But another thread may take the mutex first and change the value
    /// again, so check the condition in a loop, or use [`wait_while`](Self::wait_while).
    pub fn wait<'a, T: ?Sized>(&self, mut guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.wait_mut(&mut guard);
        guard
    }

    /// Waits for notifications for as long as `condition` returns `true`. The mutex is held
    /// whenever `condition` runs.
    pub fn wait_while<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        condition: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        self.wait_while_mut(&mut guard, condition);
        guard
    }

    /// Like [`wait`](Self::wait), but stops sleeping after `timeout`.
    pub fn wait_timeout<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
    ) -> (MutexGuard<'a, T>, WaitTimeoutResult) {
        let result = self.wait_for(&mut guard, timeout);
        (guard, result)
    }

    /// Like [`wait`](Self::wait), but stops sleeping at `deadline`.
    pub fn wait_deadline<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        deadline: Instant,
    ) -> (MutexGuard<'a, T>, WaitTimeoutResult) {
        let result = self.wait_until(&mut guard, deadline);
        (guard, result)
    }

    /// Like [`wait_while`](Self::wait_while), but gives up after `timeout`. It reports a timeout
    /// only if `condition` still returns `true`.
    pub fn wait_timeout_while<'a, T: ?Sized>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
        condition: impl FnMut(&mut T) -> bool,
    ) -> (MutexGuard<'a, T>, WaitTimeoutResult) {
        let result = self.wait_while_for(&mut guard, condition, timeout);
        (guard, result)
    }

    /// Like [`wait`](Self::wait), but borrows the guard.
    ///
    /// ```
    /// use atomkit::lock::{Condvar, Mutex};
    ///
    /// let (ready, changed) = (Mutex::new(false), Condvar::new());
    /// std::thread::scope(|scope| {
    ///     let mut guard = ready.lock();
    ///     scope.spawn(|| {
    ///         *ready.lock() = true;
    ///         changed.notify_one();
    ///     });
    ///     while !*guard {
    ///         changed.wait_mut(&mut guard);
    ///     }
    /// });
    /// ```
    pub fn wait_mut<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        self.wait_by(guard, Deadline::NEVER);
    }

    /// Like [`wait_mut`](Self::wait_mut), but stops sleeping after `timeout`.
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_by(guard, Deadline::after(timeout))
    }

    /// Like [`wait_mut`](Self::wait_mut), but stops sleeping at `deadline`.
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_by(guard, Deadline::at(deadline))
    }

    /// Like [`wait_while`](Self::wait_while), but borrows the guard.
    pub fn wait_while_mut<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: impl FnMut(&mut T) -> bool,
    ) {
        self.wait_while_by(guard, condition, Deadline::NEVER);
    }

    /// Like [`wait_while_mut`](Self::wait_while_mut), but gives up after `timeout`. It reports a
    /// timeout only if `condition` still returns `true`.
    pub fn wait_while_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: impl FnMut(&mut T) -> bool,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_while_by(guard, condition, Deadline::after(timeout))
    }

    /// Like [`wait_while_mut`](Self::wait_while_mut), but gives up at `deadline`. It reports a
    /// timeout only if `condition` still returns `true`.
    pub fn wait_while_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: impl FnMut(&mut T) -> bool,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_while_by(guard, condition, Deadline::at(deadline))
    }

    fn wait_while_by<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        deadline: Deadline,
    ) -> WaitTimeoutResult {
        let mut result = WaitTimeoutResult(false);
        while condition(guard) {
            if result.timed_out() {
                return result;
            }
            result = self.wait_by(guard, deadline);
        }
        WaitTimeoutResult(false)
    }

    fn wait_by<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Deadline,
    ) -> WaitTimeoutResult {
        guard.lock.tracker.write();
        // SAFETY: the guard holds the mutex, and stays borrowed.
        unsafe { self.wait_raw(&guard.lock.raw, deadline.instant()) }
    }

    /// Like [`wait_until`](Self::wait_until), for a raw lock, such as that of a `lock_api` guard.
    /// Without a deadline it waits until it is notified.
    ///
    /// ```
    /// use atomkit::lock::{Condvar, RawMutex};
    ///
    /// let (mutex, changed) = (lock_api::Mutex::<RawMutex, _>::new(0), Condvar::new());
    /// let mut guard = mutex.lock();
    /// // SAFETY: the guard holds the mutex, and is not borrowed.
    /// let result = unsafe { changed.wait_raw(mutex.raw(), Some(std::time::Instant::now())) };
    /// assert!(result.timed_out());
    /// *guard += 1;
    /// ```
    ///
    /// # Safety
    ///
    /// The caller must hold `mutex`, and no borrow of the value that it protects may be alive.
    #[doc(hidden)]
    pub unsafe fn wait_raw(
        &self,
        mutex: &RawMutex,
        deadline: Option<Instant>,
    ) -> WaitTimeoutResult {
        let deadline = deadline.map_or(Deadline::NEVER, Deadline::at);
        // SAFETY: the caller holds the mutex.
        let is_guest = unsafe { mutex.word.add_guest() };
        let sleeper = Sleeper { mutex: is_guest.then_some((&mutex.word).into()), is_moved: false };
        let mut waiter = pin!(Waiter::new(&self.waiters, sleeper));
        waiter.as_mut().join_unordered(&mut self.waiters.lock(), End::Back, None);
        // SAFETY: the caller holds the mutex, and gets it back below.
        unsafe { mutex.release() };

        let is_moved = Cell::new(false);
        let sleep = || {
            yield_before_notification(deadline.instant());
            let timed_out = !waiter.as_mut().sleep_movably(deadline)
                && matches!(waiter.as_mut().leave(), Departure::Left(..));
            is_moved.set(waiter.as_mut().payload().is_moved);
            if is_moved.get() {
                // This waits for the notifier to finish with the signal and the mutex.
                drop(self.waiters.lock());
            }
            WaitTimeoutResult(timed_out)
        };
        let relock = || if is_moved.get() { mutex.word.lock_after_move() } else { mutex.acquire() };
        let result = relock_after(sleep, relock);
        if is_guest {
            // SAFETY: this thread holds the mutex again, and its notifier has finished.
            unsafe { mutex.word.remove_guest() };
        }
        result
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

format_as_name!([] Condvar, "Condvar");
