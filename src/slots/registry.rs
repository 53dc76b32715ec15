//! All the state that a copy of the crate keeps for the whole process.
//!
//! A host and each library that it loads can have a copy of the crate, with statics and
//! thread-locals of its own. So no object trusts those: it names a registry, and a thread uses its
//! own index only if that came from the same one. A registry lies in mapped pages that are never
//! freed, and points to nothing in its copy, so it outlives the unloading of a library.
//!
//! Each index has a [`Record`] of hazard slots. An index is given back only when they are all
//! empty, so the taken indices are all that a search for hazards has to visit. If a guard outlives
//! its thread, the index is *abandoned*, and a later search or a new thread gives it back.

use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::backing::Zeroed;
use super::indices::Indices;
use super::pool::Pool;
use super::table::{IndexTable, Position};
use super::turnover::Turnover;
use crate::atomic::Atomic;
use crate::fence::Gate;
use crate::sys::pages::NeverFreed;
use crate::sys::{self, Padded, const_fn, global};

/// A hazard slot: zero if it is free, and else what it announces.
pub type HazardSlot = Atomic<usize>;

#[derive(Default)]
#[repr(C)]
pub struct Record {
    pub slots: [HazardSlot; Self::SLOTS],
    /// Lets the owner announce without a fence. While open, it holds the registry's address.
    pub gate: Gate,
    /// Set while the index has no thread. Whoever clears it owns the index.
    abandoned: Atomic<bool>,
}

impl Record {
    pub const SLOTS: usize = if sys::MODELLED { 2 } else { 13 };

    /// If so, all that was done under its hazards is visible. It has no branch per slot.
    #[inline]
    pub fn is_empty(&self) -> bool {
        // Acquire pairs with the emptying of a slot, and giving the index back passes that on.
        self.slots.iter().fold(0, |keys, slot| keys | slot.load(Acquire)) == 0
    }
}

// SAFETY: integers, a null pointer and a `bool`.
unsafe impl Zeroed for Record {}

/// Aligned so that the lowest byte of its address is free for a thread's bucket.
#[derive(Default)]
#[repr(align(256))]
pub struct Registry {
    pub(super) threads: Indices,
    records: IndexTable<Padded<Record>>,
    /// How many indices are abandoned.
    abandoned: Atomic<usize>,
    pub(super) turnover: Turnover,
    pub(super) pools: IndexTable<Pool<Home>>,
    serial: Atomic<usize>,
}

global! {
    // SAFETY: a registry is integers and pointers, and starts with all of them zero.
    fn own() -> &NeverFreed<Registry> = unsafe { NeverFreed::new() };
}

impl Registry {
    /// The registry of this copy of the crate, unless memory has run out.
    pub fn own() -> Option<&'static Self> {
        own().get()
    }

    pub(super) fn is_own(&self) -> bool {
        Self::own().is_some_and(|own| ptr::eq(own, self))
    }

    /// For callers that cannot go on without memory.
    #[cold]
    pub fn out_of_memory() -> ! {
        std::alloc::handle_alloc_error(core::alloc::Layout::new::<Self>())
    }

    /// A number that this registry has not given before, until it wraps.
    pub fn next_serial(&self) -> usize {
        self.serial.fetch_add(1, Relaxed)
    }

    /// About how many threads have an index.
    #[inline]
    pub fn live_threads(&self) -> usize {
        self.turnover.live()
    }

    /// Takes a free index, whose record is empty, unless memory has run out.
    pub(super) fn take_index(&self) -> Option<(usize, &Record)> {
        let index = self.turnover.record(1, || self.threads.take())?;
        let record = self.records.get_or_grow(Position::of(index));
        if record.is_none() {
            self.give_back(index);
        }
        Some((index, record?))
    }

    fn give_back(&self, index: usize) {
        self.turnover.record(-1, || {
            self.threads.give_back(index);
            Some(index)
        });
    }

    /// Gives up an index that the caller owns.
    pub(super) fn release_index(&self, index: usize) {
        let record = self.record(index).expect("the index was taken");
        if record.is_empty() {
            self.give_back(index);
        } else {
            self.abandoned.fetch_add(1, Relaxed);
            // Release pairs with the swap in `collect_abandoned`.
            record.abandoned.store(true, Release);
        }
    }

    /// Gives back the abandoned indices whose guards have all been dropped.
    #[inline]
    pub fn collect_abandoned(&self) {
        if self.abandoned.load(Relaxed) == 0 {
            return;
        }
        self.threads.for_each(|index| {
            if let Some(record) = self.record(index)
                && record.abandoned.load(Relaxed)
                && record.is_empty()
                && record.abandoned.swap(false, Acquire)
            {
                self.abandoned.fetch_sub(1, Relaxed);
                // That looks at the slots again, as the index may have changed hands meanwhile.
                self.release_index(index);
            }
        });
    }

    #[inline]
    fn record(&self, index: usize) -> Option<&Record> {
        self.records.get(Position::of(index)).map(|record| &record.0)
    }

    /// Offers each record that may have a hazard to `found`, until that returns true. The readers
    /// of the others have finished, and all that they did is visible.
    #[inline]
    pub fn any_record(&self, mut found: impl FnMut(&Record) -> bool) -> bool {
        self.collect_abandoned();
        self.threads.any(|index| self.record(index).is_some_and(&mut found))
    }

    /// Takes an index for one operation, unless memory has run out.
    pub fn borrow_index(&'static self) -> Option<Borrowed> {
        let (index, record) = self.take_index()?;
        Some(Borrowed { registry: self, index, record })
    }
}

