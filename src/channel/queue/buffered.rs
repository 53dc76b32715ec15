//! Waiting and disconnection, for any buffer that itself never waits.
//!
//! A buffer's operation *claims* a place with a `SeqCst` exchange, and then fills or empties it.
//! Between the two the place is of no use to the other side, whose `try_` calls give up instead of
//! waiting, and whose blocked calls get [`Prospect::Soon`].

use core::sync::atomic::Ordering::SeqCst;

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::channel::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError};
use crate::reclaim::drain;
use crate::wait::{Deadline, Event, Prospect};

/// What a sender may do after it has lost a race to another.
#[derive(Clone, Copy)]
pub enum OnLoss {
    Spin,
    /// With more threads than cores, yielding lets a receiver run beside the winner.
    MayYield,
}

pub trait Buffer {
    type Value;
    /// Whether a push can find it full.
    const BOUNDED: bool;

    fn push(&self, value: Self::Value, on_loss: OnLoss) -> Result<(), TrySendError<Self::Value>>;

    fn pop(&self) -> Option<Self::Value>;

    /// The prospect of a pop. It is `Later` only if nothing has been claimed and not popped.
    fn value_prospect(&self) -> Prospect;

    /// The prospect of a push that does not find the buffer full.
    fn room_prospect(&self) -> Prospect;

    /// Makes every push that has not yet claimed a place fail.
    fn close(&self);

    fn len(&self) -> usize;
}

pub struct Buffered<B> {
    pub buffer: B,
    senders_gone: Atomic<bool>,
    has_value: Event,
    has_room: Event,
}

impl<B: Buffer> Buffered<B> {
    pub fn new(buffer: B) -> Self {
        Self {
            buffer,
            senders_gone: Atomic::new(false),
            has_value: Event::new(),
            has_room: Event::new(),
        }
    }

    #[inline]
    pub fn try_send(&self, value: B::Value) -> Result<(), TrySendError<B::Value>> {
        self.offer(value, OnLoss::Spin)
    }

    #[inline]
    fn offer(&self, value: B::Value, on_loss: OnLoss) -> Result<(), TrySendError<B::Value>> {
        self.buffer.push(value, on_loss)?;
        self.has_value.notify();
        Ok(())
    }

    #[inline]
    pub fn send(
        &self,
        value: B::Value,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<(), SendTimeoutError<B::Value>> {
        match self.offer(value, OnLoss::MayYield) {
            Ok(()) => Ok(()),
            Err(TrySendError::Disconnected(value)) => Err(SendTimeoutError::Disconnected(value)),
            Err(TrySendError::Full(value)) => self.send_slowly(value, deadline()),
        }
    }

    #[inline(never)]
    fn send_slowly(
        &self,
        value: B::Value,
        deadline: Deadline,
    ) -> Result<(), SendTimeoutError<B::Value>> {
        let mut unsent = Some(value);
        let attempt = || {
            let result = self.try_send(unsent.take()?);
            let settled = !matches!(result, Err(TrySendError::Full(_)));
            unsent = result.err().map(TrySendError::into_inner);
            settled.then_some(())
        };
        let settled = self
            .has_room
            .wait_for(deadline, Backoff::new(), attempt, || self.buffer.room_prospect());
        match (unsent, settled) {
            (None, _) => Ok(()),
            (Some(value), Some(())) => Err(SendTimeoutError::Disconnected(value)),
            (Some(value), None) => Err(SendTimeoutError::Timeout(value)),
        }
    }

    #[inline]
    pub fn try_recv(&self) -> Result<B::Value, TryRecvError> {
        let value = match self.buffer.pop() {
            Some(value) => value,
            // Pairs with `disconnect_senders`: every value ever sent is then there to pop.
            None if self.senders_gone.load(SeqCst) => {
                self.buffer.pop().ok_or(TryRecvError::Disconnected)?
            }
            None => return Err(TryRecvError::Empty),
        };
        if B::BOUNDED {
            self.has_room.notify();
        }
        Ok(value)
    }

    #[inline]
    pub fn recv(&self, deadline: impl FnOnce() -> Deadline) -> Result<B::Value, RecvTimeoutError> {
        self.settled_recv().unwrap_or_else(|| self.recv_slowly(deadline()))
    }

    /// `None` if it is worth waiting.
    #[inline]
    fn settled_recv(&self) -> Option<Result<B::Value, RecvTimeoutError>> {
        match self.try_recv() {
            Ok(value) => Some(Ok(value)),
            Err(TryRecvError::Disconnected) => Some(Err(RecvTimeoutError::Disconnected)),
            Err(TryRecvError::Empty) => None,
        }
    }

    #[inline(never)]
    fn recv_slowly(&self, deadline: Deadline) -> Result<B::Value, RecvTimeoutError> {
        let prospect = || {
            if self.senders_gone.load(SeqCst) {
                Prospect::Ready
            } else {
                self.buffer.value_prospect()
            }
        };
        let settled =
            self.has_value.wait_for(deadline, Backoff::new(), || self.settled_recv(), prospect);
        settled.unwrap_or(Err(RecvTimeoutError::Timeout))
    }

    pub fn disconnect_senders(&self) {
        self.senders_gone.store(true, SeqCst);
        self.has_value.notify();
    }

    /// Also drops the queued values, which may hold senders of this very channel.
    pub fn disconnect_receivers(&self) {
        self.buffer.close();
        self.has_room.notify();
        let mut backoff = Backoff::new();
        drain(|| {
            loop {
                match self.buffer.pop() {
                    // A sender claimed its place before the close, and is filling it.
                    None if self.buffer.value_prospect() != Prospect::Later => backoff.wait(),
                    popped => return popped,
                }
            }
        });
    }
}
