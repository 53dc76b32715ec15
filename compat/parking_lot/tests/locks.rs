//! What this package adds to atomkit's locks, or has to translate.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{mem, thread};

use parking_lot::{
    Condvar, FairMutex, Mutex, Once, OnceState, ReentrantMutex, RwLock, RwLockUpgradableReadGuard,
};

fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        thread::yield_now();
    }
}

/// A new lock, and one that has been read so often that its readers use the shared table.
fn unbiased_and_biased() -> [RwLock<u32>; 2] {
    let locks = [RwLock::new(0), RwLock::new(0)];
    (0..10_000).for_each(|_| drop(locks[1].read()));
    locks
}

#[test]
fn a_recursive_read_overtakes_a_waiting_writer_and_keeps_it_out() {
    for lock in unbiased_and_biased() {
        thread::scope(|scope| {
            let first = lock.read();
            scope.spawn(|| *lock.write() += 1);
            wait_until(|| lock.try_read().is_none());
            assert!(lock.is_locked() && !lock.is_locked_exclusive());
            let second = lock.read_recursive();
            drop(first);
            let third = lock.try_read_recursive_for(Duration::ZERO).unwrap();
            drop(second);
            thread::sleep(Duration::from_millis(5));
            assert_eq!(*third, 0);
        });
        let writing = lock.write();
        assert!(*writing == 1 && lock.is_locked_exclusive());
        assert!(lock.try_read_recursive_for(Duration::from_millis(1)).is_none());
    }
}

#[test]
fn another_thread_can_release_a_read() {
    for lock in unbiased_and_biased() {
        (0..2).for_each(|_| mem::forget(lock.read()));
        for _ in 0..2 {
            assert!(lock.is_locked() && lock.try_write().is_none());
            // SAFETY: the thread takes over one of the forgotten guards.
            thread::scope(|scope| drop(scope.spawn(|| unsafe { lock.force_unlock_read() })));
        }
        assert!(!lock.is_locked() && lock.try_write().is_some());
    }
}

#[test]
fn nested_reads_exclude_writers_under_contention() {
    let (lock, is_over) = (RwLock::new([0u32; 2]), AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                while !is_over.load(Relaxed) {
                    let outer = lock.read();
                    let (seen, inner) = (*outer, lock.read_recursive());
                    drop(outer);
                    assert!(lock.is_locked() && !lock.is_locked_exclusive());
                    assert_eq!([seen[1], seen[0]], *inner);
                }
            });
        }
        for _ in 0..100 {
            let mut pair = lock.write();
            pair[0] += 1;
            thread::yield_now();
            pair[1] += u32::from(lock.is_locked_exclusive());
            drop(pair);
            thread::sleep(Duration::from_micros(500));
        }
        is_over.store(true, Relaxed);
    });
    assert!(!lock.is_locked() && lock.into_inner() == [100; 2]);
}

#[test]
fn a_downgrade_that_panics_unlocks_once() {
    let lock = RwLock::new(());
    let mut reads = 0;
    let fill = AssertUnwindSafe(|| {
        loop {
            mem::forget(lock.read());
            reads += 1;
        }
    });
    assert!(catch_unwind(fill).is_err());
    let downgrade = || drop(RwLockUpgradableReadGuard::downgrade(lock.upgradable_read()));
    assert!(catch_unwind(AssertUnwindSafe(downgrade)).is_err());
    // SAFETY: that many guards were forgotten.
    (0..reads).for_each(|_| unsafe { lock.force_unlock_read() });
    assert!(lock.try_write().is_some());
}

#[test]
fn a_fair_mutex_is_not_taken_back_from_a_waiter() {
    let mutex = FairMutex::new(false);
    thread::scope(|scope| {
        let held = mutex.lock();
        assert!(mutex.is_locked() && mutex.try_lock_for(Duration::from_millis(1)).is_none());
        scope.spawn(|| *mutex.lock() = true);
        thread::sleep(Duration::from_millis(200));
        drop(held);
        assert!(*mutex.lock());
    });
    assert!(!mutex.is_locked());
}

#[test]
fn a_condvar_reports_whom_it_woke() {
    let (waiting, changed) = (Mutex::new(0), Condvar::new());
    assert!(changed.wait_for(&mut waiting.lock(), Duration::from_millis(1)).timed_out());
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let mut count = waiting.lock();
                *count += 1;
                assert!(!changed.wait_for(&mut count, Duration::MAX).timed_out());
            });
        }
        wait_until(|| *waiting.lock() == 3);
        assert_eq!(
            (changed.notify_one(), changed.notify_all(), changed.notify_one()),
            (true, 2, false)
        );
    });
}

#[test]
fn a_once_goes_through_every_state() {
    let once = Once::new();
    assert_eq!(once.state(), OnceState::New);
    assert!(catch_unwind(|| once.call_once(|| panic!("on purpose"))).is_err());
    assert!(catch_unwind(|| once.call_once(|| ())).is_err() && once.state().poisoned());
    let mut seen = None;
    once.call_once_force(|before| seen = Some((before, once.state())));
    assert_eq!(seen, Some((OnceState::Poisoned, OnceState::InProgress)));
    once.call_once(|| unreachable!());
    assert!(once.state().done());
}

#[test]
fn a_reentrant_mutex_tells_threads_apart() {
    let mutex = ReentrantMutex::new(());
    let _guards = (mutex.lock(), mutex.try_lock().unwrap());
    assert!(thread::scope(|scope| scope.spawn(|| mutex.try_lock().is_none()).join().unwrap()));
}

#[test]
#[cfg(all(feature = "send_guard", feature = "arc_lock"))]
fn owned_guards_can_be_sent() {
    let lock = std::sync::Arc::new(RwLock::new(1));
    let reading: parking_lot::ArcRwLockReadGuard<_, _> = lock.read_arc();
    assert_eq!(thread::spawn(move || *reading).join().unwrap(), 1);
    assert!(lock.try_write().is_some());
}

#[test]
#[cfg(target_pointer_width = "64")]
fn the_sizes_are_those_in_the_readme() {
    let sizes = [
        size_of::<Mutex<()>>(),
        size_of::<Once>(),
        size_of::<Condvar>(),
        size_of::<RwLock<()>>(),
        size_of::<FairMutex<()>>(),
    ];
    assert_eq!(sizes, [4, 4, 16, 32, 40]);
}
