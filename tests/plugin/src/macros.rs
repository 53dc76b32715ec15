//! Every macro, called by path, where the crate is renamed, there is no prelude and `unsafe` is
//! forbidden.

#![forbid(unsafe_code)]
#![no_implicit_prelude]
#![expect(missing_docs, reason = "these only have to compile")]

#[derive(::renamed::Atom, Clone, Copy, Debug)]
pub enum Side {
    Left,
    Right,
}

#[derive(::renamed::Atom, Clone, Copy, Debug)]
#[atom(crate = ::renamed)]
#[repr(u8)]
pub enum Step {
    Turn(Side),
    Walk { paces: Paces },
}

#[derive(::renamed::atomic::Pack, Clone, Copy, Debug)]
#[pack(u16)]
pub struct Compact(#[bits(1)] pub Side, pub Paces);

#[derive(::renamed::Atom, ::renamed::counter::Id, Clone, Copy, Debug)]
pub struct Ticket(pub u32);

::renamed::opaque_int!(pub struct Paces(u8): Arithmetic + Bitwise;);
