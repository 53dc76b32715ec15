//! The receiving end.

use std::time::{Duration, Instant};

use super::shared::Place;
use super::{RecvError, RecvTimeoutError, Shared, TryRecvError};
use crate::channel::fanout::{Feed, Seat, end_methods};
use crate::formatting::format_as_name;
use crate::share::Arc;
use crate::wait::Deadline;

/// The receiving end of a [`broadcast`](super) channel. For another one, call
/// [`resubscribe`](Self::resubscribe) or [`Sender::subscribe`](super::Sender::subscribe).
///
/// ```
/// use atomkit::channel::broadcast::{self, RecvError};
///
/// let (sender, mut receiver) = broadcast::channel(8);
/// std::thread::spawn(move || (0..100).for_each(|tick| _ = sender.send(tick)));
///
/// let mut ticks = 0;
/// loop {
///     match receiver.recv() {
///         Ok(_) => ticks += 1,
///         Err(RecvError::Lagged(missed)) => ticks += missed,
///         Err(RecvError::Disconnected) => break,
///     }
/// }
/// assert_eq!(ticks, 100);
/// ```
pub struct Receiver<T> {
    shared: Arc<Shared<T>>,
    place: Place,
    seat: Seat,
    /// Where it was when it last had to block.
    blocked_at: u64,
}

impl<T> Receiver<T> {
    pub(super) fn new(shared: &Arc<Shared<T>>) -> Self {
        Self {
            shared: shared.clone(),
            place: shared.subscribe(),
            seat: Seat::default(),
            blocked_at: 0,
        }
    }

    /// Creates a receiver of the values that are sent from now on. It does not get those that this one
    /// has yet to receive.
    #[must_use]
    pub fn resubscribe(&self) -> Self {
        Self::new(&self.shared)
    }

    /// Returns how many values have been sent that this receiver has neither received nor been told
    /// that it missed. If that is more than the capacity, its next receive reports a lag.
    #[must_use]
    pub fn len(&self) -> usize {
        usize::try_from(self.shared.sent() - self.place.next()).unwrap_or(usize::MAX)
    }

    /// Returns whether this receiver has had every value so far.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns how many values a receiver can fall behind without missing one.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.shared.capacity()
    }

    /// Returns how many weak senders there are.
    #[must_use]
    pub fn weak_sender_count(&self) -> usize {
        self.shared.ends.weak_senders.get()
    }

    end_methods!(senders, "sender");
}

impl<T: Clone> Receiver<T> {
    /// Blocks until there is a value that this receiver has not had, and returns it.
    ///
    /// If cloning the value panics, this receiver skips it, and the channel keeps working.
    ///
    /// # Errors
    ///
    /// Fails with `Lagged` if values were replaced before this receiver got to them. It can then go on
    /// receiving. Fails with `Disconnected` once no sender and no value is left.
    #[inline]
    pub fn recv(&mut self) -> Result<T, RecvError> {
        self.recv_by(|| Deadline::NEVER).expect("there is no deadline")
    }

    /// Like [`recv`](Self::recv), but fails with `Empty` instead of waiting for a send.
    #[inline]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let (_, _, mut attempt) = self.parts();
        Ok(attempt().ok_or(TryRecvError::Empty)??)
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        Ok(self.recv_by(|| Deadline::after(timeout)).ok_or(RecvTimeoutError::Timeout)??)
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`.
    pub fn recv_deadline(&mut self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        Ok(self.recv_by(|| Deadline::at(deadline)).ok_or(RecvTimeoutError::Timeout)??)
    }

    /// Like [`recv`](Self::recv), for a task.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it is ready, no value has been received and no lag reported.
    #[inline]
    pub fn recv_async(&mut self) -> impl Future<Output = Result<T, RecvError>> {
        let (shared, seat, mut attempt) = self.parts();
        seat.wait(
            shared,
            #[inline(always)]
            move |_| attempt(),
        )
    }

    #[inline]
    fn recv_by(&mut self, deadline: impl FnOnce() -> Deadline) -> Option<Result<T, RecvError>> {
        let next = self.place.next();
        let first = self.parts().2();
        first.or_else(|| {
            let streak = next - core::mem::replace(&mut self.blocked_at, next);
            let (shared, _, attempt) = self.parts();
            shared.block(next, streak, deadline(), attempt)
        })
    }

    /// The channel, the seat, and an attempt to receive.
    #[inline(always)]
    fn parts(&mut self) -> (&Shared<T>, &mut Seat, impl FnMut() -> Option<Result<T, RecvError>>) {
        let (shared, place) = (&*self.shared, &mut self.place);
        // SAFETY: `new` got the place from this channel, and only `drop` unsubscribes it.
        (
            shared,
            &mut self.seat,
            #[inline(always)]
            move || unsafe { shared.try_recv(place) },
        )
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        /// Leaving the seat drops a waker, which may panic.
        struct Unsubscribe<'a, T>(&'a Shared<T>, &'a Place);

        impl<T> Drop for Unsubscribe<'_, T> {
            fn drop(&mut self) {
                self.0.unsubscribe(self.1);
            }
        }

        let _unsubscribe = Unsubscribe(&self.shared, &self.place);
        self.seat.leave(&self.shared.audience);
    }
}

format_as_name!([T] Receiver<T>, "Receiver");
