//! The memory of one block of slots, and the spare blocks that a busy channel reuses.

use core::alloc::Layout;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::alloc::{alloc, handle_alloc_error};

use super::cursor::{Position, STEP};
use super::slot::{Shape, Slot};
use crate::atomic::Atomic;
use crate::sys::{self, LeakCheck, Tracker};

/// A drained channel keeps one block, and perhaps its spares, so blocks are small: 32 slots, or about as
/// many as fit in 4 KiB.
const MOST_SLOTS: usize = if sys::MODELLED { 2 } else { 32 };
const BYTES: usize = 4096;
/// How many emptied blocks are kept for reuse. With only one, a receiver of batches would free every
/// second block while a sender allocates another.
const SPARES: usize = 2;

/// The start of a block's allocation. The slots follow.
pub struct Block {
    next: Atomic<*mut Block>,
    tracker: Tracker,
    _leak: LeakCheck,
}

impl Block {
    /// # Safety
    /// The block must stay alive until the link's last use.
    #[inline(always)]
    pub unsafe fn next<'a>(this: NonNull<Self>) -> &'a Atomic<*mut Self> {
        // SAFETY: the caller's promise. Only the atomic is borrowed for long.
        unsafe {
            (*this.as_ptr()).tracker.read();
            &(*this.as_ptr()).next
        }
    }
}

/// The layout of the blocks for one type of value.
pub struct BlockShape {
    pub slot: Shape,
    /// How many a block has. It is a power of two, so that finding an index takes no division.
    pub slots: usize,
    /// Where the first is.
    offset: usize,
}

impl BlockShape {
    #[inline]
    pub fn new(slot: Shape) -> Self {
        let slots = (BYTES / slot.slot.size()).next_power_of_two().min(MOST_SLOTS);
        Self { slot, slots, offset: size_of::<Block>().next_multiple_of(slot.slot.align()) }
    }

    fn layout(&self) -> Layout {
        let align = self.slot.slot.align().max(align_of::<Block>());
        Layout::from_size_align(self.offset + self.slots * self.slot.slot.size(), align)
            .expect("the values are too large for a channel")
    }

    #[inline(always)]
    pub fn index(&self, position: Position) -> usize {
        (position / STEP) as usize & (self.slots - 1)
    }

    /// # Safety
    /// The block must be alive and have this shape, and `index` must be below `slots`.
    #[inline(always)]
    pub unsafe fn slot(&self, block: NonNull<Block>, index: usize) -> NonNull<Slot> {
        // SAFETY: the caller's promise.
        unsafe { self.slot.after(block.byte_add(self.offset).cast(), index) }
    }

    /// # Safety
    /// The slot must be the first of a block of this shape.
    #[inline(always)]
    pub unsafe fn block_of_first(&self, slot: NonNull<Slot>) -> NonNull<Block> {
        // SAFETY: the caller's promise.
        unsafe { slot.byte_sub(self.offset).cast() }
    }
}

/// A block that no other thread can reach.
pub struct OwnedBlock<'a>(NonNull<Block>, &'a BlockShape);

impl<'a> OwnedBlock<'a> {
    fn new(shape: &'a BlockShape) -> Self {
        let (layout, next) = (shape.layout(), Atomic::new(ptr::null_mut()));
        // SAFETY: the layout has room for the header and the slots, so it has a size.
        unsafe {
            let block = NonNull::new(alloc(layout)).unwrap_or_else(|| handle_alloc_error(layout));
            let this = Self(block.cast(), shape);
            this.0.write(Block { next, tracker: Tracker::new(), _leak: LeakCheck::new() });
            (0..shape.slots).for_each(|index| shape.slot(this.0, index).write(Slot::new()));
            this
        }
    }

    /// # Safety
    /// The block must have this shape, and no other user.
    pub unsafe fn from_raw(block: NonNull<Block>, shape: &'a BlockShape) -> Self {
        Self(block, shape)
    }

    pub fn into_raw(self) -> NonNull<Block> {
        ManuallyDrop::new(self).0
    }

    /// Makes a used block like a new one.
    fn cleared(self) -> Self {
        // SAFETY: the block is ours, and has this many slots.
        unsafe {
            self.0.as_ref().tracker.write();
            self.0.as_ref().next.store(ptr::null_mut(), Relaxed);
            (0..self.1.slots).for_each(|index| self.1.slot(self.0, index).as_ref().clear());
        }
        self
    }
}

impl Drop for OwnedBlock<'_> {
    fn drop(&mut self) {
        // SAFETY: the block is ours, and was allocated with this layout. Slots drop no values.
        unsafe {
            self.0.as_ref().tracker.write();
            (0..self.1.slots).for_each(|index| self.1.slot(self.0, index).drop_in_place());
            self.0.drop_in_place();
            sys::dealloc(self.0.as_ptr().cast(), self.1.layout());
        }
    }
}

/// Each is an emptied block, or null. Every call must pass the same shape, and the owner must
/// [`free`](Self::free) them.
pub struct Spares([Atomic<*mut Block>; SPARES]);

impl Default for Spares {
    #[inline]
    fn default() -> Self {
        Self(core::array::from_fn(|_| Atomic::new(ptr::null_mut())))
    }
}

impl Spares {
    /// Keeps `block`, or takes a spare if it is `None`. Returns the block that is left over.
    fn swap<'a>(
        &self,
        block: Option<OwnedBlock<'a>>,
        shape: &'a BlockShape,
    ) -> Option<OwnedBlock<'a>> {
        let fits = |spare: &&Atomic<*mut Block>| spare.load(Relaxed).is_null() == block.is_some();
        let Some(spare) = self.0.iter().find(fits) else { return block };
        let block = block.map_or(ptr::null_mut(), |block| block.into_raw().as_ptr());
        // Pairs with itself, and hands the block over.
        NonNull::new(spare.swap(block, AcqRel)).map(|block| OwnedBlock(block, shape))
    }

    /// An empty block: a spare, or else a new one.
    pub fn take<'a>(&self, shape: &'a BlockShape) -> OwnedBlock<'a> {
        self.swap(None, shape).map_or_else(|| OwnedBlock::new(shape), OwnedBlock::cleared)
    }

    /// Frees the block if there are enough.
    pub fn keep(&self, block: OwnedBlock<'_>) {
        let shape = block.1;
        drop(self.swap(Some(block), shape));
    }

    pub fn free(&self, shape: &BlockShape) {
        (0..SPARES).map_while(|_| self.swap(None, shape)).for_each(drop);
    }
}
