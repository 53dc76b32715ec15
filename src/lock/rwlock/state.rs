//! The bits of a reader-writer lock's state word. Every change to it is a read-modify-write.
//!
//! At most one thread *owns* the lock: a writer or an upgradable reader. The lock is *closed* to new
//! readers while a writer owns it. A writer closes it whatever readers there are, so that they
//! cannot starve it, and has exclusive access once they have left.

use crate::sys;

/// The lock has an owner.
pub const OWNED: u32 = 1;
/// The owner is an upgradable reader, so the lock is open.
pub const UPGRADABLE: u32 = 1 << 1;
/// The owner must check the queue when it unlocks.
pub const QUEUED: u32 = 1 << 2;
/// A `try_write` or `try_upgrade` is scanning the table, with the queue locked. Meanwhile new readers
/// count themselves, and a writer waits as it would for a reader. It implies `BIASED`.
pub const PROBING: u32 = 1 << 3;
/// The writer has seen the last reader leave a biased lock. Only `is_exclusive` needs this, because a
/// scan cannot tell a reader that holds the lock from one that is about to back out.
pub const DRAINED: u32 = 1 << 4;
/// The unit of a field that counts the reads of an unbiased lock, up to [`READS_PER_BATCH`].
pub const TICK: u32 = 1 << 5;
/// Readers may be in the table instead of the count. Only a thread with exclusive access clears it.
pub const BIASED: u32 = TICK * READS_PER_BATCH;
/// The unit of the count of readers, which takes the rest of the word.
pub const READER: u32 = BIASED << 1;

pub const READS_PER_BATCH: u32 = if sys::MODELLED { 2 } else { 32 };
pub const TICKS: u32 = BIASED - TICK;
pub const OWNER: u32 = OWNED | UPGRADABLE;
/// All that an owner clears when it unlocks or downgrades.
pub const TENURE: u32 = OWNER | DRAINED;

/// What a thread wants of the lock.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Upgradable,
    Write,
}

impl Access {
    /// The bits of `OWNER` that are set on behalf of a thread with this access.
    #[inline]
    pub fn owner_bits(self) -> u32 {
        match self {
            Self::Read => 0,
            Self::Upgradable => OWNED | UPGRADABLE,
            Self::Write => OWNED,
        }
    }

    /// Whether a thread that wants this access has to wait for the owner.
    #[inline]
    pub fn is_blocked_by(self, state: u32) -> bool {
        if self == Self::Read { is_closed(state) } else { state & OWNED != 0 }
    }
}

#[inline]
pub fn is_closed(state: u32) -> bool {
    state & OWNER == OWNED
}

/// Whether a writer has closed the lock, and no reader is left.
#[inline]
pub fn is_exclusive(state: u32) -> bool {
    is_closed(state) && state < READER && state & (BIASED | DRAINED) != BIASED
}

/// Whether the count has no reader, and the owner bits are `mine`.
#[inline]
pub fn is_free(state: u32, mine: u32) -> bool {
    state < READER && state & OWNER == mine
}

/// Whether a new reader may use the table.
#[inline]
pub fn may_use_table(state: u32) -> bool {
    state & (BIASED | PROBING) == BIASED && !is_closed(state)
}
