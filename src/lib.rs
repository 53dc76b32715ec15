//! Concurrency primitives for sharing state between threads and async tasks: atomics, counters,
//! locks, channels, read-copy-update (RCU), lock-free structures and an arena.
//!
//! | you need | use |
//! |---|---|
//! | a `Copy` value of any size that threads read and change | [`Atomic`], [`AtomicCell`] |
//! | code that is generic over atomic and non-atomic cells | [`MaybeAtomic`], [`Local`] |
//! | a count, a peak or a unique id | [`counter`] |
//! | a value that is changed in place | [`lock`] |
//! | a value that is read very often and replaced occasionally | [`Rcu`] |
//! | a value with several owners | std's `Arc`, which every type here works with |
//! | an owned handle to a part of a shared value | [`Arc::map_ref`], on atomkit's own [`Arc`] |
//! | to send values between threads and tasks | [`channel`] |
//! | to wake a thread or a task, or to ask many to stop | [`event`] |
//! | a stack, a queue for group commit, a set-once cell or a shutdown barrier | [`lockfree`] |
//! | to allocate many values and free them together | [`Arena`] |
//! | to copy bytes while another thread writes them | [`bytes`] |
//! | building blocks for your own primitive | [`wait`], [`mod@fence`] |
//!
//! ```
//! use atomkit::{Atom, AtomicCell, counter::ShardedCounter};
//!
//! #[derive(Atom, Clone, Copy, PartialEq)]
//! enum Phase { Starting, Serving }
//!
//! static PHASE: AtomicCell<Phase> = AtomicCell::new(Phase::Starting);
//! static REQUESTS: ShardedCounter = ShardedCounter::new();
//!
//! std::thread::spawn(|| {
//!     PHASE.store(Phase::Serving);
//!     REQUESTS.inc();
//! })
//! .join()
//! .unwrap();
//! assert!(PHASE.load() == Phase::Serving && REQUESTS.sum() == 1);
//! ```
//!
//! # Manual
//!
//! | page | covers |
//! |---|---|
//! | [Choosing a type](manual::choosing) | which type meets a need, and when another crate is better |
//! | [Atomics](atomic) | which types fit in an atomic, their sizes, statics, and generic code |
//! | [Counters](counter) | the cost, exactness and memory use of each counter |
//! | [Memory orderings](manual::orderings) | which ordering or fence to use, and why |
//! | [Migrating](manual::migrating) | how to switch from std, parking_lot, crossbeam, tokio and other crates |
//! | [Other pages](manual#other-pages) | where to read about the architecture, performance and verification |
//!
//! # Naming conventions
//!
//! - Methods that acquire a lock or a permit with a time limit are named like
//!   `try_lock_for(timeout)` and `try_lock_until(deadline)`.
//! - Other waits with a time limit are named like `recv_timeout` and `recv_deadline`, as in std.
//!   `Condvar` has parking_lot's names as well.
//! - On a type whose methods block the thread, a method whose name ends in `_async` returns a
//!   future.
//! - If an operation cannot accept a value, its error gives the value back.
//!
//! Anything that this documentation does not show is not public API, even if your code can reach
//! it. That includes the items of a sealed trait's hidden supertrait.
//!
//! # Features
//!
//! | feature | default | provides |
//! |---|---|---|
//! | none | | the atomics, `bytes`, `fence`, `Counter`, `HighWater`, `IdGenerator`, `SpinLock` |
//! | `alloc` | yes | `Arc`, `Stack` without `pop`, `ClaimQueue`, `OnceSlot`, the async oneshot |
//! | `std` | yes | everything that no other row lists |
//! | `derive` | yes | `#[derive(Atom)]`, `Pack` and `Id` |
//! | `critical-section` | no | support for targets without compare-and-swap, which need either this or portable-atomic's single-core option |
//! | `serde` | no | `Serialize` and `Deserialize` for the atomics, `Counter`, `MonotonicCounter`, the blocking locks and `Rcu`, each stored as its value |
//! | `tokio` | no | every future and stream takes part in tokio's cooperative budget, so that a task that is always ready cannot hold up its runtime |
//! | `futures` | no | `Stream` through `Receiver::into_stream`, `Sink` for `Sender`, and `FusedFuture` for the futures of `channel` and `channel::oneshot` that have names |
//! | `bytemuck` | no | `atomic::Plain`, which lets an atomic hold any `Pod` type, and `Zeroable` for the atomics |
//!
//! # Checking your code with loom
//!
//! If you build with `RUSTFLAGS="--cfg loom"`, every type in this crate uses the primitives of loom
//! 0.7, so you can use it inside `loom::model`. Some things differ in such a build. Constructors
//! are not `const`, and you cannot take the address of an atomic's value. A wait with a time limit
//! may time out at any step, and each thread may wake up spuriously once.

