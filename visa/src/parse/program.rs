//! Whole texts.

use super::cursor::Cursor;
use super::error::{Position, Result};
use super::symbols::{Declaration, Symbols};
use crate::{Instruction, Symbol};

/// The instructions and declarations of a text.
///
/// Declarations take ids in their order, whatever their names. In a text that declares no general
/// variable, the number in a name such as `V33` is its id. The same holds for surfaces, address
/// variables and predicates.
///
/// ```
/// use atomkit_visa::{Program, Symbol, VariableId};
///
/// let program = Program::parse_dump(
///     ".decl row v_type=G type=ud num_elts=8
///      movs (M1_NM, 1) T6(0) 0x0:ud
///      oword_ld_unaligned (2) T6 4:ud row.0",
/// )?;
/// assert_eq!(program.lookup("row"), Some(Symbol::Variable(VariableId(32))));
/// assert_eq!(program.instructions()[0].to_string(), "oword_ld_unaligned (2) T6 0x4:ud V32.0");
/// assert_eq!(program.skipped(), 1);
/// # Ok::<(), atomkit_visa::ParseError>(())
/// ```
///
/// Parsing takes time and memory in proportion to the text.
#[derive(Clone, Debug, Default)]
pub struct Program {
    instructions: Vec<Instruction>,
    positions: Vec<Position>,
    symbols: Symbols,
    pub(crate) declarations: Vec<Declaration>,
    skipped: usize,
}

impl Program {
    /// Reads vISA text, with one instruction, directive or label to a line.
    ///
    /// # Errors
    ///
    /// At the first thing that is malformed, would not fit its field, passes one of the
    /// [`limits`](crate::limits), or is an instruction other than the three.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(text, |program, cursor| program.statement(cursor, false))
    }

    /// Like [`parse`](Self::parse), but passes over other instructions, as in a compiler's dump.
    ///
    /// # Errors
    ///
    /// As for `parse`, except that other instructions are not checked.
    pub fn parse_dump(text: &str) -> Result<Self> {
        Self::read(text, |program, cursor| program.statement(cursor, true))
    }

    /// Reads lines that each hold the bytes of one instruction in hex.
    ///
    /// Blanks may separate bytes. Comments are as in vISA text, or start with `#`.
    ///
    /// # Errors
    ///
    /// At the first line that is not exactly one instruction.
    pub fn parse_hex(text: &str) -> Result<Self> {
        Self::read(text, |_, cursor| {
            if cursor.rest().starts_with('#') {
                cursor.skip_comment();
                return Ok(None);
            }
            cursor.hex_instruction().map(Some)
        })
    }

    /// Calls `statement` at each token that the previous call left.
    fn read(
        text: &str,
        statement: impl Fn(&mut Self, &mut Cursor<'_>) -> Result<Option<Instruction>>,
    ) -> Result<Self> {
        let mut program = Self::default();
        let mut cursor = Cursor::new(text)?;
        let (mut counted, mut position) = (cursor, cursor.position());
        while cursor.seek_token() {
            let start = cursor;
            if let Some(instruction) = statement(&mut program, &mut cursor)? {
                position = position.after(start.since(counted));
                counted = start;
                program.instructions.push(instruction);
                program.positions.push(position);
            }
        }
        Ok(program)
    }

    fn statement(
        &mut self,
        cursor: &mut Cursor<'_>,
        skip_other: bool,
    ) -> Result<Option<Instruction>> {
        let mut label = *cursor;
        label.advance(label.peek_word().len());
        let mut instruction = None;
        if !cursor.peek_word().is_empty() && label.eat(":") {
            *cursor = label;
            return Ok(None);
        } else if cursor.eat(".") {
            self.declarations.extend(cursor.directive(&mut self.symbols)?);
        } else if skip_other && (cursor.eat("{") || cursor.eat("}")) {
            return Ok(None);
        } else if skip_other && cursor.at_other_instruction()? {
            cursor.skip_line()?;
            self.skipped += 1;
        } else {
            instruction = Some(cursor.instruction(&mut self.symbols)?);
        }
        cursor.expect_line_end()?;
        Ok(instruction)
    }

    /// The instructions, in order.
    #[must_use]
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// Where each of the [`instructions`](Self::instructions) starts in the text.
    #[must_use]
    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// How many other instructions [`parse_dump`](Self::parse_dump) passed over.
    #[must_use]
    pub const fn skipped(&self) -> usize {
        self.skipped
    }

    /// What `name` means in this program, whether by a declaration or by its number.
    #[must_use]
    pub fn lookup(&self, name: &str) -> Option<Symbol> {
        self.symbols.lookup(name)
    }

    /// The name under which the program declares `symbol`, if it does.
    #[must_use]
    pub fn name(&self, symbol: Symbol) -> Option<&str> {
        self.symbols.name(symbol)
    }
}
