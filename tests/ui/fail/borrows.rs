use atomkit::channel::oneshot::Slot;
use atomkit::{Arena, Rcu};

struct Loud<'a>(Option<&'a Loud<'a>>);

impl Drop for Loud<'_> {
    fn drop(&mut self) {}
}

fn a_value_cannot_borrow_from_its_arena() {
    let arena = Arena::new();
    let first = arena.alloc(Loud(None));
    arena.alloc(Loud(Some(first)));
}

fn a_value_cannot_outlive_a_reset() {
    let mut arena = Arena::new();
    let value = arena.alloc(1);
    arena.reset();
    *value += 1;
}

fn a_guard_cannot_outlive_its_cell() {
    let rcu = Rcu::new(1);
    let guard = rcu.read();
    drop(rcu);
    drop(guard);
}

fn an_end_cannot_outlive_its_slot() {
    let mut slot = Slot::<u8>::new();
    let (sender, _) = slot.split();
    drop(slot);
    drop(sender);
}

fn main() {}
