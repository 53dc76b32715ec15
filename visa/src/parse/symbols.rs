//! What names mean.
//!
//! Declarations of each kind take ids in order, whatever their names. A text that declares nothing
//! of a kind may use numbered names such as `V33`, where the number is the id. A text cannot do
//! both for one kind, since two names could then share an id by accident.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::error::quote;
use super::expression::decimal;
use crate::{AddressId, DataType, PredicateId, SurfaceId, Symbol, VariableId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    General,
    Surface,
    Address,
    Predicate,
    Sampler,
}

impl Kind {
    pub(super) const fn noun(self) -> &'static str {
        match self {
            Self::General => "a general variable",
            Self::Surface => "a surface",
            Self::Address => "an address variable",
            Self::Predicate => "a predicate",
            Self::Sampler => "a sampler",
        }
    }

    /// The letter of its numbered names, the ids that declarations take, and the names before them.
    const fn numbering(self) -> (char, RangeInclusive<u32>, &'static [&'static str]) {
        match self {
            Self::General => ('V', 32..=u32::MAX, &VariableId::PREDEFINED),
            Self::Surface => ('T', 6..=u8::MAX as u32, &SurfaceId::PREDEFINED),
            Self::Address => ('A', 0..=u16::MAX as u32, &[]),
            Self::Predicate => ('P', 1..=PredicateId::MAX as u32, &[]),
            Self::Sampler => ('S', 0..=u32::MAX, &[]),
        }
    }
}

/// An id that a name can stand for.
pub(super) trait Named: Sized {
    const KIND: Kind;
    fn from_id(id: u32) -> Option<Self>;
}

impl Named for VariableId {
    const KIND: Kind = Kind::General;
    fn from_id(id: u32) -> Option<Self> {
        Some(Self(id))
    }
}

impl Named for SurfaceId {
    const KIND: Kind = Kind::Surface;
    fn from_id(id: u32) -> Option<Self> {
        id.try_into().ok().map(Self)
    }
}

impl Named for AddressId {
    const KIND: Kind = Kind::Address;
    fn from_id(id: u32) -> Option<Self> {
        id.try_into().ok().map(Self)
    }
}

impl Named for PredicateId {
    const KIND: Kind = Kind::Predicate;
    fn from_id(id: u32) -> Option<Self> {
        Self::new(id.try_into().ok()?)
    }
}

/// The `.decl` of a general variable.
#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub(crate) id: VariableId,
    pub(crate) data_type: DataType,
    pub(crate) elements: usize,
    /// The variable whose bytes this one shares, and the first of those bytes.
    pub(crate) alias: Option<(VariableId, usize)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Symbols {
    names: HashMap<Arc<str>, (Kind, u32)>,
    /// For each kind, the declared names in order.
    declared: [Vec<Arc<str>>; 5],
    /// For each kind, whether an id that a declaration could take has been used by number.
    numbered: [bool; 5],
}

impl Symbols {
    pub(super) fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub(super) fn declare(&mut self, name: &str, kind: Kind) -> Result<u32, String> {
        let (_, ids, predefined) = kind.numbering();
        if self.numbered[kind as usize] {
            return Err(format!("{} was used without a declaration before this one", kind.noun()));
        }
        if name.starts_with('%') || predefined.contains(&name) || self.names.contains_key(name) {
            return Err(format!("{} is reserved or already declared", quote(name)));
        }
        // An id too large for the bytes is refused where it is used: other instructions may use it.
        let declared = &mut self.declared[kind as usize];
        let id = ids.start() + declared.len() as u32;
        let name = Arc::from(name);
        declared.push(Arc::clone(&name));
        self.names.insert(name, (kind, id));
        Ok(id)
    }

    /// The id of a name in the text itself, which commits the text to one way of naming.
    pub(super) fn resolve<T: Named>(&mut self, name: &str) -> Result<T, String> {
        let kind = T::KIND;
        let id = self.id(name, kind)?;
        self.numbered[kind as usize] |=
            self.declared[kind as usize].is_empty() && kind.numbering().1.contains(&id);
        T::from_id(id).ok_or_else(|| format!("the id {id} is out of range for {}", kind.noun()))
    }

    pub(super) fn lookup(&self, name: &str) -> Option<Symbol> {
        (self.get(name).map(Symbol::Variable))
            .or_else(|| self.get(name).map(Symbol::Surface))
            .or_else(|| self.get(name).map(Symbol::Address))
            .or_else(|| self.get(name).map(Symbol::Predicate))
    }

    pub(super) fn name(&self, symbol: Symbol) -> Option<&str> {
        let (kind, id) = match symbol {
            Symbol::Variable(id) => (Kind::General, id.0),
            Symbol::Surface(id) => (Kind::Surface, id.0.into()),
            Symbol::Address(id) => (Kind::Address, id.0.into()),
            Symbol::Predicate(id) => (Kind::Predicate, id.get().into()),
        };
        let index = id.checked_sub(*kind.numbering().1.start())?;
        self.declared[kind as usize].get(index as usize).map(|name| &**name)
    }

    fn get<T: Named>(&self, name: &str) -> Option<T> {
        T::from_id(self.id(name, T::KIND).ok()?)
    }

    fn id(&self, name: &str, kind: Kind) -> Result<u32, String> {
        let (letter, ids, predefined) = kind.numbering();
        let wrong_kind = || format!("{} is not {}", quote(name), kind.noun());
        if let Some(&(declared, id)) = self.names.get(name) {
            return if declared == kind { Ok(id) } else { Err(wrong_kind()) };
        }
        if let Some((id, _)) = (0..).zip(predefined).find(|(_, known)| **known == name) {
            return Ok(id);
        }
        match name.strip_prefix(letter).and_then(decimal::<u32>) {
            Some(id) if id < *ids.start() => match predefined.get(id as usize) {
                Some(proper) if kind == Kind::Surface => {
                    Err(format!("write surface {id} as `{proper}`"))
                }
                _ => Ok(id),
            },
            Some(id) if self.declared[kind as usize].is_empty() => Ok(id),
            _ => Err(format!("{} is not declared as {}", quote(name), kind.noun())),
        }
    }
}
