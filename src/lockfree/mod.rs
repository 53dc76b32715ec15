//! Structures in which a descheduled thread holds no other up.
//!
//! | type | for |
//! |---|---|
//! | [`Stack`] | values pushed and popped by any thread, newest first |
//! | [`ClaimQueue`] | group commit: many threads queue, and one at a time writes for all |
//! | [`OnceSlot`] | a value that is set once, where nobody may wait for it |
//! | `ShutdownBarrier` | knowing when the last of a changing set of workers has finished |
//!
//! The first three allocate a node per value, so they are as lock-free as the global allocator.
//! The barrier's async waiters, and the one call that ends it, share a short lock.

mod claim_queue;
mod once_slot;
#[cfg(feature = "std")]
mod shutdown;
mod stack;

pub use claim_queue::{Batch, Claim, ClaimQueue, OffsetOverflow, Pushed};
pub use once_slot::{OnceSlot, Reservation, SetError, SlotError};
#[cfg(feature = "std")]
pub use shutdown::{Ended, Outcome, ShutdownBarrier, WaitFuture, Worker};
pub use stack::{PopAll, Stack};
