//! `Atomic` of the primitives, against the atomics it replaces.

use std::ptr;
use std::sync::atomic as std_atomic;

use atomkit::Ordering::{Relaxed, SeqCst};
use atomkit::{Atomic, AtomicBool, AtomicPtr, AtomicU32, AtomicU128};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{ORDERINGS, panic_of, race, seeded};

/// Runs a random program on both atomics, and compares every result by `$bits`.
macro_rules! same_as {
    ($test:ident, $value:ty, $peer:ty, $bits:expr, $($fetch:ident)*) => {
        proptest! {
            #![proptest_config(seeded())]
            #[test]
            #[allow(deprecated)]
            fn $test(first: $value, steps in vec(any::<(usize, bool, $value, $value)>(), 0..60)) {
                let (ours, theirs) = (Atomic::<$value>::new(first), <$peer>::new(first));
                for (pick, hit, a, b) in steps {
                    let a = if hit { theirs.load(SeqCst) } else { a };
                    let flat = |result: Result<$value, $value>| result.map($bits).map_err($bits);
                    let ok = |value: $value| flat(Ok(value));
                    let operations: &[&dyn Fn() -> _] = &[
                        &|| (ok(ours.swap(b, SeqCst)), ok(theirs.swap(b, SeqCst))),
                        &|| {
                            ours.store(b, SeqCst);
                            theirs.store(b, SeqCst);
                            (ok(b), ok(b))
                        },
                        &|| (
                            flat(ours.compare_exchange(a, b, SeqCst, SeqCst)),
                            flat(theirs.compare_exchange(a, b, SeqCst, SeqCst)),
                        ),
                        &|| (
                            ok(ours.compare_and_swap(a, b, SeqCst)),
                            ok(theirs.compare_exchange(a, b, SeqCst, SeqCst).unwrap_or_else(|old| old)),
                        ),
                        &|| (
                            flat(ours.fetch_update(SeqCst, SeqCst, |_| hit.then_some(b))),
                            flat(theirs.fetch_update(SeqCst, SeqCst, |_| hit.then_some(b))),
                        ),
                        &|| (ok(ours.update(SeqCst, SeqCst, |_| b)), ok(theirs.swap(b, SeqCst))),
                        $(&|| (ok(ours.$fetch(b, SeqCst)), ok(theirs.$fetch(b, SeqCst))),)*
                    ];
                    let (our_result, their_result) = operations[pick % operations.len()]();
                    prop_assert_eq!(our_result, their_result);
                    prop_assert_eq!(ok(ours.load(SeqCst)), ok(theirs.load(SeqCst)));
                }
                prop_assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
                prop_assert_eq!($bits(ours.into_inner()), $bits(theirs.into_inner()));
            }
        }
    };
}

macro_rules! integers {
    ($($test:ident $value:ty, $peer:ty;)*) => {$(
        same_as!($test, $value, $peer, std::convert::identity,
            fetch_add fetch_sub fetch_and fetch_nand fetch_or fetch_xor fetch_max fetch_min);
    )*};
}

integers! {
    u8_matches_std u8, std_atomic::AtomicU8;
    i8_matches_std i8, std_atomic::AtomicI8;
    u16_matches_std u16, std_atomic::AtomicU16;
    i16_matches_std i16, std_atomic::AtomicI16;
    u32_matches_std u32, std_atomic::AtomicU32;
    i32_matches_std i32, std_atomic::AtomicI32;
    usize_matches_std usize, std_atomic::AtomicUsize;
    isize_matches_std isize, std_atomic::AtomicIsize;
    u128_matches_portable_atomic u128, portable_atomic::AtomicU128;
    i128_matches_portable_atomic i128, portable_atomic::AtomicI128;
}
cfg_select! {
    target_has_atomic = "64" => {
        integers! {
            u64_matches_std u64, std_atomic::AtomicU64;
            i64_matches_std i64, std_atomic::AtomicI64;
        }
    }
    _ => {
        integers! {
            u64_matches_portable_atomic u64, portable_atomic::AtomicU64;
            i64_matches_portable_atomic i64, portable_atomic::AtomicI64;
        }
    }
}
same_as!(bool_matches_std, bool, std_atomic::AtomicBool, std::convert::identity,
    fetch_and fetch_nand fetch_or fetch_xor);
same_as!(f32_matches_portable_atomic, f32, portable_atomic::AtomicF32, f32::to_bits, fetch_add fetch_sub);
same_as!(f64_matches_portable_atomic, f64, portable_atomic::AtomicF64, f64::to_bits, fetch_add fetch_sub);

#[test]
fn not_inverts() {
    let (flag, bits) = (AtomicBool::new(false), Atomic::new(0b0101_0000u8));
    assert_eq!((flag.fetch_not(SeqCst), bits.fetch_not(SeqCst)), (false, 0b0101_0000));
    assert_eq!((flag.into_inner(), bits.into_inner()), (true, 0b1010_1111));
}

#[test]
fn chars_round_trip() {
    static LETTER: Atomic<char> = Atomic::new('\0');
    assert_eq!(LETTER.swap(char::MAX, SeqCst), '\0');
    assert_eq!(LETTER.compare_exchange('a', 'b', SeqCst, SeqCst), Err(char::MAX));
}

#[test]
fn floats_compare_by_bits() {
    let float = Atomic::new(f64::NAN);
    assert!(float.fetch_add(1.0, SeqCst).is_nan());
    assert!(float.compare_exchange(float.load(SeqCst), 0.0, SeqCst, SeqCst).is_ok());
    assert!(float.compare_exchange(-0.0, 1.0, SeqCst, SeqCst).is_err());
}

