//! Hands out small numbers, and takes them back.
//!
//! One bit per number says whether it is taken, so there is no list to corrupt and no ABA. A hint
//! names the first word that may have a free bit. It only saves time: whoever raises it looks at
//! the skipped word again, so a number freed meanwhile is not hidden for good.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::table::{Position, Table, Zeroed};
use crate::atomic::Atomic;
use crate::sys::{self, const_fn};

/// Narrow under loom, so that models fill a word.
const BITS: usize = if sys::MODELLED { 2 } else { usize::BITS as usize };

// SAFETY: an integer.
unsafe impl Zeroed for Atomic<usize> {}

pub struct Indices {
    taken: Table<Atomic<usize>>,
    first_open: Atomic<usize>,
}

impl Indices {
    const_fn! {
        pub const fn new() -> Self {
            Self { taken: Table::new(), first_open: Atomic::new(0) }
        }
    }

    /// Takes a low free number, unless memory has run out. All that its last owner did is visible.
    pub fn take(&self) -> Option<usize> {
        let lowest_free =
            |bits: usize| Some(bits.trailing_ones() as usize).filter(|&bit| bit < BITS);
        let mut index = self.first_open.load(Relaxed);
        loop {
            let word = self.taken.get_or_grow(Position::of(index))?;
            // Acquire pairs with the Release in `give_back`.
            let claim =
                word.try_update(Acquire, Relaxed, |bits| Some(bits | 1 << lowest_free(bits)?));
            if let Ok(bits) = claim {
                return Some(index * BITS + bits.trailing_ones() as usize);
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
        let index = number / BITS;
        let word = self.taken.get(Position::of(index)).expect("the number was taken");
        // Release pairs with the claim in `take`.
        word.fetch_and(!(1 << (number % BITS)), Release);
        // Release pairs with the exchange in `take`.
        self.first_open.fetch_min(index, Release);
    }
}

#[cfg(all(test, loom))]
mod models {
    use std::sync::Arc;

    use super::{BITS, Indices};

    #[test]
    fn a_number_freed_while_the_hint_rises_is_found_again() {
        loom::model(|| {
            let indices = Arc::new(Indices::new());
            (0..BITS).for_each(|number| assert_eq!(indices.take(), Some(number)));
            let theirs = indices.clone();
            let giver = loom::thread::spawn(move || theirs.give_back(0));
            let raced = indices.take();
            giver.join().unwrap();
            assert_ne!(raced == Some(0), indices.take() == Some(0));
        });
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::Indices;

    #[test]
    fn the_lowest_free_number_is_taken() {
        let indices = Indices::new();
        assert!((0..200).all(|number| indices.take() == Some(number)));
        indices.give_back(130);
        indices.give_back(3);
        assert_eq!([(); 3].map(|()| indices.take()), [3, 130, 200].map(Some));
    }
}
