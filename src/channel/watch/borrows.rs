//! Which watched values the calling thread is borrowing, as far as a few words can say.
//!
//! Channels are sorted into buckets by their address. A bucket has the number of the thread's borrows in its
//! low bits, and the sum of their channels' addresses above them, so one addition records a borrow.

use core::cell::Cell;

use crate::sys::{self, per_thread};

/// A model's addresses change from one execution to the next.
const BUCKETS: usize = if sys::MODELLED { 1 } else { 16 };
const COUNT_BITS: u32 = 16;

per_thread! {
    static BORROWS: [Cell<u64>; BUCKETS] = [const { Cell::new(0) }; BUCKETS];
}

/// Whether the thread holds a borrow of a channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holding {
    No,
    /// It holds several in the channel's bucket.
    Perhaps,
    Yes,
}

/// A channel, by its address.
#[derive(Clone, Copy)]
pub struct Key(usize);

impl Key {
    #[inline(always)]
    pub fn of<T>(channel: &T) -> Self {
        Self(core::ptr::from_ref(channel).addr())
    }

    #[inline(always)]
    #[cfg_attr(loom, expect(clippy::modulo_one, reason = "a model has one bucket"))]
    fn bucket(self) -> usize {
        self.0 / 128 % BUCKETS
    }

    #[inline(always)]
    fn entry(self) -> u64 {
        (self.0 as u64) << COUNT_BITS | 1
    }

    #[inline(always)]
    fn add(self, change: u64) {
        _ = BORROWS.try_with(|buckets| {
            let bucket = &buckets[self.bucket()];
            bucket.set(bucket.get().wrapping_add(change));
        });
    }

    #[inline(always)]
    pub fn begin_borrow(self) {
        self.add(self.entry());
    }

    #[inline(always)]
    pub fn end_borrow(self) {
        self.add(self.entry().wrapping_neg());
    }

    pub fn holding(self) -> Holding {
        let Ok(sum) = BORROWS.try_with(|buckets| buckets[self.bucket()].get()) else {
            return Holding::Perhaps;
        };
        match sum % (1 << COUNT_BITS) {
            0 => Holding::No,
            count if sum == self.entry().wrapping_mul(count) => Holding::Yes,
            1 => Holding::No,
            _ => Holding::Perhaps,
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn only_several_borrows_in_one_bucket_leave_a_doubt() {
        let [mine, neighbour, elsewhere] = [0, 128 * BUCKETS, 128].map(|offset| Key(4096 + offset));
        let after = |step: fn(Key), key| (step(key), mine.holding()).1;
        assert_eq!(after(Key::begin_borrow, elsewhere), Holding::No);
        assert_eq!(after(Key::begin_borrow, neighbour), Holding::No);
        assert_eq!(after(Key::begin_borrow, mine), Holding::Perhaps);
        assert_eq!(after(Key::end_borrow, neighbour), Holding::Yes);
        assert_eq!(after(Key::begin_borrow, mine), Holding::Yes);
        assert_eq!([(); 2].map(|()| after(Key::end_borrow, mine)), [Holding::Yes, Holding::No]);
    }
}
