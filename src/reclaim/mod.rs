//! Freeing memory that other threads may be looking at: hazard pointers, and the list that the
//! lock-free structures link their nodes in.

#[cfg(feature = "std")]
mod hazard;
mod lifetime;
mod list;
mod owned;
#[cfg(feature = "std")]
mod retired;

#[cfg(feature = "std")]
pub use hazard::{BriefHazard, Hazard, any_slot};
pub use lifetime::Lifetime;
pub use list::{Linked, List};
pub use owned::Owned;
#[cfg(feature = "std")]
pub use retired::Retired;
