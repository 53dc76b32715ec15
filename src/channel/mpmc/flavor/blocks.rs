//! A buffer whose memory follows its length: a linked list of blocks of slots, with or without a limit.
//!
//! Positions count the slots. **Senders** claim theirs with one exchange on `tail`. Whoever claims a
//! block's first slot supplies that block, and sets `LINKING` in the same exchange. The other
//! senders wait while it makes two stores: the link from the previous block, and `tail.block`.
//!
//! **Receivers** take turns under a lock, which costs one locked instruction too. Its holder can
//! look at a slot before claiming it, because only the holder retires blocks. It retires one when it
//! takes the first value of the next. By then every sender has stamped its slot there and the link
//! is written, and no sender touches a block for any other reason.
//!
//! **A limit** keeps the tail within the capacity of the head. Senders remember how far they may go, and
//! read the head only when they get there. One that is about to conclude that there is no room reads it
//! under the receivers' lock. So either it sees a receive, or that receive sees it in the queue.

use core::cell::Cell;
use core::num::NonZeroUsize;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::block::{Block, BlockShape, OwnedBlock, Spares};
use super::buffer::{Buffer, Effort, Miss, Unfinished};
use super::cursor::{Cursor, FLAGS, LINKING, Position, STEP, Spaced, Tail, snapshot};
use super::slot::{FILLED, Run, Shape};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::sys::Tracker;
use crate::wait::WordLock;

struct ListHead {
    cursor: Cursor,
    lock: WordLock,
    /// The block of the last value taken. It belongs to the lock's holder.
    block: Cell<Option<NonNull<Block>>>,
    /// The link to the very first block.
    first: Atomic<*mut Block>,
    /// Where the tail was when a block was last emptied. It belongs to the lock's holder.
    last_tail: Cell<Position>,
    tracker: Tracker,
}

// SAFETY: the cells are only used under the lock, and the blocks belong to the list.
unsafe impl Send for ListHead {}
// SAFETY: as above.
unsafe impl Sync for ListHead {}

#[repr(C)]
struct ListTail {
    /// The block of the last slot claimed. A sender may use it only once its own claim has succeeded.
    block: Atomic<*mut Block>,
    /// The slots before this number are known to be within the limit.
    bound: Atomic<u64>,
    end: Tail,
    spares: Spares,
}

#[repr(C)]
pub struct Blocks {
    capacity: Option<NonZeroUsize>,
    shape: Spaced<BlockShape>,
    head: Spaced<ListHead>,
    /// Its spares are seldom written, and make up the rest of the gap.
    tail: Spaced<ListTail, 32>,
}

impl Blocks {
    #[inline]
    pub fn new(shape: Shape, capacity: Option<usize>) -> Self {
        let null = || Atomic::new(ptr::null_mut());
        let (lock, block, tracker) = (WordLock::new(), Cell::new(None), Tracker::new());
        let (cursor, last_tail) = (Cursor::default(), Cell::new(0));
        let bound = Atomic::new(capacity.map_or(u64::MAX, |capacity| capacity as u64));
        let (end, spares) = (Tail::new(), Spares::default());
        Self {
            capacity: capacity.and_then(NonZeroUsize::new),
            shape: Spaced::new(BlockShape::new(shape)),
            head: Spaced::new(ListHead { cursor, lock, block, first: null(), last_tail, tracker }),
            tail: Spaced::new(ListTail { block: null(), bound, end, spares }),
        }
    }

    /// The link that leads on from `block`.
    ///
    /// # Safety
    /// The block must stay alive until the link's last use.
    #[inline(always)]
    unsafe fn link(&self, block: Option<NonNull<Block>>) -> &Atomic<*mut Block> {
        // SAFETY: the caller's promise.
        block.map_or(&self.head.first, |block| unsafe { Block::next(block) })
    }

    /// The block of `position`, given that of the position before. `None` if it is not linked yet.
    ///
    /// # Safety
    /// The caller must hold the lock, and `previous` must not have been freed.
    #[inline(always)]
    unsafe fn block_of(
        &self,
        position: Position,
        previous: Option<NonNull<Block>>,
    ) -> Option<NonNull<Block>> {
        if self.shape.index(position) > 0 {
            return previous;
        }
        // SAFETY: the caller's promise. Acquire pairs with the store in `claim_new_block`.
        NonNull::new(unsafe { self.link(previous) }.load(Acquire))
    }

