//! Hazard pointers, which keep a node from being freed while another thread reads it.
//!
//! A reader *announces* a pointer in a slot of its thread's record, fences, and checks that the
//! pointer is still where it found it. A reclaimer unlinks the pointer, fences, and reads the slots
//! of every live thread. The fences pair up, so the reader sees the unlinking and tries again, or the
//! reclaimer sees the announcement and keeps the memory for later. A stalled reader thus holds back
//! only what it announced. Both sides use the registry that their structure points to.
//!
//! Only a record's owner fills its slots, and a slot is emptied by whoever has its [`Hazard`], which
//! may be another thread.

use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::atomic::Atomic;
use crate::fence::fence;
use crate::slots::{Borrowed, HazardSlot, Home, Record, Registry, thread};
use crate::sys;

/// How many of a record's slots may be held for long. The rest are kept for brief use.
const LONG_LIVED: usize = if sys::MODELLED { 1 } else { 12 };

/// A slot that is ours, and is emptied when this is dropped.
///
/// A new one still looks free, so it must announce something before its thread asks for a second.
pub struct Hazard(&'static HazardSlot);

impl Hazard {
    /// Keeps a slot taken without announcing any node.
    pub const NOTHING: usize = 1;

    /// A slot to keep for any length of time, if the caller's own `record` has one to spare.
    #[inline(always)]
    pub fn long_lived(record: &'static Record) -> Option<Self> {
        Self::among(record, LONG_LIVED)
    }

    /// The first free slot among the first `count`.
    #[inline(always)]
    fn among(record: &'static Record, count: usize) -> Option<Self> {
        #[inline(always)]
        fn is_free(slot: &HazardSlot) -> bool {
            // Acquire pairs with `drop`, perhaps on another thread, and announcing passes that on.
            slot.load(Acquire) == 0
        }

        #[cold]
        #[inline(never)]
        fn search(slots: &'static [HazardSlot]) -> Option<Hazard> {
            slots.iter().find(|slot| is_free(slot)).map(Hazard)
        }

        let slots = &record.slots;
        if is_free(&slots[0]) { Some(Self(&slots[0])) } else { search(&slots[1..count]) }
    }

    /// Announces `key`, which stands for a node. The caller must then fence, and check the node.
    #[inline(always)]
    pub fn announce(&self, key: usize) {
        // Release pairs with `any_slot`, for the reads under the last announcement.
        self.0.store(key, Release);
    }

    /// A second handle on the slot, so that a call which is not inlined can take it in a register.
    /// Only one of the two may be dropped.
    #[inline(always)]
    pub fn alias(&self) -> Self {
        Self(self.0)
    }
}

impl Drop for Hazard {
    #[inline(always)]
    fn drop(&mut self) {
        self.announce(0);
    }
}

/// A slot for the length of one operation. Any caller can have one, on a borrowed index if need be.
pub struct BriefHazard {
    hazard: Hazard,
    record: &'static Record,
    /// Dropped after the slot has been emptied.
    borrowed: Option<Borrowed>,
}

impl BriefHazard {
    #[inline(always)]
    pub fn new(registry: &'static Registry) -> Self {
        Self::own(thread::record(registry)).unwrap_or_else(|| Self::first_or_borrowed(registry))
    }

    /// For a structure that may not have a registry yet.
    #[inline(always)]
    pub fn at(home: &Home) -> Self {
        Self::own(thread::record_at(home)).unwrap_or_else(|| {
            core::hint::cold_path();
            Self::first_or_borrowed(
                home.get_or_adopt().unwrap_or_else(|| Registry::out_of_memory()),
            )
        })
    }

    #[inline(always)]
    fn own(record: Option<&'static Record>) -> Option<Self> {
        Some(Self {
            hazard: Hazard::among(record?, Record::SLOTS)?,
            record: record?,
            borrowed: None,
        })
    }

    #[cold]
    #[inline(never)]
    fn first_or_borrowed(registry: &'static Registry) -> Self {
        thread::claim(registry);
        Self::own(thread::record(registry)).unwrap_or_else(|| {
            let borrowed = registry.borrow_index().unwrap_or_else(|| Registry::out_of_memory());
            let record = borrowed.record;
            Self { hazard: Hazard(&record.slots[0]), record, borrowed: Some(borrowed) }
        })
    }

    /// An index to keep until the slot has been emptied, the slot's record, and the slot.
    #[inline(always)]
    pub fn into_parts(self) -> (Option<Borrowed>, &'static Record, Hazard) {
        (self.borrowed, self.record, self.hazard)
    }

    /// Loads `source` with `Acquire`, and protects its node. Returns `None` if it is null.
    #[inline(always)]
    pub fn protect<N>(&mut self, source: &Atomic<*mut N>) -> Option<NonNull<N>> {
        let mut node = NonNull::new(source.load(Relaxed))?;
        loop {
            self.hazard.announce(node.addr().get());
            // Pairs with the fence in `Retired::sweep`.
            fence(SeqCst);
            // The result is this load's: the first may have seen an older node at the same address.
            // Acquire pairs with the store that published the node.
            let current = NonNull::new(source.load(Acquire))?;
            if current == node {
                return Some(current);
            }
            core::hint::cold_path();
            node = current;
        }
    }
}

/// Offers each slot in use, with what it announces, to `found` until that returns true.
///
/// If a node was unlinked and the caller then fenced, and no slot announces it, it has no reader.
#[inline]
pub fn any_slot(registry: &Registry, mut found: impl FnMut(&HazardSlot, usize) -> bool) -> bool {
    registry.any_record(|record| {
        // Nearly all records are empty. Under loom a second pass would only enlarge the models.
        if !sys::MODELLED && record.is_empty() {
            return false;
        }
        record.slots.iter().any(|slot| {
            // Acquire pairs with `Hazard::announce`: the reader's accesses come before the freeing.
            let key = slot.load(Acquire);
            key != 0 && found(slot, key)
        })
    })
}

#[cfg(all(test, loom))]
mod models {
    use std::sync::Mutex;

    use super::*;
    use crate::sys::{Tracker, race};

    fn registry() -> &'static Registry {
        Registry::own().unwrap()
    }

    #[test]
    fn a_slot_that_another_thread_emptied_passes_its_reads_on() {
        type Shared = (Tracker, Mutex<Option<Hazard>>);
        const NODE: usize = 8;
        fn announced(key: usize) -> Option<Hazard> {
            Hazard::long_lived(thread::record(registry())?).inspect(|hazard| hazard.announce(key))
        }
        let make = || {
            thread::claim(registry());
            (Tracker::new(), Mutex::new(announced(NODE)))
        };
        let read = |(node, hazard): &Shared| {
            let _hazard = hazard.lock().unwrap().take();
            node.read();
        };
        let free = |(node, _): &Shared| {
            if !any_slot(registry(), |_, key| key == NODE) {
                node.write();
            }
        };
        race(make, [|_| drop(announced(Hazard::NOTHING)), read, free], |_| ());
    }

    #[test]
    fn a_reader_sees_the_whole_of_a_new_node_at_an_old_address() {
        type Shared = (Atomic<*mut u64>, Tracker);
        let make = || {
            thread::claim(registry());
            (Atomic::new(core::ptr::dangling_mut()), Tracker::new())
        };
        let read = |(source, node): &Shared| {
            let mut hazard = BriefHazard::new(registry());
            hazard.protect(source).inspect(|_| node.read());
        };
        let reuse = |(source, node): &Shared| {
            let address = source.swap(core::ptr::null_mut(), Relaxed);
            fence(SeqCst);
            if !any_slot(registry(), |_, key| key == address.addr()) {
                node.write();
                source.store(address, Release);
            }
        };
        race(make, [read, reuse], |_| ());
    }
}
