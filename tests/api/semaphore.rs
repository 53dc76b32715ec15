//! `Semaphore`.

use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use atomkit::AtomicCell;
use atomkit::lock::Semaphore;

use crate::support::{
    Task, allocations_in, assert_panics, assert_times_out, must_finish, panic_of, race,
    released_by, scaled, spin_until,
};

#[test]
fn no_more_permits_are_out_than_exist() {
    must_finish(|| {
        let (semaphore, out) = (Semaphore::new(5), AtomicCell::new(0));
        race(8, |index| {
            for round in 0..scaled(2000) {
                let (count, soon) =
                    (1 + (index + round) % 5, Duration::from_micros(round as u64 % 30));
                let permit = match index % 3 {
                    0 => Some(semaphore.acquire_many(count)),
                    1 => Some(Task::block_on(semaphore.acquire_many_async(count))),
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

#[test]
fn threads_and_tasks_are_served_in_one_order() {
    must_finish(|| {
        let (semaphore, task) = (Semaphore::new(1), Task::calm());
        std::thread::scope(|scope| {
            let thread = scope.spawn(|| semaphore.acquire_many(2));
            spin_until(|| semaphore.try_acquire().is_none());
            let mut second = pin!(semaphore.acquire_many_async(2));
            let mut third = pin!(semaphore.acquire_async());
            assert!(task.poll(&mut second).is_pending() && task.poll(&mut third).is_pending());

            semaphore.add_permits(1);
            let first = thread.join().unwrap();
            assert_eq!(task.wakes(), 0);
            drop(first);
            assert!(semaphore.try_acquire().is_none() && task.poll(&mut third).is_pending());
            assert!(task.wakes() == 1 && task.poll(&mut second).is_ready());
            assert!(task.wakes() == 2 && task.poll(&mut third).is_ready());
        });
        assert!(semaphore.try_acquire_many(2).is_some());
    });
}

#[test]
fn a_dropped_future_loses_no_permit_and_unblocks_those_behind_it() {
    for (served, waker_panics) in [(false, false), (false, true), (true, false)] {
        let (semaphore, task) = (Semaphore::new(1), Task::calm());
        let mut large = Box::pin(semaphore.acquire_many_async(2));
        let mut small = pin!(semaphore.acquire_async());
        let on_drop = move || assert!(!waker_panics);
        assert!(Task::poll_with_hooks(&mut large, || {}, on_drop).is_pending());
        assert!(task.poll(&mut small).is_pending());
        semaphore.add_permits(served.into());
        assert_eq!(task.wakes(), 0);
        assert_eq!(panic_of(|| drop(large)).is_some(), waker_panics);
        assert!(task.wakes() == 1 && task.poll(&mut small).is_ready());
        assert!(semaphore.try_acquire_many(1 + usize::from(served)).is_some());
    }
}

#[test]
fn a_waker_that_panics_or_calls_back_stops_no_other() {
    static SEMAPHORE: Semaphore = Semaphore::new(0);
    must_finish(|| {
        let (faulty, calm) = (Task::faulty(), Task::calm());
        let mut futures = [(); 3].map(|()| Box::pin(SEMAPHORE.acquire_async()));
        assert!(faulty.poll(&mut futures[0]).is_pending());
        let add_one = || SEMAPHORE.add_permits(1);
        assert!(Task::poll_with_hooks(&mut futures[1], add_one, add_one).is_pending());
        assert!(calm.poll(&mut futures[2]).is_pending());
        assert!(panic_of(|| SEMAPHORE.add_permits(2)).is_some());
        assert_eq!((calm.wakes(), SEMAPHORE.available_permits()), (1, 1));
        assert!(futures.iter_mut().all(|future| calm.poll(future).is_ready()));
        assert_eq!(SEMAPHORE.available_permits(), 4);
    });
}

#[test]
fn a_waiting_task_does_not_allocate() {
    let (semaphore, task) = (Arc::new(Semaphore::new(0)), Task::calm());
    let allocations = allocations_in(|| {
        let mut future = pin!(semaphore.acquire_many_owned_async(2));
        assert!(task.poll(&mut future).is_pending());
        semaphore.add_permits(2);
        assert_eq!(task.poll(&mut future).map(|permit| permit.count()), Poll::Ready(2));
    });
    assert_eq!((allocations, semaphore.available_permits(), task.wakers()), (0, 2, 0));
}

#[test]
fn tasks_on_tokio_keep_to_the_limit() {
    must_finish(|| {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build();
        let (semaphore, out) = (Arc::new(Semaphore::new(3)), Arc::new(AtomicCell::new(0)));
        runtime.unwrap().block_on(async {
            let tasks = [1, 2, 3, 1, 2, 1].map(|count| {
                let (semaphore, out) = (semaphore.clone(), out.clone());
                tokio::spawn(async move {
                    for _ in 0..scaled(1000) {
                        let _permit = semaphore.acquire_many_async(count).await;
                        assert!(out.fetch_add(count) + count <= 3);
                        tokio::task::yield_now().await;
                        out.fetch_sub(count);
                    }
                })
            });
            assert_eq!(tokio::spawn(semaphore.acquire_owned_async()).await.unwrap().count(), 1);
            for task in tasks {
                task.await.unwrap();
            }
        });
        assert!(semaphore.try_acquire_many(3).is_some());
    });
}

#[test]
fn permits_split_and_merge_within_one_semaphore() {
    macro_rules! check {
        ($try_acquire_many:ident) => {
            let [semaphore, other] = [5, 1].map(Semaphore::new).map(Arc::new);
            let mut most = semaphore.$try_acquire_many(4).unwrap();
            assert!(most.split(5).is_none() && most.split(0).unwrap().count() == 0);
            drop(most.split(1));
            assert_eq!((most.count(), semaphore.available_permits()), (3, 2));
            most.merge(semaphore.$try_acquire_many(2).unwrap()).unwrap();
            let refused = most.merge(other.$try_acquire_many(1).unwrap()).unwrap_err();
            assert_eq!((most.count(), refused.count(), other.available_permits()), (5, 1, 0));
            drop((most, refused));
            assert_eq!((semaphore.available_permits(), other.available_permits()), (5, 1));
            assert_eq!(Arc::strong_count(&semaphore), 1);
        };
    }
    check!(try_acquire_many);
    check!(try_acquire_many_owned);
}

#[test]
fn only_free_permits_that_nobody_waits_for_are_forgotten() {
    let semaphore = Semaphore::new(Semaphore::MAX_PERMITS);
    let held = semaphore.acquire();
    assert_eq!([0, 2].map(|count| semaphore.forget_permits(count)), [0, 2]);
    assert_eq!(semaphore.forget_permits(usize::MAX), Semaphore::MAX_PERMITS - 3);
    semaphore.add_permits(3);
    let (task, mut large) = (Task::calm(), pin!(semaphore.acquire_many_async(4)));
    assert!(task.poll(&mut large).is_pending() && semaphore.forget_permits(1) == 0);
    drop(held);
    assert!(task.poll(&mut large).is_ready() && semaphore.available_permits() == 4);
}

#[test]
fn a_thread_tries_or_blocks_for_owned_permits() {
    must_finish(|| {
        let semaphore = Arc::new(Semaphore::new(2));
        let held = (semaphore.acquire_owned(), semaphore.try_acquire_owned().unwrap());
        assert!(semaphore.try_acquire_owned().is_none());
        let both = released_by(|| semaphore.acquire_many_owned(2), || drop(held));
        assert_eq!((both.count(), Arc::strong_count(&semaphore)), (2, 2));
    });
}

#[cfg(feature = "tokio")]
#[test]
fn a_task_that_is_out_of_budget_takes_its_place_but_no_free_permit() {
    let semaphore = Semaphore::new(1);
    let (task, mut future) = (Task::calm(), pin!(semaphore.acquire_async()));
    let held = crate::support::out_of_budget(|| {
        assert!(task.poll(&mut future).is_pending());
        let held = semaphore.try_acquire().unwrap();
        assert!(task.poll(&mut future).is_pending());
        held
    });
    drop(held);
    assert!(semaphore.try_acquire().is_none() && task.poll(&mut future).is_ready());
}

#[test]
fn a_flood_of_permits_wakes_every_waiter_once() {
    let (semaphore, task, flood) = (Semaphore::new(1), Task::calm(), Semaphore::MAX_PERMITS / 2);
    let mut futures: Vec<_> =
        (2..102).rev().map(|count| Box::pin(semaphore.acquire_many_async(count))).collect();
    assert!(futures.iter_mut().all(|future| task.poll(future).is_pending()));
    semaphore.add_permits(flood);
    assert_eq!((task.wakes(), task.wakers()), (100, 0));
    drop(futures);
    assert_eq!(semaphore.available_permits() - flood, 1);
}

#[test]
fn closing_refuses_every_request_and_keeps_the_count() {
    let (semaphore, task) = (Semaphore::new(3), Task::calm());
    let held = semaphore.acquire();
    let mut waiting = pin!(semaphore.acquire_unless_closed_async(3));
    assert!(!semaphore.has_waiters() && task.poll(&mut waiting).is_pending());
    assert!(semaphore.has_waiters() && !semaphore.is_closed());
    semaphore.close();
    drop(held);
    assert!(semaphore.is_closed() && !semaphore.has_waiters() && task.wakes() == 1);
    assert!(matches!(task.poll(&mut waiting), Poll::Ready(None)));

    for count in [0, 1] {
        assert!(semaphore.try_acquire_many(count).is_none());
        assert!(semaphore.try_acquire_many_for(count, Duration::MAX).is_none());
        assert!(Task::block_on(semaphore.acquire_unless_closed_async(count)).is_none());
    }
    assert!(panic_of(|| semaphore.acquire()).is_some());
    assert!(panic_of(|| Task::block_on(semaphore.acquire_async())).is_some());
    assert_eq!((semaphore.forget_permits(1), semaphore.available_permits()), (1, 2));
}

#[test]
fn a_waker_that_panics_while_a_holder_unwinds_does_not_abort() {
    let semaphore = Semaphore::new(1);
    let (permit, mut waiting) = (semaphore.acquire(), pin!(semaphore.acquire_async()));
    assert!(Task::faulty().poll(&mut waiting).is_pending());
    let unwind = move || {
        let _permit = permit;
        panic!("the holder fails");
    };
    assert!(panic_of(unwind).is_some() && Task::calm().poll(&mut waiting).is_ready());
}
