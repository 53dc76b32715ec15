//! The protocol of an `Rcu`, apart from the type of its value.
//!
//! A reader announces the current node in a hazard slot, and checks that it is still current. When
//! it is done it withdraws the announcement, and checks again. A writer swaps the node out and looks
//! for announcements. If there is none it drops the node, and else it leaves the node in [`Held`].
//! The first check keeps a node from being dropped too early. The second keeps it from being
//! forgotten: a reader that the writer saw finds that it may be the last, and looks in `Held`.
//!
//! Each check needs a fence before it, or else a process-wide barrier by the writer, which costs as
//! much as a thousand fences on each busy CPU. So each value says which [`Fences`] its readers make:
//!
//! | fences | a value has them | replacing it needs a barrier |
//! |---|---|---|
//! | `Both` | when it is stored, as a rule | never |
//! | `OnEntry` | when it is stored in a cell that has had [enough reads](break_even_reads) since it last paid for this | if a guard outlasts a short spin |
//! | `Neither` | once it has had that many itself; a reader changes the tag | always |
//!
//! If the system refuses the barrier, a `Neither` value may have readers that cannot be seen. It
//! waits in `awaiting_barrier` for a barrier that succeeds, or for the cell's drop. After a refusal no
//! value becomes `Neither`, so a cell has one such value at most, races aside.
//!
//! A reader announces the node's address mixed with a number unique to the cell. Thus neither a
//! leaked guard nor a reader with a stale address holds back another cell's node at that address.

use core::cell::Cell;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::held::Held;
use super::node::{Fences, Header, Tagged, Unread};
use crate::atomic::Atomic;
use crate::fence::{Pairing, fence};
use crate::reclaim::{Hazard, List, any_slot};
use crate::slots::{Record, Registry};
use crate::sys::{self, per_thread};

/// The fences of this many reads cost about as much as a barrier does on each CPU that it interrupts.
const READS_PER_CPU: usize = 1024;
/// One fenced read in this many is counted, for all of them.
const SAMPLE: usize = if sys::MODELLED { 1 } else { 128 };
/// How many spin hints a writer gives guards to end before it pays for a barrier: a few microseconds.
const SPIN_LIMIT: u32 = if sys::MODELLED { 0 } else { 64 };
/// 2^64 divided by the golden ratio, cut to a word. Its multiples are spread evenly at any stride.
const GOLDEN: usize = (0x9e37_79b9_7f4a_7c15_u64 >> (64 - usize::BITS)) as usize;

/// How many fenced reads, by all threads together, pay for one barrier.
#[inline(always)]
fn break_even_reads(threads: usize, cpus: usize) -> usize {
    if sys::MODELLED { 3 } else { READS_PER_CPU * threads.min(cpus).max(2) }
}

per_thread! {
    static SAMPLER: Cell<usize> = Cell::new(0);
}

/// An `Rcu` without the type of its value. Its owner must drop the nodes, as only it knows their type.
pub struct RawRcu {
    /// A [`Tagged`].
    current: Atomic<*mut Header>,
    pub registry: &'static Registry,
    pairing: Pairing,
    /// Mixed into announcements. Its low bits are `100`, and nodes are aligned to 8, so the result
    /// keeps the tag apart and never looks like a free slot.
    salt: usize,
    /// Fenced reads of replaced values, up to the break-even number. Racing updates may be lost.
    credit: Atomic<usize>,
    held: Held,
    awaiting_barrier: List<Header>,
}

impl RawRcu {
    pub fn new(node: NonNull<Header>) -> Self {
        let registry = Registry::own().unwrap_or_else(|| Registry::out_of_memory());
        sys::cpus::online();
        Self {
            current: Atomic::new(Tagged::new(node, Fences::Both).0),
            registry,
            pairing: Pairing::prepared(),
            salt: registry.next_serial().wrapping_mul(GOLDEN) << 3 | 4,
            credit: Atomic::new(0),
            held: Held::new(),
            awaiting_barrier: List::new(),
        }
    }

    #[inline(always)]
    fn break_even(&self) -> usize {
        let threads = if sys::MODELLED { 0 } else { self.registry.live_threads() };
        break_even_reads(threads, sys::cpus::known().unwrap_or(threads))
    }

    #[inline(always)]
    fn key(&self, node: *mut Header) -> usize {
        node.addr() ^ self.salt
    }

