//! Text to instructions, in one pass and without backtracking past a token.

mod cursor;
mod directive;
mod error;
mod expression;
mod hex;
mod instruction;
mod operand;
mod program;
mod symbols;

pub use error::{ParseError, Position};
pub use program::Program;
