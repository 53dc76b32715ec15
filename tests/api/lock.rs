//! `Mutex` and `SpinLock`, and what all the locks promise.

#[cfg(all(target_os = "linux", not(miri)))]
mod fairness;
mod owned;
mod raw;
mod reentrant;

use std::time::{Duration, Instant};

use atomkit::lock::{
    Condvar, Exclusive, Guard, Lock, MappedGuard, Mutex, RawMutex, RawRwLock, RawSpinLock, RwLock,
    Semaphore, SpinLock,
};

use crate::support::{
    allocations_in, assert_times_out, must_finish, panic_of, race, released_by, scaled,
};

macro_rules! for_both {
    ($($test:ident)*) => {
        mod mutex { $(#[test] fn $test() { super::must_finish(super::$test::<super::RawMutex>) })* }
        mod spin { $(#[test] fn $test() { super::must_finish(super::$test::<super::RawSpinLock>) })* }
    };
}
for_both!(excludes times_out maps unlocks_on_panic unlocks_for_a_while holds_unsized_values);

/// Timed attempts that expire around the unlocks must strand nobody.
fn excludes<R: Exclusive>() {
    let lock = Lock::<R, _>::from([0u64; 2]);
    let entered = race(12, |index| {
        let enter = |round: &u64| {
            let guard = match index % 3 {
                0 => Some(lock.lock()),
                1 => lock.try_lock_for(Duration::from_micros(round % 20)),
                _ => lock.try_lock(),
            };
            guard.is_some_and(|mut pair| {
                pair[0] += 1;
                if round.is_multiple_of(500) {
                    std::thread::sleep(Duration::from_micros(50));
                }
                pair[1] += 1;
                pair[0] == pair[1]
            })
        };
        (0..scaled(10_000)).filter(enter).count() as u64
    });
    assert_eq!(lock.into_inner(), [entered.iter().sum::<u64>(); 2]);
}

fn times_out<R: Exclusive>() {
    let lock = Lock::<R, ()>::default();
    let held = lock.lock();
    assert!(lock.is_locked() && format!("{lock:?}").ends_with("(<locked>)"));
    assert_times_out(|timeout| lock.try_lock_for(timeout).is_some());
    assert_times_out(|timeout| lock.try_lock_until(Instant::now() + timeout).is_some());
    assert!(released_by(|| lock.try_lock_for(Duration::MAX).is_some(), || drop(held)));
    assert!(lock.try_lock_for(Duration::ZERO).is_some() && !lock.is_locked());
}

fn maps<R: Exclusive>() {
    let mut lock = Lock::<R, _>::from((1, vec![2]));
    let whole = Guard::filter_map(lock.lock(), |pair| pair.1.get_mut(5)).unwrap_err();
    let list = Guard::filter_map(whole, |pair| Some(&mut pair.1)).unwrap();
    let list = MappedGuard::filter_map(list, |list| list.get_mut(5)).unwrap_err();
    let mut first = MappedGuard::map(list, |list| &mut list[0]);
    *first += 1;
    assert!(lock.try_lock().is_none() && first.to_string() == "3");
    drop(first);
    lock.get_mut().0 = 0;
    assert!(format!("{lock:?}").ends_with("((0, [3]))"));
}

fn unlocks_on_panic<R: Exclusive>() {
    let lock = Lock::<R, _>::from(0);
    assert!(panic_of(|| Guard::map::<u8>(lock.lock(), |_| panic!())).is_some());
    assert!(panic_of(|| Guard::filter_map::<u8>(lock.lock(), |_| panic!())).is_some());
    assert!(lock.try_lock().is_some());
}

fn unlocks_for_a_while<R: Exclusive>() {
    let lock = Lock::<R, _>::from(0);
    let mut guard = lock.lock();
    assert_eq!(Guard::unlocked(&mut guard, || std::mem::replace(&mut *lock.lock(), 1)), 0);
    assert!(*guard == 1 && lock.try_lock().is_none());
    assert!(panic_of(|| Guard::unlocked(&mut guard, || panic!())).is_some());
    assert!(lock.try_lock().is_none());
    drop(guard);
    assert!(!lock.is_locked());
}

fn holds_unsized_values<R: Exclusive>() {
    let lock: Box<Lock<R, [u8]>> = Box::new(Lock::from([1, 2]));
    lock.lock().reverse();
    assert_eq!(*lock.lock(), [2, 1]);
}

#[test]
fn the_locks_are_small() {
    assert_eq!([size_of::<SpinLock<()>>(), size_of::<Mutex<()>>()], [1, 4]);
    assert!(size_of::<Condvar>() <= 16);
    assert!(size_of::<RwLock<()>>() <= 32);
}

#[test]
fn no_lock_allocates_even_to_wait() {
    must_finish(|| {
        let (mutex, rwlock, semaphore) = (Mutex::new(()), RwLock::new(()), Semaphore::new(1));
        let work = || {
            for round in 0..scaled(3000) {
                drop((semaphore.acquire(), mutex.lock()));
                drop(rwlock.read());
                if round % 1000 == 0 {
                    let _writing = rwlock.write();
                    drop(Condvar::new().wait_timeout(mutex.lock(), Duration::from_millis(1)));
                }
            }
        };
        assert_eq!(race(6, |_| allocations_in(work)), [0; 6]);
    });
}

#[test]
#[cfg(all(target_os = "linux", not(miri)))]
fn a_forked_child_can_wait_on_locks_of_its_own() {
    let (busy, stop) = (Mutex::new(()), atomkit::AtomicCell::new(false));
    let in_child = || {
        let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
        (0..1000).for_each(|_| drop(rwlock.read()));
        let (_held, _reading, soon) = (mutex.lock(), rwlock.read(), Duration::from_micros(100));
        mutex.try_lock_for(soon).is_none() && rwlock.try_write_for(soon).is_none()
    };
    let held = race(4, |index| {
        while index > 0 && !stop.load() {
            drop(busy.lock());
        }
        let held =
            index > 0 || (0..scaled(20)).all(|_| crate::support::linux::holds_after_fork(in_child));
        stop.store(true);
        held
    });
    assert!(held[0]);
}

#[test]
fn the_raw_locks_work_in_lock_api() {
    static MUTEX: lock_api::Mutex<RawMutex, u32> = lock_api::Mutex::new(0);
    static SPIN: lock_api::Mutex<RawSpinLock, u32> = lock_api::Mutex::new(0);
    static RWLOCK: lock_api::RwLock<RawRwLock, u32> = lock_api::RwLock::new(0);

    race(4, |_| {
        for _ in 0..1000 {
            *MUTEX.lock() += 1;
            *SPIN.lock() += 1;
            *RWLOCK.write() += 1;
            assert!(*RWLOCK.read() > 0);
        }
    });
    let (held, reading) =
        (MUTEX.try_lock().unwrap(), lock_api::RwLockWriteGuard::downgrade(RWLOCK.write()));
    assert_eq!([*held, *SPIN.lock(), *reading], [4000; 3]);
    assert!(MUTEX.is_locked() && RWLOCK.is_locked() && !RWLOCK.is_locked_exclusive());
    assert_times_out(|timeout| MUTEX.try_lock_for(timeout).is_some());
    assert_times_out(|timeout| RWLOCK.try_write_until(Instant::now() + timeout).is_some());
    assert!(RWLOCK.try_read_for(Duration::ZERO).is_some() && RWLOCK.try_write().is_none());
}

#[test]
fn upgradable_reads_work_in_lock_api() {
    use lock_api::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};

    let lock = lock_api::RwLock::<RawRwLock, u32>::new(0);
    race(4, |_| (0..scaled(1000)).for_each(|_| *Upgradable::upgrade(lock.upgradable_read()) += 1));
    let (reading, guard) = (lock.read(), lock.try_upgradable_read_for(Duration::ZERO).unwrap());
    assert_eq!(*reading, 4 * scaled(1000u32));
    assert_times_out(|timeout| lock.try_upgradable_read_until(Instant::now() + timeout).is_some());
    let guard = Upgradable::try_upgrade(guard).unwrap_err();
    let guard = Upgradable::try_upgrade_until(guard, Instant::now()).unwrap_err();
    drop(reading);
    let writing = Upgradable::try_upgrade_for(guard, Duration::ZERO).unwrap();
    assert!(lock.try_read().is_none());
    let guard = RwLockWriteGuard::downgrade_to_upgradable(writing);
    assert!(lock.try_read().is_some() && lock.try_upgradable_read().is_none());
    let _reading = Upgradable::downgrade(guard);
    assert!(lock.try_upgradable_read().is_some() && lock.try_write().is_none());
}

#[test]
#[cfg(feature = "serde")]
fn a_lock_is_stored_as_its_value() {
    type Locks = (Mutex<u8>, SpinLock<u8>, RwLock<Vec<u8>>, atomkit::lock::ReentrantMutex<u8>);
    let locks: Locks = serde_json::from_str("[1,2,[3],4]").unwrap();
    let _shared = (locks.2.read(), locks.3.lock());
    assert_eq!(serde_json::to_string(&locks).unwrap(), "[1,2,[3],4]");
    assert!(serde_json::from_str::<Mutex<u8>>("256").is_err());
}
