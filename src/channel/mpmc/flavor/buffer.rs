//! What a buffered channel needs of its storage.
//!
//! The errors of a claim are `repr(usize)`. In a `Result` they share their bytes with a field of the
//! [`Run`], and with a one-byte error the compiler copies that field in pieces. Loading it whole then
//! causes a store-forwarding stall, which takes about as long as the rest of a receive.

use super::cursor::Cursor;
use super::slot::Run;
use crate::backoff::{Backoff, step_aside};
use crate::channel::TryRecvError;

/// Why a sender got no slot.
#[derive(Clone, Copy, PartialEq)]
#[repr(usize)]
pub enum Refusal {
    /// There is no room, or another thread is in the way.
    Full,
    Closed,
}

/// Why a receiver got no value from a channel.
#[derive(Clone, Copy, PartialEq)]
#[repr(usize)]
pub enum Shortage {
    Empty,
    Disconnected,
}

impl Shortage {
    #[inline]
    pub fn error(self) -> TryRecvError {
        match self {
            Self::Empty => TryRecvError::Empty,
            Self::Disconnected => TryRecvError::Disconnected,
        }
    }
}

/// Why a receiver got no value from a buffer.
#[derive(Clone, Copy, PartialEq)]
#[repr(usize)]
pub enum Miss {
    /// There is none, or another thread is in the way.
    Empty,
    /// It freed an abandoned slot, and should try again.
    Skipped,
}

/// What a claim does when a thread of its own side is in its way.
#[derive(Clone, Copy, PartialEq)]
pub enum IfBusy {
    /// It fails if that thread is in a section of a few instructions, and does not end it soon.
    Fail,
    Wait,
    /// It waits, and may also yield after losing races. This is for calls that would block anyway.
    StepAside,
}

impl IfBusy {
    /// Pauses after a lost race for `cursor`.
    #[inline(always)]
    pub fn retry(self, backoff: &mut Backoff, cursor: &Cursor) {
        if self == Self::StepAside && backoff.has_paused() {
            step_aside(&|| cursor.operations());
        }
        backoff.retry();
    }
}

/// Whether operations that have claimed a slot, but have not taken effect, stand in an answer's way.
#[derive(Clone, Copy, PartialEq)]
pub enum Unfinished {
    Count,
    Ignore,
}

/// Storage that hands out slots in order. Claims never wait for the other side.
///
/// A send's claim is a `SeqCst` exchange, and so is a receive's if the buffer is bounded. A buffer
/// drops no values: the channel empties it when it is closed.
///
/// # Safety
/// A claimed run must be the claimant's alone, and alive until it is passed on. It has from one to
/// `limit` slots, which are empty for a sender, and filled for a receiver.
pub unsafe trait Buffer {
    type Value;
    /// Whether senders can have to wait for room.
    const BOUNDED: bool;

    fn claim_room(&self, limit: usize, if_busy: IfBusy) -> Result<Run<Self::Value>, Refusal>;

    fn claim_values(&self, limit: usize, if_busy: IfBusy) -> Result<Run<Self::Value>, Miss>;

    /// # Safety
    /// The run must come from `claim_values`, be released once, and have had its values taken.
    unsafe fn release(&self, run: &Run<Self::Value>);

    /// Frees the slot at the head if it was abandoned and takes up room, and returns whether it did.
    fn skip_abandoned(&self) -> bool {
        false
    }

    /// Whether the slot at the head is held by a `select` that has yet to make its value.
    fn is_head_selected(&self) -> bool {
        false
    }

    /// How many slots senders have claimed and receivers have not. It may err on the high side.
    fn values_claimed(&self) -> usize;

    /// How many slots senders may claim, or `usize::MAX` once it is closed. It may err on the high
    /// side.
    fn room_unclaimed(&self) -> usize;

    /// Whether the buffer was empty at some moment during the call. If not, a claim will succeed as
    /// soon as another thread has finished its copy.
    fn is_empty(&self, unfinished: Unfinished) -> bool;

    /// The mirror image of [`is_empty`](Self::is_empty).
    fn is_full(&self, unfinished: Unfinished) -> bool;

    /// How many values were in the buffer at some moment during the call.
    fn len(&self) -> usize;

    /// Where the next value is received.
    fn head(&self) -> &Cursor;

    /// Where the next value is sent.
    fn tail(&self) -> &Cursor;

    fn capacity(&self) -> Option<usize>;

    /// Makes every later claim of room fail.
    fn close(&self);
}
