//! A list from which any member can be removed in constant time.
//!
//! **Invariant.** A member's `index` is its place in the roster, or `UNLISTED`. It is written only by
//! whoever has the roster mutably. A clone of a roster is for reading, unless it replaces the original.

use core::ops::Deref;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::vec::Vec;

use crate::atomic::Atomic;
use crate::share::Arc;

const UNLISTED: usize = usize::MAX;
/// A roster with no more room than this is not worth shrinking.
const SMALL: usize = 16;

/// What a receiver shares with the senders.
pub struct Member<E> {
    index: Atomic<usize>,
    entry: E,
}

impl<E> Member<E> {
    pub fn new(entry: E) -> Arc<Self> {
        Arc::new(Self { index: Atomic::new(UNLISTED), entry })
    }

    #[inline]
    pub fn is_listed(&self) -> bool {
        // Pairs with `Roster::retain`.
        self.index.load(SeqCst) != UNLISTED
    }
}

impl<E> Deref for Member<E> {
    type Target = E;

    #[inline(always)]
    fn deref(&self) -> &E {
        &self.entry
    }
}

/// A member's owner removes it before dropping it, so no change to a roster drops an entry.
pub struct Roster<E>(Vec<Arc<Member<E>>>);

impl<E> Roster<E> {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &E> {
        self.0.iter().map(|member| &member.entry)
    }

    /// Does nothing if the member is listed.
    pub fn add(&mut self, member: &Arc<Member<E>>) {
        if !member.is_listed() {
            self.0.push(member.clone());
            member.index.store(self.0.len() - 1, Relaxed);
        }
    }

    /// Does nothing unless the member is listed.
    pub fn remove(&mut self, member: &Member<E>) {
        let index = member.index.load(Relaxed);
        if index != UNLISTED {
            member.index.store(UNLISTED, Relaxed);
            self.take_out(index);
        }
    }

    /// Removes the members that `keep` rejects. It must reject each twice, and in between the member
    /// is marked as unlisted. So an owner that changes its entry and then finds it listed, both with
    /// `SeqCst`, has had that change seen.
    pub fn retain(&mut self, keep: impl Fn(&E) -> bool) {
        for index in (0..self.0.len()).rev() {
            let member = &self.0[index];
            if keep(member) {
                continue;
            }
            // Pairs with `is_listed`.
            member.index.store(UNLISTED, SeqCst);
            if keep(member) { member.index.store(index, Relaxed) } else { self.take_out(index) }
        }
    }

    fn take_out(&mut self, index: usize) {
        self.0.swap_remove(index);
        if let Some(moved) = self.0.get(index) {
            moved.index.store(index, Relaxed);
        }
        if self.0.capacity() > SMALL.max(4 * self.0.len()) {
            self.0.shrink_to(2 * self.0.len());
        }
    }
}

impl<E> Clone for Roster<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::lock::Mutex;
    use crate::sys::race;

    #[test]
    fn an_owner_that_finds_itself_listed_has_had_its_change_seen() {
        type Flag = Atomic<bool>;
        type Shared = (Mutex<Roster<Flag>>, Arc<Member<Flag>>, Flag);
        let make = || {
            let (mut roster, member) = (Roster::new(), Member::new(Flag::new(false)));
            roster.add(&member);
            (Mutex::new(roster), member, Flag::new(false))
        };
        let prune = |(roster, ..): &Shared| roster.lock().retain(|flag| flag.load(SeqCst));
        let change = |(_, member, was_listed): &Shared| {
            member.store(true, SeqCst);
            was_listed.store(member.is_listed(), Relaxed);
        };
        let check = |(_, member, was_listed): &Shared| {
            assert!(member.is_listed() || !was_listed.load(Relaxed));
        };
        race(make, [prune, change], check);
        race(make, [change, prune], check);
    }
}
