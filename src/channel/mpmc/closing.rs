//! Closing a channel, and asking after its other ends.

use core::pin::Pin;
use core::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::condition::Disconnection;
use super::{Channel, Receiver, Sender};
use crate::formatting::format_as_name;
use crate::wait::{Deadline, Until, Wait};

impl<T> Sender<T> {
    /// Closes the channel for every sender. [`Receiver::close`] has the details.
    pub fn close(&self) {
        self.channel.close();
    }

    /// Returns `true` if the channel has been closed or has no receiver left, so that a send would fail.
    #[doc(alias = "is_closed")]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.channel.is_closed()
    }

    /// Returns the number of senders. The answer may be out of date at once.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.channel.sender_count.get()
    }

    /// Returns the number of receivers. The answer may be out of date at once.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        self.channel.receiver_count.get()
    }

    /// Blocks until the channel is [disconnected](Self::is_disconnected). A producer can use it to learn
    /// that its work is no longer wanted.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::unbounded::<u8>();
    /// std::thread::spawn(move || drop(receiver));
    /// sender.wait_disconnected();
    /// assert!(sender.send(1).is_err());
    /// ```
    #[doc(alias = "closed")]
    pub fn wait_disconnected(&self) {
        Disconnection(&*self.channel).wait_by(|| Deadline::NEVER);
    }

    /// Like [`wait_disconnected`](Self::wait_disconnected), but returns `false` after `timeout`.
    #[must_use = "the wait may have timed out"]
    pub fn wait_disconnected_timeout(&self, timeout: Duration) -> bool {
        Disconnection(&*self.channel).wait_by(|| Deadline::after(timeout))
    }

    /// Like [`wait_disconnected`](Self::wait_disconnected), but returns `false` at `deadline`.
    #[must_use = "the wait may have timed out"]
    pub fn wait_disconnected_deadline(&self, deadline: Instant) -> bool {
        Disconnection(&*self.channel).wait_by(|| Deadline::at(deadline))
    }

    /// Like [`wait_disconnected`](Self::wait_disconnected), but returns a future instead of blocking.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has no effect on the channel.
    pub fn wait_disconnected_async(&self) -> DisconnectedFuture<'_> {
        DisconnectedFuture { wait: Wait::new(Disconnection(&*self.channel)), is_finished: false }
    }
}

impl<T> Receiver<T> {
    /// Closes the channel, so that it can be drained without losing a value.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::unbounded();
    /// sender.send("accepted").unwrap();
    /// receiver.close();
    /// assert_eq!(sender.send("too late").unwrap_err().0, "too late");
    /// assert!(receiver.iter().eq(["accepted"]));
    /// ```
    ///
    /// From then on every send fails and hands its value back, and so do those that are waiting.
    /// Receivers still get every value whose send succeeded. A [`Permit`](super::Permit) that was given
    /// before the close can still be used, and receivers get an error only once each has been used or
    /// dropped.
    ///
    /// It does nothing to a closed channel, to a timer or to [`never`](super::never).
    pub fn close(&self) {
        self.channel().inspect(|channel| channel.close());
    }

    /// Returns `true` if the channel has been closed or has no sender left. There may still be values to
    /// receive.
    #[doc(alias = "is_closed")]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.channel().is_some_and(|channel| channel.is_closed())
    }

    /// Returns the number of senders, which is 0 for a timer. The answer may be out of date at once.
    #[must_use]
    pub fn sender_count(&self) -> usize {
        self.channel().map_or(0, |channel| channel.sender_count.get())
    }

    /// Returns the number of receivers, which is 1 for [`never`](super::never). The answer may be out of
    /// date at once.
    #[must_use]
    pub fn receiver_count(&self) -> usize {
        match &self.source {
            super::Source::Channel(channel) => channel.receiver_count.get(),
            super::Source::Timer(timer) => crate::share::Arc::strong_count(timer),
            super::Source::Never => 1,
        }
    }
}

/// The future that [`Sender::wait_disconnected_async`] returns. It does not allocate.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let (sender, receiver) = atomkit::channel::bounded::<u8>(1);
/// receiver.close();
/// sender.wait_disconnected_async().await;
/// # }
/// ```
///
/// # Cancel safety
///
/// Dropping it has no effect on the channel.
#[must_use = "futures do nothing until they are awaited"]
pub struct DisconnectedFuture<'a> {
    wait: Wait<Disconnection<&'a Channel>>,
    is_finished: bool,
}

impl Future for DisconnectedFuture<'_> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let disconnection = self.wait.condition().clone();
        // SAFETY: `wait` stays pinned, and the flag never is.
        let (wait, is_finished) = unsafe {
            let Self { wait, is_finished } = self.get_unchecked_mut();
            (Pin::new_unchecked(wait), is_finished)
        };
        disconnection.poll_pinned(wait, context).map(|()| *is_finished = true)
    }
}

#[cfg(feature = "futures")]
impl futures_core::FusedFuture for DisconnectedFuture<'_> {
    fn is_terminated(&self) -> bool {
        self.is_finished
    }
}

format_as_name!([] DisconnectedFuture<'_>, "DisconnectedFuture");
