//! The bytes of a thread's general variables.
//!
//! Invariant: every slot lies within `bytes`. An alias is a slot that overlaps another.

use std::collections::HashMap;
use std::ops::Range;

use super::ExecError;
use crate::limits::{MAX_THREAD_BYTES, MAX_VARIABLE_BYTES};
use crate::{DataType, VariableId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Slot {
    pub(super) range: Range<usize>,
    pub(super) data_type: DataType,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Registers {
    pub(super) bytes: Vec<u8>,
    slots: HashMap<VariableId, Slot>,
}

impl Registers {
    pub(super) fn declare(
        &mut self,
        variable: VariableId,
        data_type: DataType,
        elements: usize,
        alias: Option<(VariableId, usize)>,
    ) -> Result<(), ExecError> {
        if variable == VariableId::NULL || self.slots.contains_key(&variable) {
            return Err(ExecError::Redeclared(variable));
        }
        let len = elements.saturating_mul(data_type.size());
        let start = self.bytes.len();
        let range = match alias {
            Some((base, offset)) => self.locate(base, offset as i128, len)?,
            None if len > MAX_VARIABLE_BYTES.min(MAX_THREAD_BYTES - start) => {
                return Err(ExecError::TooLarge(variable));
            }
            None => {
                self.bytes.resize(start + len, 0);
                start..start + len
            }
        };
        self.slots.insert(variable, Slot { range, data_type });
        Ok(())
    }

    pub(super) fn slot(&self, variable: VariableId) -> Result<&Slot, ExecError> {
        self.slots.get(&variable).ok_or(ExecError::Undeclared(variable))
    }

    /// Where in `bytes` a part of `variable` is.
    pub(super) fn locate(
        &self,
        variable: VariableId,
        offset: i128,
        len: usize,
    ) -> Result<Range<usize>, ExecError> {
        let whole = &self.slot(variable)?.range;
        let size = whole.len();
        match usize::try_from(offset) {
            Ok(skip) if skip <= size && len <= size - skip => {
                Ok(whole.start + skip..whole.start + skip + len)
            }
            _ => Err(ExecError::OutsideVariable { variable, size, offset, len }),
        }
    }
}
