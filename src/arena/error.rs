//! Why an arena had no room.

use core::fmt;

/// Why an [`Arena`](super::Arena) had no room.
///
/// ```
/// use atomkit::{Arena, arena::AllocFailure};
///
/// let arena = Arena::with_limit(0);
/// assert_eq!(arena.try_alloc(1).unwrap_err().reason, AllocFailure::LimitReached);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AllocFailure {
    /// The arena's own limit was reached.
    LimitReached,
    /// The allocator refused.
    OutOfMemory,
}

/// A value that an [`Arena`](super::Arena) had no room for, and why.
///
/// ```
/// let arena = atomkit::Arena::with_limit(0);
/// assert_eq!(arena.try_alloc("kept").unwrap_err().value, "kept");
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct AllocError<T> {
    /// The value, handed back.
    pub value: T,
    /// Why it was refused.
    pub reason: AllocFailure,
}

impl fmt::Display for AllocFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LimitReached => "the arena has reached its limit",
            Self::OutOfMemory => "the arena could not get more memory",
        })
    }
}

impl core::error::Error for AllocFailure {}

impl<T> fmt::Debug for AllocError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AllocError").field("reason", &self.reason).finish_non_exhaustive()
    }
}

impl<T> fmt::Display for AllocError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reason.fmt(f)
    }
}

impl<T> core::error::Error for AllocError<T> {}
