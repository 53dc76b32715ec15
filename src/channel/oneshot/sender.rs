//! The sender, and its wait for the disconnection.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::pin::Pin;
use core::ptr::NonNull;
use core::task::{Context, Poll};
#[cfg(feature = "std")]
use std::time::{Duration, Instant};

use super::link::{Link, Side};
use super::shared::Shared;
use super::{Boxed, Home};
use crate::channel::SendError;
use crate::formatting::format_as_name;
use crate::task::budget;
#[cfg(feature = "std")]
use crate::wait::Deadline;

/// The sending end of a [`oneshot`](crate::channel::oneshot()) channel. If it is dropped without
/// sending, the receiver gets an error.
///
/// ```
/// let (sender, receiver) = atomkit::channel::oneshot();
/// drop(receiver);
/// assert_eq!(sender.send("kept").unwrap_err().0, "kept");
/// ```
pub struct Sender<T, H: Home = Boxed> {
    pub(super) shared: NonNull<Shared<T>>,
    pub(super) owns: PhantomData<(T, H)>,
}

// SAFETY: the value moves to the other end's thread.
unsafe impl<T: Send, H: Home> Send for Sender<T, H> {}
// SAFETY: a shared sender only uses the atomic state.
unsafe impl<T: Send, H: Home> Sync for Sender<T, H> {}

impl<T, H: Home> core::panic::UnwindSafe for Sender<T, H> {}
impl<T, H: Home> core::panic::RefUnwindSafe for Sender<T, H> {}
impl<T, H: Home> Unpin for Sender<T, H> {}

impl<T, H: Home> Sender<T, H> {
    #[inline]
    fn link(&self) -> &Link {
        // SAFETY: the channel lives until this end has finished.
        unsafe { &self.shared.as_ref().link }
    }

    /// Sends `value`, or hands it back if the receiver has been closed or dropped. It never waits.
    #[inline]
    pub fn send(self, value: T) -> Result<(), SendError<T>> {
        let shared = ManuallyDrop::new(self).shared;
        // SAFETY: the value's cell is the sender's until it finishes, which it does once.
        let refused = unsafe {
            shared.as_ref().with_value(|cell| *cell = Some(value));
            Shared::finish::<H>(shared, Side::Sender)
        };
        refused.map_or(Ok(()), |value| Err(SendError(value)))
    }

    /// Returns `true` if the receiver has been closed or dropped, so that there is no point in
    /// computing the value.
    #[inline]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.link().is_disconnected()
    }

    /// Blocks until the receiver has been closed or dropped.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::oneshot();
    /// std::thread::spawn(move || receiver.close());
    /// sender.wait_disconnected();
    /// assert!(sender.send(42).is_err());
    /// ```
    #[cfg(feature = "std")]
    pub fn wait_disconnected(&self) {
        self.link().wait_by(Side::Sender, || Deadline::NEVER);
    }

    /// Like [`wait_disconnected`](Self::wait_disconnected), but gives up after `timeout`. Returns
    /// whether the channel is disconnected.
    #[cfg(feature = "std")]
    #[must_use]
    pub fn wait_disconnected_timeout(&self, timeout: Duration) -> bool {
        self.link().wait_by(Side::Sender, || Deadline::after(timeout))
    }

    /// Like [`wait_disconnected`](Self::wait_disconnected), but gives up at `deadline`. Returns
    /// whether the channel is disconnected.
    #[cfg(feature = "std")]
    #[must_use]
    pub fn wait_disconnected_deadline(&self, deadline: Instant) -> bool {
        self.link().wait_by(Side::Sender, || Deadline::at(deadline))
    }

    /// Waits until the receiver has been closed or dropped. Race this against the work that computes
    /// the value, to stop that work once nobody wants it.
    ///
    /// It borrows the sender mutably, because the channel has room for one waker of each end.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing, and the sender can still send or wait again.
    #[inline]
    pub fn wait_disconnected_async(&mut self) -> DisconnectedFuture<'_, T, H> {
        DisconnectedFuture { sender: self, has_finished: false }
    }

    /// Polls for the receiver to be closed or dropped, from a hand-written future. Only the waker of the
    /// latest call is woken.
    #[inline]
    pub fn poll_disconnected(&mut self, context: &mut Context<'_>) -> Poll<()> {
        // SAFETY: this is the sender, and it is borrowed mutably.
        budget::spend(context, |context| unsafe { self.link().poll(Side::Sender, context.waker()) })
    }
}

impl<T, H: Home> Drop for Sender<T, H> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is the sender's last use.
        unsafe { Shared::finish::<H>(self.shared, Side::Sender) };
    }
}

/// The future of [`Sender::wait_disconnected_async`].
///
/// ```
/// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
/// let (mut sender, receiver) = atomkit::channel::oneshot::<u8>();
/// tokio::spawn(async move { drop(receiver) });
/// sender.wait_disconnected_async().await;
/// assert!(sender.is_disconnected());
/// # });
/// ```
///
/// # Cancel safety
///
/// Dropping it loses nothing, and the sender can still send or wait again.
#[must_use = "a future does nothing unless it is awaited"]
pub struct DisconnectedFuture<'a, T, H: Home = Boxed> {
    sender: &'a mut Sender<T, H>,
    has_finished: bool,
}

impl<T, H: Home> Future for DisconnectedFuture<'_, T, H> {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.sender.poll_disconnected(context).map(|()| self.has_finished = true)
    }
}

#[cfg(feature = "futures")]
impl<T, H: Home> futures_core::FusedFuture for DisconnectedFuture<'_, T, H> {
    fn is_terminated(&self) -> bool {
        self.has_finished
    }
}

format_as_name!([T, H: Home] Sender<T, H>, "Sender");
format_as_name!([T, H: Home] DisconnectedFuture<'_, T, H>, "DisconnectedFuture");
