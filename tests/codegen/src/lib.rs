//! Pairs of functions whose assembly `cargo xtask asm` compares.
//!
//! `ours.RULE.NAME` is held to `theirs.RULE.NAME`. Under `same` the instructions must be the same,
//! and under `plusN` ours may have N more.

#![no_std]

use core::cell::Cell;
use core::sync::atomic as std_atomic;

use atomkit::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use atomkit::{Atom, Atomic, Local};

macro_rules! function {
    ($($name:expr),+; $cell:ty, $value:ty => $result:ty, |$c:ident, $a:pat_param, $b:pat_param| $body:expr) => {
        const _: () = {
            #[unsafe(export_name = concat!($($name),+))]
            fn function($c: &$cell, $a: $value, $b: $value) -> $result {
                $body
            }
        };
    };
}

/// The same calls on `Atomic<$value>` and on `$peer`.
macro_rules! pairs {
    ($rule:literal, $value:ty, $peer:ty, $tag:literal: $($name:literal $result:ty, |$c:ident, $a:pat_param, $b:pat_param| $body:expr;)*) => {$(
        function!("ours.", $rule, ".", $tag, ".", $name; Atomic<$value>, $value => $result, |$c, $a, $b| $body);
        function!("theirs.", $rule, ".", $tag, ".", $name; $peer, $value => $result, |$c, $a, $b| $body);
    )*};
}

macro_rules! basics {
    ($rule:literal, $value:ty, $peer:ty, $tag:literal) => {
        pairs! { $rule, $value, $peer, $tag:
            "load_relaxed" $value, |c, _, _| c.load(Relaxed);
            "load_acquire" $value, |c, _, _| c.load(Acquire);
            "load_seq_cst" $value, |c, _, _| c.load(SeqCst);
            "store_relaxed" (), |c, a, _| c.store(a, Relaxed);
            "store_release" (), |c, a, _| c.store(a, Release);
            "store_seq_cst" (), |c, a, _| c.store(a, SeqCst);
            "swap" $value, |c, a, _| c.swap(a, AcqRel);
            "exchange" Result<$value, $value>, |c, a, b| c.compare_exchange(a, b, AcqRel, Acquire);
            "exchange_weak" bool, |c, a, b| c.compare_exchange_weak(a, b, Release, Relaxed).is_ok();
        }
    };
}

macro_rules! integers {
    ($($value:ty, $peer:ident, $tag:literal;)*) => {$(
        basics!("same", $value, std_atomic::$peer, $tag);
        pairs! { "same", $value, std_atomic::$peer, $tag:
            "add" $value, |c, a, _| c.fetch_add(a, Relaxed);
            "sub" $value, |c, a, _| c.fetch_sub(a, Release);
            "and" $value, |c, a, _| c.fetch_and(a, Acquire);
            "nand" $value, |c, a, _| c.fetch_nand(a, SeqCst);
            "or" (), |c, a, _| _ = c.fetch_or(a, AcqRel);
            "xor" $value, |c, a, _| c.fetch_xor(a, Relaxed);
            "max" $value, |c, a, _| c.fetch_max(a, Relaxed);
            "min" $value, |c, a, _| c.fetch_min(a, SeqCst);
            "update" $value, |c, a, _| c.update(AcqRel, Acquire, |old| old.wrapping_mul(a));
        }
    )*};
}

integers! {
    u8, AtomicU8, "u8"; i8, AtomicI8, "i8"; u16, AtomicU16, "u16"; i16, AtomicI16, "i16";
    u32, AtomicU32, "u32"; i32, AtomicI32, "i32"; u64, AtomicU64, "u64"; i64, AtomicI64, "i64";
    usize, AtomicUsize, "usize"; isize, AtomicIsize, "isize";
}

basics!("same", *mut u32, std_atomic::AtomicPtr<u32>, "ptr");
pairs! { "same", *mut u32, std_atomic::AtomicPtr<u32>, "ptr":
    "add" *mut u32, |c, _, _| c.fetch_ptr_add(3, Relaxed);
    "or" *mut u32, |c, _, _| c.fetch_or(1, Relaxed);
}

// std turns the loaded byte into 0 or 1 again, which ours already is.
basics!("plus0", bool, std_atomic::AtomicBool, "bool");
pairs! { "plus0", bool, std_atomic::AtomicBool, "bool":
    "and" bool, |c, a, _| c.fetch_and(a, AcqRel);
    "nand" bool, |c, a, _| c.fetch_nand(a, AcqRel);
    "or" bool, |c, a, _| c.fetch_or(a, AcqRel);
    "xor" bool, |c, a, _| c.fetch_xor(a, AcqRel);
    "not" bool, |c, _, _| c.fetch_not(AcqRel);
}

/// Two different bodies under one name.
macro_rules! versus {
    ($($name:literal: $ours:ty, $our_value:ty => $our_result:ty, |$c:ident, $a:pat_param, $b:pat_param| $our_body:expr,
        $theirs:ty, $value:ty => $result:ty, $body:expr;)*) => {$(
        function!("ours.", $name; $ours, $our_value => $our_result, |$c, $a, $b| $our_body);
        function!("theirs.", $name; $theirs, $value => $result, |$c, $a, $b| $body);
    )*};
}

#[derive(Atom, Clone, Copy)]
enum Colour {
    Red,
    Green,
}

#[derive(Atom, Clone, Copy)]
struct Gappy(u8, u32);

versus! {
    "same.local.load": Local<u64>, () => u64, |c, _, _| c.load(SeqCst), Cell<u64>, () => u64, c.get();
    "same.local.store": Local<u64>, u64 => (), |c, a, _| c.store(a, SeqCst), Cell<u64>, u64 => (), c.set(a);
    "same.local.swap": Local<u64>, u64 => u64, |c, a, _| c.swap(a, SeqCst), Cell<u64>, u64 => u64, c.replace(a);
    "same.local.add": Local<u32>, u32 => u32, |c, a, _| c.fetch_add(a, SeqCst),
        Cell<u32>, u32 => u32, c.replace(c.get().wrapping_add(a));
    "same.local.update": Local<u32>, u32 => u32, |c, a, _| c.update(SeqCst, SeqCst, |old| old ^ a),
        Cell<u32>, u32 => u32, c.replace(c.get() ^ a);
    "same.local.exchange": Local<u32>, u32 => Result<u32, u32>, |c, a, b| c.compare_exchange(a, b, SeqCst, SeqCst),
        Cell<u32>, u32 => Result<u32, u32>, if c.get() == a { Ok(c.replace(b)) } else { Err(c.get()) };

    "plus0.enum.swap": Atomic<Colour>, Colour => Colour, |c, a, _| c.swap(a, SeqCst),
        std_atomic::AtomicBool, bool => bool, c.swap(a, SeqCst);
    "plus3.struct.load": Atomic<Gappy>, () => Gappy, |c, _, _| c.load(Acquire),
        std_atomic::AtomicU64, () => u64, c.load(Acquire);
    "plus4.struct.store": Atomic<Gappy>, Gappy => (), |c, a, _| c.store(a, Release),
        std_atomic::AtomicU64, u64 => (), c.store(a, Release);
    "plus1.approx": atomkit::counter::ApproxCounter, () => i64, |c, _, _| c.approx(),
        std_atomic::AtomicI64, () => i64, c.load(Relaxed);
}
