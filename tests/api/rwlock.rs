//! `RwLock`, before and after it becomes biased towards readers.

mod pooled;
mod upgradable;

use std::mem;
use std::time::{Duration, Instant};

use atomkit::AtomicCell;
use atomkit::lock::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::support::{
    assert_times_out, must_finish, panic_of, race, released_by, scaled, spin_until,
};

/// Enough on any number of CPUs, and under Miri enough for its one.
const READS_TO_BIAS: usize = if cfg!(miri) { 200 } else { 5000 };

fn fresh_and_biased(test: fn(&RwLock<u32>)) {
    for reads in [0, READS_TO_BIAS] {
        must_finish(move || {
            let lock = RwLock::new(0);
            (0..reads).for_each(|_| drop(lock.read()));
            test(&lock);
        });
    }
}

#[test]
fn readers_never_see_half_of_a_write() {
    for write_every in [2, 50, 2000] {
        must_finish(move || {
            let lock = RwLock::new([0u32; 2]);
            let written = race(8, |index| {
                let step = |round: &u32| {
                    let soon = Duration::from_micros((round % 7).into());
                    if !round.is_multiple_of(write_every) {
                        let pair =
                            if index == 0 { lock.try_read_for(soon) } else { Some(lock.read()) };
                        assert!(pair.is_none_or(|pair| pair[0] == std::hint::black_box(&*pair)[1]));
                        return false;
                    }
                    let pair =
                        if index < 3 { lock.try_write_for(soon) } else { Some(lock.write()) };
                    pair.map(|mut pair| {
                        (0..2).for_each(|half| std::hint::black_box(&mut *pair)[half] += 1)
                    })
                    .is_some()
                };
                (0..scaled(40_000)).filter(step).count() as u32
            });
            assert_eq!(lock.into_inner(), [written.iter().sum::<u32>(); 2]);
        });
    }
}

#[test]
fn a_writer_keeps_everyone_else_out() {
    fresh_and_biased(|lock| {
        let writing = lock.write();
        assert!(lock.try_write().is_none() && lock.try_read().is_none());
        assert_times_out(|timeout| lock.try_write_for(timeout).is_some());
        assert_times_out(|timeout| lock.try_read_for(timeout).is_some());
        assert_eq!(released_by(|| *lock.write(), || drop(writing)), 0);
    });
}

#[test]
fn overlapping_readers_cannot_starve_a_writer() {
    fresh_and_biased(|lock| {
        let done = AtomicCell::new(false);
        race(7, |index| {
            while index > 0 && !done.load() {
                let _reading = lock.read();
                std::thread::sleep(Duration::from_micros(300));
            }
            if index == 0 {
                (0..20).for_each(|_| *lock.write() += 1);
                done.store(true);
            }
        });
        assert_eq!(*lock.read(), 20);
    });
}

#[test]
fn a_writer_that_gives_up_leaves_the_lock_as_it_was() {
    fresh_and_biased(|lock| {
        let reading = lock.read();
        assert!(lock.is_locked() && lock.try_write().is_none());
        assert_times_out(|timeout| lock.try_write_for(timeout).is_some());
        assert_times_out(|timeout| lock.try_write_until(Instant::now() + timeout).is_some());
        assert!(lock.try_read().is_some() && lock.try_write().is_none());
        assert!(released_by(|| lock.try_write_for(Duration::MAX).is_some(), || drop(reading)));
        assert!(!lock.is_locked());
    });
}

#[test]
fn a_downgrade_wakes_the_readers() {
    fresh_and_biased(|lock| {
        let (mut writing, mut reading) = (lock.write(), None);
        *writing = 7;
        assert_times_out(|timeout| lock.try_read_until(Instant::now() + timeout).is_some());
        assert_eq!(format!("{lock:?}"), "RwLock(<locked>)");
        let downgrade = || reading = Some(RwLockWriteGuard::downgrade(writing));
        assert_eq!(released_by(|| race(3, |_| *lock.read()), downgrade), [7; 3]);
        assert!(lock.try_write().is_none() && reading.is_some());
        assert_eq!(lock.try_read_for(Duration::ZERO).as_deref(), Some(&7));
    });
}