#[test]
fn float_extremes_skip_nan_and_tell_the_zeros_apart() {
    let after = |start: f32, apply: fn(&Atomic<f32>, f32, atomkit::Ordering) -> f32, operand| {
        let float = Atomic::new(start);
        apply(&float, operand, SeqCst);
        float.into_inner().to_bits()
    };
    for (low, high) in [(-0.0f32, 0.0f32), (-2.0, 1.0), (f32::NEG_INFINITY, f32::MIN)] {
        for (start, operand) in [(low, high), (high, low)] {
            assert_eq!(after(start, Atomic::fetch_max, operand), high.to_bits());
            assert_eq!(after(start, Atomic::fetch_min, operand), low.to_bits());
        }
    }
    for apply in [Atomic::fetch_max, Atomic::fetch_min] {
        for (start, operand) in [(f32::NAN, 1.0), (1.0, f32::NAN), (1.0, -f32::NAN)] {
            assert_eq!(after(start, apply, operand), 1f32.to_bits());
        }
    }
}

#[test]
fn pointers_keep_their_provenance() {
    let mut values = [1u32, 2, 3];
    let pointer = AtomicPtr::new(values.as_mut_ptr());
    pointer.fetch_ptr_add(3, SeqCst);
    pointer.fetch_ptr_sub(1, SeqCst);
    pointer.fetch_byte_sub(8, SeqCst);
    pointer.fetch_byte_add(4, SeqCst);
    pointer.fetch_or(3, SeqCst);
    assert_eq!(pointer.fetch_xor(1, SeqCst).addr() & 3, 3);
    assert_eq!(pointer.fetch_and(!3, SeqCst).addr() & 3, 2);
    // SAFETY: the pointer is back at the second value.
    assert_eq!(unsafe { *pointer.load(SeqCst) }, 2);
    assert_eq!(format!("{pointer:p}"), format!("{:p}", &values[1]));
    assert_eq!(AtomicPtr::<u8>::default().into_inner(), ptr::null_mut());
}

#[test]
fn values_and_atomics_convert_in_place() {
    let mut values = [1u32, 2, 3];
    let atomics = AtomicU32::from_mut_slice(&mut values);
    race(3, |index| atomics[index].fetch_add(10, Relaxed));
    AtomicU32::get_mut_slice(atomics)[0] += 100;
    *atomics[1].get_mut() += 200;
    // SAFETY: the pointer comes from a live atomic.
    unsafe { AtomicU32::from_ptr(atomics[2].as_ptr()) }.fetch_add(300, Relaxed);
    AtomicU32::from_mut(&mut values[2]).fetch_add(1000, Relaxed);
    assert_eq!(values, [111, 212, 1313]);
}

#[test]
fn primitives_are_as_large_and_as_aligned_as_their_size() {
    macro_rules! check {
        ($($value:ty),*) => {$(
            assert_eq!(size_of::<Atomic<$value>>(), size_of::<$value>());
            assert_eq!(align_of::<Atomic<$value>>(), size_of::<$value>());
        )*};
    }
    check!(bool, char, u8, i16, u32, u64, i128, usize, f32, f64, *mut u8, *const u8);
}

#[test]
fn wide_adds_carry_under_threads() {
    static WIDE: AtomicU128 = AtomicU128::new(u64::MAX as u128 - 1000);
    race(4, |_| (0..10_000).for_each(|_| _ = WIDE.fetch_add(1, Relaxed)));
    assert_eq!(WIDE.load(SeqCst), u128::from(u64::MAX) + 39_000);
    if cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri))) {
        assert!(AtomicU128::is_lock_free());
    }
}

#[test]
#[allow(invalid_atomic_ordering)]
fn illegal_orderings_panic_as_in_std_at_the_callers_line() {
    macro_rules! check {
        (|$atomic:ident| $call:expr) => {
            let $atomic = std_atomic::AtomicU8::new(0);
            let expected = panic_of(|| $call).map(|panic| (panic.message, file!().to_owned()));
            check!(@ $atomic, $call, expected, Atomic::new(0u8), atomkit::Local::new(0u8));
        };
        (@ $atomic:ident, $call:expr, $expected:ident, $($cell:expr),*) => {$(
            let $atomic = $cell;
            assert_eq!(panic_of(|| $call).map(|panic| (panic.message, panic.file)), $expected);
        )*};
    }
    for first in ORDERINGS {
        check!(|atomic| atomic.load(first));
        check!(|atomic| atomic.store(1, first));
        check!(|atomic| atomic.swap(1, first));
        check!(|atomic| atomic.fetch_max(1, first));
        for second in ORDERINGS {
            check!(|atomic| atomic.compare_exchange(0, 1, first, second));
            check!(|atomic| atomic.compare_exchange_weak(0, 1, first, second));
            check!(|atomic| atomic.try_update(first, second, Some));
            check!(|atomic| atomic.update(first, second, |old| old));
        }
        assert_eq!(panic_of(|| Atomic::new(1.0f32).fetch_add(1.0, first)), None);
    }
}

#[test]
fn a_transaction_reruns_after_a_conflict_and_can_abort() {
    let atomic = Atomic::new(1u8);
    let mut seen = Vec::new();
    let committed = atomic.transact(SeqCst, SeqCst, |value| {
        if seen.is_empty() {
            atomic.store(5, SeqCst);
        }
        seen.push(*value);
        *value *= 2;
        Ok::<_, ()>("done")
    });
    assert_eq!((committed, &seen[..2], atomic.load(SeqCst)), (Ok("done"), &[1, 5][..], 10));

    let aborted = atomic.transact(SeqCst, SeqCst, |value| Err::<(), _>(std::mem::take(value)));
    assert_eq!((aborted, atomic.into_inner()), (Err(10), 10));
}
