//! Instructions to text, spelled as Intel's printer spells them.

use std::fmt::{self, Display, Formatter};

use crate::{
    Destination, Fence, Fold, Instruction, Modifier, OwordLoad, Predicate, RtRead, Scalar,
};

impl Display for Instruction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fence(fence) => fence.fmt(f),
            Self::OwordLoad(load) => load.fmt(f),
            Self::RtRead(read) => read.fmt(f),
        }
    }
}

impl Display for Fence {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.contains(Self::SOFTWARE) {
            return f.write_str("fence_sw");
        }
        f.write_str(if self.contains(Self::LOCAL) { "fence_local" } else { "fence_global" })?;
        // The local bit counts here too, which is why Intel prints `fence_local.` with a bare dot.
        if !self.is_empty() {
            f.write_str(".")?;
        }
        let mut options = Self::LETTERS.iter().filter(|(bit, _)| self.contains(*bit));
        options.try_for_each(|(_, letter)| f.write_str(letter))
    }
}

impl Display for OwordLoad {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { size, surface, offset, destination } = self;
        write!(f, "oword_ld_unaligned ({}) {surface} {offset} {destination}", size.count())
    }
}

impl Display for RtRead {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(predicate) = self.predicate {
            write!(f, "{predicate} ")?;
        }
        let mode = match (self.per_sample, self.sample_index) {
            (false, None) => "",
            (true, None) => ".<PS>",
            (false, Some(_)) => ".<SI>",
            (true, Some(_)) => ".<PS><SI>",
        };
        let no_mask = if self.no_mask { "_NM" } else { "" };
        let (group, count) = (self.lanes.group(), self.lanes.count());
        write!(f, "rt_read{mode} (M{group}{no_mask}, {count}) {} ", self.surface)?;
        if let Some(index) = self.sample_index {
            write!(f, "{index} ")?;
        }
        self.destination.fmt(f)
    }
}

impl Display for Scalar {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Immediate(value) => write!(f, "{:#x}:{}", value.bits(), value.data_type()),
            Self::General { modifier, variable, row, column, region } => {
                write!(f, "{modifier}{variable}({row},{column}){region}")
            }
            Self::Indirect { modifier, address, element, displacement, data_type, region } => {
                write!(f, "{modifier}r[{address}({element}),{displacement}]{region}:{data_type}")
            }
        }
    }
}

impl Display for Modifier {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(Self::ALL[*self as usize].1)
    }
}

impl Display for Destination {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.variable(), self.offset())
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let invert = if self.invert { "!" } else { "" };
        write!(f, "({invert}{}{})", self.id, Fold::ALL[self.fold as usize].1)
    }
}
