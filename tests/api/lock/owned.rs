//! The guards that keep their lock alive.

use std::sync::Arc;
use std::time::{Duration, Instant};

use atomkit::lock::{ArcGuard, ArcRwLockReadGuard, ArcRwLockWriteGuard, Mutex, RwLock, SpinLock};

use crate::support::{assert_times_out, panic_of, race, scaled};

#[test]
fn the_last_guard_frees_the_lock() {
    let value = Arc::new(());
    let locked = Arc::new(Mutex::new(value.clone())).lock_arc();
    let spinning = Arc::new(SpinLock::new(value.clone())).lock_arc();
    let reading = Arc::new(RwLock::new(value.clone())).read_arc();
    let downgraded =
        ArcRwLockWriteGuard::downgrade(Arc::new(RwLock::new(value.clone())).write_arc());
    assert_eq!(Arc::strong_count(&downgraded), 5);
    drop((locked, spinning, reading, downgraded));
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn owned_guards_exclude_each_other() {
    let (mutex, rwlock) = (Arc::new(Mutex::new(0)), Arc::new(RwLock::new(0)));
    race(4, |_| {
        for _ in 0..scaled(2000) {
            *mutex.lock_arc() += 1;
            *rwlock.write_arc() += 1;
            assert!(*rwlock.read_arc() > 0);
        }
    });
    assert_eq!([*mutex.lock(), *rwlock.read()], [4 * scaled(2000u32); 2]);
}

#[test]
fn a_failed_attempt_keeps_no_clone() {
    let mutex: Arc<Mutex<[u8]>> = Arc::new(Mutex::new([1]));
    let rwlock: Arc<RwLock<[u8]>> = Arc::new(RwLock::new([1]));
    let held = (mutex.try_lock_arc().unwrap(), rwlock.try_write_arc().unwrap());
    assert!(mutex.try_lock_arc().is_none());
    assert!(rwlock.try_read_arc().is_none() && rwlock.try_write_arc().is_none());
    assert_times_out(|timeout| mutex.try_lock_arc_for(timeout).is_some());
    assert_times_out(|timeout| mutex.try_lock_arc_until(Instant::now() + timeout).is_some());
    assert_times_out(|timeout| rwlock.try_read_arc_for(timeout).is_some());
    assert_times_out(|timeout| rwlock.try_read_arc_until(Instant::now() + timeout).is_some());
    assert_times_out(|timeout| rwlock.try_write_arc_for(timeout).is_some());
    assert_times_out(|timeout| rwlock.try_write_arc_until(Instant::now() + timeout).is_some());
    drop(held);
    assert_eq!([Arc::strong_count(&mutex), Arc::strong_count(&rwlock)], [1; 2]);
    assert!(mutex.try_lock_arc_for(Duration::ZERO).is_some());
    assert!(rwlock.try_write_arc_for(Duration::ZERO).is_some());
    assert_eq!(format!("{:?}", rwlock.try_read_arc_for(Duration::ZERO)), "Some([1])");
}

#[test]
fn an_owned_guard_locks_again_after_a_pause_or_a_panic() {
    let lock = Arc::new(RwLock::new(0));
    let mut writing = lock.write_arc();
    ArcGuard::unlocked(&mut writing, || *lock.write() += 1);
    assert!(panic_of(|| ArcGuard::unlocked(&mut writing, || panic!())).is_some());
    assert!(lock.try_read().is_none());
    let mut reading = ArcRwLockWriteGuard::downgrade(writing);
    ArcRwLockReadGuard::unlocked(&mut reading, || *lock.write() += 1);
    assert!(panic_of(|| ArcRwLockReadGuard::unlocked(&mut reading, || panic!())).is_some());
    assert!(*reading == 2 && lock.try_read().is_some() && lock.try_write().is_none());
    drop(reading);
    assert!(!lock.is_locked());
}

#[test]
fn an_owned_try_to_read_fails_only_beside_a_writer() {
    let lock = Arc::new(atomkit::lock::RwLock::new(3));
    assert_eq!([lock.try_read_arc(), lock.try_read_arc()].map(|guard| *guard.unwrap()), [3, 3]);
    let _writer = lock.write();
    assert!(lock.try_read_arc().is_none());
}
