//! The policy for spinning, yielding and sleeping.
//!
//! A thread that waits for another goes through three phases, and skips those that have not paid
//! on this thread lately:
//!
//! | phase | pays when | is skipped |
//! |---|---|---|
//! | spin | the other thread is running on another CPU | after several spins in vain |
//! | yield | the other thread is waiting for this CPU | after several yields in vain, while yields lose time slices to unrelated work, and before a near deadline |
//! | sleep | always, if slowly | only without an operating system |
//!
//! [`spin_phase`] is the first two, for a waiter that somebody will wake. [`Backoff::wait`] is all
//! three, for a waiter that has to poll. [`Patience`] says when a waiter has been overtaken for
//! long enough, and [`wait_for_lock`] when a thread should leave a crowded lock to the others.

#[cfg(feature = "std")]
mod crowding;
#[cfg(feature = "std")]
mod history;
#[cfg(feature = "std")]
mod patience;
mod pauses;
#[cfg(feature = "std")]
mod polls;

#[cfg(feature = "std")]
pub use crowding::wait_for_lock;
#[cfg(feature = "std")]
pub use history::{
    Activity, Pauses, Progress, UNKNOWN, forget_wake, note_wake, spin_briefly, spin_in_poll,
    spin_phase, spins_in_vain, step_aside, yield_before_notification,
};
#[cfg(feature = "std")]
pub use patience::Patience;
pub use pauses::Backoff;
#[cfg(feature = "std")]
pub use polls::LockPolls;
