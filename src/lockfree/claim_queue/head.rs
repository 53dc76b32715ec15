//! The sixteen bytes that every push exchanges.

use crate::atomic::Atom;
use crate::atomic::cover::cover;
use crate::atomic::expansion::{Class, Field, Pick, Shape, class};

const CLAIMED: usize = 1;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Head {
    /// The offset that the next push gets.
    pub end: u64,
    /// The newest node that the claim has not taken, with `CLAIMED` in its low bit.
    tagged: *mut (),
    padding: [u8; 8 - size_of::<*mut ()>()],
}

// SAFETY: the pointer is only a number to this type.
unsafe impl Send for Head {}
// SAFETY: as above.
unsafe impl Sync for Head {}

const SHAPE: Shape = Shape::record::<Head>(&[
    Field { offset: 0, shape: u64::SHAPE },
    Field { offset: 8, shape: <*mut ()>::SHAPE },
    Field { offset: 8 + size_of::<*mut ()>(), shape: <[u8; 8 - size_of::<*mut ()>()]>::SHAPE },
]);

// SAFETY: the three fields fill the struct, so it is dense. The queue answers for the pointer.
unsafe impl Atom for Head {
    type Storage = <Class<{ class::<Head>(&SHAPE) }> as Pick<Self>>::Storage;
    type OptionStorage = <Class<0> as Pick<Option<Self>>>::Storage;
    cover!(Head);
    const SHAPE: &'static Shape = &SHAPE;
}

impl Head {
    pub const fn idle(end: u64) -> Self {
        Self { end, tagged: core::ptr::null_mut(), padding: [0; _] }
    }

    /// `newest` must be aligned to two bytes or more.
    #[inline]
    pub fn new<N>(end: u64, newest: *mut N, claimed: bool) -> Self {
        let tagged = newest.map_addr(|address| address | usize::from(claimed)).cast();
        Self { tagged, ..Self::idle(end) }
    }

    #[inline]
    pub fn newest<N>(self) -> *mut N {
        self.tagged.map_addr(|address| address & !CLAIMED).cast()
    }

    #[inline]
    pub fn is_claimed(self) -> bool {
        self.tagged.addr() & CLAIMED != 0
    }
}
