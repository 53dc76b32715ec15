//! The three instructions.

use crate::{Destination, Predicate, Scalar, SurfaceId};

/// One instruction. Every value can be printed and encoded.
///
/// [`Display`](std::fmt::Display) writes Intel's text, and [`FromStr`](std::str::FromStr) reads it.
///
/// ```
/// use atomkit_visa::{Destination, Instruction, OwordLoad, Owords, SurfaceId, VariableId};
///
/// let load = Instruction::OwordLoad(OwordLoad {
///     size: Owords::Two,
///     surface: SurfaceId(6),
///     offset: 16.into(),
///     destination: Destination::new(VariableId(33), 0).unwrap(),
/// });
/// assert_eq!(load.to_string(), "oword_ld_unaligned (2) T6 0x10:ud V33.0");
/// assert_eq!(load.to_string().parse(), Ok(load));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Instruction {
    /// `FENCE`.
    Fence(Fence),
    /// `OWORD_LD_UNALIGNED`.
    OwordLoad(OwordLoad),
    /// `RT_READ`.
    RtRead(RtRead),
}

impl Instruction {
    pub(crate) const FENCE: u8 = 0x5c;
    pub(crate) const OWORD_LOAD: u8 = 0x3c;
    pub(crate) const RT_READ: u8 = 0x90;

    /// Where the result goes and how many bytes it spans, or `None` for a fence.
    #[must_use]
    pub const fn output(&self) -> Option<(Destination, usize)> {
        match self {
            Self::Fence(_) => None,
            Self::OwordLoad(load) => Some((load.destination, load.size.bytes())),
            Self::RtRead(read) => Some((read.destination, read.bytes())),
        }
    }
}

bitflags::bitflags! {
    /// A memory fence, given by its mask. The empty mask is a plain `fence_global`.
    ///
    /// ```
    /// use atomkit_visa::Fence;
    ///
    /// assert_eq!((Fence::COMMIT | Fence::L1_CACHE).to_string(), "fence_global.EL1");
    /// ```
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Fence: u8 {
        /// `E`: wait until earlier writes can be seen globally.
        const COMMIT = 0x01;
        /// `I`: flush the instruction cache.
        const INSTRUCTION_CACHE = 0x02;
        /// `S`: flush the sampler cache.
        const SAMPLER_CACHE = 0x04;
        /// `C`: flush the constant cache.
        const CONSTANT_CACHE = 0x08;
        /// `R`: flush the read-write cache.
        const READ_WRITE_CACHE = 0x10;
        /// `fence_local`: order shared local memory only.
        const LOCAL = 0x20;
        /// `L1`: flush the read-only L1 cache.
        const L1_CACHE = 0x40;
        /// `fence_sw`: restrain the compiler only. The text then omits every other bit.
        const SOFTWARE = 0x80;
    }
}

impl Fence {
    /// The options after the dot, in the only order that the text allows.
    pub(crate) const LETTERS: [(Self, &str); 6] = [
        (Self::COMMIT, "E"),
        (Self::INSTRUCTION_CACHE, "I"),
        (Self::SAMPLER_CACHE, "S"),
        (Self::CONSTANT_CACHE, "C"),
        (Self::READ_WRITE_CACHE, "R"),
        (Self::L1_CACHE, "L1"),
    ];
}

/// A read of consecutive bytes from a buffer. No mask or predicate applies to it.
///
/// ```
/// use atomkit_visa::{Instruction, Owords, Scalar, SurfaceId, VariableId};
///
/// let text = "oword_ld_unaligned (2) T6 4:ud V32.0";
/// let Ok(Instruction::OwordLoad(load)) = text.parse() else { panic!() };
/// assert_eq!((load.size, load.surface, load.offset), (Owords::Two, SurfaceId(6), Scalar::from(4)));
/// assert_eq!(load.destination.variable(), VariableId(32));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OwordLoad {
    /// How much is read.
    pub size: Owords,
    /// The buffer.
    pub surface: SurfaceId,
    /// The first byte that is read. Execution needs a multiple of 4.
    pub offset: Scalar,
    /// Where the bytes go.
    pub destination: Destination,
}

