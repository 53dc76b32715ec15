//! Atomic memory made of loom's atomics. The contracts are those of `native::memory`.

#![allow(clippy::missing_safety_doc, reason = "stated once, on the native twins")]

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{self, Relaxed};
use std::boxed::Box;
use std::sync::Mutex;
use std::vec::Vec;

use loom::sync::atomic::{AtomicU8, AtomicU64};

use crate::sys::SequenceWords;
use crate::sys::word::{AtomicWord, Extent, Rmw, Word};

pub struct Memory<S> {
    /// The word, or the data in pieces of eight bytes.
    cells: Box<[AtomicU64]>,
    sequence: Option<SequenceWords>,
    /// loom has no 128-bit atomic. The cell holds an index into this list of distinct values.
    wide: Mutex<Vec<u128>>,
    storage: PhantomData<S>,
}

impl<S> Memory<S> {
    pub unsafe fn new(image: MaybeUninit<S>, extent: Extent) -> Self {
        let src = image.as_ptr().cast::<u8>();
        let mut this = Self {
            cells: Box::default(),
            sequence: None,
            wide: Mutex::default(),
            storage: PhantomData,
        };
        // SAFETY: the image is initialised over the extent, and aligned for a word of that size.
        let cells = unsafe {
            match extent {
                Extent::Word(1) => std::vec![this.to_cell(*src)],
                Extent::Word(2) => std::vec![this.to_cell(*src.cast::<u16>())],
                Extent::Word(4) => std::vec![this.to_cell(*src.cast::<u32>())],
                Extent::Word(8) => std::vec![this.to_cell(*src.cast::<u64>())],
                Extent::Word(_) => std::vec![this.to_cell(*src.cast::<u128>())],
                Extent::Sequenced(len) => {
                    this.sequence = Some(SequenceWords::default());
                    pieces(core::slice::from_raw_parts(src, len)).collect()
                }
            }
        };
        this.cells = cells.iter().copied().map(AtomicU64::new).collect();
        if this.sequence.is_none() {
            // loom keeps a `SeqCst` load from reading a stale store only if that store was `SeqCst`
            // too. With the first value stored so, protocols made of `SeqCst` accesses check out.
            this.cells[0].store(cells[0], Ordering::SeqCst);
        }
        this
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

    pub unsafe fn word<W: Word>(&self) -> &impl AtomicWord<W> {
        self
    }

    pub unsafe fn sequence(&self, _len: usize) -> &SequenceWords {
        self.sequence.as_ref().expect("the extent is sequenced")
    }

    pub unsafe fn read(&self, dst: *mut u8, len: usize, _pointers: bool) {
        let bytes = self.cells.iter().flat_map(|cell| cell.load(Relaxed).to_ne_bytes());
        for (index, byte) in bytes.take(len).enumerate() {
            // SAFETY: `dst` is writable for `len` bytes.
            unsafe { dst.add(index).write(byte) };
        }
    }

    pub unsafe fn write(&self, src: *const u8, len: usize, _pointers: bool) {
        // SAFETY: `src` has `len` initialised bytes.
        let bytes = unsafe { core::slice::from_raw_parts(src, len) };
        for (cell, piece) in self.cells.iter().zip(pieces(bytes)) {
            cell.store(piece, Relaxed);
        }
    }

    /// A narrow word sits in the top bits of the cell, where it wraps as it would on its own.
    fn to_cell<W: Word>(&self, word: W) -> u64 {
        let value = word.widen();
        if size_of::<W>() <= 8 {
            return (value as u64) << (64 - 8 * size_of::<W>());
        }
        let mut known = self.wide.lock().expect("no panic under this lock");
        let index = known.iter().position(|&other| other == value).unwrap_or_else(|| {
            known.push(value);
            known.len() - 1
        });
        index as u64
    }

    fn to_word<W: Word>(&self, cell: u64) -> W {
        W::narrow(match size_of::<W>() {
            size @ ..=8 => (cell >> (64 - 8 * size)).into(),
            _ => self.wide.lock().expect("no panic under this lock")[cell as usize],
        })
    }
}

fn pieces(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.chunks(8).map(|chunk| {
        let mut piece = [0; 8];
        piece[..chunk.len()].copy_from_slice(chunk);
        u64::from_ne_bytes(piece)
    })
}

impl<S, W: Word> AtomicWord<W> for Memory<S> {
    fn load(&self, order: Ordering) -> W {
        self.to_word(self.cells[0].load(order))
    }

    fn store(&self, word: W, order: Ordering) {
        self.cells[0].store(self.to_cell(word), order);
    }

    fn swap(&self, word: W, order: Ordering) -> W {
        self.to_word(self.cells[0].swap(self.to_cell(word), order))
    }

    fn exchange(&self, current: W, new: W, success: Ordering, failure: Ordering) -> Result<W, W> {
        self.cells[0]
            .compare_exchange(self.to_cell(current), self.to_cell(new), success, failure)
            .map(|cell| self.to_word(cell))
            .map_err(|cell| self.to_word(cell))
    }

    fn exchange_weak(
        &self,
        current: W,
        new: W,
        success: Ordering,
        failure: Ordering,
    ) -> Result<W, W> {
        self.exchange(current, new, success, failure)
    }

    fn fetch(&self, op: Rmw, operand: W, order: Ordering) -> Option<W> {
        let apply = match op {
            _ if size_of::<W>() > 8 => return None,
            Rmw::Add => AtomicU64::fetch_add,
            Rmw::Sub => AtomicU64::fetch_sub,
            Rmw::And => AtomicU64::fetch_and,
            Rmw::Or => AtomicU64::fetch_or,
            Rmw::Xor => AtomicU64::fetch_xor,
            Rmw::Max => AtomicU64::fetch_max,
            Rmw::Min => AtomicU64::fetch_min,
            Rmw::Nand | Rmw::SignedMax | Rmw::SignedMin => return None,
        };
        Some(self.to_word(apply(&self.cells[0], self.to_cell(operand), order)))
    }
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
