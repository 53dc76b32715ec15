//! Stands in for `futex::parking` where a thread can always sleep on an address. It takes no room.

use std::time::Instant;

pub struct Bed;

pub enum Parked {}

impl Bed {
    pub const EXISTS: bool = false;

    #[inline(always)]
    pub const fn new() -> Self {
        Self
    }

    #[inline(always)]
    pub fn enter(&self) -> bool {
        false
    }

    pub fn park(&self, _: Option<Instant>) -> bool {
        unreachable!("no thread enters this bed")
    }

    #[inline(always)]
    pub fn sleeper(&self) -> Option<Parked> {
        None
    }
}

impl Parked {
    pub fn unpark(self) {
        match self {}
    }
}
