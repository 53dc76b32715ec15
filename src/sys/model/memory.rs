//! Atomic memory made of loom's atomics. The contracts are those of `native::memory`.

#![allow(clippy::missing_safety_doc, reason = "stated once, on the native twins")]

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::Relaxed;
use std::boxed::Box;

use loom::sync::atomic::{AtomicU8, AtomicU64};

use super::word::ModelWord;
use crate::sys::SequenceWords;
use crate::sys::word::{AtomicWord, Extent, Word};

#[repr(transparent)]
pub struct Memory<S>(Model, PhantomData<S>);

enum Model {
    Word(ModelWord),
    /// The data is in pieces of eight bytes.
    Sequenced(Box<[AtomicU64]>, SequenceWords),
}

impl<S> Memory<S> {
    pub unsafe fn new(image: MaybeUninit<S>, extent: Extent) -> Self {
        let src = image.as_ptr().cast::<u8>();
        // SAFETY: the image is initialised over the extent, and aligned for a word of that size.
        let model = unsafe {
            match extent {
                Extent::Word(1) => Model::Word(ModelWord::new(*src)),
                Extent::Word(2) => Model::Word(ModelWord::new(*src.cast::<u16>())),
                Extent::Word(4) => Model::Word(ModelWord::new(*src.cast::<u32>())),
                Extent::Word(8) => Model::Word(ModelWord::new(*src.cast::<u64>())),
                Extent::Word(_) => Model::Word(ModelWord::new(*src.cast::<u128>())),
                Extent::Sequenced(len) => {
                    let cells = pieces(core::slice::from_raw_parts(src, len)).map(AtomicU64::new);
                    Model::Sequenced(cells.collect(), SequenceWords::default())
                }
            }
        };
        Self(model, PhantomData)
    }

    pub const fn as_ptr(&self) -> *mut u8 {
        const {
            assert!(
                size_of::<S>() == usize::MAX,
                "under loom an atomic's value has no address: use `with_mut`, `load` or `store`"
            );
        }
        ptr::null_mut()
    }

    pub(super) fn model_word(&self) -> &ModelWord {
        let Model::Word(word) = &self.0 else { panic!("the extent is not a word") };
        word
    }

    fn sequenced(&self) -> (&[AtomicU64], &SequenceWords) {
        let Model::Sequenced(cells, number) = &self.0 else { panic!("the extent is a word") };
        (cells, number)
    }

    pub unsafe fn word<W: Word>(&self) -> &impl AtomicWord<W> {
        self.model_word()
    }

    pub unsafe fn sequence(&self, _len: usize) -> &SequenceWords {
        self.sequenced().1
    }

    pub unsafe fn read(&self, dst: *mut u8, len: usize, _pointers: bool) {
        let bytes = self.sequenced().0.iter().flat_map(|cell| cell.load(Relaxed).to_ne_bytes());
        for (index, byte) in bytes.take(len).enumerate() {
            // SAFETY: `dst` is writable for `len` bytes.
            unsafe { dst.add(index).write(byte) };
        }
    }

    pub unsafe fn write(&self, src: *const u8, len: usize, _pointers: bool) {
        // SAFETY: `src` has `len` initialised bytes.
        let bytes = unsafe { core::slice::from_raw_parts(src, len) };
        for (cell, piece) in self.sequenced().0.iter().zip(pieces(bytes)) {
            cell.store(piece, Relaxed);
        }
    }
}

fn pieces(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.chunks(8).map(|chunk| {
        let mut piece = [0; 8];
        piece[..chunk.len()].copy_from_slice(chunk);
        u64::from_ne_bytes(piece)
    })
}

/// The model starts as a copy of the bytes, and never writes them.
pub struct ByteRegion {
    bytes: NonNull<[u8]>,
    cells: Box<[AtomicU8]>,
}

impl ByteRegion {
    pub unsafe fn new(bytes: NonNull<[u8]>) -> Self {
        // SAFETY: the bytes are initialised, and no modelled region writes them.
        let cells = unsafe { bytes.as_ref() }.iter().copied().map(AtomicU8::new).collect();
        Self { bytes, cells }
    }

    pub const fn bytes(&self) -> NonNull<[u8]> {
        self.bytes
    }

    pub unsafe fn read(&self, offset: usize, dst: &mut [u8]) {
        for (byte, cell) in dst.iter_mut().zip(&self.cells[offset..]) {
            *byte = cell.load(Relaxed);
        }
    }

    pub unsafe fn write(&self, offset: usize, src: &[u8]) {
        for (&byte, cell) in src.iter().zip(&self.cells[offset..]) {
            cell.store(byte, Relaxed);
        }
    }
}
