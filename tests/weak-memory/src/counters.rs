use atomkit::counter::{
    ApproxCounter, Counter, HighWater, HighWaterMap, IdGenerator, MonotonicCounter, ShardedCounter,
    ShardedIdGenerator,
};

use crate::race;

#[test]
fn no_add_is_lost() {
    let (exact, monotonic) = (Counter::<u8>::new(0), MonotonicCounter::<u8>::new(0));
    let (sharded, approx) = (ShardedCounter::new(), ApproxCounter::new(2));
    race::<3, _>(|_| {
        for added in 1..=3 {
            exact.inc();
            monotonic.inc();
            sharded.inc();
            approx.inc();
            assert!((added..=9).contains(&sharded.sum()));
            // This sum can count an amount twice while it moves from a shard to the total.
            assert!(approx.sum() >= added && approx.approx() <= 9);
        }
    });
    assert_eq!((exact.get(), monotonic.get(), sharded.sum(), approx.sum()), (9, 9, 9, 9));
}

#[test]
fn no_id_is_repeated() {
    let (ordered, sharded): (IdGenerator, ShardedIdGenerator) =
        (IdGenerator::new(0), ShardedIdGenerator::new(0));
    let [first, second] = race(|_| (ordered.next(), sharded.next()));
    assert!(first.0 != second.0 && first.1 != second.1);
}

#[test]
fn a_record_has_one_winner() {
    let (single, map) = (HighWater::<u32>::default(), HighWaterMap::<u32, u32>::new());
    let [first, second] = race(|me| {
        map.observe(me as u32 + 1, 1);
        (single.observe(5), map.observe(0, 5))
    });
    assert!(first.0 != second.0 && first.1 != second.1);
    assert_eq!(map.len(), 3);
}