    /// Tries once to claim the first slots of a block, and links that block if it does.
    #[inline(never)]
    fn claim_new_block(&self, tail: Position, len: usize) -> Option<Run> {
        let (block, position) =
            (self.tail.spares.take(&self.shape), &self.tail.end.cursor.position);
        let next = tail + len as Position * STEP + LINKING;
        // Pairs with the check of a waiting receiver, in `Cursor::get`.
        if position.compare_exchange(tail, next, SeqCst, Relaxed).is_err() {
            self.tail.spares.keep(block);
            return None;
        }
        #[cfg(test)]
        crate::sys::probe::reach(crate::sys::probe::Point::Link);
        let (block, previous) = (block.into_raw(), NonNull::new(self.tail.block.load(Relaxed)));
        // SAFETY: a block is not freed before its link is written. Release pairs with `block_of`.
        unsafe { self.link(previous) }.store(block.as_ptr(), Release);
        self.tail.block.store(block.as_ptr(), Relaxed);
        // Release pairs with each sender's load of the tail, so `tail.block` is seen no older than this.
        position.fetch_sub(LINKING, Release);
        // SAFETY: our unstamped slots keep the block alive.
        Some(Run { first: unsafe { self.shape.slot(block, 0) }, len, stamp: 0 })
    }

    /// The number of the first slot that is beyond the limit while the head is here.
    fn bound_at(&self, head: Position) -> u64 {
        self.capacity().map_or(u64::MAX, |capacity| (head / STEP).saturating_add(capacity as u64))
    }

    #[cold]
    fn renew_bound(&self) -> u64 {
        let bound = self.bound_at(self.head.cursor.get());
        self.tail.bound.store(bound, Relaxed);
        bound
    }

    /// Like [`Buffer::room`], for a tail that has just been loaded.
    fn room_after(&self, tail: Position, wanted: usize) -> usize {
        let taken = (tail / STEP).saturating_add(self.tail.end.permits() as u64);
        let room = || {
            let room = self.bound_at(self.head.cursor.get()).saturating_sub(taken);
            usize::try_from(room).unwrap_or(usize::MAX)
        };
        Some(room()).filter(|&room| room >= wanted).unwrap_or_else(|| self.locked(room))
    }

    fn locked<R>(&self, read: impl FnOnce() -> R) -> R {
        self.head.lock.lock();
        self.head.tracker.write();
        let result = read();
        // SAFETY: it was locked just above.
        unsafe { self.head.lock.unlock() };
        result
    }

    /// Moves the head into the block that `run` starts, and unlocks.
    ///
    /// The emptied block is kept for reuse while the channel is busy: if the tail has moved since the
    /// previous block was retired, or more than a block of values is queued. Otherwise it is freed, and
    /// so are the spares.
    ///
    /// # Safety
    /// The caller must hold the lock, and the block before must have no user left.
    #[inline(never)]
    unsafe fn enter(&self, block: NonNull<Block>) {
        let emptied = self.head.block.replace(Some(block));
        let tail = self.tail.end.cursor.position.load(Relaxed);
        let queued = tail.saturating_sub(self.head.cursor.position.load(Relaxed)) / STEP;
        let is_busy =
            self.head.last_tail.replace(tail) != tail || queued > self.shape.slots as Position;
        // SAFETY: the caller's promises.
        let emptied = unsafe {
            self.head.lock.unlock();
            emptied.map(|block| OwnedBlock::from_raw(block, &self.shape))
        };
        match emptied {
            Some(emptied) if is_busy => self.tail.spares.keep(emptied),
            _ => self.tail.spares.free(&self.shape),
        }
    }

    /// Up to `limit` filled slots at the head.
    ///
    /// # Safety
    /// The caller must hold the lock.
    #[inline(always)]
    unsafe fn finished_at_head(&self, limit: usize) -> Option<Run> {
        self.head.tracker.write();
        let head = self.head.cursor.position.load(Relaxed);
        let index = self.shape.index(head);
        // SAFETY: the lock keeps the head's block and those after it alive, and the offsets stay
        // within the block.
        unsafe {
            let first = self.shape.slot(self.block_of(head, self.head.block.get())?, index);
            let is_filled =
                |&offset: &usize| self.shape().after(first, offset).as_ref().stamp() == FILLED;
            if !is_filled(&0) {
                return None;
            }
            let len = 1 + (1..limit.min(self.shape.slots - index)).take_while(is_filled).count();
            Some(Run { first, len, stamp: FILLED })
        }
    }

    /// Whether no send has taken effect that has not been received.
    #[cold]
    fn has_only_unfinished_sends(&self) -> bool {
        // SAFETY: the lock is held, which keeps the head's block and those after it alive.
        self.locked(|| unsafe {
            let (head, tail) = (self.head.cursor.get(), self.tail.end.cursor.get());
            let mut block = self.head.block.get();
            // Nothing is claimed beyond a block that is still being linked.
            let mut slots = (head / STEP..tail / STEP).map_while(|number| {
                block = self.block_of(number * STEP, block);
                Some(self.shape.slot(block?, self.shape.index(number * STEP)))
            });
            !self.tail.end.cursor.has_counted(head + 1)
                && slots.all(|slot| slot.as_ref().stamp() == 0)
        })
    }
}

