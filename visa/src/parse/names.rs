//! The declared names, stored compactly.
//!
//! A declaration can be as short as 20 bytes, which is less than a general-purpose map spends on one
//! string key. So the names of each kind share one string, and the index is a linear-probing hash
//! table of four-byte entries that refer to them.
//!
//! Invariant: the table is empty or its length is a power of two, it is at most half full, and it
//! has exactly one entry for each name.

use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU32;

use super::kind::Kind;
use super::steps;
use crate::limits::MAX_INPUT_BYTES;

/// From the low end: a name's index among those of its kind, the kind plus one, and the top bits of
/// the name's hash. The hash bits let a search pass most other entries without reading their names.
#[derive(Clone, Copy)]
struct NameEntry(NonZeroU32);

impl NameEntry {
    const INDEX_BITS: u32 = 24;
    const TAG_SHIFT: u32 = Self::INDEX_BITS + 3;

    fn new(hash: u64, kind: Kind, index: u32) -> Self {
        const { assert!(MAX_INPUT_BYTES / ".decl a v_type=P\n".len() < 1 << Self::INDEX_BITS) };
        let bits =
            Self::tag(hash) << Self::TAG_SHIFT | (kind as u32 + 1) << Self::INDEX_BITS | index;
        Self(NonZeroU32::new(bits).expect("the kind field is not zero"))
    }

    fn tag(hash: u64) -> u32 {
        (hash >> (32 + Self::TAG_SHIFT)) as u32
    }

    /// Returns the kind and the index, unless the entry cannot belong to a name with this hash.
    fn candidate(self, hash: u64) -> Option<(Kind, u32)> {
        let bits = self.0.get();
        (bits >> Self::TAG_SHIFT == Self::tag(hash)).then(|| {
            let kind = Kind::ALL[(bits >> Self::INDEX_BITS & 7) as usize - 1];
            (kind, bits & ((1 << Self::INDEX_BITS) - 1))
        })
    }
}

/// The names of one kind, in the order of their declarations.
#[derive(Clone, Default)]
struct List {
    text: String,
    ends: Vec<u32>,
}

impl List {
    fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Some(&self.text[start as usize..end as usize])
    }
}

#[derive(Clone, Default)]
pub(super) struct Names {
    lists: [List; Kind::ALL.len()],
    table: Vec<Option<NameEntry>>,
    /// It is randomly keyed, so that no text can choose names that collide.
    hasher: RandomState,
}

impl Names {
    pub(super) fn len(&self) -> usize {
        self.lists.iter().map(|list| list.ends.len()).sum()
    }

    pub(super) fn count(&self, kind: Kind) -> u32 {
        self.lists[kind as usize].ends.len() as u32
    }

    pub(super) fn get(&self, kind: Kind, index: u32) -> Option<&str> {
        self.lists[kind as usize].get(index as usize)
    }

    /// Returns the kind of `name` and its index among the names of that kind.
    pub(super) fn find(&self, name: &str) -> Option<(Kind, u32)> {
        if self.table.is_empty() {
            return None;
        }
        self.search(name, self.hasher.hash_one(name)).ok()
    }

    /// Adds `name` as the last of its kind, and returns `false` if it is already declared.
    pub(super) fn insert(&mut self, name: &str, kind: Kind) -> bool {
        if 2 * self.len() >= self.table.len() {
            self.grow();
        }
        let hash = self.hasher.hash_one(name);
        let Err(vacancy) = self.search(name, hash) else { return false };
        self.table[vacancy] = Some(NameEntry::new(hash, kind, self.count(kind)));
        let list = &mut self.lists[kind as usize];
        list.text.push_str(name);
        list.ends.push(list.text.len() as u32);
        true
    }

    /// Finds `name`, or else the vacant bucket where it belongs.
    fn search(&self, name: &str, hash: u64) -> Result<(Kind, u32), usize> {
        let mask = self.table.len() - 1;
        let mut bucket = hash as usize & mask;
        loop {
            steps::add(1);
            match self.table[bucket].ok_or(bucket)?.candidate(hash) {
                Some((kind, index)) if self.get(kind, index) == Some(name) => {
                    return Ok((kind, index));
                }
                _ => bucket = (bucket + 1) & mask,
            }
        }
    }

    /// Rebuilds the table from the lists. That reads the names in order, and lets the old table be
    /// freed before the new one is allocated.
    fn grow(&mut self) {
        let buckets = (2 * self.table.len()).max(16);
        self.table = Vec::new();
        self.table = vec![None; buckets];
        for kind in Kind::ALL {
            for index in 0..self.count(kind) {
                let name = self.get(kind, index).expect("the index is below the count");
                let hash = self.hasher.hash_one(name);
                let vacancy = self.search(name, hash).expect_err("the names are distinct");
                self.table[vacancy] = Some(NameEntry::new(hash, kind, index));
            }
        }
    }
}
