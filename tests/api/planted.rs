//! Faults that `cargo xtask sanitize` must see reported, which proves that it can fail.

#![cfg(atomkit_sanitize)]

use std::hint::black_box;

use atomkit::Ordering::{Acquire, Relaxed};
use atomkit::{Arc, AtomicBool, AtomicPtr};

use crate::support::{race, spin_until};

#[test]
#[ignore = "a planted fault"]
fn relaxed_bytes() {
    let mut data = 0u64;
    let (data, flag) = (AtomicPtr::new(&raw mut data), atomkit::bytes::AtomicBytes::zeroed(1));
    let is_set = || {
        let mut byte = [0];
        flag.read(0, &mut byte, Acquire);
        byte == [1]
    };
    // SAFETY: none. The write lacks its `Release`.
    race(2, |thread| unsafe {
        if thread == 0 {
            *data.load(Relaxed) = 1;
            flag.write(0, &[1], Relaxed);
        } else {
            spin_until(is_set);
            black_box(*data.load(Relaxed));
        }
    });
}

#[test]
#[ignore = "a planted fault"]
fn a_race() {
    let mut data = 0u64;
    let (data, ready) = (AtomicPtr::new(&raw mut data), AtomicBool::new(false));
    // SAFETY: none. The store lacks its `Release`.
    race(2, |thread| unsafe {
        if thread == 0 {
            *data.load(Relaxed) = 1;
            ready.store(true, Relaxed);
        } else {
            spin_until(|| ready.load(Acquire));
            black_box(*data.load(Relaxed));
        }
    });
}

#[test]
#[ignore = "a planted fault"]
fn a_use_after_free() {
    let value = Arc::as_ptr(&Arc::new(1u64));
    // SAFETY: none. The `Arc` is gone.
    black_box(unsafe { *value });
}

#[test]
#[ignore = "a planted fault"]
fn a_leak() {
    (0..100).for_each(|number| std::mem::forget(Arc::new(number)));
}
