#[derive(atomkit::atomic::Pack, Clone, Copy)]
#[pack(u8)]
struct Crowded(#[bits(7)] u8, bool, bool);

fn main() {}
