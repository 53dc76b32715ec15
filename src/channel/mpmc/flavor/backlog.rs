//! The values that a channel of capacity 0 keeps, in order, until a receiver takes them.

use std::vec::Vec;

use crate::channel::mpmc::parcel::{Byte, ParcelRef, copy};

/// An empty backlog keeps room for this many values.
const KEPT: usize = 8;

/// Every parcel must have been lent to the same channel. It drops no values: the last receiver
/// empties it.
#[derive(Default)]
pub struct Backlog {
    bytes: Vec<Byte>,
    /// How many of them have been taken.
    start: usize,
    len: usize,
}

impl Backlog {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn push(&mut self, parcel: ParcelRef) {
        parcel.unpack(|value| self.bytes.extend_from_slice(value));
        self.len += 1;
    }

    /// Returns whether there was a value.
    #[inline]
    pub fn pop(&mut self, parcel: ParcelRef) -> bool {
        let Some(len) = self.len.checked_sub(1) else { return false };
        self.len = len;
        let move_out = |to: &mut [Byte]| {
            copy(&self.bytes[self.start..][..to.len()], to);
            self.start += to.len();
            if len == 0 {
                self.start = 0;
                self.bytes.clear();
                self.bytes.shrink_to(KEPT * to.len());
            } else if 2 * self.start > self.bytes.len() {
                self.bytes.drain(..core::mem::take(&mut self.start));
            }
        };
        // SAFETY: the first bytes are a value that `push` took, and they are removed.
        unsafe { parcel.pack(move_out) };
        true
    }
}
