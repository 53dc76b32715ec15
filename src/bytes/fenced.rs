//! The fences around a copy.

use core::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use crate::ordering;
use crate::sys::atomic::fence;
use crate::sys::copy::fenced_with;

/// Gives the relaxed loads in `copy` the strength of `order`.
#[inline(always)]
#[track_caller]
pub fn ordered_read(order: Ordering, copy: impl FnOnce()) {
    ordering::check_load(order);
    if order == SeqCst {
        fence(order);
    }
    fenced_with(order, copy);
    if order != Relaxed {
        fence(order);
    }
}

/// Gives the relaxed stores in `copy` the strength of `order`.
#[inline(always)]
#[track_caller]
pub fn ordered_write(order: Ordering, copy: impl FnOnce()) {
    ordering::check_store(order);
    if order != Relaxed {
        fence(order);
    }
    fenced_with(order, copy);
    if order == SeqCst {
        fence(order);
    }
}
