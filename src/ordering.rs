//! Which orderings each kind of access accepts. The messages are std's.

use core::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

#[inline(always)]
#[track_caller]
pub fn check_load(order: Ordering) {
    match order {
        Release => panic!("there is no such thing as a release load"),
        AcqRel => panic!("there is no such thing as an acquire-release load"),
        _ => {}
    }
}

#[inline(always)]
#[track_caller]
pub fn check_store(order: Ordering) {
    match order {
        Acquire => panic!("there is no such thing as an acquire store"),
        AcqRel => panic!("there is no such thing as an acquire-release store"),
        _ => {}
    }
}

#[inline(always)]
#[track_caller]
pub fn check_failure(order: Ordering) {
    match order {
        Release => panic!("there is no such thing as a release failure ordering"),
        AcqRel => panic!("there is no such thing as an acquire-release failure ordering"),
        _ => {}
    }
}

#[inline(always)]
#[track_caller]
pub fn check_fence(order: Ordering) {
    assert!(order != Relaxed, "there is no such thing as a relaxed fence");
}

/// The part of `order` that applies to a load.
#[inline(always)]
pub const fn for_load(order: Ordering) -> Ordering {
    match order {
        Release => Relaxed,
        AcqRel => Acquire,
        other => other,
    }
}

/// The part of `order` that applies to a store.
#[inline(always)]
pub const fn for_store(order: Ordering) -> Ordering {
    match order {
        Acquire => Relaxed,
        AcqRel => Release,
        other => other,
    }
}
