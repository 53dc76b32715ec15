//! Byte-wise atomic copies, against a plain `Vec<u8>`.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;

use atomkit::Ordering::{Acquire, Relaxed, Release, SeqCst};
use atomkit::bytes::{self, AtomicBytes};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_frees_all, assert_panics, race, scaled, seeded, spin_until};

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_buffer_matches_a_vec(
        shift in 0..9usize,
        len in 0..700usize,
        writes in vec((0..700usize, vec(any::<u8>(), 0..400), 0..700usize, 0..400usize), 0..12),
    ) {
        let mut memory = vec![0u8; shift + len];
        // SAFETY: `memory` outlives the buffer, and is not used meanwhile.
        let buffer = unsafe { AtomicBytes::from_raw_parts(memory[shift..].as_mut_ptr(), len) };
        let mut plain = vec![0u8; len];
        for (at, data, from, count) in writes {
            let written = plain.get_mut(at..at + data.len()).map(|part| part.copy_from_slice(&data));
            prop_assert_eq!(buffer.try_write(at, &data, Release).ok(), written);
            let mut seen = vec![0; count];
            let read = buffer.try_read(from, &mut seen, Acquire);
            prop_assert_eq!(read.ok().map(|()| &seen[..]), plain.get(from..from + count));
        }
        prop_assert_eq!(buffer.to_vec(SeqCst), plain);
    }

    #[test]
    fn slices_round_trip(values in vec(any::<u16>(), 0..300)) {
        let mut shared = vec![0u16; values.len()];
        let mut seen = vec![MaybeUninit::new(0); values.len()];
        // SAFETY: both sides have this length, and hold initialised integers.
        let seen = unsafe {
            bytes::atomic_store_slice(shared.as_mut_ptr(), &values, Release);
            bytes::atomic_load_slice(shared.as_mut_ptr(), &mut seen, Acquire);
            seen.assume_init_ref()
        };
        prop_assert_eq!(seen, &values);
    }
}

#[test]
fn values_round_trip() {
    fn check<const N: usize>() {
        let (shared, value) =
            (UnsafeCell::new([0u8; N]), std::array::from_fn(|index| !index as u8));
        // SAFETY: the cell is live, and holds initialised bytes.
        let seen = unsafe {
            bytes::atomic_store(shared.get(), value, SeqCst);
            bytes::atomic_load(shared.get(), SeqCst).assume_init()
        };
        assert_eq!(seen, value);
    }
    check::<0>();
    check::<1>();
    check::<31>();
    check::<255>();
    check::<256>();
    check::<4097>();
}

#[test]
fn neighbouring_writes_do_not_undo_each_other() {
    let buffer = AtomicBytes::zeroed(12);
    race(4, |index| {
        for round in 0..100_000u32 {
            let mut seen = [0; 3];
            buffer.write(3 * index, &[round as u8; 3], Relaxed);
            buffer.read(3 * index, &mut seen, Relaxed);
            assert_eq!(seen, [round as u8; 3]);
        }
    });
}

#[test]
fn bad_ranges_and_orderings_are_refused() {
    let buffer = AtomicBytes::zeroed(4);
    assert_panics("2 bytes at offset 3 are out of range", || buffer.write(3, &[1, 1], Relaxed));
    assert_panics("out of range", || buffer.read(usize::MAX, &mut [0; 2], Relaxed));
    assert_panics("release load", || buffer.read(0, &mut [], Release));
    assert_panics("acquire store", || buffer.write(0, &[1], Acquire));
    assert_eq!(buffer.to_vec(Relaxed), [0; 4]);
    assert!(AtomicBytes::zeroed(0).is_empty() && !buffer.is_empty());
}

#[test]
fn a_write_stores_each_byte_once() {
    // A sender posts a mailbox full of ones, and the receiver clears a byte as soon as it sees it.
    for len in [8, 16, 43, 100, 300] {
        let (mailbox, posted) = (AtomicBytes::zeroed(len), atomkit::AtomicUsize::new(0));
        let rounds = atomkit::AtomicUsize::new(0);
        let repeats = race(2, |side| {
            let round = |&round: &usize| {
                let (at, mut byte) = (round * 7 % len, [0]);
                if side == 0 {
                    spin_until(|| rounds.load(Acquire) == round);
                    mailbox.write(0, &[1; 300][..len], Release);
                    posted.store(round + 1, Release);
                    return false;
                }
                spin_until(|| (mailbox.read(at, &mut byte, Acquire), byte).1 == [1]);
                mailbox.write(at, &[0], SeqCst);
                spin_until(|| posted.load(Acquire) > round);
                mailbox.read(at, &mut byte, Acquire);
                mailbox.write(0, &[0; 300][..len], Relaxed);
                rounds.store(round + 1, Release);
                byte == [1]
            };
            (0..scaled(20_000)).filter(round).count()
        });
        assert_eq!(repeats, [0, 0]);
    }
}

#[test]
fn a_buffer_tells_its_length_and_what_did_not_fit() {
    let buffer = AtomicBytes::zeroed(4);
    assert!(buffer.len() == 4 && !buffer.is_empty() && AtomicBytes::zeroed(0).is_empty());
    assert_eq!(format!("{buffer:?}"), "AtomicBytes { len: 4, .. }");
    assert_frees_all(|| drop(AtomicBytes::zeroed(13)));
    let error = buffer.try_write(3, &[0; 2], Relaxed).unwrap_err();
    assert_eq!(error.to_string(), "2 bytes at offset 3 are out of range for a buffer of 4");
}

/// ThreadSanitizer must see the ordering too, although it does not understand fences.
#[test]
fn a_releasing_write_publishes_to_an_acquiring_read() {
    let mut data = 0u64;
    let (data, flag) = (atomkit::AtomicPtr::new(&raw mut data), AtomicBytes::zeroed(32));
    let is_set = || {
        let mut byte = [0];
        flag.read(9, &mut byte, Acquire);
        byte == [1]
    };
    // SAFETY: the flag orders the write before the read.
    race(2, |thread| unsafe {
        if thread == 0 {
            *data.load(Relaxed) = 7;
            flag.write(9, &[1], Release);
        } else {
            spin_until(is_set);
            assert_eq!(*data.load(Relaxed), 7);
        }
    });
}
