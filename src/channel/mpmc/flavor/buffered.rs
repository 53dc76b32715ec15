//! A channel over a [`Buffer`]: waiting, exact answers to `try_` calls, and disconnection.
//!
//! The slow paths return a claim, and not a value. So a value is copied in one place, straight
//! between the caller and its slot.

use core::pin::Pin;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::task::{Poll, Waker};

use super::buffer::{Buffer, IfBusy, Miss, Refusal, Shortage, Unfinished};
use super::cursor::CLOSED;
use super::slot::{ABANDONED, Run};
use super::wait_list::{Rank, Registration, WaitList};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::channel::TryRecvError;
use crate::drain::drain;
use crate::sys::atomic::fence;
use crate::wait::Deadline;

pub type Room<B> = Result<Run<<B as Buffer>::Value>, Refusal>;
pub type Values<B> = Result<Run<<B as Buffer>::Value>, Shortage>;

/// What withdrawing a send does with the values behind it, if the receivers have gone meanwhile.
#[derive(Clone, Copy, PartialEq)]
pub enum Leftovers {
    Drop,
    /// For a thread on which the values may not be dropped.
    Leak,
}

#[repr(C)]
pub struct Buffered<B> {
    pub senders: WaitList,
    pub receivers: WaitList,
    senders_gone: Atomic<bool>,
    /// Whether a slot was ever abandoned behind a value. It keeps the search off other channels.
    had_abandoned: Atomic<bool>,
    /// Starts with what is seldom written, like the fields above.
    pub buffer: B,
}

/// Repeats `claim` until it gives an answer, or `is_exhausted` confirms that there is nothing.
///
/// Unfinished operations are ignored only after a spin phase. By then a stamp that another CPU
/// stored before this call began has left its store buffer.
fn insist<R>(
    mut claim: impl FnMut() -> Option<R>,
    is_exhausted: impl Fn(Unfinished) -> bool,
) -> Option<R> {
    // Pairs with itself, in two threads that each try the channel that the other has just used.
    fence(SeqCst);
    let mut backoff = Backoff::new();
    while !is_exhausted(Unfinished::Count) {
        if !backoff.is_worth_spinning() && is_exhausted(Unfinished::Ignore) {
            break;
        }
        if let Some(answer) = claim() {
            return Some(answer);
        }
        backoff.wait();
    }
    None
}

/// Returns `None` if the result is the temporary error `for_now`, so that it is worth waiting.
#[inline(always)]
pub fn settled<T, E: PartialEq>(result: Result<T, E>, for_now: E) -> Option<Result<T, E>> {
    match result {
        Err(error) if error == for_now => None,
        result => Some(result),
    }
}

/// The sending side.
impl<B: Buffer> Buffered<B> {
    pub fn new(buffer: B) -> Self {
        Self {
            senders: WaitList::new(),
            receivers: WaitList::new(),
            senders_gone: Atomic::new(false),
            had_abandoned: Atomic::new(false),
            buffer,
        }
    }

    /// Batches of `limit` values empty a queue several times as fast as single values, so their pause
    /// is shorter.
    fn sender_backoff(&self, limit: usize) -> Backoff {
        match self.buffer.capacity() {
            Some(capacity @ 2..) => Backoff::for_room(capacity / limit.clamp(1, 8)),
            _ => Backoff::eager(),
        }
    }

    /// Only in a long queue can the sender get some cache lines ahead.
    fn receiver_backoff(&self) -> Backoff {
        match self.buffer.capacity() {
            Some(1) => Backoff::eager(),
            Some(..32) => Backoff::new(),
            _ => Backoff::for_queue(self.buffer.head().operations()),
        }
    }

    /// The first attempt of a call that would wait.
    #[inline(always)]
    pub fn room_for(&self, rank: Rank, limit: usize) -> Room<B> {
        self.claim_room(rank, limit, IfBusy::Wait)
    }

