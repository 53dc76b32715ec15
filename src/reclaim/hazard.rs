//! Hazard pointers.
//!
//! A reader *announces* a pointer in a slot of its seat, fences, and checks that the pointer is
//! still where it found it. A freer unlinks the pointer, fences, and reads every slot. The fences
//! pair up, so the reader sees the unlinking and tries again, or the freer sees the announcement and
//! keeps the memory for later. A stalled reader thus holds back only what it announced.
//!
//! Only a seat's owner fills its slots, and a slot is emptied by whoever has its [`Hazard`]. So a
//! hazard can outlive its thread's seat: the next owner just finds that slot taken.

use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::vec::Vec;

use crate::atomic::Atomic;
use crate::fence::{fence, heavy, light};
use crate::slots::seat::{self, Sitting};
use crate::slots::{Table, Zeroed};
use crate::sys::{self, Padded, global};

const SLOTS: usize = if sys::MODELLED { 2 } else { 16 };
/// How many of them may be held while user code runs. The rest are kept for brief use.
const LASTING: usize = if sys::MODELLED { 1 } else { 12 };

/// In a slot that is taken but announces nothing.
const RESERVED: *mut () = ptr::without_provenance_mut(1);

type Slot = Atomic<*mut ()>;

#[derive(Default)]
struct Record([Slot; SLOTS]);

// SAFETY: null pointers.
unsafe impl Zeroed for Record {}

global! {
    fn records() -> &Table<Padded<Record>> = Table::new();
}

/// Which fences a structure's readers and freers use. All of them must agree.
#[derive(Clone, Copy, PartialEq)]
pub enum Fencing {
    /// For structures that free about as often as they read.
    Symmetric,
    /// Reading costs no fence, and freeing a system call.
    Asymmetric,
}

/// A slot that is ours. What it announces is not freed until it is dropped or announces another.
///
/// A new one still looks free, so it must protect something before its thread asks for a second.
pub struct Hazard(&'static Slot);

#[inline(always)]
fn own_record() -> Option<&'static Record> {
    // SAFETY: only `in_any_seat` sets the memo, to a record, and records are never freed.
    unsafe { seat::memo().cast::<Record>().as_ref() }
}

/// The first free slot among the first `count`.
#[inline(always)]
fn free_slot(record: &'static Record, count: usize) -> Option<Hazard> {
    #[cold]
    #[inline(never)]
    fn search(slots: &'static [Slot]) -> Option<Hazard> {
        slots.iter().find(|slot| is_free(slot)).map(Hazard)
    }

    if is_free(&record.0[0]) { Some(Hazard(&record.0[0])) } else { search(&record.0[1..count]) }
}

#[inline(always)]
fn is_free(slot: &Slot) -> bool {
    // Acquire pairs with `drop`, perhaps on another thread, and the announcement passes that on.
    slot.load(Acquire).is_null()
}

impl Hazard {
    /// A slot for use while no user code runs.
    #[inline(always)]
    pub fn brief() -> Self {
        let own = own_record().and_then(|record| free_slot(record, SLOTS));
        own.unwrap_or_else(|| Self::in_any_seat(Sitting::own_or_borrowed()))
    }

    /// A slot to keep for any length of time, if this thread has one to spare.
    #[inline(always)]
    pub fn lasting() -> Option<Self> {
        free_slot(own_record()?, LASTING)
    }

    #[cold]
    #[inline(never)]
    fn in_any_seat(sitting: Option<Sitting>) -> Self {
        let record = sitting.as_ref().and_then(|sitting| records().get_or_grow(sitting.position));
        let Some(Padded(record)) = record else {
            std::alloc::handle_alloc_error(core::alloc::Layout::new::<Record>())
        };
        if sitting.as_ref().is_some_and(Sitting::is_own) {
            seat::set_memo(ptr::from_ref(record).cast());
        }
        // A full seat stays borrowed meanwhile, so that the next try gets another.
        let hazard =
            free_slot(record, SLOTS).unwrap_or_else(|| Self::in_any_seat(Sitting::borrowed()));
        // Marks the slot as taken before the seat is given back.
        hazard.announce(RESERVED);
        hazard
    }

    #[inline(always)]
    fn announce(&self, node: *mut ()) {
        // Release pairs with `Announced::now`, for the reads under the last announcement.
        self.0.store(node, Release);
    }

    /// Loads `source` with `Acquire`, and protects the node that `node_of` finds in it. Returns
    /// `None` if `source` is null.
    #[inline(always)]
    pub fn protect<N>(
        &mut self,
        source: &Atomic<*mut N>,
        fencing: Fencing,
        node_of: impl Fn(NonNull<N>) -> NonNull<N>,
    ) -> Option<NonNull<N>> {
        let mut node = node_of(NonNull::new(source.load(Relaxed))?);
        loop {
            self.announce(node.as_ptr().cast());
            // Pairs with the fence in `Announced::now`.
            match fencing {
                Fencing::Symmetric => fence(SeqCst),
                Fencing::Asymmetric => light(),
            }
            // The result is this load's: the first may have seen an older node at the same address.
            // Acquire pairs with the store that published the node. Without reuse of an address the
            // fence would do, so no model sees this.
            let current = NonNull::new(source.load(Acquire))?;
            if node_of(current) == node {
                return Some(current);
            }
            core::hint::cold_path();
            node = node_of(current);
        }
    }
}

impl Drop for Hazard {
    #[inline(always)]
    fn drop(&mut self) {
        self.announce(ptr::null_mut());
    }
}

/// The addresses that were announced at one time.
pub struct Announced(Vec<usize>);

impl Announced {
    /// A node that was unlinked before this call, and is not in the result, has no reader left.
    pub fn now(fencing: Fencing) -> Self {
        // Pairs with the fence in `Hazard::protect`.
        match fencing {
            Fencing::Symmetric => fence(SeqCst),
            Fencing::Asymmetric => heavy(),
        }
        // Acquire pairs with `Hazard::announce`: the reader's accesses come before the freeing.
        let slots = records().iter().flat_map(|record| &record.0.0).map(|slot| slot.load(Acquire));
        let mut addresses: Vec<_> =
            slots.filter(|&node| node > RESERVED).map(<*mut ()>::addr).collect();
        addresses.sort_unstable();
        Self(addresses)
    }

    pub fn contains<N>(&self, node: NonNull<N>) -> bool {
        self.0.binary_search(&node.addr().get()).is_ok()
    }
}
