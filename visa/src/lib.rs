//! Intel vISA's `FENCE`, `OWORD_LD_UNALIGNED` and `RT_READ`.

#![forbid(unsafe_code)]

mod data_type;
mod decode;
mod encode;
mod id;
mod instruction;
pub mod limits;
mod operand;
mod parse;
mod print;
mod region;

pub use data_type::DataType;
pub use decode::{DecodeError, decode_all};
pub use id::{AddressId, PredicateId, SurfaceId, VariableId};
pub use instruction::{Fence, Instruction, Lanes, OwordLoad, Owords, RtRead};
pub use operand::{Destination, Fold, Immediate, Modifier, Predicate, Scalar};
pub use parse::{ParseError, Position, Program};
pub use region::{IndirectRegion, Region};