    #[inline(always)]
    fn claim_room(&self, rank: Rank, limit: usize, if_busy: IfBusy) -> Room<B> {
        let room = || self.buffer.room_unclaimed();
        if B::BOUNDED && !self.senders.admits(rank, room) {
            return Err(Refusal::Full);
        }
        // The caller's rank entitles it to one slot, and not to the reserved ones after that.
        let is_batch = B::BOUNDED && limit > 1;
        let limit = if is_batch { self.senders.unreserved(limit, room).max(1) } else { limit };
        self.buffer.claim_room(limit, if_busy)
    }

    /// Returns `Full` only if the channel really was full at some moment during the call.
    #[inline(always)]
    pub fn room_now(&self) -> Room<B> {
        settled(self.room_for(Rank::Entitled, 1), Refusal::Full)
            .unwrap_or_else(|| self.insist_on_room())
    }

    #[inline(never)]
    fn insist_on_room(&self) -> Room<B> {
        self.free_abandoned();
        let claim = || settled(self.room_for(Rank::Entitled, 1), Refusal::Full);
        insist(claim, |unfinished| self.buffer.is_full(unfinished)).unwrap_or_else(|| {
            Err(if self.buffer.room_unclaimed() == usize::MAX {
                Refusal::Closed
            } else {
                Refusal::Full
            })
        })
    }

    /// `Full` means that the deadline has passed.
    #[inline(always)]
    pub fn room_by(&self, limit: usize, deadline: impl FnOnce() -> Deadline) -> Room<B> {
        match self.claim_room(Rank::Newcomer, limit, IfBusy::StepAside) {
            Err(Refusal::Full) if B::BOUNDED => self.wait_for_room(limit, deadline()),
            answer => answer,
        }
    }

    #[inline(never)]
    fn wait_for_room(&self, limit: usize, deadline: Deadline) -> Room<B> {
        self.free_abandoned();
        let claim = || settled(self.room_for(Rank::Entitled, limit), Refusal::Full);
        let answer = self.senders.wait_for(
            deadline,
            self.sender_backoff(limit),
            &|| self.buffer.tail().operations(),
            || self.buffer.room_unclaimed(),
            claim,
        );
        answer.unwrap_or_else(|| self.insist_on_room())
    }

    #[inline(never)]
    pub fn poll_room(
        &self,
        limit: usize,
        registration: Pin<&mut Registration<'_>>,
        waker: &Waker,
    ) -> Poll<Room<B>> {
        self.free_abandoned();
        let claim = || settled(self.room_for(Rank::Entitled, limit), Refusal::Full);
        registration.poll(waker, self.sender_backoff(limit), || self.buffer.room_unclaimed(), claim)
    }

    /// Sends `value` into the slot that `room` claimed, or hands it back.
    ///
    /// # Safety
    /// `room` must come from this channel, with a limit of 1.
    #[inline(always)]
    pub unsafe fn send<E>(
        &self,
        room: Room<B>,
        value: B::Value,
        refuse: impl FnOnce(Refusal, B::Value) -> E,
    ) -> Result<(), E> {
        match room {
            Ok(run) => {
                // SAFETY: the caller's promise.
                unsafe { run.fill(0, value) };
                self.receivers.notify(1);
                Ok(())
            }
            Err(refusal) => Err(refuse(refusal, value)),
        }
    }

    /// Sends `value` into a slot that a `select` claimed, or hands it back if the receivers have gone
    /// since.
    ///
    /// # Safety
    /// The run must be a claim of room in this channel, with a limit of 1.
    #[inline]
    pub unsafe fn send_selected(
        &self,
        run: Run<B::Value>,
        value: B::Value,
    ) -> Result<(), B::Value> {
        if self.is_closed() {
            // SAFETY: the caller's promise.
            unsafe { self.abandon(run, Leftovers::Drop) };
            return Err(value);
        }
        // SAFETY: the caller's promise.
        unsafe { run.fill(0, value) };
        self.drop_values_if_closed();
        self.receivers.notify(1);
        Ok(())
    }

    #[inline]
    fn is_closed(&self) -> bool {
        self.buffer.tail().position.load(Relaxed) & CLOSED != 0
    }