    /// Announces the current node, and tries to protect it without a fence. It fails if `record`,
    /// which has the hazard's slot, is another registry's. `Ok` has the node, which is `Neither`.
    #[inline(always)]
    pub fn try_enter(&self, record: &Record, hazard: &Hazard) -> Result<NonNull<Header>, Tagged> {
        let seen = Tagged(self.current.load(Relaxed));
        hazard.announce(self.key(seen.0));
        // Pairs with the barrier in `retire`.
        if seen.fences() == Fences::Neither && record.gate.try_light(self.gate_word()) {
            // The result is this load's: the first may have seen an older node at the same address.
            // Acquire pairs with the swap that published the node.
            let current = Tagged(self.current.load(Acquire));
            if current == seen {
                // SAFETY: it has no tag, so it is the node.
                return Ok(unsafe { NonNull::new_unchecked(current.0) });
            }
        }
        core::hint::cold_path();
        Err(seen)
    }

    #[inline(always)]
    fn gate_word(&self) -> usize {
        core::ptr::from_ref(self.registry).addr()
    }

    /// Goes on after [`try_enter`](Self::try_enter) failed with `seen`, in the usual case that the
    /// value just needs a fence. It calls nothing, so the fence has few stores to wait for.
    #[cold]
    #[inline(never)]
    pub fn try_enter_with_fence(&self, record: &Record, seen: Tagged) -> Option<Tagged> {
        if !record.gate.is_open_with(self.gate_word()) {
            return None;
        }
        // Pairs with the fence or the barrier in `retire`.
        fence(SeqCst);
        // As in `try_enter`.
        let current = Tagged(self.current.load(Acquire));
        (current == seen).then(|| self.count_fenced_read(current))
    }

    /// Goes on after that failed too, in a record of this cell's registry. `discard` gets any
    /// replaced node of which a failed attempt was the last reader.
    #[inline]
    pub fn enter_slowly(
        &self,
        record: &'static Record,
        hazard: &Hazard,
        mut seen: Tagged,
        discard: impl Fn(Unread),
    ) -> Tagged {
        loop {
            // Pairs with the fence or the barrier in `retire`.
            fence(SeqCst);
            // As in `try_enter`.
            let current = Tagged(self.current.load(Acquire));
            if current.node() == seen.node() {
                if !self.pairing.is_asymmetric() {
                    return current.never_current();
                }
                record.gate.open(self.pairing, self.gate_word());
                return self.count_fenced_read(current);
            }
            // The writer may have seen the announcement, and left the node to us.
            hazard.announce(Hazard::NOTHING);
            self.take_if_last(seen).into_iter().for_each(&discard);
            seen = Tagged(self.current.load(Relaxed));
            hazard.announce(self.key(seen.0));
        }
    }

    /// `current` must be protected.
    #[inline(always)]
    fn count_fenced_read(&self, current: Tagged) -> Tagged {
        let is_sampled = |sampler: &Cell<usize>| {
            sampler.update(|phase| phase.wrapping_add(GOLDEN));
            (..=usize::MAX / SAMPLE).contains(&sampler.get())
        };
        if SAMPLER.try_with(is_sampled).unwrap_or(false) {
            // SAFETY: the caller's hazard keeps the node alive.
            let reads = &unsafe { current.node().as_ref() }.fenced_reads;
            if reads.fetch_add(SAMPLE, Relaxed) >= self.break_even() - SAMPLE
                && self.pairing.is_asymmetric()
            {
                // The writer's swap either sees this, or makes it fail.
                let unfenced = Tagged::new(current.node(), Fences::Neither);
                let _ = self.current.compare_exchange(current.0, unfenced.0, Relaxed, Relaxed);
            }
        }
        // A tag that never matches sends `leave` to the path with the fence.
        if current.fences() == Fences::Both { current.never_current() } else { current }
    }

    /// Ends a read, and returns whether its node is surely still current. If not, the caller must
    /// call [`take_if_last`](Self::take_if_last).
    #[inline(always)]
    pub fn leave(&self, hazard: Hazard, entered: Tagged) -> bool {
        drop(hazard);
        // Pairs with the barrier in `retire`.
        sys::barrier::accept();
        self.current.load(Relaxed) == entered.0
    }

    /// After a hazard was withdrawn: the node that it announced, if that is now ours to drop.
    #[inline]
    pub fn take_if_last(&self, announced: Tagged) -> Option<Unread> {
        // Pairs with the fences in `retire` and `Held`, and with this one in other readers.
        fence(SeqCst);
        if Tagged(self.current.load(Relaxed)).node() == announced.node() {
            return None;
        }
        self.take_held(announced.node())
    }

    #[inline(never)]
    fn take_held(&self, node: NonNull<Header>) -> Option<Unread> {
        self.held.take(node, || self.has_guard(node, 0))
    }

