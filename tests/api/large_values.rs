//! Values under the sequence lock.

use std::sync::atomic::AtomicBool;

use atomkit::Ordering::{Acquire, Relaxed, Release, SeqCst};
use atomkit::{Atom, Atomic};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{ORDERINGS, must_finish, panic_of, race, scaled, seeded};

fn matches_a_plain_value<const N: usize>(steps: &[(u8, u8, usize)]) {
    let (atomic, mut plain) = (Atomic::new([0u8; N]), [0u8; N]);
    for &(operation, seed, at) in steps {
        let new: [u8; N] = std::array::from_fn(|index| seed.wrapping_add(index as u8));
        let mut near = plain;
        near[at % N] ^= 1;
        match operation % 4 {
            0 => atomic.store(new, Release),
            1 => assert_eq!(atomic.swap(new, SeqCst), plain),
            2 => assert_eq!(atomic.compare_exchange(plain, new, SeqCst, SeqCst), Ok(plain)),
            _ => {
                assert_eq!(atomic.compare_exchange(near, new, SeqCst, SeqCst), Err(plain));
                continue;
            }
        }
        plain = new;
        assert_eq!(atomic.load(Acquire), plain);
    }
    assert_eq!(atomic.into_inner(), plain);
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn every_size_matches_a_plain_value(steps in vec(any::<(u8, u8, usize)>(), 0..if cfg!(miri) { 3 } else { 30 })) {
        macro_rules! sizes {
            ($($size:literal)*) => { $(matches_a_plain_value::<$size>(&steps);)* };
        }
        sizes!(1 3 7 13 16 17 24 31 64 127 255 256 257 1024 4099);
    }
}

fn never_tears<const N: usize>() {
    let (atomic, done) = (Atomic::new([0u8; N]), AtomicBool::new(false));
    race(4, |index| match index {
        0 | 1 => {
            (0..scaled(100_000u32))
                .for_each(|round| atomic.store([(round * 2) as u8 + index as u8; N], Relaxed));
            done.store(true, Relaxed);
        }
        _ => loop {
            let value = atomic.load(Relaxed);
            assert_eq!(value, [value[0]; N]);
            if done.load(Relaxed) {
                break;
            }
        },
    });
}

#[test]
fn readers_never_see_a_torn_value() {
    must_finish(|| {
        never_tears::<13>();
        never_tears::<17>();
        never_tears::<128>();
        if !cfg!(miri) {
            never_tears::<1001>();
        }
    });
}

#[test]
fn updates_from_more_threads_than_cores_are_not_lost() {
    #[derive(Atom, Clone, Copy, Debug, PartialEq)]
    struct Totals {
        odd: bool,
        counts: [u64; 4],
    }
    must_finish(|| {
        let totals = Atomic::new(Totals { odd: false, counts: [0; 4] });
        let bump =
            |old: Totals| Totals { odd: !old.odd, counts: old.counts.map(|count| count + 1) };
        let (threads, updates) = (if cfg!(miri) { 4 } else { 32 }, scaled(5000));
        race(threads, |_| (0..updates).for_each(|_| _ = totals.update(SeqCst, SeqCst, bump)));
        let counts = [threads as u64 * updates; 4];
        assert_eq!(totals.into_inner(), Totals { odd: false, counts });
    });
}

#[test]
fn orderings_are_refused_exactly_as_for_a_word() {
    let (large, word) = (Atomic::new([0u64; 3]), Atomic::new([0u8; 3]));
    for order in ORDERINGS {
        assert_eq!(panic_of(|| large.load(order)), panic_of(|| word.load(order)));
        assert_eq!(panic_of(|| large.store([0; 3], order)), panic_of(|| word.store([0; 3], order)));
        assert_eq!(large.swap([0; 3], order), [0; 3]);
        assert!(large.compare_exchange([0; 3], [0; 3], order, SeqCst).is_ok());
    }
}

#[test]
fn a_panicking_update_leaves_the_lock_free() {
    must_finish(|| {
        let atomic = Atomic::new([1u64; 3]);
        assert!(panic_of(|| atomic.update(SeqCst, SeqCst, |_| panic!())).is_some());
        assert_eq!(atomic.swap([2; 3], SeqCst), [1; 3]);
    });
}

/// The encoding of this enum uses bytes that are padding in the value. Miri unsets those in a move.
#[test]
fn a_contended_load_keeps_the_bytes_that_are_padding_in_the_value() {
    #[derive(Atom, Clone, Copy, Debug, PartialEq)]
    enum Reading {
        Present(u128, char),
        Absent,
    }
    let reading = |byte: u8| Reading::Present(u128::from_ne_bytes([byte; 16]), byte.into());
    must_finish(move || {
        let (atomic, done) = (Atomic::from(reading(0)), AtomicBool::new(false));
        race(3, |index| {
            if index == 0 {
                (0..scaled(500_000u32))
                    .for_each(|round| atomic.store(reading(round as u8), Relaxed));
                done.store(true, Relaxed);
            }
            while !done.load(Relaxed) {
                let seen = atomic.load(Relaxed);
                let Reading::Present(number, _) = seen else { panic!("it was never absent") };
                assert_eq!(seen, reading(number as u8));
            }
        });
    });
}
