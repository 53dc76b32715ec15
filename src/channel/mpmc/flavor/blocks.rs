//! The buffer of an unbounded channel: a linked list of blocks of slots.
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
//! While the channel is busy, a retired block becomes a *spare*, which a sender that needs a block
//! clears and reuses. It is busy if the tail has moved since the previous block was retired, or if more
//! than a block of values is queued. Otherwise the retired block is freed, and so are the spares.

use core::cell::Cell;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::buffer::{Buffer, IfBusy, Miss, Refusal, Unfinished};
use super::cursor::{CLOSED, Cursor, Position, STEP, Spaced, snapshot, without_flags};
use super::slot::{FILLED, Run, Slot};
use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::sys::{self, LeakCheck, Tracker};
use crate::wait::WordLock;

const LINKING: Position = 2;

/// A drained channel keeps one block, and perhaps its spares, so blocks are small: 32 slots, or as many
/// as fit in 4 KiB. With 32, finding a slot's index takes no division.
const MOST_SLOTS: usize = if sys::MODELLED { 2 } else { 32 };
const MOST_BYTES: usize = 4096;
/// How many emptied blocks are kept for reuse. With only one, a receiver of batches would free every
/// second block while a sender allocates another.
const SPARES: usize = 2;

/// The start of a block's allocation. The slots follow.
struct Block<T> {
    next: Atomic<*mut Block<T>>,
    tracker: Tracker,
    _leak: LeakCheck,
    _alignment: [Slot<T>; 0],
}

/// A block that no other thread can reach.
struct OwnedBlock<T>(NonNull<Block<T>>);

impl<T> Block<T> {
    const SLOTS: usize = match MOST_BYTES / size_of::<Slot<T>>() {
        0 => 1,
        MOST_SLOTS.. => MOST_SLOTS,
        fewer => fewer,
    };
    const LAYOUT: core::alloc::Layout = {
        let size = size_of::<Self>() + Self::SLOTS * size_of::<Slot<T>>();
        match core::alloc::Layout::from_size_align(size, align_of::<Self>()) {
            Ok(layout) => layout,
            Err(_) => panic!("the values are too large for a channel"),
        }
    };

    #[inline(always)]
    fn index(position: Position) -> usize {
        (position / STEP % Self::SLOTS as Position) as usize
    }

    /// # Safety
    /// The block must be alive, and `index` below `SLOTS`.
    #[inline(always)]
    unsafe fn slot(this: NonNull<Self>, index: usize) -> NonNull<Slot<T>> {
        // SAFETY: the caller's promise. The header's size is a multiple of a slot's alignment.
        unsafe { this.add(1).cast().add(index) }
    }
}

impl<T> OwnedBlock<T> {
    fn new() -> Self {
        let layout = Block::<T>::LAYOUT;
        // SAFETY: the layout has room for the header and the slots, so it has a size.
        unsafe {
            let block = NonNull::new(std::alloc::alloc(layout).cast::<Block<T>>())
                .unwrap_or_else(|| std::alloc::handle_alloc_error(layout));
            let next = Atomic::new(ptr::null_mut());
            block.write(Block {
                next,
                tracker: Tracker::new(),
                _leak: LeakCheck::new(),
                _alignment: [],
            });
            (0..Block::<T>::SLOTS)
                .for_each(|index| Slot::initialise(Block::slot(block, index).as_ptr()));
            Self(block)
        }
    }

    /// Makes a used block like a new one.
    fn cleared(self) -> Self {
        // SAFETY: the block is ours, and has this many slots.
        unsafe {
            self.0.as_ref().tracker.write();
            self.0.as_ref().next.store(ptr::null_mut(), Relaxed);
            (0..Block::<T>::SLOTS).for_each(|index| Block::slot(self.0, index).as_ref().clear());
        }
        self
    }
}

impl<T> Drop for OwnedBlock<T> {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and was allocated with this layout. Slots drop no values.
        unsafe {
            self.0.as_ref().tracker.write();
            NonNull::slice_from_raw_parts(Block::slot(self.0, 0), Block::<T>::SLOTS)
                .drop_in_place();
            self.0.drop_in_place();
            sys::dealloc(self.0.as_ptr().cast(), Block::<T>::LAYOUT);
        }
    }
}

