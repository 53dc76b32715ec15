//! What the raw locks offer only through `lock_api`.

use std::time::Duration;
use std::{mem, thread};

use atomkit::lock::{RawMutex, RawRwLock};
use lock_api::{Mutex, MutexGuard, RwLock, RwLockUpgradableReadGuard, RwLockWriteGuard};

use crate::support::{panic_of, spin_until};

/// Runs `round` until it returns `true`. Its argument waits for other threads to fall asleep, which
/// nothing reports, and waits longer each time.
fn once_asleep(round: impl Fn(&dyn Fn()) -> bool) {
    let mut pauses = [20, 200, 2000].map(Duration::from_millis).into_iter();
    assert!(pauses.any(|pause| round(&|| thread::sleep(pause))));
}

/// A plain unlock hands the lock only to the first of several sleepers.
#[test]
#[cfg(all(target_os = "linux", not(atomkit_portable)))]
fn each_fair_unlock_of_a_mutex_hands_it_to_a_sleeper() {
    once_asleep(|pause| {
        let mutex = Mutex::<RawMutex, _>::new(0);
        thread::scope(|scope| {
            let held = mutex.lock();
            for _ in 0..4 {
                scope.spawn(|| {
                    let mut turns = mutex.lock();
                    *turns += 1;
                    MutexGuard::unlock_fair(turns);
                });
            }
            pause();
            MutexGuard::unlock_fair(held);
            loop {
                if let Some(turns) = mutex.try_lock() {
                    break *turns == 4;
                }
            }
        })
    });
}

#[test]
fn a_fair_unlock_frees_a_mutex_whose_waiter_has_left() {
    let mutex = Mutex::<RawMutex, _>::new(0);
    thread::scope(|scope| {
        let mut held = mutex.lock();
        scope.spawn(|| *mutex.lock() += 1);
        while *held == 0 {
            MutexGuard::bump(&mut held);
        }
        assert!(mutex.try_lock_for(Duration::from_millis(1)).is_none());
        MutexGuard::unlock_fair(held);
    });
    assert!(!mutex.is_locked());
}

#[test]
fn each_fair_unlock_of_a_rwlock_hands_it_to_a_sleeper() {
    once_asleep(|pause| {
        let lock = RwLock::<RawRwLock, _>::new(0);
        thread::scope(|scope| {
            let held = lock.upgradable_read();
            for _ in 0..4 {
                scope.spawn(|| {
                    let mut turns = lock.write();
                    *turns += 1;
                    RwLockWriteGuard::unlock_fair(turns);
                });
            }
            pause();
            RwLockUpgradableReadGuard::unlock_fair(held);
            loop {
                if let Some(turns) = lock.try_write() {
                    break *turns == 4;
                }
            }
        })
    });
}

#[test]
fn a_writer_that_waits_does_not_hold_the_lock_exclusively() {
    for reads in [0, 10_000] {
        let lock = RwLock::<RawRwLock, _>::new(());
        (0..reads).for_each(|_| drop(lock.read()));
        thread::scope(|scope| {
            let _reading = lock.read();
            scope.spawn(|| assert!((lock.write(), lock.is_locked_exclusive()).1));
            spin_until(|| lock.try_read().is_none());
            assert!(!lock.is_locked_exclusive());
        });
        assert!(!lock.is_locked_exclusive());
        assert!((lock.try_write().unwrap(), lock.is_locked_exclusive()).1);
    }
}

#[test]
#[cfg_attr(
    any(miri, atomkit_sanitize, atomkit_emulated, atomkit_brief),
    ignore = "takes two million reads"
)]
fn a_downgrade_that_panics_releases_the_upgradable_read() {
    let lock = RwLock::<RawRwLock, _>::new(());
    assert!(panic_of(|| (0..u32::MAX).for_each(|_| mem::forget(lock.read()))).is_some());
    assert!(
        panic_of(|| drop(RwLockUpgradableReadGuard::downgrade(lock.upgradable_read()))).is_some()
    );
    assert!(lock.try_upgradable_read().is_some());
}
