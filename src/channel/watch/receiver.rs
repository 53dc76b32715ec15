//! The end that reads the value, and waits for it to change.

use core::mem::replace;
use core::task::Waker;
use std::time::{Duration, Instant};

use super::Ref;
use super::gate::Courtesy;
use super::shared::Shared;
use super::turn::Turn;
use crate::channel::fanout::{Feed, Seat, end_methods};
use crate::channel::{RecvError, RecvTimeoutError, TryRecvError};
use crate::formatting::format_as_name;
use crate::share::Arc;
use crate::wait::Deadline;

/// A version that no channel reaches.
const NOTHING_SEEN: u64 = u64::MAX;

/// The receiving end of a [`watch`](super) channel. A clone has seen what the original has.
///
/// ```
/// let (sender, mut receiver) = atomkit::channel::watch::channel(0);
/// std::thread::spawn(move || (1..=3).try_for_each(|level| sender.send(level)));
/// while receiver.changed().is_ok() {
///     println!("the level is now {}", *receiver.borrow_and_update());
/// }
/// assert_eq!(*receiver.borrow(), 3);
/// ```
pub struct Receiver<T> {
    shared: Arc<Shared<T>>,
    /// The last version that was marked as seen.
    seen: u64,
    seat: Seat,
}

/// The result of a wait, or `None` if it has to go on.
type Attempt<R> = Option<Result<R, RecvError>>;

/// The steps of a receiver. They take its `seen` apart from it, so that they can be used beside its seat.
impl<T> Shared<T> {
    /// Gives the current version, if it is not `seen`.
    #[inline]
    fn try_version(&self, seen: u64) -> Attempt<u64> {
        // Read first, so that the last sender's value is not missed.
        let is_disconnected = self.ends.senders.is_zero();
        let version = self.sent();
        if version != seen { Some(Ok(version)) } else { is_disconnected.then_some(Err(RecvError)) }
    }

    #[inline]
    fn try_changed(&self, seen: &mut u64) -> Attempt<()> {
        Some(self.try_version(*seen)?.map(|version| *seen = version))
    }

    /// Borrows the value and marks it as seen, unless a sender is in the way until the deadline.
    #[inline]
    fn look(&self, seen: &mut u64, courtesy: Courtesy, deadline: Deadline) -> Option<Ref<'_, T>> {
        self.borrow_by(courtesy, || deadline, |version| replace(seen, version) != version)
    }

    /// The same in a task.
    #[inline]
    fn poll_look(&self, seen: &mut u64, turn: &mut Turn<'_>, waker: &Waker) -> Option<Ref<'_, T>> {
        turn.attempt(waker, |courtesy| self.look(seen, courtesy, Deadline::PASSED))
    }

    #[inline]
    fn poll_clone(&self, seen: &mut u64, turn: &mut Turn<'_>, waker: &Waker) -> Attempt<T>
    where
        T: Clone,
    {
        match self.try_version(*seen)? {
            Ok(_) => Some(Ok(T::clone(&*self.poll_look(seen, turn, waker)?))),
            Err(error) => Some(Err(error)),
        }
    }

    /// Tests the value if it is unseen, or if none has been tested.
    fn poll_accept(
        &self,
        seen: &mut u64,
        has_tested: &mut bool,
        turn: &mut Turn<'_>,
        waker: &Waker,
        accept: impl FnOnce(&T) -> bool,
    ) -> Attempt<Ref<'_, T>> {
        // Read first, so that the last sender's value is tested.
        let is_disconnected = self.ends.senders.is_zero();
        if !*has_tested || self.sent() != *seen {
            let value = self.poll_look(seen, turn, waker)?;
            *has_tested = true;
            if accept(&value) {
                return Some(Ok(value));
            }
        }
        is_disconnected.then_some(Err(RecvError))
    }

    /// Blocks until there is a version other than `seen`, and gives it.
    #[inline]
    fn version_by(
        &self,
        seen: u64,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<u64, RecvTimeoutError> {
        let attempt = || self.try_version(seen);
        let outcome = attempt().or_else(|| self.block(seen, 0, deadline(), attempt));
        Ok(outcome.ok_or(RecvTimeoutError::Timeout)??)
    }
}

impl<T> Receiver<T> {
    pub(super) fn new(shared: &Arc<Shared<T>>, seen: u64) -> Self {
        let shared = shared.clone();
        shared.ends.receivers.add();
        Self { shared, seen, seat: Seat::default() }
    }

    /// Borrows the current value, and does not mark it as seen.
    #[inline]
    pub fn borrow(&self) -> Ref<'_, T> {
        self.shared.borrow(|version| version != self.seen)
    }

    /// Borrows the current value, and marks it as seen.
    ///
    /// Use this after [`changed`](Self::changed). If another value has arrived in between, `borrow`
    /// would show it now, and `changed` would then report it again.
    #[inline]
    pub fn borrow_and_update(&mut self) -> Ref<'_, T> {
        self.shared.borrow(|version| replace(&mut self.seen, version) != version)
    }

    /// Returns whether the current value is unseen, whether or not a sender is left. It costs one load.
    #[inline]
    #[must_use]
    pub fn has_changed(&self) -> bool {
        self.shared.sent() != self.seen
    }

    /// Marks the current value as unseen.
    pub fn mark_changed(&mut self) {
        self.seen = NOTHING_SEEN;
    }

    /// Marks the current value as seen.
    pub fn mark_unchanged(&mut self) {
        self.seen = self.shared.sent();
    }

    end_methods!(senders, "sender");
}