    /// The last receiver does not wait for a `SELECTED` slot, because the caller of that `select` may
    /// be the very code that drops the receiver. So the `select` drops the remaining values itself,
    /// once it has stamped its slot.
    #[inline]
    fn drop_values_if_closed(&self) {
        // Pairs with `disconnect_receivers`, and with itself: whoever comes later sees the other's
        // stamp or close.
        fence(SeqCst);
        if self.is_closed() {
            drop(DropValues(self));
        }
    }

    /// Gives up a slot that a `select` claimed.
    ///
    /// # Safety
    /// The run must be a claim of room in this channel, with a limit of 1.
    pub unsafe fn abandon(&self, run: Run<B::Value>, leftovers: Leftovers) {
        // SAFETY: the caller's promise.
        unsafe { run.set_stamp(0, run.stamp + ABANDONED) };
        if leftovers == Leftovers::Drop {
            self.drop_values_if_closed();
        }
        if self.buffer.skip_abandoned() {
            self.senders.notify(1);
        } else {
            self.had_abandoned.store(true, Relaxed);
        }
        // A receiver has to skip the slot, if that could not be done here.
        self.receivers.notify(1);
    }

    /// Frees the abandoned slots that have reached the head, so that they do not count as values
    /// until the next receive.
    #[inline]
    fn free_abandoned(&self) {
        while B::BOUNDED && self.had_abandoned.load(Relaxed) && self.buffer.skip_abandoned() {
            self.senders.notify(1);
        }
    }

    pub fn len(&self) -> usize {
        self.free_abandoned();
        self.buffer.len()
    }

    pub fn disconnect_senders(&self) {
        // Pairs with `senders_are_gone`.
        self.senders_gone.store(true, SeqCst);
        self.receivers.close();
    }
}

/// Releases a receiver's slots, and tells the senders, once the values have been moved out.
pub struct RecvGuard<'a, B: Buffer> {
    channel: &'a Buffered<B>,
    pub run: Run<B::Value>,
}

impl<B: Buffer> Drop for RecvGuard<'_, B> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the promise of `recv_guard`'s caller.
        unsafe { self.channel.buffer.release(&self.run) };
        if B::BOUNDED {
            self.channel.senders.notify(self.run.len);
        }
    }
}

/// The receiving side.
impl<B: Buffer> Buffered<B> {
    #[inline(always)]
    fn senders_are_gone(&self) -> bool {
        // Pairs with `disconnect_senders`: every value ever sent is then there to take.
        self.senders_gone.load(SeqCst)
    }

    /// How many values a waiting receiver could get, or `usize::MAX` once the senders are gone.
    pub fn values_available(&self) -> usize {
        if self.senders_are_gone() { usize::MAX } else { self.buffer.values_claimed() }
    }

    /// One attempt, whose `Empty` may be spurious.
    #[inline(always)]
    pub fn values_weakly(&self, limit: usize, if_busy: IfBusy) -> Values<B> {
        match self.buffer.claim_values(limit, if_busy) {
            Ok(run) => Ok(run),
            Err(Miss::Empty) if !self.senders_are_gone() => Err(Shortage::Empty),
            Err(miss) => self.look_again(miss, limit, if_busy),
        }
    }

    #[cold]
    fn look_again(&self, mut miss: Miss, limit: usize, if_busy: IfBusy) -> Values<B> {
        loop {
            if miss == Miss::Skipped {
                self.senders.notify(1);
            }
            let gone = self.senders_are_gone();
            miss = match self.buffer.claim_values(limit, if_busy) {
                Ok(run) => return Ok(run),
                Err(Miss::Empty) if gone && self.buffer.is_empty(Unfinished::Count) => {
                    return Err(Shortage::Disconnected);
                }
                Err(Miss::Empty) => return Err(Shortage::Empty),
                Err(Miss::Skipped) => Miss::Skipped,
            };
        }
    }

    /// The first attempt of a call that would wait.
    #[inline(always)]
    pub fn values_for(&self, rank: Rank, limit: usize) -> Values<B> {
        self.claim_values(rank, limit, IfBusy::Wait)
    }

    #[inline(always)]
    fn claim_values(&self, rank: Rank, limit: usize, if_busy: IfBusy) -> Values<B> {
        if !self.receivers.admits(rank, || self.values_available()) {
            return Err(Shortage::Empty);
        }
        self.values_weakly(limit, if_busy)
    }

