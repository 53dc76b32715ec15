#[derive(atomkit::Atom, Clone, Copy)]
struct Handle(*mut u8);

fn main() {}
