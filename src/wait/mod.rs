//! Blocks a thread until an atomic changes, as a futex does. Use it to build your own blocking
//! primitives.
//!
//! ```
//! use atomkit::{AtomicU32, Ordering::Release, wait};
//!
//! let stage = AtomicU32::new(0);
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         stage.store(1, Release);
//!         wait::wake_all(&stage);
//!     });
//!     assert_eq!(wait::wait(&stage, 0), 1);
//! });
//! ```
//!
//! The atomic can hold any [`Atom`](crate::Atom) of four bytes. A wait returns only when an `Acquire`
//! load has seen a different value, or when it times out. Signals and spurious wake-ups do not end it.
//! If the value changes and then changes back, the waiting thread may not notice.
//!
//! | system | how a thread sleeps |
//! |---|---|
//! | Linux, Android | `futex` |
//! | Windows | `WaitOnAddress`; across processes, by polling |
//! | macOS 14.4, iOS 17.4 and later | `os_sync_wait_on_address` |
//! | FreeBSD, OpenBSD, DragonFly BSD, Fuchsia | the system's futex; across processes, by polling |
//! | WebAssembly with threads | on std's condition variables |
//! | others | polling, with sleeps that grow from 10 µs to 10 ms |
//!
//! These functions neither allocate nor take a user-space lock, except that on Apple's systems the
//! first use of each system function looks it up with `dlsym`, and that WebAssembly takes a lock.
//!
//! Waking makes a system call even if no thread is waiting. The types in
//! [`lock`](crate::lock) and [`channel`](crate::channel) avoid that call, and are usually the better
//! choice.

pub(crate) mod alarm;
pub(crate) mod driver;
mod public;
pub(crate) mod queue;
mod raw;
mod reservations;
mod word_lock;

pub(crate) use driver::{Condition, Outlook, OwnedWait, Prelude, Until, Wait, block};
pub use public::*;
use raw::sleep_as;
pub(crate) use raw::{Address, Deadline, sleep, spin_phase};
pub(crate) use reservations::{Reservation, Reservations, SharedReservation};
pub(crate) use word_lock::WordLock;
