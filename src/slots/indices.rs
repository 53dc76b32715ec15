//! Hands out small numbers, takes them back, and lists those that are taken.
//!
//! One bit per number says whether it is taken, so there is no list to corrupt and no ABA. A hint
//! names the first word that may have a free bit. It only saves time: whoever raises it looks at
//! the skipped word again, so a number freed meanwhile is not hidden for good.
//!
//! A summary bitmap has one bit for each word that has a taken number, so that listing skips 4,096
//! free numbers with one load. The first word is always read, and has no summary bit. A thread holds
//! all of a word's numbers while it clears that word's summary bit, so the bit is set for as long as
//! any number that `take` returned is in use.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::backing::Zeroed;
use super::table::{IndexTable, Position};
use crate::atomic::Atomic;
use crate::sys;

/// Narrow under loom, so that models fill a word.
const BITS: usize = if sys::MODELLED { 2 } else { usize::BITS as usize };
const FULL: usize = usize::MAX >> (usize::BITS as usize - BITS);

// SAFETY: an integer.
unsafe impl Zeroed for Atomic<usize> {}

#[derive(Default)]
pub struct Indices {
    first_word: Atomic<usize>,
    later_words: IndexTable<Atomic<usize>>,
    summary: IndexTable<Atomic<usize>>,
    first_open: Atomic<usize>,
    /// One more than the highest number ever taken.
    peak: Atomic<usize>,
}

impl Indices {
    /// Takes a low free number, unless memory has run out. All that its last owner did is visible.
    pub fn take(&self) -> Option<usize> {
        let lowest_free =
            |bits: usize| Some(bits.trailing_ones() as usize).filter(|&bit| bit < BITS);
        let mut index = self.first_open.load(Relaxed);
        loop {
            let (word, summary) = self.word_and_summary(index)?;
            // Acquire pairs with the Releases in `give_back`.
            let claim =
                word.try_update(Acquire, Relaxed, |bits| Some(bits | 1 << lowest_free(bits)?));
            if let Ok(bits) = claim {
                let number = index * BITS + bits.trailing_ones() as usize;
                if let Some(summary) = summary {
                    summary.fetch_or(1 << (index % BITS), Relaxed);
                }
                self.peak.fetch_max(number + 1, Relaxed);
                return Some(number);
            }
            // This and the `fetch_min` in `give_back` are ordered one way or the other. Either that
            // one lowers the hint again, or this one acquires the cleared bit.
            let raised =
                self.first_open.compare_exchange(index, index + 1, Acquire, Relaxed).is_ok();
            if raised && lowest_free(word.load(Relaxed)).is_some() {
                self.first_open.fetch_min(index, Relaxed);
            } else {
                index += 1;
            }
        }
    }

    /// Frees a number that [`take`](Self::take) returned.
    pub fn give_back(&self, number: usize) {
        let (index, bit) = (number / BITS, 1 << (number % BITS));
        let (word, summary) = self.word_and_summary(index).expect("the number was taken");
        // Each Release pairs with the claim in `take`, and with the loads in `any`.
        if word.fetch_and(!bit, Release) == bit
            && let Some(summary) = summary
            // Acquire passes on what the word's other owners did.
            && word.compare_exchange(0, FULL, Acquire, Relaxed).is_ok()
        {
            summary.fetch_and(!(1 << (index % BITS)), Release);
            word.store(0, Release);
        }
        // Release pairs with the exchange in `take`.
        self.first_open.fetch_min(index, Release);
    }

    fn word_and_summary(&self, index: usize) -> Option<(&Atomic<usize>, Option<&Atomic<usize>>)> {
        let Some(later) = index.checked_sub(1) else { return Some((&self.first_word, None)) };
        let summary = self.summary.get_or_grow(Position::of(index / BITS))?;
        Some((self.later_words.get_or_grow(Position::of(later))?, Some(summary)))
    }

    pub fn is_taken(&self, number: usize) -> bool {
        let word = match (number / BITS).checked_sub(1) {
            Some(later) => self.later_words.get(Position::of(later)),
            None => Some(&self.first_word),
        };
        word.is_some_and(|word| word.load(Relaxed) >> (number % BITS) & 1 != 0)
    }

