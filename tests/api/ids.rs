//! `IdGenerator` and `ShardedIdGenerator`.

use std::collections::HashSet;
use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::Mutex;

use atomkit::counter::{Id, IdGenerator, ShardedIdGenerator};

use crate::support::{assert_panics, at_thread_exit, race};

#[test]
fn ids_are_unique_and_increase() {
    let ids = IdGenerator::new(u32::MAX.into());
    let per_thread = race(4, |index| {
        let take =
            |_| if index == 0 { ids.reserve(1).unwrap().next().unwrap() } else { ids.next() };
        (0..50_000).map(take).collect::<Vec<_>>()
    });
    assert!(per_thread.iter().all(|taken| taken.is_sorted()));
    let mut all = per_thread.concat();
    all.sort_unstable();
    assert!(all.into_iter().eq((u64::from(u32::MAX)..).take(200_000)));
}

#[test]
fn exhaustion_is_permanent() {
    let ids = IdGenerator::new(u64::MAX - 99);
    let taken =
        race(4, |_| (0..10_000).filter_map(|_| ids.try_next()).collect::<Vec<_>>()).concat();
    assert_eq!(taken.len(), 100);
    assert_eq!(HashSet::<_>::from_iter(taken), (u64::MAX - 99..=u64::MAX).collect());
    assert_panics("exhausted", || ids.next());
    assert_eq!((ids.try_next(), ids.remaining(), ids.reserve(1).is_none()), (None, 0, true));
}

#[test]
fn reserving_everything_does_not_wrap() {
    let ids = IdGenerator::new(0);
    assert!(ids.reserve(u64::MAX).is_none());
    assert_eq!(ids.next(), 0);
    let mut rest = ids.reserve(ids.remaining()).unwrap();
    assert_eq!((rest.next(), rest.next_back()), (Some(1), Some(u64::MAX - (1 << 32))));
    assert!((0..1000).all(|_| ids.try_next().is_none()));
}

#[test]
fn typed_ids_stop_at_their_types_bounds() {
    #[derive(Id)]
    struct Key<T>(PhantomData<T>, NonZero<u8>);

    let keys = IdGenerator::<Key<String>>::default();
    assert!(std::iter::from_fn(|| keys.try_next()).map(|key| key.1.get()).eq(1..=255));
    assert_panics("outside its type's range", || IdGenerator::<NonZero<u64>>::typed(0));
    assert_panics("outside its type's range", || ShardedIdGenerator::<i8>::typed(128));
}

#[test]
fn sharded_ids_are_unique_across_threads_and_their_destructors() {
    static IDS: ShardedIdGenerator = ShardedIdGenerator::new(7);
    static TAKEN: Mutex<Vec<u64>> = Mutex::new(Vec::new());
    let take = || {
        let ids: Vec<_> = (0..1500).map(|_| IDS.next()).collect();
        TAKEN.lock().unwrap().extend(ids);
    };
    for _ in 0..10 {
        race(8, |_| {
            at_thread_exit(take);
            take();
        });
    }
    let taken = TAKEN.lock().unwrap();
    assert_eq!(taken.iter().filter(|&&id| id >= 7).collect::<HashSet<_>>().len(), 240_000);
}

#[test]
fn sharded_ids_run_out_for_every_thread() {
    let ids = ShardedIdGenerator::<u16>::default();
    let taken = race(4, |_| std::iter::from_fn(|| ids.try_next()).collect::<Vec<_>>()).concat();
    assert_eq!(taken.iter().collect::<HashSet<_>>().len(), taken.len());
    assert!(taken.len() > 65_000);
    assert_eq!(race(4, |_| ids.try_next()), [None; 4]);
    assert_panics("exhausted", || ids.next());
}

#[test]
fn generators_and_ranges_say_what_is_left() {
    let ids = IdGenerator::<u8>::typed(250);
    let mut range = ids.reserve(4).unwrap();
    assert_eq!((range.next(), range.size_hint()), (Some(250), (3, Some(3))));
    assert_eq!(format!("{range:?}"), "IdRange { next: 251, len: 3 }");
    assert_eq!(format!("{ids:?}"), "IdGenerator { first: 250, remaining: 2 }");
    let sharded = format!("{:?}", ShardedIdGenerator::<u8>::typed(250));
    assert_eq!(sharded, "ShardedIdGenerator(IdGenerator { first: 250, remaining: 6 })");
}
