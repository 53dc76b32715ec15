use atomkit::{Atom, Atomic};

#[derive(Atom, Clone, Copy)]
enum NoRepr {
    Nothing,
    Number(u32),
}

static NEEDS_A_REPR: Atomic<NoRepr> = Atomic::new(NoRepr::Nothing);
const _: () = Atomic::<[u8; 17]>::assert_lock_free();

fn main() {}
