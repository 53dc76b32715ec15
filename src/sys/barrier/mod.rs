//! A memory barrier on every running thread of the process, where the system offers one.
//!
//! | function | does |
//! |---|---|
//! | `register` | prepares for `run`, and says whether the system agreed |
//! | `register_soon` | calls a function that registers: at once if that is quick, and else on another thread |
//! | `stop_registering` | ends that thread, if there is one |
//! | `run` | makes the barrier, and says whether the system agreed |
//! | `run_another_way` | tries to make it after `run` was refused, however slowly |
//! | `run_for_other_copies` | makes it if copies of the crate cannot share one [`State`] |
//! | `accept` | marks a point in a thread at which a barrier acts as a fence |
//! | `state`, `known_state` | give the [`State`]; the second only if the first has been called |

#[cfg(loom)]
use loom::sync::atomic::AtomicPtr;
#[cfg(not(loom))]
use portable_atomic::AtomicPtr;

use crate::sys::atomic::AtomicU32;

/// How the process uses the barrier. `fence` gives the words their meaning, and they start at zero.
/// It is never freed, and belongs to no library that could be unloaded.
#[derive(Default)]
#[repr(C)]
pub struct State {
    pub mode: AtomicU32,
    pub callers: AtomicU32,
    pub gates: AtomicPtr<()>,
    pub registered: AtomicU32,
}

cfg_select! {
    loom => {
        mod model;
        pub use model::*;
    }
    all(
        feature = "std", target_os = "linux",
        // The architectures on which stable Rust can emit the note in `copies`.
        any(
            target_arch = "x86", target_arch = "x86_64", target_arch = "arm",
            target_arch = "aarch64", target_arch = "riscv32", target_arch = "riscv64",
            target_arch = "loongarch64", target_arch = "s390x", target_arch = "powerpc",
            target_arch = "powerpc64",
        ),
        not(any(miri, atomkit_portable, atomkit_sanitize)),
    ) => {
        mod copies;
        mod linux;
        mod registrar;
        mod visit;
        pub use copies::{known_state, state};
        pub use linux::*;
        pub use registrar::{register_soon, stop_registering};
        pub use visit::run_another_way;
    }
    all(feature = "std", windows, not(any(miri, atomkit_portable))) => {
        mod windows;
        pub use windows::*;
    }
    _ => {
        mod none;
        pub use none::*;
    }
}

#[cfg(not(loom))]
#[inline(always)]
pub fn accept() {
    core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
}
