//! Waiting for the first of several sends and receives.

mod case;
mod choice;
mod dynamic;
mod macros;
mod operation;
mod sleep;

pub use case::Case;
pub use choice::{Limit, select};
pub use dynamic::Select;
pub use macros::with_index;
pub use operation::{PendingSend, SelectedOperation};
