//! The bytes of a thread's general variables.
//!
//! A short declaration can ask for 128 KiB, so the bytes are kept in blocks that are allocated when
//! they are first written. Small variables share a block, and a large one has a block to itself.
//!
//! Invariant: every slot lies within one block. An alias is a slot that overlaps another, so it is
//! found in one step however long the chain of aliases that led to it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::ExecError;
use crate::limits::{MAX_THREAD_BYTES, MAX_VARIABLE_BYTES};
use crate::{DataType, VariableId};

/// The most bytes in a block that several variables share.
const SHARED_BLOCK_BYTES: usize = 4096;

/// What a block holds until it is written.
static ZEROS: [u8; MAX_VARIABLE_BYTES] = [0; _];

#[derive(Clone, Debug, Default, Eq)]
struct Block {
    len: usize,
    /// This is empty until the first write, and has `len` bytes from then on.
    written: Vec<u8>,
}

impl Block {
    fn bytes(&self) -> &[u8] {
        if self.written.is_empty() { &ZEROS[..self.len] } else { &self.written }
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        if self.written.is_empty() {
            self.written = vec![0; self.len];
        }
        &mut self.written
    }

    fn extend(&mut self, len: usize) {
        self.len += len;
        if !self.written.is_empty() {
            self.written.resize(self.len, 0);
        }
    }
}

impl PartialEq for Block {
    fn eq(&self, other: &Self) -> bool {
        self.bytes() == other.bytes()
    }
}

/// Where a variable, or a part of one, is stored. The limits keep each number within 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct VariableSlot {
    block: u32,
    start: u32,
    len: u32,
    pub(super) data_type: DataType,
}

impl VariableSlot {
    fn range(self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Registers {
    blocks: Vec<Block>,
    total_bytes: usize,
    /// The slots of the reserved ids and of the ids declared in order after them, indexed by id.
    dense: Vec<Option<VariableSlot>>,
    /// The slots of all other ids, each of which is at least `dense.len()`.
    sparse: BTreeMap<VariableId, VariableSlot>,
}

impl Registers {
    pub(super) fn new() -> Self {
        Self {
            blocks: Vec::new(),
            total_bytes: 0,
            dense: vec![None; VariableId::FIRST_DECLARED as usize],
            sparse: BTreeMap::new(),
        }
    }

    pub(super) fn declare(
        &mut self,
        variable: VariableId,
        data_type: DataType,
        elements: usize,
        alias: Option<(VariableId, usize)>,
    ) -> Result<(), ExecError> {
        if variable == VariableId::NULL || self.slot(variable).is_ok() {
            return Err(ExecError::Redeclared(variable));
        }
        let len = elements.saturating_mul(data_type.size());
        let slot = match alias {
            Some((base, offset)) => {
                VariableSlot { data_type, ..self.locate(base, offset as i128, len)? }
            }
            None if len > MAX_VARIABLE_BYTES.min(MAX_THREAD_BYTES - self.total_bytes) => {
                return Err(ExecError::TooLarge(variable));
            }
            None => self.reserve(len, data_type),
        };
        let index = variable.0 as usize;
        if index < self.dense.len() {
            self.dense[index] = Some(slot);
        } else if index == self.dense.len() {
            self.dense.push(Some(slot));
        } else {
            self.sparse.insert(variable, slot);
        }
        Ok(())
    }

    fn reserve(&mut self, len: usize, data_type: DataType) -> VariableSlot {
        if self.blocks.last().is_none_or(|last| last.len + len > SHARED_BLOCK_BYTES) {
            self.blocks.push(Block::default());
        }
        let block = self.blocks.len() - 1;
        let start = self.blocks[block].len;
        self.blocks[block].extend(len);
        self.total_bytes += len;
        VariableSlot { block: block as u32, start: start as u32, len: len as u32, data_type }
    }

    pub(super) fn slot(&self, variable: VariableId) -> Result<VariableSlot, ExecError> {
        let slot = match self.dense.get(variable.0 as usize) {
            Some(slot) => *slot,
            None => self.sparse.get(&variable).copied(),
        };
        slot.ok_or(ExecError::Undeclared(variable))
    }

    /// Returns the slot of `len` bytes at `offset` within `variable`.
    pub(super) fn locate(
        &self,
        variable: VariableId,
        offset: i128,
        len: usize,
    ) -> Result<VariableSlot, ExecError> {
        let whole = self.slot(variable)?;
        let size = whole.len as usize;
        match usize::try_from(offset) {
            Ok(skip) if skip <= size && len <= size - skip => {
                Ok(VariableSlot { start: whole.start + skip as u32, len: len as u32, ..whole })
            }
            _ => Err(ExecError::OutsideVariable { variable, size, offset, len }),
        }
    }

    pub(super) fn bytes(&self, slot: VariableSlot) -> &[u8] {
        &self.blocks[slot.block as usize].bytes()[slot.range()]
    }

    pub(super) fn bytes_mut(&mut self, slot: VariableSlot) -> &mut [u8] {
        &mut self.blocks[slot.block as usize].bytes_mut()[slot.range()]
    }
}
