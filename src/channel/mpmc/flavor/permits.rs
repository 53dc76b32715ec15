//! Permits and closing, for any [`Buffer`].
//!
//! A permit is a count, and not a claimed slot, so receivers never wait for it. The count changes
//! under the tail's lock, which senders take only while the tail is `GUARDED`. A channel without permits
//! therefore pays nothing for them.
//!
//! **Invariant.** While there are `n` permits the tail is `GUARDED`, and the `n` slots after it have been
//! found free. So a send with a permit never waits, and one without needs a free slot beyond those.
//!
//! The flag outlasts the last permit, so that a sender which always reserves does not set it each time.
//! The next plain send clears it.

use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use super::buffer::{Buffer, Effort, Refusal};
use super::buffered::await_link;
use super::cursor::{CLOSED, GUARDED, LINKING, Position, TailGuard};
use super::slot::Run;
use crate::backoff::Backoff;

/// So many leave an unbounded channel as good as unbounded.
pub const MOST_PERMITS: usize = usize::MAX / 2;

pub trait Permits: Buffer + Sized {
    /// Takes `count` permits, or none. `NotNow` may be spurious.
    fn reserve(&self, count: usize, effort: Effort) -> Result<(), Refusal> {
        let _guard = lock(self, effort)?;
        let (position, mut linking) = (&self.tail().cursor.position, Backoff::new());
        let tail = loop {
            match load_tail(self) {
                tail if tail & CLOSED != 0 => return Err(Refusal::Disconnected),
                tail if tail & GUARDED != 0 => break tail,
                tail if tail & LINKING != 0 => await_link(&mut linking, effort)?,
                tail => _ = position.compare_exchange(tail, tail | GUARDED, Relaxed, Relaxed),
            }
        };
        let permits = self.tail().permits.load(Relaxed);
        if self.count_free(tail, permits, count) < count {
            return Err(Refusal::NotNow);
        }
        assert!(count <= MOST_PERMITS - permits, "too many permits for a channel");
        self.tail().permits.store(permits + count, Relaxed);
        Ok(())
    }

    /// For a sender without a permit that has seen `GUARDED`. `None` tells it to try again.
    fn claim_beside_permits(&self, limit: usize, effort: Effort) -> Option<Result<Run, Refusal>> {
        let Ok(_guard) = lock(self, effort) else { return Some(Err(Refusal::NotNow)) };
        let (tail, permits) = (load_tail(self), self.tail().permits.load(Relaxed));
        if tail & (GUARDED | CLOSED) != GUARDED {
            return None;
        } else if permits == 0 {
            // Pairs with `close`, which then takes no lock.
            self.tail().cursor.position.fetch_and(!GUARDED, SeqCst);
            return None;
        }
        match self.count_free(tail, permits, limit) {
            0 => Some(Err(Refusal::NotNow)),
            // SAFETY: the slots up to these have been found free too, and only the lock's holder links.
            free => unsafe { self.claim_room_at(tail, free) }.map(Ok),
        }
    }

    /// Turns a permit into a slot, unless `is_refused` says so under the lock. Also returns whether the
    /// buffer is closed and this was its last permit.
    ///
    /// # Safety
    /// The caller must have a permit, and gives it up.
    unsafe fn redeem(&self, is_refused: impl FnOnce() -> bool) -> (Option<Run>, bool) {
        let _guard = self.tail().lock();
        // The count falls first, so that whoever sees the new tail does not count the slot twice.
        let permits = self.tail().permits.load(Relaxed) - 1;
        self.tail().permits.store(permits, Relaxed);
        // SAFETY: by the invariant the slot is free, and only the lock's holder links.
        let claim = || unsafe { self.claim_room_at(load_tail(self), 1) };
        let run = (!is_refused()).then(|| core::iter::repeat_with(claim).flatten().next());
        (run.flatten(), permits == 0 && self.is_closed())
    }

    /// Gives permits back. Returns whether the buffer is closed and these were its last.
    ///
    /// # Safety
    /// The caller must have so many permits, and gives them up.
    unsafe fn forgo(&self, count: usize) -> bool {
        let _guard = self.tail().lock();
        // Pairs with `Tail::permits`.
        self.tail().permits.fetch_sub(count, SeqCst) == count && self.is_closed()
    }

    /// Makes every later claim of room fail, unless it has a permit. Returns whether there is none.
    fn close(&self) -> bool {
        // Pairs with `is_closed`.
        is_sealed_at(self, self.tail().cursor.position.fetch_or(CLOSED, SeqCst) | CLOSED)
    }

    /// Whether it is closed and has no permits.
    #[inline]
    fn is_sealed(&self) -> bool {
        is_sealed_at(self, load_tail(self))
    }

    #[inline]
    fn is_closed(&self) -> bool {
        // Pairs with `close`.
        self.tail().cursor.position.load(SeqCst) & CLOSED != 0
    }

    /// The values and the permits, as they were at some moment during the call.
    fn occupancy(&self) -> usize {
        let tail = load_tail(self);
        if tail & GUARDED == 0
            && let len = self.len()
            && load_tail(self) == tail
        {
            return len;
        }
        let _guard = self.tail().lock();
        self.len() + self.tail().permits.load(Relaxed)
    }
}

impl<B: Buffer> Permits for B {}

#[inline]
fn is_sealed_at(buffer: &impl Buffer, tail: Position) -> bool {
    let has_permits = || {
        let _guard = buffer.tail().lock();
        buffer.tail().permits.load(Relaxed) > 0
    };
    tail & CLOSED != 0 && !(tail & GUARDED != 0 && has_permits())
}

fn lock(buffer: &impl Buffer, effort: Effort) -> Result<TailGuard<'_>, Refusal> {
    match effort {
        Effort::Weak => buffer.tail().try_lock().ok_or(Refusal::NotNow),
        _ => Ok(buffer.tail().lock()),
    }
}

fn load_tail(buffer: &impl Buffer) -> Position {
    // Acquire pairs with the clearing of `LINKING`.
    buffer.tail().cursor.position.load(Acquire)
}
