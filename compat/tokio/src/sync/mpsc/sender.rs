//! The senders, and their weak forms.

use std::time::Duration;

use atomkit::channel;

use super::error::{SendError, SendTimeoutError, TrySendError};
use super::{BOUNDED, OwnedPermit, Permit, PermitIterator};
use crate::blocking::assert_may_block;
use crate::forward::{converted, debug_as};

/// A sending end of a bounded channel.
pub struct Sender<T>(pub(super) channel::Sender<T>);

/// A sending end of an unbounded channel.
pub struct UnboundedSender<T>(pub(super) channel::Sender<T>);

#[inline]
fn closed<T>(error: channel::SendError<T>) -> SendError<T> {
    SendError(error.0)
}

#[inline]
fn refused<T>(error: channel::TrySendError<T>) -> TrySendError<T> {
    match error {
        channel::TrySendError::Full(value) => TrySendError::Full(value),
        channel::TrySendError::Disconnected(value) => TrySendError::Closed(value),
    }
}

impl<T> Sender<T> {
    /// Waits for room and sends `value`, or hands it back if the channel is closed.
    #[inline]
    pub fn send(&self, value: T) -> impl Future<Output = Result<(), SendError<T>>> {
        converted(self.0.send_async(value), |answer| answer.map_err(closed))
    }

    /// Sends `message` without waiting.
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        if self.0.must_give_way(1) {
            return Err(TrySendError::Full(message));
        }
        self.0.try_send(message).map_err(refused)
    }

    /// Like [`send`](Self::send), but gives up after `timeout` on tokio's clock. It panics outside a
    /// runtime that has a timer.
    pub async fn send_timeout(
        &self,
        value: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        match tokio::time::timeout(timeout, self.reserve()).await {
            Ok(Ok(permit)) => permit.send(value),
            Ok(Err(_)) => return Err(SendTimeoutError::Closed(value)),
            Err(_) => return Err(SendTimeoutError::Timeout(value)),
        }
        Ok(())
    }

    /// Like [`send`](Self::send), but blocks.
    #[inline]
    #[track_caller]
    pub fn blocking_send(&self, value: T) -> Result<(), SendError<T>> {
        assert_may_block();
        self.0.send(value).map_err(closed)
    }

    /// Waits for room for one value, and keeps it.
    #[inline]
    pub fn reserve(&self) -> impl Future<Output = Result<Permit<'_, T>, SendError<()>>> {
        converted(self.0.reserve_async(), |answer| answer.map(Permit).map_err(closed))
    }

    /// Waits for room for `n` values, and keeps it. It fails if the channel could never hold them.
    pub async fn reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, SendError<()>> {
        if n > self.max_capacity() {
            return Err(SendError(()));
        }
        self.0.reserve_many_async(n).await.map(PermitIterator).map_err(closed)
    }

    /// Like [`reserve`](Self::reserve), but the permit holds the sender.
    pub fn reserve_owned(self) -> impl Future<Output = Result<OwnedPermit<T>, SendError<()>>> {
        converted(self.0.reserve_owned_async(), |answer| answer.map(OwnedPermit).map_err(closed))
    }

    /// Keeps room for one value, without waiting.
    #[inline]
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        if self.0.must_give_way(1) {
            return Err(TrySendError::Full(()));
        }
        self.0.try_reserve().map(Permit).map_err(refused)
    }

    /// Keeps room for `n` values, without waiting.
    pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TrySendError<()>> {
        if n > self.max_capacity() || self.0.must_give_way(n) {
            return Err(TrySendError::Full(()));
        }
        self.0.try_reserve_many(n).map(PermitIterator).map_err(refused)
    }

    /// Like [`try_reserve`](Self::try_reserve), but the permit or the error holds the sender.
    pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, TrySendError<Self>> {
        match self.try_reserve().map(|permit| permit.0.into_owned()) {
            Ok(permit) => Ok(OwnedPermit(permit)),
            Err(TrySendError::Full(())) => Err(TrySendError::Full(self)),
            Err(TrySendError::Closed(())) => Err(TrySendError::Closed(self)),
        }
    }

    /// Returns the room that neither a value nor a permit takes.
    pub fn capacity(&self) -> usize {
        self.0.room().expect(BOUNDED)
    }

    /// Returns the capacity that the channel was made with.
    pub fn max_capacity(&self) -> usize {
        self.0.capacity().expect(BOUNDED)
    }
}

impl<T> UnboundedSender<T> {
    /// Sends `message`, or hands it back if the channel is closed.
    #[inline]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.0.send(message).map_err(closed)
    }
}

macro_rules! sender {
    ($sender:ident, $weak:ident) => {
        impl<T> $sender<T> {
            /// Waits until the receiver is closed or dropped.
            pub fn closed(&self) -> impl Future<Output = ()> {
                self.0.wait_disconnected_async()
            }

            /// Returns whether the receiver has been closed or dropped.
            pub fn is_closed(&self) -> bool {
                self.0.is_disconnected()
            }

            /// Returns whether both belong to one channel.
            pub fn same_channel(&self, other: &Self) -> bool {
                self.0.same_channel(&other.0)
            }

            /// Creates a handle that does not keep the channel open.
            #[must_use]
            pub fn downgrade(&self) -> $weak<T> {
                $weak(self.0.downgrade())
            }
        }

        /// A handle that does not keep its channel open.
        pub struct $weak<T>(channel::WeakSender<T>);

        impl<T> $weak<T> {
            /// Returns a new sender, unless every sender has been dropped.
            pub fn upgrade(&self) -> Option<$sender<T>> {
                self.0.upgrade().map($sender)
            }
        }

        sender!($sender);
        sender!($weak);
    };
    ($handle:ident) => {
        impl<T> $handle<T> {
            /// Returns the number of senders.
            pub fn strong_count(&self) -> usize {
                self.0.sender_count()
            }

            /// Returns the number of weak senders.
            pub fn weak_count(&self) -> usize {
                self.0.weak_sender_count()
            }
        }

        impl<T> Clone for $handle<T> {
            #[inline]
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }
    };
}

sender!(Sender, WeakSender);
sender!(UnboundedSender, WeakUnboundedSender);

debug_as! {
    Sender<T> => "Sender { .. }",
    UnboundedSender<T> => "UnboundedSender { .. }",
    WeakSender<T> => "WeakSender",
    WeakUnboundedSender<T> => "WeakUnboundedSender",
}
