//! `Semaphore`.

use std::pin::pin;
use std::sync::Arc;

use atomkit::lock::Semaphore;

use crate::support::{
    ANY_TIME, Data, assert_publishes, finish, model, model_bounded, pair, poll_once, race, run_task,
};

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

#[test]
fn a_task_and_a_thread_exclude_each_other() {
    model(|| {
        race((Semaphore::new(1), Data::default()), 2, |(semaphore, data), thread| {
            let _permit = match thread {
                0 => semaphore.acquire(),
                _ => run_task(semaphore.acquire_async()),
            };
            data.bump();
        });
    });
}

/// The permit may come before the first future is dropped, or after.
#[test]
fn a_dropped_future_passes_its_permit_to_a_task() {
    model_bounded(2, || {
        let semaphore = Arc::new(Semaphore::new(0));
        let mut first = Box::pin(semaphore.acquire_async());
        let mut second = pin!(semaphore.acquire_async());
        assert!(poll_once(&mut first).0.is_pending());
        let (polled, theirs) = (poll_once(&mut second), semaphore.clone());
        let adder = loom::thread::spawn(move || theirs.add_permits(1));
        drop(first);
        drop(finish(second, polled));
        adder.join().unwrap();
        assert!(semaphore.available_permits() == 1 && semaphore.try_acquire().is_some());
    });
}

#[test]
fn a_dropped_future_unblocks_a_thread() {
    for served in [false, true] {
        model_bounded(2, move || {
            let semaphore = Arc::new(Semaphore::new(1));
            let mut large = Box::pin(semaphore.acquire_many_owned_async(2));
            assert!(poll_once(&mut large).0.is_pending());
            let theirs = semaphore.clone();
            let thread = loom::thread::spawn(move || drop(theirs.acquire()));
            semaphore.add_permits(served.into());
            drop(large);
            thread.join().unwrap();
            assert!(semaphore.try_acquire_many(1 + usize::from(served)).is_some());
        });
    }
}

#[test]
fn closing_leaves_nobody_waiting_and_loses_no_permit() {
    model(|| {
        let (semaphore, _) = race(Semaphore::new(1), 2, |semaphore, thread| match thread {
            0 => assert!(run_task(semaphore.acquire_unless_closed_async(2)).is_none()),
            _ => {
                let _permit = semaphore.try_acquire();
                semaphore.close();
            }
        });
        assert!(semaphore.try_acquire().is_none() && semaphore.available_permits() == 1);
    });
}

#[test]
fn closing_publishes() {
    assert_publishes(|| Semaphore::new(0), Semaphore::close, Semaphore::is_closed);
}

/// With `--cfg atomkit_portable` the thread is parked, and otherwise it sleeps on its signal.
#[test]
fn a_parked_thread_is_woken_and_sees_what_came_before() {
    let release = |(semaphore, data): &(Semaphore, Data)| (data.bump(), semaphore.add_permits(1)).1;
    let acquire = |(semaphore, data): &(Semaphore, Data)| (semaphore.acquire(), data.bump()).1;
    pair(3, || (Semaphore::new(0), Data::default()), [release, acquire]);
}
