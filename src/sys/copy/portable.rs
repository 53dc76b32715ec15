//! The copy in plain Rust.
//!
//! Racing atomics of different sizes are undefined, so the size of an access depends on the region
//! alone and never on the range asked for: the region's aligned words are always accessed as
//! words, and the bytes before and after them as bytes. Words are pointers, to keep provenance.

#![allow(clippy::missing_safety_doc, reason = "the contract is the parent module's")]

use core::ops::Range;
use core::ptr;
use core::sync::atomic::Ordering::{self, Relaxed};

use portable_atomic::{AtomicPtr, AtomicU8};

type Word = *mut u8;
const WORD: usize = size_of::<Word>();

/// One atomic location that a copy touches.
enum Unit<'a> {
    Byte(&'a AtomicU8),
    Word(&'a AtomicPtr<u8>),
    /// A word of which only these bytes are in the range.
    Part(&'a AtomicPtr<u8>, Range<usize>),
}

/// Calls `visit` for each unit of the range, with the number of the range's bytes before it.
#[inline(always)]
unsafe fn for_each_unit(
    region: *mut [u8],
    offset: usize,
    len: usize,
    mut visit: impl FnMut(Unit<'_>, usize),
) {
    let base = region.cast::<u8>();
    let first_word = (base.addr().wrapping_neg() % WORD).min(region.len());
    let words = first_word..first_word + (region.len() - first_word) / WORD * WORD;
    // SAFETY: called only with multiples of `WORD` past `first_word`, inside `words`.
    let word_at = |at: usize| unsafe { AtomicPtr::from_ptr(base.add(at).cast()) };

    let (mut at, end) = (offset, offset + len);
    while at < end {
        if !words.contains(&at) {
            // SAFETY: `at` is inside the region, and outside the part accessed as words.
            visit(Unit::Byte(unsafe { AtomicU8::from_ptr(base.add(at)) }), at - offset);
            at += 1;
            continue;
        }
        let skip = (at - first_word) % WORD;
        if skip > 0 || end - at < WORD {
            let taken = (WORD - skip).min(end - at);
            visit(Unit::Part(word_at(at - skip), skip..skip + taken), at - offset);
            at += taken;
            continue;
        }
        for _ in 0..(end.min(words.end) - at) / WORD {
            visit(Unit::Word(word_at(at)), at - offset);
            at += WORD;
        }
    }
}

#[allow(dead_code, reason = "targets with a vector path use that one")]
#[inline]
pub unsafe fn read(region: *mut [u8], offset: usize, dst: *mut u8, len: usize) {
    // SAFETY: the contract is the same.
    unsafe { read_with(Relaxed, region, offset, dst, len) }
}

#[allow(dead_code, reason = "targets with a vector path use that one")]
#[inline]
pub unsafe fn write(region: *mut [u8], offset: usize, src: *const u8, len: usize) {
    // SAFETY: the contract is the same.
    unsafe { write_with(Relaxed, region, offset, src, len) }
}

#[inline(always)]
pub unsafe fn read_with(
    order: Ordering,
    region: *mut [u8],
    offset: usize,
    dst: *mut u8,
    len: usize,
) {
    // SAFETY: the units cover `len` bytes in all, so each write stays inside `dst`.
    unsafe {
        for_each_unit(region, offset, len, |unit, done| match unit {
            Unit::Byte(byte) => dst.add(done).write(byte.load(order)),
            Unit::Word(word) => dst.add(done).cast::<Word>().write_unaligned(word.load(order)),
            Unit::Part(word, part) => {
                let bytes = word.load(order).addr().to_ne_bytes();
                dst.add(done).copy_from_nonoverlapping(bytes.as_ptr().add(part.start), part.len());
            }
        });
    }
}

#[inline(always)]
pub unsafe fn write_with(
    order: Ordering,
    region: *mut [u8],
    offset: usize,
    src: *const u8,
    len: usize,
) {
    // SAFETY: the units cover `len` bytes in all, so each read stays inside `src`.
    unsafe {
        for_each_unit(region, offset, len, |unit, done| match unit {
            Unit::Byte(byte) => byte.store(src.add(done).read(), order),
            Unit::Word(word) => word.store(src.add(done).cast::<Word>().read_unaligned(), order),
            Unit::Part(word, part) => {
                // An exchange, so that a racing write to the word's other bytes is not undone.
                let _ = word.fetch_update(order, Relaxed, |old| {
                    let mut bytes = old.addr().to_ne_bytes();
                    let target = bytes.as_mut_ptr().add(part.start);
                    target.copy_from_nonoverlapping(src.add(done), part.len());
                    Some(ptr::without_provenance_mut(usize::from_ne_bytes(bytes)))
                });
            }
        });
    }
}

#[allow(dead_code, reason = "targets with a vector path use that one")]
#[inline]
pub unsafe fn read_value(shared: *mut u8, dst: *mut u8, len: usize) {
    // SAFETY: the region is the value.
    unsafe { read(ptr::slice_from_raw_parts_mut(shared, len), 0, dst, len) }
}

#[allow(dead_code, reason = "targets with a vector path use that one")]
#[inline]
pub unsafe fn write_value(shared: *mut u8, src: *const u8, len: usize) {
    // SAFETY: the region is the value.
    unsafe { write(ptr::slice_from_raw_parts_mut(shared, len), 0, src, len) }
}
