//! The sizes past which input is refused. A later release may raise them.

/// The most bytes in a text, and in any file that the command reads.
pub const MAX_INPUT_BYTES: usize = 256 << 20;

/// The most bytes in one variable.
pub const MAX_VARIABLE_BYTES: usize = 128 << 10;

/// The most bytes in all the variables of one thread. Aliases take none.
pub const MAX_THREAD_BYTES: usize = 256 << 20;

/// How deeply an expression may nest brackets and unary or conditional operators.
pub const MAX_BRACKET_DEPTH: usize = 64;
