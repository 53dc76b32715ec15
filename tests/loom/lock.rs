//! `SpinLock`, `Mutex`, `ReentrantMutex` and `Condvar`. Under loom a lock itself reports a race on its value.

use atomkit::lock::{Condvar, Mutex, MutexGuard, ReentrantMutex, SpinLock};

use crate::support::{ANY_TIME, Data, model, model_bounded, race};

#[test]
fn a_spin_lock_excludes() {
    model(|| {
        let (lock, _) = race(SpinLock::new(0), 2, |lock, _| *lock.lock() += 1);
        assert_eq!(lock.into_inner(), 2);
    });
}

#[test]
fn a_mutex_excludes_and_wakes_every_sleeper() {
    model(|| {
        let (mutex, _) = race(Mutex::new([0]), 3, |mutex, _| {
            *MutexGuard::map(mutex.lock(), |[count]| count) += 1;
        });
        assert_eq!(mutex.into_inner(), [3]);
    });
}

#[test]
fn a_waiter_that_times_out_passes_its_wake_up_on() {
    model(|| {
        let (mutex, locked) = race(Mutex::new(0), 3, |mutex, thread| {
            let guard = if thread == 1 { mutex.try_lock_for(ANY_TIME) } else { Some(mutex.lock()) };
            guard.map(|mut count| *count += 1).is_some()
        });
        assert_eq!(*mutex.try_lock().unwrap(), 2 + u32::from(locked[1]));
    });
}

#[test]
fn a_condvar_loses_no_notification() {
    for notify in [
        |changed: &Condvar| changed.notify_all(),
        |changed: &Condvar| (0..2).for_each(|_| changed.notify_one()),
    ] {
        model_bounded(2, move || {
            race(
                (Mutex::new(false), Condvar::new(), notify),
                3,
                |(ready, changed, notify), thread| match thread {
                    0 => {
                        *ready.lock() = true;
                        notify(changed);
                    }
                    1 => assert!(*changed.wait_while(ready.lock(), |ready| !*ready)),
                    _ => {
                        let (ready, result) =
                            changed.wait_timeout_while(ready.lock(), ANY_TIME, |ready| !*ready);
                        assert_ne!(*ready, result.timed_out());
                    }
                },
            );
        });
    }
}

/// Under loom a waiter's patience runs out after one sleep, so the relocking thread makes it the heir.
#[test]
fn a_mutex_hand_over_races_with_a_time_out() {
    for (threads, preemptions) in [(2, 4), (3, 2)] {
        model_bounded(preemptions, move || {
            let (mutex, turns) = race(Mutex::new(0), threads, |mutex, thread| match thread {
                0 => (0..2).map(|_| *mutex.lock() += 1).count(),
                1 => mutex.try_lock_for(ANY_TIME).map(|mut count| *count += 1).iter().count(),
                _ => (*mutex.lock() += 1, 1).1,
            });
            assert_eq!(*mutex.try_lock().unwrap(), turns.iter().sum::<usize>());
        });
    }
}

#[test]
fn a_mutex_hand_over_forgets_no_other_sleeper() {
    model_bounded(2, || {
        let (mutex, _) = race(Mutex::new(0), 3, |mutex, thread| {
            (0..if thread == 0 { 2 } else { 1 }).for_each(|_| *mutex.lock() += 1);
        });
        assert_eq!(mutex.into_inner(), 4);
    });
}

#[test]
fn a_reentrant_mutex_is_held_until_the_last_guard_is_dropped() {
    model(|| {
        let (mutex, _) = race(ReentrantMutex::new(Data::default()), 2, |mutex, _| {
            assert!(!mutex.is_owned_by_current_thread());
            let (outer, inner) = (mutex.lock(), mutex.try_lock().unwrap());
            drop(outer);
            inner.bump();
            drop(inner);
            assert!(!mutex.is_owned_by_current_thread());
        });
        assert_eq!(mutex.try_lock().unwrap().get(), 2);
    });
}

#[test]
fn a_condvar_serves_two_mutexes_at_once() {
    model_bounded(1, || {
        let shared = ([Mutex::new(false), Mutex::new(false)], Condvar::new());
        race(shared, 3, |(flags, changed), thread| match flags.get(thread) {
            Some(flag) => changed.wait_while_mut(&mut flag.lock(), |set| !*set),
            None => flags.iter().for_each(|flag| {
                *flag.lock() = true;
                changed.notify_all();
            }),
        });
    });
}

#[test]
fn an_owned_guard_excludes_and_unlocks_for_a_while() {
    model(|| {
        let (mutex, _) = race(std::sync::Arc::new(Mutex::new(0)), 2, |mutex, thread| {
            let mut guard = mutex.lock_arc();
            if thread == 0 {
                atomkit::lock::ArcMutexGuard::unlocked(&mut guard, || ());
            }
            *guard += 1;
        });
        assert_eq!(*mutex.lock(), 2);
    });
}

/// The model's futex wakes each thread once for no reason.
#[test]
fn a_condvar_counts_exactly_the_waits_that_it_ends() {
    for holds_mutex in [true, false] {
        model_bounded(2, move || {
            let shared = (Mutex::new(()), Condvar::new(), holds_mutex);
            let (_, notified) = race(shared, 2, |(mutex, changed, holds_mutex), thread| {
                if thread == 0 {
                    return !changed.wait_for(&mut mutex.lock(), ANY_TIME).timed_out();
                }
                let _guard = holds_mutex.then(|| mutex.lock());
                changed.notify_up_to(1) == 1
            });
            assert_eq!(notified[0], notified[1]);
        });
    }
}

#[test]
fn a_condvar_moves_two_waiters_and_both_get_the_mutex() {
    for holds_mutex in [true, false] {
        model_bounded(1, move || {
            let shared = (Mutex::new(false), Condvar::new(), holds_mutex);
            race(shared, 3, |(ready, changed, holds_mutex), thread| {
                let mut guard = ready.lock();
                if thread < 2 {
                    return changed.wait_while_mut(&mut guard, |ready| !*ready);
                }
                *guard = true;
                let _held = holds_mutex.then_some(guard);
                changed.notify_all();
            });
        });
    }
}

/// The third thread may unlock at any step of the move.
#[test]
fn a_condvar_moves_a_waiter_to_a_mutex_that_another_thread_wants() {
    for holds_mutex in [true, false] {
        model_bounded(1, move || {
            let shared = (Mutex::new(false), Condvar::new(), holds_mutex);
            race(shared, 3, |(ready, changed, holds_mutex), thread| {
                let mut guard = ready.lock();
                match thread {
                    0 => changed.wait_while_mut(&mut guard, |ready| !*ready),
                    1 => {
                        *guard = true;
                        let _held = holds_mutex.then_some(guard);
                        changed.notify_one();
                    }
                    _ => {}
                }
            });
        });
    }
}

#[test]
fn a_moved_waiter_does_not_take_the_wake_up_of_the_heir() {
    model_bounded(2, || {
        let shared = std::sync::Arc::new((Mutex::new(()), Condvar::new()));
        let (mut guard, for_notifier) = (shared.0.lock(), shared.clone());
        let notifier = loom::thread::spawn(move || {
            let (guard, for_heir) = (for_notifier.0.lock(), for_notifier.clone());
            assert_eq!(for_notifier.1.notify_up_to(1), 1);
            let heir = loom::thread::spawn(move || drop(for_heir.0.lock()));
            drop(guard);
            heir.join().unwrap();
        });
        shared.1.wait_mut(&mut guard);
        drop(guard);
        notifier.join().unwrap();
    });
}