struct Head<T> {
    cursor: Cursor,
    lock: WordLock,
    /// The block of the last value taken. It belongs to the lock's holder.
    block: Cell<Option<NonNull<Block<T>>>>,
    /// The link to the very first block.
    first: Atomic<*mut Block<T>>,
    /// Where the tail was when a block was last emptied. It belongs to the lock's holder.
    last_tail: Cell<Position>,
    tracker: Tracker,
}

struct Tail<T> {
    cursor: Cursor,
    /// The block of the last slot claimed. A sender may use it only once its own claim has succeeded.
    block: Atomic<*mut Block<T>>,
    /// Each is an emptied block, or null.
    spares: [Atomic<*mut Block<T>>; SPARES],
}

#[repr(C)]
pub struct Blocks<T> {
    gap: Spaced<()>,
    head: Spaced<Head<T>>,
    tail: Spaced<Tail<T>>,
}

impl<T> Blocks<T> {
    pub fn new() -> Self {
        let null = || Atomic::new(ptr::null_mut());
        let (lock, block, tracker) = (WordLock::new(), Cell::new(None), Tracker::new());
        Self {
            gap: Spaced::new(()),
            head: Spaced::new(Head {
                cursor: Cursor::default(),
                lock,
                block,
                first: null(),
                last_tail: Cell::new(0),
                tracker,
            }),
            tail: Spaced::new(Tail {
                cursor: Cursor::default(),
                block: null(),
                spares: core::array::from_fn(|_| null()),
            }),
        }
    }

    /// The link that leads on from `block`.
    ///
    /// # Safety
    /// The block must stay alive until the link's last use.
    #[inline(always)]
    unsafe fn link(&self, block: Option<NonNull<Block<T>>>) -> &Atomic<*mut Block<T>> {
        // SAFETY: the caller's promise. Only the atomic is borrowed.
        block.map_or(&self.head.first, |block| unsafe {
            (*block.as_ptr()).tracker.read();
            &(*block.as_ptr()).next
        })
    }

    /// The block of `position`, given that of the position before. `None` if it is not linked yet.
    ///
    /// # Safety
    /// The caller must hold the lock, and `previous` must not have been freed.
    #[inline(always)]
    unsafe fn block_of(
        &self,
        position: Position,
        previous: Option<NonNull<Block<T>>>,
    ) -> Option<NonNull<Block<T>>> {
        if Block::<T>::index(position) > 0 {
            return previous;
        }
        // SAFETY: the caller's promise. Acquire pairs with the store in `claim_new_block`.
        NonNull::new(unsafe { self.link(previous) }.load(Acquire))
    }

    /// Tries once to claim slots at `tail`, which must not be the start of a block or have a flag.
    #[inline(always)]
    fn claim_within_block(&self, tail: Position, limit: usize) -> Option<Run<T>> {
        let index = Block::<T>::index(tail);
        let (len, block) = (limit.min(Block::<T>::SLOTS - index), self.tail.block.load(Relaxed));
        let next = tail + len as Position * STEP;
        // Pairs with the check of a waiting receiver, in `Cursor::get`.
        self.tail.cursor.position.compare_exchange_weak(tail, next, SeqCst, Relaxed).ok()?;
        // SAFETY: the tail had not moved, so this is its block. Our unstamped slots keep it alive.
        let first = unsafe { Block::slot(NonNull::new_unchecked(block), index) };
        Some(Run { first, len, stamp: 0 })
    }

    #[inline(always)]
    fn load_tail(&self) -> Position {
        // Acquire pairs with the clearing of `LINKING`, so `tail.block` is seen no older than this.
        self.tail.cursor.position.load(Acquire)
    }

    #[inline(never)]
    fn claim_slowly(&self, limit: usize, if_busy: IfBusy, lost: bool) -> Result<Run<T>, Refusal> {
        let (mut backoff, mut linking, mut spare) = (Backoff::contended(), Backoff::new(), None);
        if lost {
            if_busy.retry(&mut backoff, &self.tail.cursor);
        }
        loop {
            let tail = self.load_tail();
            if tail & CLOSED != 0 {
                return Err(Refusal::Closed);
            } else if tail & LINKING != 0 {
                if if_busy == IfBusy::Fail && !linking.is_worth_spinning() {
                    return Err(Refusal::Full);
                }
                linking.wait();
                continue;
            }
            let claimed = match Block::<T>::index(tail) {
                0 => self.claim_new_block(tail, limit, &mut spare),
                _ => self.claim_within_block(tail, limit),
            };
            match claimed {
                Some(run) => return Ok(run),
                None => if_busy.retry(&mut backoff, &self.tail.cursor),
            }
        }
    }