#[test]
fn a_mapped_reader_holds_the_lock_and_a_panic_releases_it() {
    let lock = RwLock::new(vec![1]);
    let list = RwLockReadGuard::filter_map(lock.read(), |list| list.get(1)).unwrap_err();
    let first = RwLockReadGuard::map(list, |list| &list[0]);
    assert!(*first == 1 && lock.try_write().is_none());
    assert!(panic_of(|| RwLockReadGuard::map::<u8>(first, |_| panic!())).is_some());
    assert!(lock.try_write().is_some());
}

#[test]
fn a_leaked_reader_does_not_block_the_next_lock_at_that_address() {
    let mut lock = RwLock::new(());
    for _ in 0..2 {
        (0..READS_TO_BIAS).for_each(|_| drop(lock.read()));
        assert!(lock.try_write().is_some());
        (0..READS_TO_BIAS).for_each(|_| drop(lock.read()));
        mem::forget(lock.read());
        assert!(lock.try_write().is_none());
        lock = RwLock::new(());
    }
}

#[test]
#[cfg_attr(
    any(miri, atomkit_sanitize, atomkit_emulated, atomkit_brief),
    ignore = "takes two million reads"
)]
fn leaked_readers_panic_before_the_count_wraps() {
    let lock = RwLock::new(());
    let leak = panic_of(|| (0..5_000_000).for_each(|_| mem::forget(lock.read())));
    assert!(leak.unwrap().message.contains("too many read guards") && lock.try_write().is_none());
}

#[test]
fn a_try_write_that_cannot_succeed_does_not_disturb_readers() {
    fresh_and_biased(|lock| {
        let _held = lock.read();
        let attempt =
            |index| if index == 0 { lock.try_write().is_none() } else { lock.try_read().is_some() };
        assert_eq!(race(2, |index| (0..scaled(100_000)).all(|_| attempt(index))), [true; 2]);
    });
}

#[test]
fn only_a_write_that_happens_makes_a_try_read_fail() {
    fresh_and_biased(|lock| {
        let attempts = AtomicCell::new(0u32);
        let (failed, written) = (AtomicCell::new(0u32), AtomicCell::new(0u32));
        let explained = race(2, |index| {
            (0..scaled(100_000)).all(|_| {
                if index == 0 {
                    attempts.fetch_add(1);
                    let count = if lock.try_write().is_some() { &written } else { &failed };
                    count.fetch_add(1);
                    return true;
                }
                let before = written.load();
                lock.try_read().is_some() || {
                    let begun = attempts.load();
                    spin_until(|| failed.load() + written.load() >= begun);
                    written.load() > before
                }
            })
        });
        assert_eq!(explained, [true; 2]);
    });
}

#[test]
fn many_locks_and_many_threads_share_the_table_of_readers() {
    must_finish(|| {
        let locks: Vec<_> = (0..if cfg!(miri) { 2 } else { 70 }).map(|_| RwLock::new(0)).collect();
        locks.iter().for_each(|lock| (0..READS_TO_BIAS).for_each(|_| drop(lock.read())));
        race(12, |_| {
            let guards: Vec<_> = locks.iter().map(RwLock::read).collect();
            assert!(locks.iter().all(|lock| lock.is_locked() && lock.try_write().is_none()));
            drop(guards);
        });
        for (index, lock) in locks.iter().enumerate() {
            let _reading = lock.read();
            let mut writable = locks.iter().map(|other| other.try_write().is_some()).enumerate();
            assert!(writable.all(|(other, writable)| writable == (other != index)));
        }
    });
}

#[test]
fn a_reader_unlocks_for_a_while_unless_it_is_mapped() {
    fresh_and_biased(|lock| {
        let mut guard = lock.read();
        RwLockReadGuard::unlocked(&mut guard, || *lock.write() = 1);
        assert!(panic_of(|| RwLockReadGuard::unlocked(&mut guard, || panic!())).is_some());
        assert!(*guard == 1 && lock.try_write().is_none());
        let mut mapped = RwLockReadGuard::map(guard, |value| value);
        let refusal = panic_of(|| RwLockReadGuard::unlocked(&mut mapped, || ())).unwrap();
        assert!(refusal.message.contains("mapped guard") && lock.try_write().is_none());
        drop(mapped);
        assert!(!lock.is_locked());
    });
}
