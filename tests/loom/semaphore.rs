//! `Semaphore`.

use atomkit::lock::Semaphore;

use crate::support::{ANY_TIME, Data, model, model_bounded, race};

#[test]
fn one_permit_excludes() {
    for (threads, preemptions) in [(2, 4), (3, 2)] {
        model_bounded(preemptions, move || {
            let ((semaphore, data), _) =
                race((Semaphore::new(1), Data::default()), threads, |(semaphore, data), _| {
                    let _permit = semaphore.acquire();
                    data.bump();
                });
            assert_eq!((data.get() as usize, semaphore.try_acquire().is_some()), (threads, true));
        });
    }
}

#[test]
fn a_large_request_that_gives_up_unblocks_those_behind_it() {
    model(|| {
        let (semaphore, _) = race(Semaphore::new(1), 2, |semaphore, thread| match thread {
            0 => assert!(semaphore.try_acquire_many_for(2, ANY_TIME).is_none()),
            _ => drop(semaphore.acquire()),
        });
        assert!(semaphore.try_acquire().is_some());
    });
}

#[test]
fn a_time_out_that_races_with_being_served_loses_no_permit() {
    model_bounded(2, || {
        let (semaphore, _) = race(Semaphore::new(2), 3, |semaphore, thread| match thread {
            0 => drop(semaphore.acquire_many(2)),
            1 => drop(semaphore.try_acquire_for(ANY_TIME)),
            _ => drop(semaphore.acquire()),
        });
        assert!(semaphore.try_acquire_many(2).is_some() && semaphore.available_permits() == 2);
    });
}
