//! The receiver, which is also the future of the value.

use core::marker::PhantomData;
use core::pin::Pin;
use core::ptr::NonNull;
use core::task::{Context, Poll};
#[cfg(feature = "std")]
use std::time::{Duration, Instant};

use super::link::{Link, Side};
use super::shared::Shared;
use super::{Boxed, Home};
use crate::channel::{RecvError, TryRecvError};
use crate::formatting::format_as_name;
use crate::task::budget;
#[cfg(feature = "std")]
use crate::{channel::RecvTimeoutError, wait::Deadline};

/// The receiving end of a [`oneshot`](crate::channel::oneshot()) channel. A thread can block on it,
/// and a task can await it on any runtime.
///
/// ```
/// let (sender, receiver) = atomkit::channel::oneshot();
/// std::thread::spawn(move || sender.send(6 * 7));
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
///
/// Once it has returned the value, it reports the channel as disconnected.
///
/// # Cancel safety
///
/// The receiver is itself the future, so dropping it drops any value that was sent. Await
/// `&mut receiver` to be able to cancel the wait and receive the value later. To give up without
/// losing a value, call [`close`](Self::close) and then [`try_recv`](Self::try_recv).
#[must_use = "the value is lost if nobody receives it"]
pub struct Receiver<T, H: Home = Boxed> {
    pub(super) shared: NonNull<Shared<T>>,
    pub(super) owns: PhantomData<(T, H)>,
}

// SAFETY: the value moves to this end's thread. It is not `Sync`, as `&self` can take the value.
unsafe impl<T: Send, H: Home> Send for Receiver<T, H> {}

impl<T, H: Home> core::panic::UnwindSafe for Receiver<T, H> {}
impl<T, H: Home> core::panic::RefUnwindSafe for Receiver<T, H> {}
impl<T, H: Home> Unpin for Receiver<T, H> {}

impl<T, H: Home> Receiver<T, H> {
    #[inline]
    fn shared(&self) -> &Shared<T> {
        // SAFETY: the channel lives until this end has finished.
        unsafe { self.shared.as_ref() }
    }

    /// `None` while the channel is connected.
    #[inline]
    fn outcome(&self) -> Option<Result<T, RecvError>> {
        let shared = self.shared();
        let value = match shared.link.disconnected_by()? {
            // SAFETY: once the sender has hung up the cell is the receiver's, which one thread has.
            Side::Sender => unsafe { shared.with_value(Option::take) },
            Side::Receiver => None,
        };
        shared.is_spent.set(true);
        Some(value.ok_or(RecvError))
    }

    /// Receives the value if it has been sent. It never waits.
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        Ok(self.outcome().ok_or(TryRecvError::Empty)??)
    }

    /// Blocks until the value arrives. It returns an error if the sender is dropped without sending, or
    /// the channel was closed first.
    #[cfg(feature = "std")]
    #[inline]
    pub fn recv(self) -> Result<T, RecvError> {
        self.shared().link.wait_by(Side::Receiver, || Deadline::NEVER);
        let shared = core::mem::ManuallyDrop::new(self).shared;
        // SAFETY: this is the receiver's last use.
        unsafe { Shared::finish::<H>(shared, Side::Receiver) }.ok_or(RecvError)
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`. You can then try again.
    #[cfg(feature = "std")]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::after(timeout))
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`. You can then try again.
    #[cfg(feature = "std")]
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Deadline::at(deadline))
    }

    #[cfg(feature = "std")]
    #[inline]
    fn recv_by(&self, deadline: impl FnOnce() -> Deadline) -> Result<T, RecvTimeoutError> {
        self.shared().link.wait_by(Side::Receiver, deadline);
        Ok(self.outcome().ok_or(RecvTimeoutError::Timeout)??)
    }

    /// Disconnects the channel, so that a later send fails and hands its value back. A value that has
    /// been sent already can still be received. Closing again does nothing.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::oneshot();
    /// let sending = std::thread::spawn(move || sender.send(42).is_ok());
    /// receiver.close();
    /// // Whichever came first, one of the two has the value.
    /// assert_eq!(receiver.try_recv().is_ok(), sending.join().unwrap());
    /// ```
    pub fn close(&self) {
        // SAFETY: this is the receiver, which one thread has, and it does not leave.
        let parting = unsafe { Link::hang_up(&self.shared().link, Side::Receiver, false) };
        // A task that has polled this receiver can now finish too.
        if let Some(waker) = parting.and_then(|parting| parting.wake_other()) {
            crate::task::wake(waker);
        }
    }

    /// Returns `true` if the sender has sent its value or been dropped, or the channel has been closed.
    /// Receiving then does not wait, and still returns a value that was sent.
    #[inline]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.shared().link.is_disconnected()
    }

    /// Returns `true` unless a value has been sent and has yet to be received.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        let shared = self.shared();
        shared.link.disconnected_by() != Some(Side::Sender)
            // SAFETY: the sender has hung up, so the cell is the receiver's, which one thread has.
            || unsafe { shared.with_value(|cell| cell.is_none()) }
    }
}

impl<T, H: Home> Future for Receiver<T, H> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        budget::spend(context, |context| {
            // SAFETY: this is the receiver, which one thread has.
            let disconnected = unsafe { self.shared().link.poll(Side::Receiver, context.waker()) };
            disconnected.map(|()| self.outcome().expect("a disconnection lasts"))
        })
    }
}

/// It is terminated once any way of receiving has returned the value or reported the disconnection.
#[cfg(feature = "futures")]
impl<T, H: Home> futures_core::FusedFuture for Receiver<T, H> {
    fn is_terminated(&self) -> bool {
        self.shared().is_spent.get()
    }
}

impl<T, H: Home> Drop for Receiver<T, H> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is the receiver's last use.
        unsafe { Shared::finish::<H>(self.shared, Side::Receiver) };
    }
}

format_as_name!([T, H: Home] Receiver<T, H>, "Receiver");
