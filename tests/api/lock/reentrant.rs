//! `ReentrantMutex`.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;
use std::{mem, thread};

use atomkit::lock::{ReentrantMutex, ReentrantMutexGuard};

use crate::support::{assert_times_out, at_thread_exit, must_finish, panic_of, race, scaled};

fn is_free_for_others<T: Send>(mutex: &ReentrantMutex<T>) -> bool {
    race(1, |_| mutex.try_lock().is_some())[0]
}

#[test]
fn it_is_held_until_the_last_guard_is_dropped() {
    let mut mutex = ReentrantMutex::<u8>::default();
    let (first, second) = (mutex.lock(), mutex.try_lock_until(Instant::now()).unwrap());
    drop(first);
    assert!(mutex.is_owned_by_current_thread() && format!("{mutex:?}") == "ReentrantMutex(0)");
    race(1, |_| {
        assert!(mutex.is_locked() && !mutex.is_owned_by_current_thread());
        assert_eq!(format!("{mutex:?}"), "ReentrantMutex(<locked>)");
        assert_times_out(|timeout| mutex.try_lock_for(timeout).is_some());
        assert_times_out(|timeout| mutex.try_lock_until(Instant::now() + timeout).is_some());
    });
    drop(second);
    assert!(!mutex.is_owned_by_current_thread() && is_free_for_others(&mutex));
    *mutex.get_mut() = 7;
    assert_eq!(mutex.into_inner(), 7);
}

#[test]
fn it_excludes_other_threads_at_every_depth() {
    must_finish(|| {
        let mutex = ReentrantMutex::from(Cell::new(0));
        race(6, |_| {
            for _ in 0..scaled(10_000) {
                let outer = mutex.lock();
                let seen = mutex.lock().get();
                outer.set(seen + 1);
            }
        });
        assert_eq!(mutex.lock().get(), 6 * scaled(10_000u32));
    });
}

#[test]
fn unlocked_gives_up_only_its_own_guard() {
    let mutex = ReentrantMutex::new(());
    let (mut first, second) = (mutex.lock(), mutex.lock());
    assert!(!ReentrantMutexGuard::unlocked(&mut first, || is_free_for_others(&mutex)));
    drop(second);
    assert!(ReentrantMutexGuard::unlocked(&mut first, || is_free_for_others(&mutex)));
    assert!(panic_of(|| ReentrantMutexGuard::unlocked(&mut first, || panic!())).is_some());
    assert!(!is_free_for_others(&mutex));
    drop(first);
    assert!(is_free_for_others(&mutex));
}

#[test]
fn it_works_while_a_thread_ends() {
    let mutex = Arc::new(ReentrantMutex::new(Cell::new(0)));
    let shared = mutex.clone();
    let work = move || {
        let last = shared.clone();
        at_thread_exit(move || last.lock().set(last.lock().get() + 1));
        shared.lock().set(1);
    };
    thread::spawn(work).join().unwrap();
    assert_eq!(mutex.lock().get(), 2);
}

/// Whether a later thread gets the same id is up to the system.
#[test]
fn a_guard_leaked_by_an_ended_thread_never_admits_two_threads() {
    let mutex = ReentrantMutex::new(());
    race(1, |_| mem::forget(mutex.lock()));
    for _ in 0..scaled(1000) / 50 + 1 {
        let admitted = race(3, |_| mutex.try_lock().is_some());
        assert!(admitted.into_iter().filter(|&admitted| admitted).count() <= 1);
    }
    assert!(mutex.try_lock().is_none());
}

#[test]
fn it_is_locked_until_its_last_guard_has_gone() {
    let mutex = ReentrantMutex::new(());
    let [first, second] = [mutex.lock(), mutex.lock()];
    drop(first);
    assert!(mutex.is_locked());
    drop(second);
    assert!(!mutex.is_locked());
}
