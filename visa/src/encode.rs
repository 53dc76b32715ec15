//! Instructions to bytes. Integers are little-endian, and nothing is padded.

use crate::{IndirectRegion, Instruction, Predicate, RtRead, Scalar};

impl Instruction {
    /// Appends the instruction's bytes to `out`.
    ///
    /// ```
    /// use atomkit_visa::{Fence, Instruction};
    ///
    /// let mut bytes = Vec::new();
    /// Instruction::Fence(Fence::COMMIT).encode(&mut bytes);
    /// assert_eq!(bytes, [0x5c, 0x01]);
    /// ```
    pub fn encode(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Fence(fence) => out.extend([Self::FENCE, fence.bits()]),
            Self::OwordLoad(load) => {
                let is_modified = 0;
                out.extend([Self::OWORD_LOAD, load.size as u8, is_modified, load.surface.0]);
                scalar(load.offset, out);
            }
            Self::RtRead(read) => {
                let no_mask = u8::from(read.no_mask) * RtRead::NO_MASK;
                let mode = (u16::from(read.per_sample) * RtRead::PER_SAMPLE)
                    | (u16::from(read.sample_index.is_some()) * RtRead::SAMPLE_INDEX);
                out.extend([Self::RT_READ, read.lanes as u8 | no_mask]);
                out.extend(read.predicate.map_or(0, predicate).to_le_bytes());
                out.extend(mode.to_le_bytes());
                out.push(read.surface.0);
                if let Some(index) = read.sample_index {
                    scalar(index, out);
                }
            }
        }
        if let Some((destination, _)) = self.output() {
            out.extend(destination.variable().0.to_le_bytes());
            out.extend(destination.offset().to_le_bytes());
        }
    }
}

fn predicate(Predicate { id, fold, invert }: Predicate) -> u16 {
    id.get() | (fold as u16) << 13 | u16::from(invert) << 15
}

fn scalar(operand: Scalar, out: &mut Vec<u8>) {
    match operand {
        Scalar::Immediate(value) => {
            out.extend([Scalar::IMMEDIATE, value.data_type() as u8]);
            out.extend(&value.bits().to_le_bytes()[..value.data_type().immediate_size()]);
        }
        Scalar::General { modifier, variable, row, column, region } => {
            out.push(Scalar::GENERAL | (modifier as u8) << 3);
            out.extend(variable.0.to_le_bytes());
            out.extend([row, column]);
            out.extend(IndirectRegion::from(region).bits().to_le_bytes());
        }
        Scalar::Indirect { modifier, address, element, displacement, data_type, region } => {
            out.push(Scalar::INDIRECT | (modifier as u8) << 3);
            out.extend(address.0.to_le_bytes());
            out.push(element);
            out.extend(displacement.to_le_bytes());
            out.push(data_type as u8);
            out.extend(region.bits().to_le_bytes());
        }
    }
}
