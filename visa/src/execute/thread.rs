//! The state of one GPU thread.

use std::array;
use std::collections::HashMap;

use super::registers::Registers;
use super::{ExecError, Pixel};
use crate::{AddressId, DataType, PredicateId, Program, VariableId};

/// One GPU thread: its variables, its execution mask and the pixels of its 32 lanes.
///
/// ```
/// use atomkit::bytes::AtomicBytes;
/// use atomkit_visa::{AddressId, DataType, SurfaceId, Surfaces, Thread, VariableId};
///
/// let buffer = AtomicBytes::from((0..64).collect::<Vec<u8>>());
/// let mut surfaces = Surfaces::new();
/// surfaces.bind_buffer(SurfaceId(6), &buffer);
///
/// // A0 points at V32, whose second element holds the offset.
/// let mut thread = Thread::new();
/// thread.declare(VariableId(32), DataType::Ud, 4)?;
/// thread.variable_mut(VariableId(32))?[4] = 20;
/// thread.set_address(AddressId(0), 0, VariableId(32), 0);
///
/// let load = "oword_ld_unaligned (1) T6 r[A0(0),4]<0;1,0>:ud V32.0".parse()?;
/// thread.execute(&load, &surfaces)?;
/// assert_eq!(thread.variable(VariableId(32))?[..3], [20, 21, 22]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Thread {
    pub(super) registers: Registers,
    pub(super) addresses: HashMap<(AddressId, u8), (VariableId, u32)>,
    pub(super) predicates: HashMap<PredicateId, u32>,
    pub(super) execution_mask: u32,
    pub(super) pixels: [Pixel; 32],
}

impl Thread {
    /// Makes a thread in which every lane is enabled, and lane `i` shades sample 0 of pixel `(i, 0)`.
    ///
    /// It has only the predefined variables, as zeros of type `ud`: 256 elements in `%arg` and
    /// `%retval`, and 8 in the others.
    #[must_use]
    pub fn new() -> Self {
        let mut registers = Registers::default();
        for (id, name) in (0..).zip(VariableId::PREDEFINED).skip(1) {
            let elements = if matches!(name, "%arg" | "%retval") { 256 } else { 8 };
            registers
                .declare(VariableId(id), DataType::Ud, elements, None)
                .expect("the predefined variables are small and distinct");
        }
        Self {
            registers,
            addresses: HashMap::new(),
            predicates: HashMap::new(),
            execution_mask: u32::MAX,
            pixels: array::from_fn(|lane| Pixel { x: lane as u32, ..Pixel::default() }),
        }
    }

    /// Like [`new`](Self::new), and declares the general variables that `program` does.
    ///
    /// # Errors
    ///
    /// If an alias does not lie within a declared variable, or the total size passes its limit.
    pub fn for_program(program: &Program) -> Result<Self, ExecError> {
        let mut thread = Self::new();
        for variable in &program.declarations {
            thread.registers.declare(
                variable.id,
                variable.data_type,
                variable.elements,
                variable.alias,
            )?;
        }
        Ok(thread)
    }

    /// Adds a general variable, filled with zeros.
    ///
    /// # Errors
    ///
    /// If it is `%null`, is declared already, or passes one of the [`limits`](crate::limits).
    pub fn declare(
        &mut self,
        variable: VariableId,
        data_type: DataType,
        elements: usize,
    ) -> Result<(), ExecError> {
        self.registers.declare(variable, data_type, elements, None)
    }

    /// The type of a variable's elements.
    ///
    /// # Errors
    ///
    /// If it is not declared.
    pub fn data_type(&self, variable: VariableId) -> Result<DataType, ExecError> {
        Ok(self.registers.slot(variable)?.data_type)
    }

    /// A variable's bytes. Its elements are little-endian.
    ///
    /// # Errors
    ///
    /// If it is not declared.
    pub fn variable(&self, variable: VariableId) -> Result<&[u8], ExecError> {
        Ok(&self.registers.bytes[self.registers.slot(variable)?.range.clone()])
    }

    /// A variable's bytes, for giving it a value.
    ///
    /// # Errors
    ///
    /// If it is not declared.
    pub fn variable_mut(&mut self, variable: VariableId) -> Result<&mut [u8], ExecError> {
        let range = self.registers.slot(variable)?.range.clone();
        Ok(&mut self.registers.bytes[range])
    }

    /// Points one element of `address` at byte `offset` of `variable`. It is checked when used.
    pub fn set_address(
        &mut self,
        address: AddressId,
        element: u8,
        variable: VariableId,
        offset: u32,
    ) {
        self.addresses.insert((address, element), (variable, offset));
    }

    /// Gives a predicate its value, in which bit `i` belongs to lane `i`.
    pub fn set_predicate(&mut self, predicate: PredicateId, bits: u32) {
        self.predicates.insert(predicate, bits);
    }

    /// Enables lane `i` if bit `i` is set, and disables the others.
    pub fn set_execution_mask(&mut self, bits: u32) {
        self.execution_mask = bits;
    }

    /// The pixel of each lane, for changing.
    pub fn pixels_mut(&mut self) -> &mut [Pixel; 32] {
        &mut self.pixels
    }
}

impl Default for Thread {
    fn default() -> Self {
        Self::new()
    }
}