/// An index for a thread that has none in this registry, or whose slots are all in use.
pub struct Borrowed {
    registry: &'static Registry,
    index: usize,
    pub record: &'static Record,
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        self.registry.release_index(self.index);
    }
}

/// Points to the registry that an object uses: that of the first copy of the crate to need one for it.
#[derive(Default)]
pub struct Home(Atomic<*mut Registry>);

// SAFETY: a null pointer.
unsafe impl Zeroed for Home {}

impl Home {
    const_fn! {
        pub const fn new() -> Self {
            Self(Atomic::new(ptr::null_mut()))
        }
    }

    /// The registry's address, or null. It is only good for comparing.
    #[inline(always)]
    pub(super) fn peek(&self) -> *const Registry {
        self.0.load(Relaxed)
    }

    #[inline]
    pub fn get(&self) -> Option<&'static Registry> {
        // SAFETY: registries are never freed. Acquire pairs with the exchange in `adopt`.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    /// The registry, which is this copy's if the object had none. `None` if memory has run out.
    pub fn get_or_adopt(&self) -> Option<&'static Registry> {
        self.get().or_else(|| self.adopt(Registry::own()?))
    }

    pub(super) fn adopt(&self, registry: &'static Registry) -> Option<&'static Registry> {
        let registry = ptr::from_ref(registry).cast_mut();
        let _ = self.0.compare_exchange(ptr::null_mut(), registry, Release, Relaxed);
        self.get()
    }
}

#[cfg(all(test, loom))]
mod models {
    use std::boxed::Box;
    use std::sync::OnceLock;

    use super::*;
    use crate::sys::{Tracker, race};

    #[test]
    fn an_abandoned_index_is_reused_only_after_its_thread_and_its_guard() {
        type Shared = (Registry, [Tracker; 2]);
        let make = || {
            let registry = Registry::default();
            registry.take_index().unwrap().1.slots[0].store(8, Relaxed);
            (registry, [Tracker::new(), Tracker::new()])
        };
        let end_thread = |(registry, [entry, _]): &Shared| {
            entry.write();
            registry.release_index(0);
        };
        let end_guard = |(registry, [_, node]): &Shared| {
            node.read();
            registry.record(0).unwrap().slots[0].store(0, Release);
        };
        let collect = |(registry, used): &Shared| {
            if !registry.any_record(|_| true) {
                used.iter().for_each(Tracker::write);
            }
        };
        race(make, [end_thread, end_guard, collect], |_| ());
    }

    /// loom reports the use of an atomic whose making does not happen before it.
    #[test]
    fn an_adopted_registry_is_seen_whole() {
        type Shared = (Home, OnceLock<Box<Registry>>);
        let adopt = |(home, registry): &Shared| {
            let registry: *const Registry = &**registry.get_or_init(Box::default);
            // SAFETY: it outlives the threads of the execution.
            home.adopt(unsafe { &*registry });
        };
        race(
            Shared::default,
            [adopt, |(home, _)| _ = home.get().map(Registry::next_serial)],
            |_| (),
        );
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::boxed::Box;
    use std::vec::Vec;

    use super::*;

    fn visited(registry: &Registry) -> usize {
        let mut count = 0;
        registry.any_record(|_| {
            count += 1;
            false
        });
        count
    }

    #[test]
    fn a_search_visits_live_threads_and_guards_that_outlived_theirs() {
        let registry = Box::<Registry>::default();
        let threads: Vec<_> = (0..10_000).map(|_| registry.take_index().unwrap()).collect();
        assert_eq!(visited(&registry), 10_000);

        let guard = &threads[9_000].1.slots[3];
        guard.store(8, Relaxed);
        threads[1..].iter().for_each(|&(index, _)| registry.release_index(index));
        assert_eq!((visited(&registry), registry.live_threads()), (2, 2));
        assert!(registry.any_record(|record| record.slots[3].load(Relaxed) == 8));

        guard.store(0, Relaxed);
        assert_eq!((visited(&registry), registry.live_threads()), (1, 1));
        assert!(registry.turnover.epoch().unwrap().boundary() <= 8);
    }
}
