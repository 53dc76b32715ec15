//! `Condvar`.

use std::time::{Duration, Instant};

use atomkit::lock::{Condvar, Mutex, MutexGuard};

use crate::support::{
    MOMENT, assert_times_out, must_finish, panic_of, race, released_by, scaled, spin_until,
};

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

/// Runs `wait` on `count` threads, which begin to wait in order, and then `notify`.
fn with_waiters<R: Send>(
    count: usize,
    wait: impl Fn(usize, &mut MutexGuard<'_, Vec<usize>>) -> R + Sync,
    notify: impl FnOnce(&Mutex<Vec<usize>>),
) -> Vec<R> {
    let (mutex, wait) = (&Mutex::new(Vec::new()), &wait);
    std::thread::scope(|scope| {
        let start = |index| {
            let thread = scope.spawn(move || {
                let mut guard = mutex.lock();
                guard.push(index);
                wait(index, &mut guard)
            });
            spin_until(|| mutex.lock().contains(&index));
            thread
        };
        let threads: Vec<_> = (0..count).map(start).collect();
        notify(mutex);
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn a_notification_wakes_the_oldest_waiters_and_counts_them() {
    must_finish(|| {
        let changed = Condvar::new();
        let wait = |index, waiting: &mut MutexGuard<'_, Vec<usize>>| {
            changed.wait_mut(waiting);
            waiting.retain(|&other| other != index);
        };
        with_waiters(6, wait, |waiting| {
            for (limit, woken, left) in [(0, 0, 0..6), (1, 1, 1..6), (3, 3, 4..6), (9, 2, 6..6)] {
                assert_eq!(changed.notify_up_to(limit), woken);
                spin_until(|| waiting.lock().len() <= left.len());
                std::thread::sleep(MOMENT);
                assert_eq!(*waiting.lock(), Vec::from_iter(left));
            }
            assert_eq!(changed.notify_up_to(1), 0);
        });
    });
}

#[test]
fn a_notified_wait_reports_no_timeout_however_late_it_gets_the_mutex() {
    must_finish(|| {
        let (changed, mut woken) = (Condvar::new(), 0);
        let timed_out = with_waiters(
            3,
            |_, guard| changed.wait_for(guard, 5 * MOMENT).timed_out(),
            |mutex| {
                let _guard = mutex.lock();
                woken = changed.notify_up_to(2);
                std::thread::sleep(10 * MOMENT);
            },
        );
        assert_eq!(timed_out.iter().filter(|&&timed_out| !timed_out).count(), woken);
    });
}

#[cfg(all(
    target_os = "linux",
    not(any(miri, atomkit_portable, atomkit_emulated, atomkit_sanitize))
))]
#[test]
fn a_waiter_that_is_notified_under_the_lock_sleeps_once() {
    fn sleeps() -> libc::c_long {
        // SAFETY: zero is a valid `rusage`, and the call only writes it.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &mut usage), 0);
            usage.ru_nvcsw
        }
    }

    must_finish(|| {
        let changed = Condvar::new();
        let wait = |_, guard: &mut MutexGuard<'_, Vec<usize>>| {
            let before = sleeps();
            changed.wait_mut(guard);
            sleeps() - before
        };
        // A page fault or a late thread can add a sleep, so one clean round is enough.
        let mut rounds = (0..20).map(|_| {
            with_waiters(4, wait, |mutex| {
                let _guard = mutex.lock();
                std::thread::sleep(MOMENT);
                changed.notify_one();
                changed.notify_all();
                std::thread::sleep(MOMENT);
            })
        });
        assert!(rounds.any(|sleeps| sleeps == [1; 4]));
    });
}

#[test]
fn moved_waiters_share_the_mutex_with_busy_and_timed_lockers() {
    must_finish(|| {
        let (turn, changed, rounds) = (Mutex::new(0), Condvar::new(), scaled(2000));
        race(7, |index| {
            for round in 0..rounds {
                match index {
                    0..4 => {
                        let mine = 4 * round + index;
                        let mut turn = changed.wait_while(turn.lock(), |turn| *turn != mine);
                        *turn += 1;
                        let _held = (round % 2 == 0).then_some(turn);
                        changed.notify_all();
                    }
                    4 => drop(changed.wait_timeout(turn.lock(), Duration::from_micros(20))),
                    5 => drop(turn.try_lock_for(Duration::from_micros(20))),
                    _ => drop((turn.lock(), std::thread::yield_now())),
                }
            }
        });
        assert_eq!(turn.into_inner(), 4 * rounds);
    });
}
