//! Upgradable reads.

use std::time::{Duration, Instant};

use atomkit::lock::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};

use super::fresh_and_biased;
use crate::support::{assert_times_out, panic_of, race, released_by, scaled};

/// Whether a read, an upgradable read and a write could begin.
fn admits(lock: &RwLock<u32>) -> [bool; 3] {
    let read = lock.try_read().is_some();
    let upgradable = lock.try_upgradable_read().is_some();
    [read, upgradable, lock.try_write().is_some()]
}

#[test]
fn each_change_of_access_admits_what_it_should() {
    fresh_and_biased(|lock| {
        let upgradable = lock.upgradable_read();
        assert_eq!(admits(lock), [true, false, false]);
        assert!(lock.is_locked() && !lock.is_locked_exclusive());
        let mut writing = Upgradable::try_upgrade(upgradable).unwrap();
        *writing = 1;
        assert!(admits(lock) == [false; 3] && lock.is_locked_exclusive());
        let mut upgradable = RwLockWriteGuard::downgrade_to_upgradable(writing);
        assert_eq!(upgradable.with_upgraded(|_| admits(lock)), [false; 3]);
        assert_eq!(Upgradable::unlocked(&mut upgradable, || admits(lock)), [true; 3]);
        assert_eq!(admits(lock), [true, false, false]);
        let reading = Upgradable::downgrade(upgradable);
        assert_eq!((admits(lock), *reading), ([true, true, false], 1));
        drop(reading);
        assert_eq!(admits(lock), [true; 3]);
    });
}

#[test]
fn an_upgrade_waits_for_readers_and_a_failed_one_keeps_its_guard() {
    fresh_and_biased(|lock| {
        let reading = lock.read();
        let guard = Upgradable::try_upgrade(lock.upgradable_read()).unwrap_err();
        assert_times_out(|timeout| lock.try_upgradable_read_for(timeout).is_some());
        assert_times_out(|wait| lock.try_upgradable_read_until(Instant::now() + wait).is_some());
        let guard = Upgradable::try_upgrade_until(guard, Instant::now()).unwrap_err();
        assert_eq!(admits(lock), [true, false, false]);
        assert_times_out(|timeout| Upgradable::try_upgrade_for(guard, timeout).is_ok());
        assert_eq!(
            released_by(|| *Upgradable::upgrade(lock.upgradable_read()), || drop(reading)),
            0
        );
    });
}

#[test]
fn no_update_is_lost_between_a_read_and_its_upgrade() {
    fresh_and_biased(|lock| {
        let written = race(8, |index| {
            let step = |round: &u32| {
                let soon = Duration::from_micros((round % 7).into());
                let seen = *lock.read();
                let guard = lock.upgradable_read();
                let next = *guard + 1;
                assert!(next > seen);
                let upgraded = match index % 4 {
                    0 => Ok(Upgradable::upgrade(guard)),
                    1 => Upgradable::try_upgrade(guard),
                    2 => Upgradable::try_upgrade_for(guard, soon),
                    _ => {
                        drop(guard);
                        *lock.write() += 1;
                        return true;
                    }
                };
                upgraded.map(|mut value| *value = next).is_ok()
            };
            (0..scaled(10_000)).filter(step).count() as u32
        });
        assert_eq!(*lock.read(), written.iter().sum::<u32>());
    });
}

#[test]
fn a_panic_leaves_the_guard_upgradable() {
    let lock = RwLock::new(0);
    let mut guard = lock.upgradable_read();
    assert!(panic_of(|| guard.with_upgraded(|_| panic!())).is_some());
    assert_eq!(admits(&lock), [true, false, false]);
    assert!(panic_of(|| Upgradable::unlocked(&mut guard, || panic!())).is_some());
    assert_eq!(admits(&lock), [true, false, false]);
}

#[test]
fn a_writer_that_queued_before_a_try_upgrade_is_still_woken() {
    fresh_and_biased(|lock| {
        let held = lock.upgradable_read();
        released_by(|| drop(lock.write()), || drop(Upgradable::try_upgrade(held).unwrap()));
    });
}
