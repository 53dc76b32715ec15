//! A user's program. `cargo xtask consumers` builds it outside the checkout.

use atomkit::counter::ShardedCounter;
use atomkit::{Atom, AtomicCell, Rcu, channel};

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
enum Phase {
    Starting,
    Serving,
}

static PHASE: AtomicCell<Phase> = AtomicCell::new(Phase::Starting);
static REQUESTS: ShardedCounter = ShardedCounter::new();

fn main() {
    let (price, (sender, receiver)) = (Rcu::new(1), channel::bounded(2));
    price.store(3);
    std::thread::spawn(move || {
        PHASE.store(Phase::Serving);
        (0..100).try_for_each(|request| sender.send(request))
    });
    receiver.iter().for_each(|_| REQUESTS.add(*price.read()));
    assert_eq!((PHASE.load(), REQUESTS.sum()), (Phase::Serving, 300));

    assert_eq!(atomkit_visa::Program::parse("fence_global.E").unwrap().instructions().len(), 1);
}
