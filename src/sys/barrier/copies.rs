//! One [`State`] for all copies of the crate in a process.
//!
//! The fence pair has no object through which two copies could meet, and neither an executable nor
//! a `cdylib` exports the crate's symbols. So each copy carries an ELF note that leads to one word
//! of its own, and the loader lists the notes of everything that is loaded. A copy that needs the
//! state goes through all those words in the loader's order. The first decides, and the result is
//! written to the others, so it survives as long as any copy that uses it.

use core::arch::asm;
use core::ffi::{c_int, c_void};
use core::ptr::{self, NonNull};
use core::slice;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

use super::State;
use crate::sys::pages;

/// The note's type. It must change if the layout or the meaning of [`State`], or of
/// what that points to, does. A word can be appended, as the state has a zeroed page to itself.
const VERSION: u32 = 1;
const NAME: &[u8] = b"atomkit\0";

static KNOWN: AtomicPtr<State> = AtomicPtr::new(ptr::null_mut());

#[inline(always)]
pub fn known_state() -> Option<&'static State> {
    // SAFETY: a state that was published is never freed. Acquire pairs with the store in `find`.
    unsafe { KNOWN.load(Acquire).as_ref() }
}

/// `None` if no copy has a state yet and none can be made: memory has run out, or linker scripts have
/// discarded the note of every copy.
#[inline]
pub fn state() -> Option<&'static State> {
    known_state().or_else(find)
}

#[cold]
#[inline(never)]
fn find() -> Option<&'static State> {
    // SAFETY: this emits data and no instruction. The note holds the distance to its word, which
    // needs no relocation, so it is valid as soon as the loader lists it.
    unsafe {
        asm!(
            ".pushsection .bss.atomkit_barrier, \"aw\", %nobits",
            ".balign 8",
            "2: .zero 8",
            ".popsection",
            ".pushsection .note.atomkit, \"a\", %note",
            ".balign 4",
            ".long 8, 4, {VERSION}",
            ".asciz \"atomkit\"",
            ".long 2b - .",
            ".popsection",
            VERSION = const VERSION,
            options(nomem, nostack, preserves_flags),
        );
    }
    let mut search = Search { fresh: pages::allocate(1), agreed: None, found_own_note: false };
    // SAFETY: the callback gets the `Search` that it expects.
    unsafe { libc::dl_iterate_phdr(Some(visit_object), (&raw mut search).cast()) };
    if let Some(unused) = search.fresh.filter(|&fresh| search.agreed != Some(fresh)) {
        // SAFETY: no word points to it.
        unsafe { pages::free(unused, 1) };
    }
    let agreed = search.agreed?;
    // Copies that are loaded later cannot find one without a note, so its `light` must stay a fence.
    // Its `heavy` still needs the state, to pair with the `light` of the others.
    if search.found_own_note {
        KNOWN.store(agreed.as_ptr(), Release);
    }
    // SAFETY: a word points to the state, so it is never freed.
    Some(unsafe { agreed.as_ref() })
}

struct Search {
    /// What to offer to the first word. If memory has run out, the search can still find a state
    /// that another copy made.
    fresh: Option<NonNull<State>>,
    agreed: Option<NonNull<State>>,
    found_own_note: bool,
}

impl Search {
    fn visit_word(&mut self, word: &AtomicPtr<State>) {
        let offer = self.agreed.or(self.fresh).map_or(ptr::null_mut(), NonNull::as_ptr);
        // Pairs with the same exchange in other searches.
        let earlier = word.compare_exchange(ptr::null_mut(), offer, SeqCst, SeqCst).err();
        self.agreed = self.agreed.or(NonNull::new(earlier.unwrap_or(offer)));
    }
}

/// # Safety
/// Only for `dl_iterate_phdr`, with a [`Search`] as its argument.
unsafe extern "C" fn visit_object(
    object: *mut libc::dl_phdr_info,
    _size: usize,
    search: *mut c_void,
) -> c_int {
    // SAFETY: the loader keeps the object mapped during the call, and describes it truly.
    let (object, search) = unsafe { (&*object, &mut *search.cast::<Search>()) };
    if object.dlpi_phdr.is_null() {
        return 0;
    }
    // SAFETY: as above.
    let headers = unsafe { slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()) };
    let segments = |kind| {
        headers.iter().filter(move |header| header.p_type == kind).map(|header| {
            let start = (object.dlpi_addr as usize).wrapping_add(header.p_vaddr as usize);
            (start, header.p_memsz as usize, header.p_align as usize)
        })
    };
    let is_loaded = |first: usize, count: usize| {
        segments(libc::PT_LOAD).any(|(start, len, _)| {
            len.checked_sub(first.wrapping_sub(start)).is_some_and(|room| room >= count)
        })
    };
    for (start, len, align) in segments(libc::PT_NOTE).filter(|&(at, len, _)| is_loaded(at, len)) {
        // SAFETY: the notes are mapped, and nothing writes them.
        let notes = unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(start), len) };
        for word in words_in(notes, align.max(4)) {
            // SAFETY: a note of ours leads to such a word, in the same object.
            search.visit_word(unsafe { &*ptr::with_exposed_provenance(word) });
            search.found_own_note |= is_loaded((&raw const KNOWN).addr(), 1);
        }
    }
    0
}

/// The addresses that our notes among `notes` lead to.
fn words_in(mut notes: &[u8], align: usize) -> impl Iterator<Item = usize> {
    let next_note = move || {
        let field = |at: usize| Some(u32::from_ne_bytes(*notes.get(at..)?.first_chunk()?));
        let (name_len, data_len, kind) = (field(0)? as usize, field(4)? as usize, field(8)?);
        let name = notes.get(12..)?.get(..name_len)?;
        let data = (12 + name_len).checked_next_multiple_of(align)?;
        let word = field(data).filter(|_| name == NAME && kind == VERSION).map(|distance| {
            (notes.as_ptr().addr() + data).wrapping_add_signed(distance.cast_signed() as isize)
        });
        let end = data.checked_add(data_len)?.checked_next_multiple_of(align)?;
        notes = notes.get(end..).unwrap_or_default();
        Some(word)
    };
    core::iter::from_fn(next_note).flatten()
}