/// The size of an [`OwordLoad`], in owords of 16 bytes. The discriminant is its code in the bytes.
///
/// ```
/// use atomkit_visa::{Instruction, Owords};
///
/// let Ok(Instruction::OwordLoad(mut load)) = "oword_ld_unaligned (1) T6 0:ud V32.0".parse() else { panic!() };
/// load.size = Owords::Eight;
/// assert!(Instruction::OwordLoad(load).to_string().contains("(8)"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Owords {
    /// 16 bytes.
    One,
    /// 32 bytes.
    Two,
    /// 64 bytes.
    Four,
    /// 128 bytes.
    Eight,
    /// 256 bytes.
    Sixteen,
}

impl Owords {
    pub(crate) const ALL: [Self; 5] =
        [Self::One, Self::Two, Self::Four, Self::Eight, Self::Sixteen];

    pub(crate) const fn count(self) -> usize {
        1 << self as usize
    }

    pub(crate) const fn bytes(self) -> usize {
        16 * self.count()
    }
}

/// A read of one pixel for each lane from a render target.
///
/// ```
/// use atomkit_visa::{Fold, Instruction, Lanes};
///
/// let Ok(Instruction::RtRead(read)) = "(P1) rt_read.<PS> (M1, 16) T6 V33.0".parse() else { panic!() };
/// let predicate = read.predicate.unwrap();
/// assert!(read.per_sample && read.lanes == Lanes::Low16);
/// assert_eq!((predicate.id.get(), predicate.fold), (1, Fold::PerLane));
/// ```
///
/// Intel's tools do not implement this instruction. Its bytes follow Intel's description, and its
/// text and its result are inferred. The result is four planes, R, G, B and A, each of one 32-bit
/// value for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RtRead {
    /// Turns lanes off, whatever `no_mask` says.
    pub predicate: Option<Predicate>,
    /// Which of the thread's lanes take part.
    pub lanes: Lanes,
    /// `_NM`: whether the thread's execution mask is ignored.
    pub no_mask: bool,
    /// `<PS>`: whether each lane reads its own sample in place of sample 0.
    pub per_sample: bool,
    /// The render target.
    pub surface: SurfaceId,
    /// `<SI>`: the sample that every lane reads, whatever `per_sample` says.
    pub sample_index: Option<Scalar>,
    /// Where the planes go.
    pub destination: Destination,
}

impl RtRead {
    pub(crate) const NO_MASK: u8 = 0x80;
    pub(crate) const PER_SAMPLE: u16 = 1;
    pub(crate) const SAMPLE_INDEX: u16 = 2;
    /// Four channels of 32 bits.
    pub(crate) const SAMPLE_BYTES: usize = 16;

    pub(crate) const fn bytes(&self) -> usize {
        Self::SAMPLE_BYTES * self.lanes.count()
    }
}

/// The lanes of an [`RtRead`]. The discriminant is its code in the bytes.
///
/// ```
/// use atomkit_visa::{Instruction, Lanes};
///
/// let Ok(Instruction::RtRead(read)) = "rt_read (M5, 16) T6 V33.0".parse() else { panic!() };
/// assert_eq!(read.lanes, Lanes::High16);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lanes {
    /// `(M1, 16)`: lanes 0 to 15.
    Low16 = 0x04,
    /// `(M5, 16)`: lanes 16 to 31.
    High16 = 0x44,
    /// `(M1, 32)`: lanes 0 to 31.
    All32 = 0x05,
}

impl Lanes {
    pub(crate) const ALL: [Self; 3] = [Self::Low16, Self::High16, Self::All32];
    /// What the parser and the decoder say of any other lanes.
    pub(crate) const RULE: &str =
        "rt_read runs on (M1, 16), (M5, 16) or (M1, 32), with or without _NM";

    pub(crate) const fn count(self) -> usize {
        1 << (self as usize & 0xf)
    }

    pub(crate) const fn first(self) -> usize {
        4 * (self.group() - 1)
    }

    /// The number after `M`, which counts groups of four lanes from 1.
    pub(crate) const fn group(self) -> usize {
        (self as usize >> 4) + 1
    }
}
