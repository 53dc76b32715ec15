//! Reference counting.

mod allocation;
mod counts;
mod mapped;
mod strong;
mod traits;
mod weak;

pub use allocation::CloneToArc;
pub use mapped::MappedArc;
pub use strong::Arc;
pub use weak::Weak;