    /// Tries once to claim the first slots of a block, and links that block if it does.
    fn claim_new_block(
        &self,
        tail: Position,
        limit: usize,
        spare: &mut Option<OwnedBlock<T>>,
    ) -> Option<Run<T>> {
        let block = spare.get_or_insert_with(|| self.empty_block()).0;
        let (len, position) = (limit.min(Block::<T>::SLOTS), &self.tail.cursor.position);
        // Pairs with the check of a waiting receiver, in `Cursor::get`.
        position
            .compare_exchange(tail, tail + len as Position * STEP + LINKING, SeqCst, Relaxed)
            .ok()?;
        core::mem::forget(spare.take());
        let previous = NonNull::new(self.tail.block.load(Relaxed));
        // SAFETY: a block is not freed before its link is written. Release pairs with `block_of`.
        unsafe { self.link(previous) }.store(block.as_ptr(), Release);
        self.tail.block.store(block.as_ptr(), Relaxed);
        // Release pairs with `load_tail`.
        position.fetch_sub(LINKING, Release);
        // SAFETY: our unstamped slots keep the block alive.
        Some(Run { first: unsafe { Block::slot(block, 0) }, len, stamp: 0 })
    }

    /// Keeps `block` as a spare, or takes a spare if it is `None`. Returns the block that is left over.
    fn swap_spare(&self, block: Option<OwnedBlock<T>>) -> Option<OwnedBlock<T>> {
        let fits =
            |spare: &&Atomic<*mut Block<T>>| spare.load(Relaxed).is_null() == block.is_some();
        let Some(spare) = self.tail.spares.iter().find(fits) else { return block };
        let block = block.map_or(ptr::null_mut(), |block| ManuallyDrop::new(block).0.as_ptr());
        // Pairs with itself, and hands the block over.
        NonNull::new(spare.swap(block, AcqRel)).map(OwnedBlock)
    }

    fn free_spares(&self) {
        (0..SPARES).map_while(|_| self.swap_spare(None)).for_each(drop);
    }

    fn empty_block(&self) -> OwnedBlock<T> {
        self.swap_spare(None).map_or_else(OwnedBlock::new, OwnedBlock::cleared)
    }

    /// Moves the head into `block`, and unlocks.
    ///
    /// # Safety
    /// The caller must hold the lock, and the block before `block` must have no user left.
    #[inline(never)]
    unsafe fn enter(&self, block: NonNull<Block<T>>) {
        let emptied = self.head.block.replace(Some(block)).map(OwnedBlock);
        let tail = self.tail.cursor.position.load(Relaxed);
        let queued = tail.saturating_sub(self.head.cursor.position.load(Relaxed)) / STEP;
        let is_busy =
            self.head.last_tail.replace(tail) != tail || queued > Block::<T>::SLOTS as Position;
        // SAFETY: the caller's promise.
        unsafe { self.head.lock.unlock() };
        match emptied {
            Some(emptied) if is_busy => drop(self.swap_spare(Some(emptied))),
            _ => self.free_spares(),
        }
    }

    /// Up to `limit` filled slots at the head. No slot is ever abandoned here, as a `select` claims
    /// none.
    ///
    /// # Safety
    /// The caller must hold the lock.
    #[inline(always)]
    unsafe fn finished_at_head(&self, limit: usize) -> Option<Run<T>> {
        self.head.tracker.write();
        let head = self.head.cursor.position.load(Relaxed);
        let index = Block::<T>::index(head);
        // SAFETY: the lock keeps the head's block and those after it alive, and the offsets stay
        // within the block.
        unsafe {
            let first = Block::slot(self.block_of(head, self.head.block.get())?, index);
            let is_filled = |&offset: &usize| first.add(offset).as_ref().stamp() == FILLED;
            if !is_filled(&0) {
                return None;
            }
            let len = 1 + (1..limit.min(Block::<T>::SLOTS - index)).take_while(is_filled).count();
            Some(Run { first, len, stamp: FILLED })
        }
    }

