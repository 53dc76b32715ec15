//! Signals that carry no value, for threads and tasks alike.
//!
//! | type | says | lasts |
//! |---|---|---|
//! | [`Notify`] | "look again", to one waiter or to all | until a waiter has received it |
//! | [`CancellationToken`] | "stop", to everybody who holds the token or a descendant of it | for good |
//!
//! Their methods have the same names as in tokio and tokio-util, and they work on any runtime. A thread
//! blocks on either with `wait`, `wait_timeout` or `wait_deadline`.

mod first_poll;
mod notify;
mod token;

pub use notify::{Notified, Notify, OwnedNotified};
pub use token::{CancellationToken, Cancelled, DropGuard, DropGuardRef, OwnedCancelled};
