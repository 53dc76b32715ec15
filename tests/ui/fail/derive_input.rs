use atomkit::{Atom, atomic::Pack, counter::Id};

#[derive(Atom, Clone, Copy)]
union Overlay {
    byte: u8,
    word: u32,
}

#[derive(Atom, Clone, Copy)]
enum Never {}

#[derive(Atom, Clone, Copy)]
#[atom(colour)]
struct Misspelt;

#[derive(Pack, Clone, Copy)]
struct NoWord(u8);

#[derive(Pack, Clone, Copy)]
#[pack(i8)]
struct SignedWord(u8);

#[derive(Id)]
struct TwoNumbers(u8, u8);

fn main() {}
