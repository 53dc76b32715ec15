//! Reserving room first, and sending later.

use core::iter::FusedIterator;
use core::mem::{ManuallyDrop, forget};
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use super::condition::Queued;
use super::flavor::{Effort, MOST_PERMITS, Refusal};
use super::future::FINISHED;
use super::operations::Operation;
use super::ticket::{Rank, Role};
use super::{Channel, Sender, Typed};
use crate::channel::{SendError, SendTimeoutError, TrySendError};
use crate::formatting::format_as_name;
use crate::task::budget;
use crate::wait::{Deadline, Wait};

impl Channel {
    /// Whether so many permits can ever be out at once.
    fn has_capacity_for(&self, count: usize) -> bool {
        count <= self.capacity().unwrap_or(usize::MAX).clamp(1, MOST_PERMITS)
    }

    #[track_caller]
    fn assert_capacity_for(&self, count: usize) {
        assert!(
            self.has_capacity_for(count),
            "the channel's capacity is less than {count} permits"
        );
    }

    /// The answer to a request for no permits.
    fn reserve_nothing(&self) -> Result<(), Refusal> {
        if self.is_closed() { Err(Refusal::Disconnected) } else { Ok(()) }
    }

    fn reserve_by(&self, count: usize, deadline: Deadline) -> Result<(), Refusal> {
        match count {
            0 => self.reserve_nothing(),
            _ => self.wait(Operation::Reserve(count), deadline),
        }
    }

    fn try_reserve(&self, count: usize) -> Result<(), Refusal> {
        match count {
            0 => self.reserve_nothing(),
            _ if !self.has_capacity_for(count) => self.reserve_nothing().and(Err(Refusal::NotNow)),
            _ => self
                .attempt(Operation::Reserve(count), Rank::Entitled, Effort::Patient)
                .or_else(|_| self.insist(Operation::Reserve(count), Rank::Entitled)),
        }
    }
}

impl<T> Typed<T> {
    /// Sends with a permit, or hands the value back if either side has no end left.
    ///
    /// # Safety
    /// The caller must have a permit of this channel, and gives it up.
    #[inline]
    pub unsafe fn send_reserved(&self, value: T) -> Result<(), T> {
        self.send_with(value, |channel, parcel| {
            // SAFETY: the caller's promise.
            unsafe { channel.redeem(parcel) };
            Ok(())
        })
        .map_err(|(_, value)| value)
    }
}

