//! A channel together with the type of its values. This is all of a call that is generic.

use core::marker::PhantomData;
use core::ops::Deref;
use core::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Mutex;
use std::vec::Vec;

use super::flavor::{Effort, Refusal, Shape};
use super::operations::Operation;
use super::parcel::{Parcel, ParcelRef};
use super::shared::{Allocation, Channel};
use super::ticket::{Rank, Side};
use crate::drain::drain;

/// Values only move through a channel, as through a shared mutex. So this is `Send` and `Sync` if they
/// can be sent, and is invariant.
pub type Values<T> = PhantomData<std::sync::Arc<Mutex<T>>>;

pub struct Typed<T>(Channel, Values<T>);

// A panic leaves the channel working.
impl<T> UnwindSafe for Typed<T> {}
impl<T> RefUnwindSafe for Typed<T> {}

impl<T> Deref for Typed<T> {
    type Target = Channel;

    #[inline(always)]
    fn deref(&self) -> &Channel {
        &self.0
    }
}

impl<T> Clone for Typed<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<T> Typed<T> {
    #[inline]
    #[track_caller]
    pub fn new(capacity: Option<usize>, allocation: Allocation) -> Self {
        Self(Channel::new(const { &Shape::of::<T>() }, capacity, allocation), PhantomData)
    }

    /// A send's first attempt. It hands the value back unless the send was simple.
    #[inline(always)]
    pub fn send_quickly(&self, value: T, rank: Rank, effort: Effort) -> Result<(), T> {
        let Some(run) = self.claim_room_quickly(rank, 1, effort) else { return Err(value) };
        // SAFETY: the run was claimed for sending, from a buffer of `T`s.
        unsafe { run.fill(0, value) };
        self.notify(Side::Receivers, 1);
        Ok(())
    }

    /// A receive's first attempt.
    #[inline(always)]
    pub fn recv_quickly(&self, rank: Rank, effort: Effort) -> Option<T> {
        // SAFETY: the run has one `T`.
        let value = unsafe { self.take_quickly(rank, 1, effort, |run| run.take(0)) }?;
        self.notify(Side::Senders, 1);
        Some(value)
    }

    /// Sends as many of the first `limit` values as fit in one claim, and returns whether that was any.
    #[inline]
    pub fn send_run(
        &self,
        values: &mut std::collections::VecDeque<T>,
        limit: usize,
        effort: Effort,
    ) -> bool {
        let limit = limit.min(values.len());
        let run = (limit > 0).then(|| self.claim_room_quickly(Rank::Entitled, limit, effort));
        let Some(run) = run.flatten() else { return false };
        for (index, value) in values.drain(..run.len).enumerate() {
            // SAFETY: the run was claimed for sending, and each of its slots is filled once.
            unsafe { run.fill(index, value) };
        }
        self.notify(Side::Receivers, run.len);
        true
    }

    /// Appends as many values as come in one claim, up to `limit`, and returns how many.
    #[inline]
    pub fn recv_run(&self, values: &mut Vec<T>, limit: usize) -> usize {
        // Growing the vector can panic, so it must come before the claim.
        values.reserve(limit);
        let before = values.len();
        // SAFETY: each `T` of the run is taken once, and there is room for them.
        unsafe {
            self.take_quickly(Rank::Entitled, limit.max(1), Effort::Brief, |run| {
                values.extend((0..run.len).map(|index| run.take::<T>(index)));
            })
        };
        let count = values.len() - before;
        self.notify(Side::Senders, count);
        count
    }

    /// Lends `value` to `send`, which must be done with it when it returns, and must use it on this
    /// channel. A value that is left in the parcel is handed back.
    #[inline(always)]
    pub fn send_with(
        &self,
        value: T,
        send: impl FnOnce(&Channel, ParcelRef) -> Result<(), Refusal>,
    ) -> Result<(), (Refusal, T)> {
        let parcel = Parcel::of(value);
        // SAFETY: the channel is one of `T`s, and the parcel outlives the call.
        let refusal = send(self, unsafe { parcel.lend() }).err().unwrap_or(Refusal::Disconnected);
        parcel.take().map_or(Ok(()), |value| Err((refusal, value)))
    }

    /// The mirror image of [`send_with`](Self::send_with).
    #[inline(always)]
    pub fn recv_with(
        &self,
        recv: impl FnOnce(&Channel, Operation<'_>) -> Result<(), Refusal>,
    ) -> Result<T, Refusal> {
        let parcel = Parcel::empty();
        // SAFETY: the channel is one of `T`s, and the parcel outlives the call.
        let answer = recv(self, Operation::Recv(&unsafe { parcel.lend() }));
        parcel.take().ok_or(answer.err().unwrap_or(Refusal::NotNow))
    }

    /// Drops the values of a closed channel. They may hold senders of this very channel.
    pub fn drop_values(&self) {
        let take = |channel: &Channel, operation: Operation<'_>| match operation {
            Operation::Recv(parcel) if channel.take_leftover(*parcel) => Ok(()),
            _ => Err(Refusal::Disconnected),
        };
        drain(|| self.recv_with(take).ok());
    }
}
