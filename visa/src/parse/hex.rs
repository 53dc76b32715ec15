//! One instruction's bytes, written as a line of hex.

use super::cursor::Cursor;
use super::error::Result;
use crate::Instruction;

/// More than any instruction has, so that a huge line is refused without being read.
const ENOUGH_BYTES: usize = 32;

impl Cursor<'_> {
    /// Reads up to the end of the line or a `#`.
    pub(super) fn hex_instruction(&mut self) -> Result<Instruction> {
        let mut bytes = [0; ENOUGH_BYTES];
        // Where each byte is written, and then where the last one ends.
        let mut places = [*self; ENOUGH_BYTES + 1];
        let mut len = 0;
        while len < ENOUGH_BYTES && !self.at_line_end() && !self.rest().starts_with('#') {
            let mut digits = self.rest().chars().map(|digit| digit.to_digit(16));
            let (Some(Some(high)), Some(Some(low))) = (digits.next(), digits.next()) else {
                return Err(self.expected("a pair of hex digits"));
            };
            self.advance(2);
            bytes[len] = (high << 4 | low) as u8;
            len += 1;
            places[len] = *self;
        }
        match Instruction::decode(&bytes[..len]) {
            Ok((instruction, used)) if used == len => Ok(instruction),
            Ok((_, used)) => Err(places[used].error("bytes are left after the line's instruction")),
            Err(error) => Err(places[error.offset()].error(error.message)),
        }
    }
}