impl<T> Sender<T> {
    /// Blocks until there is room for one value, and reserves it. It fails if the channel is
    /// [disconnected](Self::is_disconnected).
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::bounded(1);
    /// let permit = sender.reserve().unwrap();
    /// assert!(sender.try_send("no room").is_err());
    /// permit.send("made only once there was room");
    /// assert_eq!(receiver.len(), 1);
    /// ```
    ///
    /// A channel of capacity 0 has room while more receivers wait than there are permits. The permit
    /// does not hold a receiver up. If none waits any more when it is used, the channel keeps the value
    /// for the next receive. A receiver goes to a sender that waits with a value first.
    pub fn reserve(&self) -> Result<Permit<'_, T>, SendError<()>> {
        self.channel.reserve_by(1, Deadline::NEVER).map(|()| Permit(self)).or(Err(SendError(())))
    }

    /// Like [`reserve`](Self::reserve), but returns a future instead of blocking.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (sender, receiver) = atomkit::channel::bounded(1);
    /// let mut outgoing = Some("kept if the other arm wins");
    /// tokio::select! {
    ///     permit = sender.reserve_async() => permit.unwrap().send(outgoing.take().unwrap()),
    ///     () = std::future::pending() => {}
    /// }
    /// assert_eq!(receiver.len(), 1);
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// The future holds no value, and no room until it completes. Dropping it loses only its place in
    /// the queue.
    #[inline]
    pub fn reserve_async(&self) -> ReserveFuture<'_, T> {
        ReserveFuture { wait: wait_for_permits(&self.channel, 1), sender: Some(self) }
    }

    /// Like [`reserve`](Self::reserve), but fails if there is no room now.
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        self.channel.try_reserve(1).map(|()| Permit(self)).map_err(|refusal| refusal.for_try(()))
    }

    /// Like [`reserve`](Self::reserve), but gives up after `timeout`.
    pub fn reserve_timeout(
        &self,
        timeout: Duration,
    ) -> Result<Permit<'_, T>, SendTimeoutError<()>> {
        self.reserve_until(Deadline::after(timeout))
    }

    /// Like [`reserve`](Self::reserve), but gives up at `deadline`.
    pub fn reserve_deadline(
        &self,
        deadline: Instant,
    ) -> Result<Permit<'_, T>, SendTimeoutError<()>> {
        self.reserve_until(Deadline::at(deadline))
    }

    fn reserve_until(&self, deadline: Deadline) -> Result<Permit<'_, T>, SendTimeoutError<()>> {
        let reserved = self.channel.reserve_by(1, deadline);
        reserved.map(|()| Permit(self)).map_err(|refusal| refusal.for_timed(()))
    }

    /// Like [`reserve_async`](Self::reserve_async), but the future and the permit hold a clone of the
    /// sender, so they can be moved to a spawned task. To block or try for such a permit, use
    /// [`Permit::into_owned`].
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has the same effect as for [`reserve_async`](Self::reserve_async).
    pub fn reserve_owned_async(
        &self,
    ) -> impl Future<Output = Result<OwnedPermit<T>, SendError<()>>> + use<T> {
        let sender = self.clone();
        async move {
            forget(sender.reserve_async().await?);
            Ok(OwnedPermit(ManuallyDrop::new(sender)))
        }
    }

    /// Blocks until there is room for `count` values, and reserves it all at once.
    ///
    /// ```
    /// let (sender, receiver) = atomkit::channel::bounded(4);
    /// let permits = sender.reserve_many(3).unwrap();
    /// permits.zip(["header", "body"]).for_each(|(permit, part)| permit.send(part));
    /// assert_eq!((receiver.len(), sender.room()), (2, Some(2)));
    /// ```
    ///
    /// It does not starve: while it waits, other senders that are prepared to wait queue behind it.
    ///
    /// # Panics
    ///
    /// Panics if `count` is more than the capacity and more than 1, as it would wait for ever. Like
    /// every way of reserving, it also panics if more than `isize::MAX` permits would be out.
    #[track_caller]
    pub fn reserve_many(&self, count: usize) -> Result<Permits<'_, T>, SendError<()>> {
        self.channel.assert_capacity_for(count);
        self.channel.reserve_by(count, Deadline::NEVER).or(Err(SendError(())))?;
        Ok(Permits { sender: self, count })
    }

    /// Like [`reserve_many`](Self::reserve_many), but returns a future instead of blocking.
    ///
    /// # Panics
    ///
    /// Panics if `count` is more than the capacity and more than 1.
    ///
    /// # Cancel safety
    ///
    /// The future holds no room until it completes. Dropping it lets in the senders behind it.
    #[track_caller]
    pub fn reserve_many_async(
        &self,
        count: usize,
    ) -> impl Future<Output = Result<Permits<'_, T>, SendError<()>>> {
        self.channel.assert_capacity_for(count);
        async move {
            let mut wait = core::pin::pin!(wait_for_permits(&self.channel, count));
            core::future::poll_fn(|context| poll_permits(wait.as_mut(), context)).await?;
            Ok(Permits { sender: self, count })
        }
    }

    /// Like [`reserve_many`](Self::reserve_many), but fails unless there is room for all `count` now. A
    /// count above the capacity gives `Full`.
    pub fn try_reserve_many(&self, count: usize) -> Result<Permits<'_, T>, TrySendError<()>> {
        self.channel.try_reserve(count).map_err(|refusal| refusal.for_try(()))?;
        Ok(Permits { sender: self, count })
    }
}

#[inline]
fn wait_for_permits(channel: &Channel, count: usize) -> Wait<Queued<&Channel>> {
    Wait::new(Queued { holder: channel, role: Role::Reserve(count) })
}

#[inline]
fn poll_permits(
    wait: Pin<&mut Wait<Queued<&Channel>>>,
    context: &mut Context<'_>,
) -> Poll<Result<(), SendError<()>>> {
    let Queued { holder: channel, role } = *wait.condition();
    let answer = budget::spend(context, |context| match role.needs() {
        0 => Poll::Ready(channel.reserve_nothing()),
        count => channel.poll_reserve(wait, count, context.waker()),
    });
    answer.map_err(|_| SendError(()))
}

/// The future that [`Sender::reserve_async`] returns. It does not allocate.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let (sender, receiver) = atomkit::channel::bounded(1);
/// let reserving: atomkit::channel::ReserveFuture<'_, u8> = sender.reserve_async();
/// reserving.await.unwrap().send(7);
/// assert_eq!(receiver.try_recv(), Ok(7));
/// # }
/// ```
///
/// # Panics
///
/// Panics if it is polled again after it has finished.
///
/// # Cancel safety
///
/// See [`Sender::reserve_async`].
#[must_use = "futures do nothing until they are awaited"]
pub struct ReserveFuture<'a, T> {
    wait: Wait<Queued<&'a Channel>>,
    /// `None` once it has finished.
    sender: Option<&'a Sender<T>>,
}

impl<'a, T> Future for ReserveFuture<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // SAFETY: `wait` stays pinned, and the other field never is.
        let (wait, unfinished) = unsafe {
            let Self { wait, sender } = self.get_unchecked_mut();
            (Pin::new_unchecked(wait), sender)
        };
        let sender = unfinished.expect(FINISHED);
        let answer = ready!(poll_permits(wait, context));
        *unfinished = None;
        Poll::Ready(answer.map(|()| Permit(sender)))
    }
}