// SAFETY: one exchange takes each position for a sender, and a receiver holds the lock from its claim
// to its release.
unsafe impl Buffer for Blocks {
    #[inline(always)]
    fn try_claim_room(&self, limit: usize) -> Result<Run, Miss> {
        // Acquire pairs with the clearing of `LINKING`.
        let tail = self.tail.end.cursor.position.load(Acquire);
        if tail & FLAGS != 0 {
            return Err(Miss::Flagged);
        }
        match self.count_free(tail, 0, limit) {
            0 => Err(Miss::Nothing),
            // SAFETY: the tail was loaded as required, and so many slots are free.
            free => unsafe { self.claim_room_at(tail, free) }.ok_or(Miss::Lost),
        }
    }

    #[inline(always)]
    unsafe fn claim_room_at(&self, tail: Position, limit: usize) -> Option<Run> {
        let index = self.shape.index(tail);
        let len = if limit == 1 { 1 } else { limit.min(self.shape.slots - index) };
        if index == 0 {
            return self.claim_new_block(tail, len);
        }
        let (block, next) = (self.tail.block.load(Relaxed), tail + len as Position * STEP);
        // Pairs with the check of a waiting receiver, in `Cursor::get`.
        self.tail.end.cursor.position.compare_exchange_weak(tail, next, SeqCst, Relaxed).ok()?;
        // SAFETY: the tail had not moved, so this is its block. Our unstamped slots keep it alive.
        let first = unsafe { self.shape.slot(NonNull::new_unchecked(block), index) };
        Some(Run { first, len, stamp: 0 })
    }

    #[inline(always)]
    fn count_free(&self, tail: Position, skipped: usize, wanted: usize) -> usize {
        let free = |bound: u64| bound.saturating_sub((tail / STEP).saturating_add(skipped as u64));
        if free(self.tail.bound.load(Relaxed)) >= wanted as u64 {
            return wanted;
        }
        free(self.renew_bound()).min(wanted as u64) as usize
    }

    #[inline(always)]
    fn try_claim_values(&self, limit: usize, effort: Effort) -> Result<Run, Miss> {
        match effort {
            Effort::Weak if self.head.lock.try_lock() => {}
            Effort::Weak => return Err(Miss::Nothing),
            _ => self.head.lock.lock_with(Backoff::crowded()),
        }
        // SAFETY: the lock is held. It is given up here, or else by the caller's `release`.
        unsafe {
            self.finished_at_head(limit).ok_or_else(|| {
                self.head.lock.unlock();
                Miss::Nothing
            })
        }
    }

    #[inline(always)]
    unsafe fn release(&self, run: &Run) {
        let position = &self.head.cursor.position;
        let head = position.load(Relaxed);
        // Release pairs with `Cursor::get`, so that the tail is not seen behind the head.
        position.store(head + run.len as Position * STEP, Release);
        // SAFETY: the caller's claim holds the lock. A run at index 0 starts its block, and the block
        // before has no user left.
        unsafe {
            match self.shape.index(head) {
                0 => self.enter(self.shape.block_of_first(run.first)),
                _ => self.head.lock.unlock(),
            }
        }
    }

    fn values_claimed(&self) -> usize {
        let head = self.head.cursor.get();
        (self.tail.end.cursor.get().saturating_sub(head) / STEP) as usize
    }

    fn room(&self, wanted: usize) -> usize {
        self.room_after(self.tail.end.cursor.get(), wanted)
    }

    fn is_empty(&self, unfinished: Unfinished) -> bool {
        self.values_claimed() == 0
            || unfinished == Unfinished::Ignore && self.has_only_unfinished_sends()
    }

    fn lacks_room(&self, wanted: usize, _: Unfinished) -> bool {
        self.room_after(self.tail.end.cursor.count(), wanted) < wanted
    }

    fn len(&self) -> usize {
        let (head, tail) = snapshot(&self.head.cursor, &self.tail.end.cursor);
        (tail.saturating_sub(head) / STEP) as usize
    }

    #[inline(always)]
    fn head(&self) -> &Cursor {
        &self.head.cursor
    }

    #[inline(always)]
    fn tail(&self) -> &Tail {
        &self.tail.end
    }

    #[inline(always)]
    fn capacity(&self) -> Option<usize> {
        self.capacity.map(NonZeroUsize::get)
    }

    #[inline(always)]
    fn shape(&self) -> &Shape {
        &self.shape.slot
    }
}

impl Drop for Blocks {
    fn drop(&mut self) {
        // SAFETY: the buffer is empty, so the head has reached the only block that is left.
        drop(
            self.head.block.get().map(|block| unsafe { OwnedBlock::from_raw(block, &self.shape) }),
        );
        self.tail.spares.free(&self.shape);
    }
}