    /// Whether a slot announces `node`, and goes on doing so for `spins` spin hints.
    pub fn has_guard(&self, node: NonNull<Header>, mut spins: u32) -> bool {
        let key = self.key(node.as_ptr());
        any_slot(self.registry, |slot, mut announced| {
            while announced & !Tagged::TAG == key {
                if spins == 0 {
                    return true;
                }
                spins -= 1;
                sys::spin_loop();
                // As in `any_slot`.
                announced = slot.load(Acquire);
            }
            false
        })
    }

    fn tag_new(&self, node: NonNull<Header>) -> Tagged {
        let earned = self.credit.load(Relaxed) >= self.break_even() && self.pairing.is_asymmetric();
        Tagged::new(node, if earned { Fences::OnEntry } else { Fences::Both })
    }

    /// Makes `node` current. The old one stays alive until the caller retires it, which it must.
    pub fn swap(&self, node: NonNull<Header>) -> Tagged {
        self.swap_tagged(self.tag_new(node))
    }

    #[inline]
    pub fn swap_tagged(&self, new: Tagged) -> Tagged {
        // Pairs with the readers' loads, and with the swap that replaces this node.
        Tagged(self.current.swap(new.0, AcqRel))
    }

    /// Like [`swap`](Self::swap), if `expected` is current. The caller must be protecting that.
    pub fn swap_if(&self, expected: NonNull<Header>, node: NonNull<Header>) -> Option<Tagged> {
        let new = self.tag_new(node).0;
        let replace = |current| (Tagged(current).node() == expected).then_some(new);
        // As in `swap_tagged`.
        self.current.try_update(AcqRel, Relaxed, replace).ok().map(Tagged)
    }

    /// Returns a node that was swapped out if it has no reader, and else leaves it to the last one.
    ///
    /// # Safety
    /// `old` must be the result of a swap in this cell, and be retired only once.
    pub unsafe fn retire(&self, old: Tagged) -> Option<Unread> {
        let node = old.node();
        // SAFETY: nobody else can drop the node before it is in `held`.
        let reads = unsafe { node.as_ref() }.fenced_reads.load(Relaxed);
        if reads > 0 && self.credit.load(Relaxed) < self.break_even() {
            self.credit.store(self.credit.load(Relaxed).saturating_add(reads), Relaxed);
        }

        // Each fence and barrier pairs with the readers', on entry and on leaving.
        if old.fences() != Fences::Neither {
            fence(SeqCst);
        } else if !self.pairing.try_heavy() {
            // SAFETY: the node is in no list, and nobody drops it while it is in this one.
            unsafe { self.awaiting_barrier.push(node) };
            return None;
        }
        if !self.has_guard(node, if old.fences() == Fences::OnEntry { SPIN_LIMIT } else { 0 }) {
            return Some(Unread(node));
        }
        if old.fences() == Fences::OnEntry {
            // Safety does not depend on this barrier. If it is refused, a guard that is ending at
            // this very moment can miss the node, which then waits for `reclaim` or the cell's drop.
            self.pairing.try_heavy();
            self.credit.store(0, Relaxed);
        }
        self.held.insert(node);
        self.take_held(node)
    }

    #[inline]
    pub fn needs_barrier(&self) -> bool {
        !self.awaiting_barrier.head().load(Relaxed).is_null()
    }

    /// Tries the barrier again for the nodes that await one, and returns whether it succeeded.
    #[cold]
    pub fn retry_barrier(&self) -> bool {
        let nodes = self.awaiting_barrier.take_all();
        let succeeded = self.pairing.try_heavy();
        for node in nodes {
            if succeeded {
                self.held.insert(node)
            } else {
                // SAFETY: as in `retire`.
                unsafe { self.awaiting_barrier.push(node) }
            }
        }
        succeeded
    }

    /// Takes out each held node that has no guard. It needs no fence, as the claim in `Held::take`
    /// comes after the fence of the store that replaced the node.
    pub fn take_unguarded(&self) -> impl Iterator<Item = Unread> {
        self.held.nodes().filter_map(|node| self.take_held(node))
    }

    /// Gives up every node.
    ///
    /// # Safety
    /// The cell must have no reader, and must only be dropped after this.
    pub unsafe fn take_all(&mut self) -> impl Iterator<Item = Unread> {
        let current = Tagged(self.current.load(Relaxed)).node();
        self.held.nodes().chain(self.awaiting_barrier.take_all()).chain([current]).map(Unread)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::break_even_reads;

    #[test]
    fn each_running_reader_makes_as_many_reads_for_a_barrier_on_any_machine() {
        assert_eq!([2, 8, 64].map(|cpus| break_even_reads(cpus, cpus) / cpus), [1024; 3]);
        // A barrier interrupts neither an idle CPU nor a thread that has none.
        assert_eq!([break_even_reads(1, 64), break_even_reads(10_000, 2)], [2048; 2]);
    }
}
