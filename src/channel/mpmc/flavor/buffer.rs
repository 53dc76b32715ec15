//! What a buffered channel needs of its storage.
//!
//! The errors of a claim are `repr(usize)`. In a `Result` they share their bytes with a field of the
//! [`Run`], and with a one-byte error the compiler copies that field in pieces. Loading it whole then
//! causes a store-forwarding stall, which takes about as long as the rest of a receive.

use super::cursor::{Cursor, Position, Tail};
use super::slot::{Run, Shape};

/// Why an operation on a channel did not happen.
#[derive(Clone, Copy, PartialEq, Debug)]
#[repr(usize)]
pub enum Refusal {
    /// The channel is full or empty, another thread is in the way, or the deadline has passed.
    NotNow,
    Disconnected,
}

/// Why one try at a claim failed.
#[derive(Clone, Copy, PartialEq)]
#[repr(usize)]
pub enum Miss {
    /// No slot is ready.
    Nothing,
    /// Another thread of the same side was faster.
    Lost,
    /// The tail has a flag.
    Flagged,
}

/// How far an attempt goes when another thread is in its way.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// It waits for nobody.
    Weak,
    /// It may take a lock, and is otherwise weak. This is for a task.
    Brief,
    /// It waits for a thread of its own side, and may yield to get out of one's way.
    Patient,
    /// It also waits for the other side to finish a copy, and so fails only if the channel was full or
    /// empty at some moment. It starts with a fence, so a weaker attempt should come first.
    Exact,
}

/// Whether operations that have claimed a slot, but have not taken effect, stand in an answer's way.
#[derive(Clone, Copy, PartialEq)]
pub enum Unfinished {
    Count,
    Ignore,
}

/// Storage that hands out slots in order. Claims never wait for the other side.
///
/// A send's claim is a `SeqCst` exchange, which pairs with [`values_claimed`](Self::values_claimed).
/// A receive is ordered with [`room`](Self::room) in a way of the buffer's choosing. A buffer drops no
/// values: the last receiver empties it.
///
/// # Safety
/// A claimed run must be the claimant's alone, and alive until it is passed on. It has from one to
/// `limit` slots of the buffer's shape, which are empty for a sender, and filled for a receiver.
pub unsafe trait Buffer {
    fn try_claim_room(&self, limit: usize) -> Result<Run, Miss>;

    /// Tries once to claim up to `limit` slots at `tail`, and keeps its flags.
    ///
    /// # Safety
    /// `tail` must have been loaded with `Acquire` and not be `LINKING`, and that many slots after it
    /// must have been found free.
    unsafe fn claim_room_at(&self, tail: Position, limit: usize) -> Option<Run>;

    /// How many slots are free, up to `wanted`, after the first `skipped` at `tail`.
    fn count_free(&self, tail: Position, skipped: usize, wanted: usize) -> usize;

    fn try_claim_values(&self, limit: usize, effort: Effort) -> Result<Run, Miss>;

    /// # Safety
    /// The run must come from `try_claim_values`, be released once, and have had its values taken.
    unsafe fn release(&self, run: &Run);

    /// How many slots senders have claimed and receivers have not. It may err on the high side.
    fn values_claimed(&self) -> usize;

    /// How many slots are neither claimed by senders nor promised by permits. It may err on the high
    /// side, and may be stale unless it is less than `wanted`.
    fn room(&self, wanted: usize) -> usize;

    /// Whether the buffer was empty at some moment during the call. If not, a claim will succeed as
    /// soon as another thread has finished its copy.
    fn is_empty(&self, unfinished: Unfinished) -> bool;

    /// The mirror image of [`is_empty`](Self::is_empty), for a sender that wants so many slots.
    fn lacks_room(&self, wanted: usize, unfinished: Unfinished) -> bool;

    /// How many values were in the buffer at some moment during the call.
    fn len(&self) -> usize;

    /// Where the next value is received.
    fn head(&self) -> &Cursor;

    /// Where the next value is sent.
    fn tail(&self) -> &Tail;

    fn capacity(&self) -> Option<usize>;

    fn shape(&self) -> &Shape;
}
