//! `Condvar`.

use std::time::{Duration, Instant};

use atomkit::lock::{Condvar, Mutex};

use crate::support::{assert_times_out, must_finish, panic_of, race, released_by, scaled};

#[test]
fn each_notification_of_one_reaches_a_consumer() {
    must_finish(|| {
        let (stock, changed) = (Mutex::new(0), Condvar::new());
        race(8, |index| {
            for _ in 0..scaled(5000) {
                if index % 2 == 0 {
                    *stock.lock() += 1;
                    changed.notify_one();
                } else {
                    *changed.wait_while(stock.lock(), |stock| *stock == 0) -= 1;
                }
            }
        });
        assert_eq!(stock.into_inner(), 0);
    });
}

#[test]
fn notify_one_releases_a_waiter() {
    must_finish(|| {
        let (open, changed) = (Mutex::new(false), Condvar::new());
        let open_up = || {
            *open.lock() = true;
            changed.notify_one();
        };
        assert!(released_by(|| *changed.wait_while(open.lock(), |open| !*open), open_up));
    });
}

#[test]
fn notify_all_releases_every_waiter() {
    must_finish(|| {
        let (open, changed) = (Mutex::new(false), Condvar::new());
        let wait =
            |_| changed.wait_timeout_while(open.lock(), Duration::MAX, |open| !*open).1.timed_out();
        let open_up = || {
            *open.lock() = true;
            changed.notify_all();
        };
        assert_eq!(released_by(|| race(5, wait), open_up), [false; 5]);
    });
}

#[test]
fn timed_waits_say_that_they_timed_out() {
    let (mutex, changed) = (Mutex::new(()), Condvar::new());
    assert_times_out(|timeout| {
        !changed.wait_timeout_while(mutex.lock(), timeout, |()| true).1.timed_out()
    });
    assert!(changed.wait_timeout(mutex.lock(), Duration::ZERO).1.timed_out());
    assert!(changed.wait_deadline(mutex.lock(), Instant::now()).1.timed_out());
    assert!(panic_of(|| changed.wait_while(mutex.lock(), |()| panic!())).is_some());
    assert!(!mutex.is_locked());
}

#[test]
fn a_borrowed_guard_is_locked_again_after_every_kind_of_wait() {
    let (mutex, changed) = (Mutex::new(()), Condvar::new());
    let mut guard = mutex.lock();
    assert!(changed.wait_for(&mut guard, Duration::ZERO).timed_out());
    assert!(changed.wait_until(&mut guard, Instant::now()).timed_out());
    assert_times_out(|timeout| !changed.wait_while_for(&mut guard, |()| true, timeout).timed_out());
    assert!(changed.wait_while_until(&mut guard, |()| true, Instant::now()).timed_out());
    assert!(!changed.wait_while_until(&mut guard, |()| false, Instant::now()).timed_out());
    assert!(panic_of(|| changed.wait_while_mut(&mut guard, |()| panic!())).is_some());
    assert!(mutex.is_locked());
    drop(guard);
    assert!(!mutex.is_locked());
}

#[test]
fn waiters_with_different_mutexes_each_get_their_own_back() {
    must_finish(|| {
        let (mutexes, changed) = ([Mutex::new(0), Mutex::new(0)], Condvar::new());
        let wait = |index: usize| {
            let mut guard = mutexes[index].lock();
            changed.wait_while_mut(&mut guard, |value| *value == 0);
            (*guard, mutexes[index].is_locked())
        };
        let set_both = || {
            (*mutexes[0].lock(), *mutexes[1].lock()) = (1, 2);
            changed.notify_all();
        };
        assert_eq!(released_by(|| race(2, wait), set_both), [(1, true), (2, true)]);
    });
}

#[test]
fn waiting_with_a_borrowed_guard_lets_the_notifier_in() {
    must_finish(|| {
        let (ready, changed) = (Mutex::new(false), Condvar::new());
        std::thread::scope(|scope| {
            let mut guard = ready.lock();
            scope.spawn(|| (*ready.lock() = true, changed.notify_one()));
            while !*guard {
                changed.wait_mut(&mut guard);
            }
        });
    });
}