#[cfg(feature = "futures")]
impl<T> futures_core::FusedFuture for ReserveFuture<'_, T> {
    fn is_terminated(&self) -> bool {
        self.sender.is_none()
    }
}

/// Room for one value in a channel. Dropping it gives the room back.
///
/// ```
/// let (sender, receiver) = atomkit::channel::bounded(2);
/// let permit = sender.reserve().unwrap();
/// sender.send("first").unwrap();
/// receiver.close();
/// permit.send("second");
/// assert!(receiver.iter().eq(["first", "second"]));
/// ```
///
/// It can be held for long. It is not a place in the queue, so it holds up neither receivers nor the
/// senders that have room, and the value gets its place when it is sent.
///
/// # Cost
///
/// Reserving and sending take three atomic read-modify-write operations together. While any permit is
/// out, a plain send takes two instead of one.
#[must_use = "the room goes back at once if this is not kept"]
pub struct Permit<'a, T>(&'a Sender<T>);

impl<T> Permit<'_, T> {
    /// Sends `value` without waiting, even if the channel has been closed since the permit was given. If
    /// every receiver has been dropped, the value is dropped, as the queued ones were.
    #[inline]
    pub fn send(self, value: T) {
        // SAFETY: this is a permit of that channel, and it is not dropped.
        drop(unsafe { ManuallyDrop::new(self).0.channel.send_reserved(value) });
    }

    /// Converts this into an [`OwnedPermit`], which holds a clone of the sender instead of borrowing it.
    pub fn into_owned(self) -> OwnedPermit<T> {
        OwnedPermit(ManuallyDrop::new(ManuallyDrop::new(self).0.clone()))
    }
}

impl<T> Drop for Permit<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is a permit of that channel.
        unsafe { self.0.channel.forgo(1) };
    }
}

/// A [`Permit`] that holds a sender, and so has no lifetime. Dropping it gives the room back.
///
/// ```
/// let (sender, receiver) = atomkit::channel::bounded(1);
/// let permit = sender.reserve().unwrap().into_owned();
/// std::thread::spawn(move || drop(permit.send(7)));
/// assert_eq!(receiver.recv(), Ok(7));
/// ```
#[must_use = "the room goes back at once if this is not kept"]
pub struct OwnedPermit<T>(ManuallyDrop<Sender<T>>);

impl<T> OwnedPermit<T> {
    /// Like [`Permit::send`], and returns the sender.
    pub fn send(self, value: T) -> Sender<T> {
        let sender = self.into_parts();
        Permit(&sender).send(value);
        sender
    }

    /// Gives the room back, and returns the sender.
    pub fn release(self) -> Sender<T> {
        let sender = self.into_parts();
        drop(Permit(&sender));
        sender
    }

    /// Returns the sender that it holds.
    #[must_use]
    pub fn sender(&self) -> &Sender<T> {
        &self.0
    }

    /// The caller gets the permit too.
    fn into_parts(self) -> Sender<T> {
        // SAFETY: the permit is not dropped, so the sender is taken only once.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }
}

impl<T> Drop for OwnedPermit<T> {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let sender = unsafe { ManuallyDrop::take(&mut self.0) };
        drop(Permit(&sender));
    }
}

/// An iterator over the [`Permit`]s that [`Sender::reserve_many`] reserved. Dropping it gives back those
/// that it has not yielded.
///
/// ```
/// let (sender, _receiver) = atomkit::channel::bounded::<u8>(4);
/// let mut permits = sender.try_reserve_many(4).unwrap();
/// let kept = permits.next().unwrap();
/// drop(permits);
/// assert_eq!(sender.room(), Some(3));
/// # drop(kept);
/// ```
#[must_use = "the room goes back at once if this is not kept"]
pub struct Permits<'a, T> {
    sender: &'a Sender<T>,
    count: usize,
}

impl<'a, T> Iterator for Permits<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Permit<'a, T>> {
        self.count = self.count.checked_sub(1)?;
        Some(Permit(self.sender))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.count, Some(self.count))
    }
}

impl<T> ExactSizeIterator for Permits<'_, T> {}
impl<T> FusedIterator for Permits<'_, T> {}

impl<T> Drop for Permits<'_, T> {
    fn drop(&mut self) {
        if self.count > 0 {
            // SAFETY: these are permits of that channel.
            unsafe { self.sender.channel.forgo(self.count) };
        }
    }
}

format_as_name!([T] ReserveFuture<'_, T>, "ReserveFuture");
format_as_name!([T] Permit<'_, T>, "Permit");
format_as_name!([T] OwnedPermit<T>, "OwnedPermit");
format_as_name!([T] Permits<'_, T>, "Permits");