/// Waiting for a change.
impl<T> Receiver<T> {
    /// Blocks until the value is unseen, and marks it as seen.
    ///
    /// # Errors
    ///
    /// Fails if no sender is left and the value has been seen.
    #[inline]
    pub fn changed(&mut self) -> Result<(), RecvError> {
        self.changed_by(|| Deadline::NEVER).map_err(|_| RecvError)
    }

    /// Like [`changed`](Self::changed), but gives up after `timeout`.
    pub fn changed_timeout(&mut self, timeout: Duration) -> Result<(), RecvTimeoutError> {
        self.changed_by(|| Deadline::after(timeout))
    }

    /// Like [`changed`](Self::changed), but gives up at `deadline`.
    pub fn changed_deadline(&mut self, deadline: Instant) -> Result<(), RecvTimeoutError> {
        self.changed_by(|| Deadline::at(deadline))
    }

    /// Like [`changed`](Self::changed), for a task.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it is ready, no value has been marked as seen.
    #[inline]
    pub fn changed_async(&mut self) -> impl Future<Output = Result<(), RecvError>> {
        let (shared, seen) = (&*self.shared, &mut self.seen);
        self.seat.wait(shared, move |_| shared.try_changed(seen))
    }

    #[inline]
    fn changed_by(&mut self, deadline: impl FnOnce() -> Deadline) -> Result<(), RecvTimeoutError> {
        self.shared.version_by(self.seen, deadline).map(|version| self.seen = version)
    }
}

