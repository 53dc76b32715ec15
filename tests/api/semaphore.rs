//! `Semaphore`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use atomkit::AtomicCell;
use atomkit::lock::Semaphore;

use crate::support::{assert_panics, assert_times_out, must_finish, race, released_by, scaled};

#[test]
fn no_more_permits_are_out_than_exist() {
    must_finish(|| {
        let (semaphore, out) = (Semaphore::new(5), AtomicCell::new(0));
        race(8, |index| {
            for round in 0..scaled(2000) {
                let (count, soon) =
                    (1 + (index + round) % 5, Duration::from_micros(round as u64 % 30));
                let permit = match index % 2 {
                    0 => Some(semaphore.acquire_many(count)),
                    _ => semaphore.try_acquire_many_for(count, soon),
                };
                if let Some(permit) = permit {
                    assert!(out.fetch_add(permit.count()) + count <= 5);
                    out.fetch_sub(count);
                }
            }
        });
        assert!(semaphore.try_acquire_many(5).is_some());
        assert_eq!(format!("{semaphore:?}"), "Semaphore { available_permits: 5 }");
    });
}

#[test]
fn small_requests_wait_behind_a_large_one() {
    must_finish(|| {
        let semaphore = Semaphore::new(3);
        let one = semaphore.acquire();
        let release = || {
            while semaphore.try_acquire().is_some() {
                std::thread::yield_now();
            }
            assert!(semaphore.available_permits() == 2 && semaphore.try_acquire_many(0).is_some());
            assert_times_out(|timeout| semaphore.try_acquire_for(timeout).is_some());
            drop(one);
        };
        assert!(released_by(
            || semaphore.try_acquire_many_for(3, Duration::MAX).is_some(),
            release
        ));
    });
}

#[test]
fn permits_can_be_added_forgotten_and_sent() {
    must_finish(|| {
        let semaphore = Arc::new(Semaphore::new(0));
        assert_times_out(|timeout| semaphore.try_acquire_until(Instant::now() + timeout).is_some());
        released_by(|| semaphore.acquire_many(2).forget(), || semaphore.add_permits(3));
        let owned = semaphore.acquire().into_owned(&semaphore);
        assert_eq!(semaphore.available_permits(), 0);
        std::thread::spawn(|| drop(owned)).join().unwrap();
        assert_panics("another semaphore's", || {
            semaphore.acquire().into_owned(&Arc::new(Semaphore::new(1)))
        });
        assert_eq!(semaphore.available_permits(), 1);
        assert_eq!(semaphore.try_acquire().map(|permit| permit.count()), Some(1));
        semaphore.add_permits(1);
        let owned = semaphore.acquire_many(2).into_owned(&semaphore);
        assert_eq!(owned.count(), 2);
        owned.forget();
        assert_eq!((semaphore.available_permits(), Arc::strong_count(&semaphore)), (0, 1));
    });
}

#[test]
fn the_count_cannot_overflow() {
    assert_panics("too many permits", || Semaphore::new(usize::MAX));
    let semaphore = Semaphore::new(Semaphore::MAX_PERMITS);
    let held = semaphore.acquire();
    assert_panics("too many permits", || semaphore.add_permits(1));
    assert!(semaphore.try_acquire_many(usize::MAX).is_none());
    held.forget();
    semaphore.add_permits(1);
    assert_eq!(semaphore.available_permits(), Semaphore::MAX_PERMITS);
}
