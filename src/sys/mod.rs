//! The platform: every target `cfg`, all assembly, all system calls and the loom switch.
//!
//! `native` and `model` export the same names. The rest of the crate is written once against
//! them, so `--cfg loom` checks the same source. `docs/verification.md` lists where the two differ.
//!
//! `--cfg atomkit_portable` makes a mainstream target take the paths meant for the others, so that
//! its tests can run them. `--cfg atomkit_coarse` gives Linux's futex the limits of the other systems'.
//! Neither is part of the public interface.

pub mod copy;
#[cfg(all(test, feature = "std"))]
pub mod probe;
pub mod provenance;
pub mod word;

#[cfg(loom)]
mod model;
#[cfg(not(loom))]
mod native;
#[cfg(loom)]
pub use model::*;
#[cfg(not(loom))]
pub use native::*;

pub mod barrier;
#[cfg(feature = "std")]
pub mod cpus;
#[cfg(feature = "std")]
pub mod exit_hook;
#[cfg(feature = "std")]
pub mod halves;
#[cfg(feature = "std")]
#[allow(dead_code, reason = "unused where threads may have to park")]
mod no_bed;
#[cfg(feature = "std")]
pub mod prefetch;
#[cfg(feature = "std")]
pub mod process;
#[cfg(feature = "std")]
pub mod resident;
#[cfg(feature = "std")]
pub mod shard;
#[cfg(feature = "std")]
pub mod thread_id;

mod padded;
pub use padded::Padded;

#[cfg(feature = "std")]
mod page_aligned;
#[cfg(feature = "std")]
pub use page_aligned::PageAligned;

mod sequence;
pub use sequence::{SEQUENCE_STEP, SequenceWords, Widest};

mod targets;
pub(crate) use targets::*;

/// Whether a tool that cannot see into assembly is watching, or the portable paths were asked for.
const AVOID_ASM: bool = cfg!(any(loom, miri, atomkit_sanitize, atomkit_portable));
