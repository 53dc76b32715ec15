//! The values that a channel of capacity 0 keeps, in order, until a receiver takes them.

use std::collections::VecDeque;

use crate::channel::mpmc::parcel::{Byte, ParcelRef, copy};

/// An empty backlog keeps room for this many values.
const KEPT: usize = 8;

/// Every parcel must have been lent to the same channel. It drops no values: the last receiver
/// empties it.
#[derive(Default)]
pub struct Backlog {
    bytes: VecDeque<Byte>,
    len: usize,
}

impl Backlog {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn push(&mut self, parcel: ParcelRef) {
        parcel.unpack(|value| self.bytes.extend(value));
        self.len += 1;
    }

    /// Returns whether there was a value.
    #[inline]
    pub fn pop(&mut self, parcel: ParcelRef) -> bool {
        let Some(len) = self.len.checked_sub(1) else { return false };
        self.len = len;
        let move_out = |to: &mut [Byte]| {
            let (front, back) = self.bytes.as_slices();
            match front.get(..to.len()) {
                Some(whole) => copy(whole, to),
                None => front.iter().chain(back).zip(&mut *to).for_each(|(from, to)| *to = *from),
            }
            if len > 0 {
                self.bytes.drain(..to.len());
            } else {
                self.bytes.clear();
                self.bytes.shrink_to(KEPT * to.len());
            }
        };
        // SAFETY: the first bytes are a value that `push` took, and they are removed.
        unsafe { parcel.pack(move_out) };
        true
    }
}
