//! Reference counting.

mod allocation;
mod counts;
mod mapped;
mod raw;
mod strong;
mod traits;
mod uninit;
mod weak;

pub use allocation::CloneToArc;
pub use mapped::MappedArc;
pub use strong::Arc;
pub use weak::Weak;