    /// One more than the highest number ever taken.
    #[inline]
    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    /// Offers every taken number to `found` until that returns true. It may also offer some that
    /// are being given back. All that was done under a number which it skips is visible.
    #[inline]
    pub fn any(&self, mut found: impl FnMut(usize) -> bool) -> bool {
        // Acquire pairs with `give_back`.
        let read = |word: Option<&Atomic<usize>>| ones(word.map_or(0, |word| word.load(Acquire)));
        if read(Some(&self.first_word)).any(&mut found) {
            return true;
        }
        let peak = self.peak();
        peak > BITS
            && (0..peak.div_ceil(BITS * BITS)).any(|group| {
                read(self.summary.get(Position::of(group))).any(|bit| {
                    let index = group * BITS + bit;
                    let mut bits = read(self.later_words.get(Position::of(index - 1)));
                    bits.any(|bit| found(index * BITS + bit))
                })
            })
    }

    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        self.any(|number| {
            visit(number);
            false
        });
    }
}

/// The positions of the set bits, lowest first.
#[inline]
fn ones(mut bits: usize) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}

#[cfg(all(test, loom))]
mod models {
    use std::sync::OnceLock;

    use super::{BITS, Indices};
    use crate::sys::{Tracker, race};

    /// The indices, and the number that `take` got.
    type Taking = (Indices, OnceLock<usize>);

    fn with_taken(count: usize) -> Indices {
        let indices = Indices::default();
        (0..count).for_each(|number| assert_eq!(indices.take(), Some(number)));
        indices
    }

    fn taking(count: usize) -> Taking {
        (with_taken(count), OnceLock::new())
    }

    fn take(shared @ (indices, taken): &Taking) {
        taken.set(indices.take().unwrap()).unwrap();
        assert_listed(shared);
    }

    fn assert_listed((indices, taken): &Taking) {
        assert!(indices.any(|number| taken.get() == Some(&number)));
    }

    #[test]
    fn a_number_that_is_no_longer_listed_has_no_user_left() {
        type Shared = (Indices, Tracker);
        let make = || (with_taken(2 * BITS), Tracker::new());
        let use_it = |(indices, entry): &Shared| (entry.read(), indices.give_back(BITS)).1;
        let list = |(indices, entry): &Shared| {
            if !indices.any(|number| number == BITS) {
                entry.write();
            }
        };
        race(make, [use_it, |(indices, _)| indices.give_back(BITS + 1), list], |_| ());
    }

    #[test]
    fn a_number_freed_while_the_hint_rises_is_found_again() {
        let give_back = |(indices, _): &Taking| indices.give_back(0);
        race(
            || taking(BITS),
            [take, give_back],
            |(indices, taken)| {
                assert_ne!(taken.get() == Some(&0), indices.take() == Some(0));
            },
        );
    }

    #[test]
    fn a_number_taken_while_its_word_empties_is_listed() {
        let give_back = |(indices, _): &Taking| indices.give_back(BITS);
        race(|| taking(BITS + 1), [take, give_back], assert_listed);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::Indices;

    #[test]
    fn the_lowest_free_number_is_taken() {
        let indices = Indices::default();
        assert!((0..200).all(|number| indices.take() == Some(number)));
        indices.give_back(130);
        indices.give_back(3);
        assert_eq!([(); 3].map(|()| indices.take()), [3, 130, 200].map(Some));
    }

    #[test]
    fn only_taken_numbers_and_their_words_are_visited() {
        let indices = Indices::default();
        assert!((0..10_000).all(|number| indices.take() == Some(number)));
        let kept = [1, 70, 9_999];
        (0..10_000).filter(|number| !kept.contains(number)).for_each(|n| indices.give_back(n));
        let mut listed = std::vec::Vec::new();
        indices.for_each(|number| listed.push(number));
        assert_eq!(listed, kept);
        let set_bits = indices.summary.iter().map(|word| word.load(super::Relaxed).count_ones());
        assert_eq!(set_bits.sum::<u32>(), 2);
    }
}
