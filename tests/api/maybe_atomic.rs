//! One algorithm, run on every kind of cell.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicI32};

use atomkit::Ordering::{Relaxed, SeqCst};
use atomkit::{Atomic, BestEffort, Local, MaybeAtomic};

use crate::support::{ORDERINGS, Panic, panic_of};

/// Uses every operation, and returns all that it saw.
fn trace<C: MaybeAtomic<Value = i32>>() -> (Vec<i32>, Vec<Option<Panic>>) {
    let mut cell = C::new(5);
    let mut seen = Vec::new();
    let fetches =
        [C::fetch_add, C::fetch_sub, C::fetch_and, C::fetch_nand, C::fetch_or, C::fetch_xor];
    for fetch in fetches.into_iter().chain([C::fetch_max, C::fetch_min, C::swap]) {
        seen.extend([i32::MAX, -7, 12].map(|operand| fetch(&cell, operand, SeqCst)));
    }
    seen.push(cell.fetch_not(SeqCst));
    seen.push(cell.with_mut(|value| std::mem::replace(value, 3)));
    seen.extend(cell.compare_exchange(4, 0, SeqCst, SeqCst).err());
    seen.extend(cell.compare_exchange(3, 4, SeqCst, SeqCst).ok());

    // A closure that changes its own cell makes the update run again.
    let mut meddled = false;
    seen.extend(cell.fetch_update(SeqCst, SeqCst, |old| {
        if !std::mem::replace(&mut meddled, true) {
            cell.store(100, SeqCst);
        }
        Some(old + 1)
    }));

    let panics = ORDERINGS.into_iter().flat_map(|order| {
        [
            panic_of(|| cell.load(order)),
            panic_of(|| cell.store(101, order)),
            panic_of(|| cell.compare_exchange_weak(0, 0, Relaxed, order)),
            panic_of(|| C::fence(order)),
        ]
    });
    let panics = panics.collect();
    seen.push(cell.into_inner());
    (seen, panics)
}

#[test]
fn every_cell_behaves_alike() {
    let expected = trace::<AtomicI32>();
    assert_eq!(expected.0[expected.0.len() - 4..], [3, 3, 100, 101]);
    assert_eq!(expected.1.iter().flatten().filter(|panic| panic.file == file!()).count(), 7);
    assert_eq!(trace::<Atomic<i32>>(), expected);
    assert_eq!(trace::<portable_atomic::AtomicI32>(), expected);
    assert_eq!(trace::<Cell<i32>>(), expected);
    assert_eq!(trace::<Local<i32>>(), expected);
    assert_eq!(trace::<BestEffort<i32>>(), expected);
}

#[test]
fn bools_and_floats_behave_alike() {
    fn nand<C: MaybeAtomic<Value = bool>>() -> [bool; 4] {
        let cell = C::new(true);
        [true, true, false, true].map(|operand| cell.fetch_nand(operand, SeqCst))
    }
    fn zeros<C: MaybeAtomic<Value = f32>>() -> bool {
        let cell = C::new(-0.0);
        cell.fetch_max(0.0, SeqCst);
        cell.compare_exchange(-0.0, 1.0, SeqCst, SeqCst).is_err()
    }
    assert_eq!([nand::<AtomicBool>(), nand::<Cell<bool>>()], [[true, false, true, true]; 2]);
    assert!(
        zeros::<Cell<f32>>() && zeros::<Atomic<f32>>() && zeros::<portable_atomic::AtomicF32>()
    );
}

#[test]
fn local_converts_in_place() {
    let mut values = [1u8, 2];
    let locals = Local::from_mut_slice(&mut values);
    locals[0].fetch_add(10, Relaxed);
    Local::get_mut_slice(locals)[1] += 20;
    *Local::from_mut(&mut values[1]).get_mut() += 100;
    assert_eq!(values, [11, 122]);
}
