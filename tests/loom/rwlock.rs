//! `RwLock`. Under loom it becomes biased after two reads, stays so for two writes, and reports a
//! race on its value. A waiter's patience runs out as soon as it sleeps.

mod hand_over;
mod upgradable;

use atomkit::lock::{RwLock, RwLockWriteGuard};

use crate::support::{ANY_TIME, assert_sequential, model, model_bounded, pair, race};

/// A lock that has been read this often. One read is just short of the bias, and three are past it.
fn after_reads(reads: usize) -> RwLock<u32> {
    let lock = RwLock::new(0);
    (0..reads).for_each(|_| drop(lock.read()));
    lock
}

#[test]
fn a_reader_and_a_writer_exclude_each_other_with_and_without_bias() {
    for reads in [0, 1, 3] {
        model_bounded(2, move || {
            let (lock, _) = race(after_reads(reads), 2, |lock, thread| match thread {
                0 => *lock.write() += 1,
                _ => assert!([(); 2].map(|()| *lock.read()).is_sorted()),
            });
            assert_eq!(*lock.try_write().unwrap(), 1);
        });
    }
}

#[test]
fn a_stale_bias_does_not_hide_a_finished_write() {
    model(|| {
        race(after_reads(3), 2, |lock, thread| {
            if thread == 0 {
                *lock.write() += 1;
                (0..2).for_each(|_| drop(lock.read()));
            } else {
                drop(lock.try_read());
            }
        });
    });
}

#[test]
fn every_mix_of_waiters_is_woken() {
    for (reads, writers) in [(0, 1), (0, 2)] {
        model_bounded(1, move || {
            let ((lock, _), _) =
                race((after_reads(reads), writers), 3, |(lock, writers), thread| {
                    if thread < *writers { *lock.write() += 1 } else { drop(lock.read()) }
                });
            assert_eq!(lock.into_inner() as usize, writers);
        });
    }
}

#[test]
fn a_writer_that_gives_up_lets_the_others_in() {
    for (reads, other_writes) in [(0, false), (0, true), (3, false), (3, true)] {
        model_bounded(1, move || {
            let ((lock, _), _) =
                race((after_reads(reads), other_writes), 3, |(lock, other_writes), thread| {
                    match thread {
                        0 => drop(lock.read()),
                        1 => drop(lock.try_write_for(ANY_TIME)),
                        _ if *other_writes => drop(lock.write()),
                        _ => drop(lock.read()),
                    }
                });
            assert!(!lock.is_locked());
        });
    }
}

#[test]
fn a_reader_that_gives_up_passes_its_wake_up_on() {
    model_bounded(1, || {
        race(RwLock::new(()), 3, |lock, thread| match thread {
            0 => drop(lock.write()),
            1 => drop(lock.try_read_for(ANY_TIME)),
            _ => drop(lock.read()),
        });
    });
}

#[test]
fn a_downgrade_admits_readers_and_no_writer() {
    for other_writes in [false, true] {
        model(move || {
            race((RwLock::new(0), other_writes), 2, |(lock, other_writes), thread| match thread {
                0 => {
                    let mut writing = lock.write();
                    *writing = 1;
                    assert_eq!(*RwLockWriteGuard::downgrade(writing), 1);
                }
                _ if *other_writes => *lock.write() = 2,
                _ => drop(lock.read()),
            });
        });
    }
}

#[test]
fn a_reader_is_safe_while_the_bias_lapses() {
    model_bounded(2, || {
        let lock = after_reads(3);
        drop(lock.write());
        race(lock, 2, |lock, thread| match thread {
            0 => (0..2).for_each(|_| *lock.write() += 1),
            _ => drop(lock.try_read()),
        });
    });
}

#[test]
fn readers_that_start_the_bias_together_agree_on_one_column() {
    model_bounded(1, || {
        race(after_reads(1), 2, |lock, thread| {
            (0..2).for_each(|_| drop(lock.read()));
            if thread == 0 { drop(lock.write()) } else { drop(lock.read()) }
        });
    });
}

#[test]
fn a_try_write_and_a_try_read_do_not_both_fail() {
    for reads in [0, 1, 3] {
        model(move || {
            let (_, succeeded) = race(after_reads(reads), 2, |lock, thread| match thread {
                0 => lock.try_write().map(|mut value| *value += 1).is_some(),
                _ => lock.try_read().is_some(),
            });
            assert_ne!(succeeded, [false; 2]);
        });
    }
}

/// If a reader makes `try_write` fail, it must come before the write that follows.
#[test]
fn a_try_write_fails_only_for_a_reader_that_gets_in() {
    for reads in [0, 3] {
        model_bounded(2, move || {
            race(after_reads(reads), 2, |lock, thread| match thread {
                0 if lock.try_write().is_none() => *lock.write() = 1,
                0 => {}
                _ => assert_eq!(*lock.read(), 0),
            });
        });
    }
}

#[test]
fn a_try_write_admits_no_reader_beside_a_writer() {
    model_bounded(2, || {
        race(after_reads(3), 3, |lock, thread| match thread {
            0 => drop(lock.try_read()),
            1 => drop(lock.try_write()),
            _ => drop(lock.write()),
        });
    });
}

#[test]
fn one_of_two_try_writes_succeeds() {
    model(|| {
        let (_, succeeded) = race(after_reads(3), 2, |lock, _| lock.try_write().is_some());
        assert_ne!(succeeded, [false; 2]);
    });
}

#[test]
fn a_reader_can_use_a_table_that_it_learns_of_from_a_writer() {
    let bias_and_write = |lock: &RwLock<u32>| {
        (0..2).for_each(|_| drop(lock.read()));
        drop(lock.try_write());
    };
    pair(1, || RwLock::new(0), [bias_and_write, |lock| drop(lock.try_read())]);
}

#[test]
fn is_locked_is_sequentially_consistent() {
    assert_sequential(|| after_reads(0), |lock| std::mem::forget(lock.read()), RwLock::is_locked);
}