    /// Whether no send has taken effect that has not been received.
    #[cold]
    fn has_only_unfinished_sends(&self) -> bool {
        self.head.lock.lock();
        self.head.tracker.write();
        let (head, tail) = (self.head.cursor.get(), self.tail.cursor.get());
        let mut block = self.head.block.get();
        // SAFETY: the lock is held, which keeps the head's block and those after it alive.
        unsafe {
            // Nothing is claimed beyond a block that is still being linked.
            let mut slots = (head / STEP..tail / STEP).map_while(|number| {
                block = self.block_of(number * STEP, block);
                Some(Block::slot(block?, Block::<T>::index(number * STEP)))
            });
            let unfinished = !self.tail.cursor.has_counted(head + 1)
                && slots.all(|slot| slot.as_ref().stamp() == 0);
            self.head.lock.unlock();
            unfinished
        }
    }
}

// SAFETY: one exchange takes each position for a sender, and a receiver holds the lock from its claim
// to its release.
unsafe impl<T> Buffer for Blocks<T> {
    type Value = T;
    const BOUNDED: bool = false;

    #[inline(always)]
    fn claim_room(&self, limit: usize, if_busy: IfBusy) -> Result<Run<T>, Refusal> {
        let tail = self.load_tail();
        let within_block = tail == without_flags(tail) && Block::<T>::index(tail) > 0;
        match within_block.then(|| self.claim_within_block(tail, limit)).flatten() {
            Some(run) => Ok(run),
            None => self.claim_slowly(limit, if_busy, within_block),
        }
    }

    #[inline(always)]
    fn claim_values(&self, limit: usize, if_busy: IfBusy) -> Result<Run<T>, Miss> {
        match if_busy {
            IfBusy::Wait | IfBusy::StepAside => self.head.lock.lock_with(Backoff::crowded()),
            IfBusy::Fail if self.head.lock.try_lock() => {}
            IfBusy::Fail => return Err(Miss::Empty),
        }
        // SAFETY: the lock is held. It is given up here, or else by the caller's `release`.
        unsafe {
            match self.finished_at_head(limit) {
                Some(run) => Ok(run),
                None => {
                    self.head.lock.unlock();
                    Err(Miss::Empty)
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn release(&self, run: &Run<T>) {
        let position = &self.head.cursor.position;
        let head = position.load(Relaxed);
        // Release pairs with `Cursor::get`, so that the tail is not seen behind the head.
        position.store(head + run.len as Position * STEP, Release);
        // SAFETY: the caller's claim holds the lock. A run at index 0 directly follows its block's
        // header, and the block before has no user left.
        unsafe {
            match Block::<T>::index(head) {
                0 => self.enter(run.first.cast::<Block<T>>().sub(1)),
                _ => self.head.lock.unlock(),
            }
        }
    }

    fn values_claimed(&self) -> usize {
        let head = self.head.cursor.get();
        (self.tail.cursor.get().saturating_sub(head) / STEP) as usize
    }

    fn room_unclaimed(&self) -> usize {
        usize::MAX
    }

    fn is_empty(&self, unfinished: Unfinished) -> bool {
        self.values_claimed() == 0
            || unfinished == Unfinished::Ignore && self.has_only_unfinished_sends()
    }

    fn is_full(&self, _: Unfinished) -> bool {
        false
    }

    fn len(&self) -> usize {
        let (head, tail) = snapshot(&self.head.cursor, &self.tail.cursor);
        (tail.saturating_sub(head) / STEP) as usize
    }

    fn head(&self) -> &Cursor {
        &self.head.cursor
    }

    fn tail(&self) -> &Cursor {
        &self.tail.cursor
    }

    fn capacity(&self) -> Option<usize> {
        None
    }

    fn close(&self) {
        // No sender ever waits for room here, so none has to be told.
        self.tail.cursor.position.fetch_or(CLOSED, Relaxed);
    }
}

impl<T> Drop for Blocks<T> {
    fn drop(&mut self) {
        // The buffer is empty, so the head has reached the only block that is left.
        drop(self.head.block.get().map(OwnedBlock));
        self.free_spares();
    }
}
