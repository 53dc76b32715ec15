//! The receivers.

use std::task::{Context, Poll};

use atomkit::channel;

use super::BOUNDED;
use super::error::TryRecvError;
use crate::blocking::assert_may_block;
use crate::forward::{converted, debug_as};

/// The receiving end of a bounded channel.
pub struct Receiver<T>(pub(super) channel::Receiver<T>);

/// The receiving end of an unbounded channel.
pub struct UnboundedReceiver<T>(pub(super) channel::Receiver<T>);

macro_rules! receiver {
    ($receiver:ident) => {
        impl<T> $receiver<T> {
            /// Waits for the next value. `None` means that no more can come.
            #[inline]
            pub fn recv(&mut self) -> impl Future<Output = Option<T>> {
                converted(self.0.recv_async(), Result::ok)
            }

            /// Waits for a value, appends up to `limit` values to `buffer`, and returns their number.
            /// That is 0 only if `limit` is, or if no more can come.
            #[inline]
            pub async fn recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
                self.0.recv_many_async(buffer, limit).await.unwrap_or(0)
            }

            /// Receives the next value without waiting.
            #[inline]
            pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
                self.0.try_recv().map_err(|error| match error {
                    channel::TryRecvError::Empty => TryRecvError::Empty,
                    channel::TryRecvError::Disconnected => TryRecvError::Disconnected,
                })
            }

            /// Like [`recv`](Self::recv), but blocks.
            #[inline]
            #[track_caller]
            pub fn blocking_recv(&mut self) -> Option<T> {
                assert_may_block();
                self.0.recv().ok()
            }

            /// Like [`recv_many`](Self::recv_many), but blocks.
            #[track_caller]
            pub fn blocking_recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
                assert_may_block();
                self.0.recv_many(buffer, limit).unwrap_or(0)
            }

            /// Like [`recv`](Self::recv), for a hand-written future.
            #[inline]
            pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
                self.0.poll_recv(cx).map(Result::ok)
            }

            /// Like [`recv_many`](Self::recv_many), for a hand-written future.
            #[inline]
            pub fn poll_recv_many(
                &mut self,
                cx: &mut Context<'_>,
                buffer: &mut Vec<T>,
                limit: usize,
            ) -> Poll<usize> {
                self.0.poll_recv_many(cx, buffer, limit).map(|count| count.unwrap_or(0))
            }

            /// Makes later sends fail. Values that were sent, or have a permit, still arrive.
            pub fn close(&mut self) {
                self.0.close();
            }

            /// Returns whether the channel has been closed, or has no sender.
            pub fn is_closed(&self) -> bool {
                self.0.is_disconnected()
            }

            /// Returns whether the channel holds no value.
            pub fn is_empty(&self) -> bool {
                self.0.is_empty()
            }

            /// Returns the number of values in the channel.
            pub fn len(&self) -> usize {
                self.0.len()
            }

            /// Returns the number of senders.
            pub fn sender_strong_count(&self) -> usize {
                self.0.sender_count()
            }

            /// Returns the number of weak senders.
            pub fn sender_weak_count(&self) -> usize {
                self.0.weak_sender_count()
            }
        }
    };
}

receiver!(Receiver);
receiver!(UnboundedReceiver);

impl<T> Receiver<T> {
    /// Returns the room that neither a value nor a permit takes.
    pub fn capacity(&self) -> usize {
        self.0.room().expect(BOUNDED)
    }

    /// Returns the capacity that the channel was made with.
    pub fn max_capacity(&self) -> usize {
        self.0.capacity().expect(BOUNDED)
    }
}

debug_as!(Receiver<T> => "Receiver { .. }", UnboundedReceiver<T> => "UnboundedReceiver { .. }");
