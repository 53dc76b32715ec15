//! `ClaimQueue`.

use std::sync::Mutex;

use atomkit::lockfree::{ClaimQueue, OffsetOverflow};

use crate::support::{Census, must_finish, panic_of, race, scaled};

#[test]
fn the_log_has_no_gap_and_no_item_is_stranded() {
    must_finish(|| {
        let (census, queue) = (Census::default(), ClaimQueue::starting_at(100));
        let end = Mutex::new(100);
        race(8, |_| {
            for size in (0..scaled(20_000)).map(|step| step % 7) {
                let pushed = queue.push(census.token(size), size as u64).unwrap();
                let Some(mut claim) = pushed.claim else { continue };
                while let Some(batch) = claim.next_batch() {
                    let mut end = end.try_lock().expect("two threads hold the claim");
                    for (offset, item) in batch {
                        assert_eq!(offset, *end);
                        *end += item.id() as u64;
                    }
                }
            }
        });
        assert_eq!((queue.next_offset(), census.live()), (end.into_inner().unwrap(), 0));
    });
}

#[test]
fn a_claim_that_ends_early_leaves_the_rest_in_order() {
    let queue = ClaimQueue::new();
    let push = |item| queue.push(item, 10).unwrap();
    let mut claim = push('a').claim.unwrap();
    assert!(push('b').claim.is_none() && push('c').offset == 20 && queue.try_claim().is_none());
    assert_eq!([claim.next(), claim.next()], [Some((0, 'a')), Some((10, 'b'))]);
    assert!(panic_of(move || claim.next_batch().map(|_| panic!()).is_some()).is_some());

    drop(push('d').claim.unwrap());
    let mut claim = push('e').claim.unwrap();
    assert!(claim.by_ref().eq([(20, 'c'), (30, 'd'), (40, 'e')]));
    // It has been given up, so it takes nothing more, and dropping it frees nobody else's.
    let next = push('f').claim.unwrap();
    assert!(claim.next().is_none());
    drop(claim);
    assert!(queue.try_claim().is_none() && next.eq([(50, 'f')]));
    assert!(format!("{:?}", push('g')).starts_with("Pushed { offset: 60, claim: Some("));
}

#[test]
fn an_offset_cannot_overflow() {
    let queue = ClaimQueue::starting_at(u64::MAX - 5);
    assert_eq!(queue.push('a', 6).err(), Some(OffsetOverflow('a')));
    assert_eq!(queue.push('b', 5).unwrap().offset, u64::MAX - 5);
    assert_eq!(queue.push('c', 1).err(), Some(OffsetOverflow('c')));
    assert!(queue.try_claim().unwrap().eq([(u64::MAX - 5, 'b')]));
    assert_eq!(OffsetOverflow(()).to_string(), "the item would end past the highest offset");
}

#[test]
fn dropping_a_long_queue_neither_recurses_nor_stops_at_a_panic() {
    let (census, queue) = (Census::default(), ClaimQueue::new());
    std::mem::forget(queue.push(census.bomb(), 1));
    assert!((0..scaled(1_000_000)).all(|id| queue.push(census.token(id), 1).is_ok()));
    assert!(panic_of(|| drop(queue)).is_some());
    assert_eq!(census.live(), 0);
}
