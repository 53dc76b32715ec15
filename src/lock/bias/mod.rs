//! The reader bias, which lets readers share a lock without writing to its cache line.
//!
//! | file | holds |
//! |---|---|
//! | `table` | where the readers of a biased lock are, instead of the lock's count |
//! | `credit` | when a lock is biased |
//!
//! Nothing here knows a lock's state word or how its waiters sleep. The lock keeps the flag that
//! says it is biased, and supplies its half of the protocol: a reader fills a slot and then checks
//! that the lock is open and biased, and a writer closes the lock and then scans its [`Column`].
//! The check and the closing must be `SeqCst`, so that the two cannot miss each other.

mod credit;
mod table;

pub use credit::Bias;
#[cfg(all(test, not(loom)))]
pub use credit::{FULL_CREDIT, READS_PER_ROW};
pub use table::{Column, LockId, ReaderSlot, ReaderTable};