/// Waiting for a condition.
impl<T> Receiver<T> {
    /// Blocks until `accept` returns `true` for the value, and borrows that value.
    ///
    /// It tests the current value first, even if that has been seen. Each value that it tests is marked
    /// as seen. A value that is replaced quickly may never be tested.
    ///
    /// # Errors
    ///
    /// Fails if no sender is left and `accept` has rejected the last value.
    pub fn wait_for(&mut self, accept: impl FnMut(&T) -> bool) -> Result<Ref<'_, T>, RecvError> {
        self.wait_for_by(Deadline::NEVER, accept).map_err(|_| RecvError)
    }

    /// Like [`wait_for`](Self::wait_for), but gives up after `timeout`.
    pub fn wait_for_timeout(
        &mut self,
        timeout: Duration,
        accept: impl FnMut(&T) -> bool,
    ) -> Result<Ref<'_, T>, RecvTimeoutError> {
        self.wait_for_by(Deadline::after(timeout), accept)
    }

    /// Like [`wait_for`](Self::wait_for), but gives up at `deadline`.
    pub fn wait_for_deadline(
        &mut self,
        deadline: Instant,
        accept: impl FnMut(&T) -> bool,
    ) -> Result<Ref<'_, T>, RecvTimeoutError> {
        self.wait_for_by(Deadline::at(deadline), accept)
    }

    /// Like [`wait_for`](Self::wait_for), for a task.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it is ready, only values that `accept` rejected have been marked
    /// as seen.
    pub fn wait_for_async<'a>(
        &'a mut self,
        mut accept: impl FnMut(&T) -> bool,
    ) -> impl Future<Output = Result<Ref<'a, T>, RecvError>> {
        let (shared, seen, mut has_tested) = (&*self.shared, &mut self.seen, false);
        let mut turn = Turn::new(&shared.gate);
        self.seat.wait(shared, move |waker| {
            shared.poll_accept(seen, &mut has_tested, &mut turn, waker, &mut accept)
        })
    }

    fn wait_for_by(
        &mut self,
        deadline: Deadline,
        mut accept: impl FnMut(&T) -> bool,
    ) -> Result<Ref<'_, T>, RecvTimeoutError> {
        loop {
            let value = self.shared.look(&mut self.seen, Courtesy::Full, deadline);
            let value = value.ok_or(RecvTimeoutError::Timeout)?;
            if accept(&value) {
                return Ok(value);
            }
            drop(value);
            // A busy sender would otherwise keep this going past the deadline.
            if deadline.has_passed() && !self.shared.ends.senders.is_zero() {
                return Err(RecvTimeoutError::Timeout);
            }
            self.shared.version_by(self.seen, || deadline)?;
        }
    }
}

/// Receiving clones.
impl<T: Clone> Receiver<T> {
    /// Blocks until the value is unseen, marks it as seen, and returns a clone of it.
    ///
    /// # Errors
    ///
    /// Fails if no sender is left and the value has been seen.
    pub fn recv(&mut self) -> Result<T, RecvError> {
        self.recv_by(Deadline::NEVER).map_err(|_| RecvError)
    }

    /// Like [`recv`](Self::recv), but fails with `Empty` instead of waiting for a send. It does wait
    /// for a sender that is changing the value, and briefly for one that is about to.
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        self.shared.try_version(self.seen).ok_or(TryRecvError::Empty)??;
        self.clone_by(Courtesy::Brief, Deadline::NEVER).ok_or(TryRecvError::Empty)
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(Deadline::after(timeout))
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`.
    pub fn recv_deadline(&mut self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(Deadline::at(deadline))
    }

    /// Like [`recv`](Self::recv), for a task.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it is ready, no value has been marked as seen.
    pub fn recv_async(&mut self) -> impl Future<Output = Result<T, RecvError>> {
        let (shared, seen) = (&*self.shared, &mut self.seen);
        let mut turn = Turn::new(&shared.gate);
        self.seat.wait(shared, move |waker| shared.poll_clone(seen, &mut turn, waker))
    }

    fn recv_by(&mut self, deadline: Deadline) -> Result<T, RecvTimeoutError> {
        self.shared.version_by(self.seen, || deadline)?;
        self.clone_by(Courtesy::Full, deadline).ok_or(RecvTimeoutError::Timeout)
    }

    fn clone_by(&mut self, courtesy: Courtesy, deadline: Deadline) -> Option<T> {
        self.shared.look(&mut self.seen, courtesy, deadline).map(|value| T::clone(&value))
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self::new(&self.shared, self.seen)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        let ends = &self.shared.ends;
        let _announce = ends.receivers.remove().then(|| ends.announce_on_drop());
        self.seat.leave(&self.shared.audience);
    }
}

format_as_name!([T] Receiver<T>, "Receiver");