    /// Returns `Empty` only if the channel really was empty at some moment during the call.
    #[inline(always)]
    pub fn value_now(&self) -> Values<B> {
        settled(self.values_for(Rank::Entitled, 1), Shortage::Empty)
            .unwrap_or_else(|| self.insist_on_value())
    }

    #[inline(never)]
    fn insist_on_value(&self) -> Values<B> {
        let claim = || settled(self.values_for(Rank::Entitled, 1), Shortage::Empty);
        match insist(claim, |unfinished| self.buffer.is_empty(unfinished)) {
            // The channel may have become empty only after its last sender went.
            None if self.senders_are_gone() => self.look_again(Miss::Empty, 1, IfBusy::Wait),
            answer => answer.unwrap_or(Err(Shortage::Empty)),
        }
    }

    /// `Empty` means that the deadline has passed.
    #[inline(always)]
    pub fn value_by(&self, deadline: impl FnOnce() -> Deadline) -> Values<B> {
        settled(self.claim_values(Rank::Newcomer, 1, IfBusy::StepAside), Shortage::Empty)
            .unwrap_or_else(|| self.wait_for_value(deadline()))
    }

    #[inline(never)]
    fn wait_for_value(&self, deadline: Deadline) -> Values<B> {
        let claim = || settled(self.values_for(Rank::Entitled, 1), Shortage::Empty);
        let answer = self.receivers.wait_for(
            deadline,
            self.receiver_backoff(),
            &|| self.buffer.tail().operations(),
            || self.values_available(),
            claim,
        );
        answer.unwrap_or_else(|| self.insist_on_value())
    }

    #[inline(never)]
    pub fn poll_value(
        &self,
        registration: Pin<&mut Registration<'_>>,
        waker: &Waker,
    ) -> Poll<Values<B>> {
        let claim = || settled(self.values_for(Rank::Entitled, 1), Shortage::Empty);
        registration.poll(waker, self.receiver_backoff(), || self.values_available(), claim)
    }

    /// # Safety
    /// The run must be a claim of values in this channel, all of which the caller then takes.
    #[inline(always)]
    pub unsafe fn recv_guard(&self, run: Run<B::Value>) -> RecvGuard<'_, B> {
        RecvGuard { channel: self, run }
    }

    /// Takes the value that `values` claimed.
    ///
    /// # Safety
    /// `values` must come from this channel, with a limit of 1.
    #[inline(always)]
    pub unsafe fn recv<E>(
        &self,
        values: Values<B>,
        error: impl FnOnce(TryRecvError) -> E,
    ) -> Result<B::Value, E> {
        match values {
            // SAFETY: the caller's promise.
            Ok(run) => unsafe {
                let guard = self.recv_guard(run);
                Ok(guard.run.take(0))
            },
            Err(shortage) => Err(error(shortage.error())),
        }
    }

    /// Also drops the queued values, which may hold senders of this very channel.
    pub fn disconnect_receivers(&self) {
        self.buffer.close();
        // Pairs with `drop_values_if_closed`.
        fence(SeqCst);
        // The values go even if a sender's waker panics.
        let _values = DropValues(self);
        self.senders.close();
    }
}

/// Empties a closed buffer when it is dropped, up to the first slot that a `select` holds.
struct DropValues<'a, B: Buffer>(&'a Buffered<B>);

impl<B: Buffer> Drop for DropValues<'_, B> {
    #[cold]
    fn drop(&mut self) {
        let (buffer, mut backoff) = (&self.0.buffer, Backoff::new());
        drain(|| {
            while buffer.values_claimed() > 0 {
                match buffer.claim_values(1, IfBusy::Wait) {
                    // SAFETY: the run is this buffer's, and has one value.
                    Ok(run) => unsafe {
                        let value = run.take(0);
                        buffer.release(&run);
                        return Some(value);
                    },
                    Err(Miss::Empty) if buffer.is_head_selected() => break,
                    // A sender claimed its slot before the close, and is filling it.
                    Err(Miss::Empty) => backoff.wait(),
                    Err(Miss::Skipped) => {}
                }
            }
            None
        });
    }
}