#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

// Each module imports only from those above it.
mod sys;

mod ordering;

mod formatting;

#[cfg(feature = "alloc")]
mod drain;

#[cfg(feature = "alloc")]
mod task;

mod backoff;

mod polling;

pub mod bytes;

pub mod atomic;

pub mod fence;

#[cfg(feature = "std")]
pub mod wait;

#[cfg(feature = "std")]
mod slots;

#[cfg(feature = "alloc")]
mod reclaim;

pub mod lock;

#[cfg(not(atomkit_base))]
pub mod counter;

#[cfg(feature = "alloc")]
pub mod share;

#[cfg(feature = "alloc")]
pub mod channel;

#[cfg(all(feature = "alloc", not(atomkit_base)))]
pub mod lockfree;

#[cfg(all(feature = "std", not(atomkit_base)))]
pub mod event;

#[cfg(all(feature = "std", not(atomkit_base)))]
pub mod arena;

#[cfg(all(test, feature = "std", not(any(loom, miri))))]
mod progress;

pub use core::sync::atomic::Ordering;

#[cfg(all(feature = "std", not(atomkit_base)))]
#[doc(inline)]
pub use arena::Arena;
pub use atomic::aliases::*;
#[doc(inline)]
pub use atomic::{Atom, Atomic, AtomicCell, BestEffort, Local, MaybeAtomic};
#[cfg(feature = "derive")]
pub use atomkit_derive::Atom;
pub use fence::{compiler_fence, fence};
#[cfg(all(feature = "std", not(atomkit_base)))]
#[doc(inline)]
pub use share::Rcu;
#[cfg(feature = "alloc")]
#[doc(inline)]
pub use share::{Arc, Weak};

/// Guides to choosing a type, to memory orderings, and to migrating from other crates.
///
/// This module exists only in the documentation. The guides to atomics and counters are the
/// documentation of [`atomic`] and [`counter`].
///
/// # Other pages
///
/// These pages are Markdown files in the `docs` directory of the crate's source:
///
/// | file | covers |
/// |---|---|
/// | `architecture.md` | the design and its reasons, plugins, `fork`, signal handlers and stored formats |
/// | `performance.md` | how atomkit compares with other crates, and how that is measured |
/// | `programs.md` | the real programs that are measured, and their latency and memory |
/// | `verification.md` | what is tested, how, and what is not |
/// | `visa.md` | atomkit-visa, the companion crate for three of Intel's GPU instructions |
// Each page defines its links as paths of files. The first definition of a link wins, so those below
// replace them in rustdoc.
#[cfg(any(doc, doctest))]
pub mod manual {
    /// Which type meets a need, and when another crate is better.
    ///
    /// [atomics]: crate::atomic
    /// [sizes]: crate::atomic#sizes
    /// [counters]: crate::counter
    /// [orderings]: crate::manual::orderings
    /// [opencl]: crate::manual::orderings#what-do-opencls-fences-correspond-to
    /// [scoped threads]: crate::manual::orderings#when-do-scoped-threads-make-arc-unnecessary
    /// [Migrating]: crate::manual::migrating
    /// [fork]: crate::manual#other-pages
    /// [plugins]: crate::manual#other-pages
    /// [Performance]: crate::manual#other-pages
    ///
    #[doc = include_str!("../docs/choosing.md")]
    pub mod choosing {}

    /// Which memory ordering or fence to use, and why.
    ///
    /// [Verification]: crate::manual#other-pages
    ///
    #[doc = include_str!("../docs/orderings.md")]
    pub mod orderings {}

    /// How to switch from std, parking_lot, crossbeam, tokio and other crates.
    ///
    /// [choosing]: crate::manual::choosing
    /// [generic code]: crate::atomic#generic-code
    /// [shards]: crate::counter#shards
    ///
    #[doc = include_str!("../docs/migrating.md")]
    pub mod migrating {}
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// What the macros expand to. Not public API: it may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::atomic::expansion::*;
}
