//! `AsyncMutex` and `AsyncRwLock`.
//!
//! Under loom a woken writer may be overtaken once, and then the lock is reserved for it. The locks show
//! loom every access to their value, so it reports any two holders that are not ordered.

use std::pin::pin;
use std::sync::Arc;

use atomkit::lock::{AsyncMutex, AsyncRwLock, AsyncRwLockWriteGuard};
use loom::thread::spawn;

use crate::support::{finish, model_bounded, pair, poll_once, race, run_task};

type Use = fn(&AsyncRwLock<u32>);

const WRITE_IN_THREAD: Use = |lock| *lock.write_blocking() += 1;
const WRITE_IN_TASK: Use = |lock| *run_task(lock.write()) += 1;
const READ_IN_THREAD: Use = |lock| assert!(*lock.read_blocking() < 9);
const READ_IN_TASK: Use = |lock| assert!(*run_task(lock.read()) < 9);

#[test]
fn a_woken_waiter_gets_the_mutex_beside_a_thread_that_takes_it_again() {
    for in_task in [false, true] {
        model_bounded(2, move || {
            let mutex = Arc::new(AsyncMutex::new(0));
            let (held, theirs) = (mutex.lock_blocking(), mutex.clone());
            let waiter = spawn(move || {
                *if in_task { run_task(theirs.lock()) } else { theirs.lock_blocking() } += 1;
            });
            drop(held);
            let again = mutex.try_lock().map(|mut count| *count += 1).into_iter().count();
            waiter.join().unwrap();
            assert_eq!(*mutex.try_lock().unwrap(), 1 + again);
        });
    }
}

/// Another thread drops the guard, before or after the first future is dropped.
#[test]
fn a_dropped_future_passes_the_mutex_on() {
    model_bounded(2, || {
        let mutex = Arc::new(AsyncMutex::new(0));
        let mut held = mutex.lock_arc_blocking();
        let (mut first, mut second) = (Box::pin(mutex.lock()), pin!(mutex.lock()));
        assert!(poll_once(&mut first).0.is_pending());
        let polled = poll_once(&mut second);
        let holder = spawn(move || *held += 1);
        drop(first);
        assert_eq!(*finish(second, polled), 1);
        holder.join().unwrap();
        assert!(mutex.try_lock().is_some());
    });
}

#[test]
fn readers_and_writers_exclude_each_other() {
    let pairs = [
        [WRITE_IN_THREAD, WRITE_IN_TASK],
        [WRITE_IN_THREAD, READ_IN_TASK],
        [WRITE_IN_TASK, READ_IN_THREAD],
    ];
    for uses in pairs {
        model_bounded(2, move || {
            let shared = (AsyncRwLock::new(0), uses);
            let ((lock, _), _) = race(shared, 2, |(lock, uses), thread| uses[thread](lock));
            assert!(lock.try_write().is_some());
        });
    }
}

#[test]
fn a_future_that_is_dropped_before_or_after_its_wake_up_holds_nobody_up() {
    for (reads, woken) in [(false, false), (false, true), (true, false), (true, true)] {
        let other = if reads { WRITE_IN_THREAD } else { READ_IN_THREAD };
        model_bounded(2, move || {
            let lock = Arc::new(AsyncRwLock::new(0));
            let mut held = lock.try_write();
            let mut future = Box::pin(async {
                if reads { drop(lock.read().await) } else { drop(lock.write().await) }
            });
            assert!(poll_once(&mut future).0.is_pending());
            let theirs = lock.clone();
            let thread = spawn(move || other(&theirs));
            held.take_if(|_| woken);
            drop((future, held));
            thread.join().unwrap();
            assert!(lock.try_write().is_some());
        });
    }
}

#[test]
fn a_dropped_writer_lets_a_reader_join_the_one_that_holds_the_lock() {
    model_bounded(2, || {
        let lock = Arc::new(AsyncRwLock::new(0));
        let (_held, mut write) = (lock.try_read(), Box::pin(lock.write()));
        assert!(poll_once(&mut write).0.is_pending());
        let theirs = lock.clone();
        let reader = spawn(move || READ_IN_TASK(&theirs));
        drop(write);
        reader.join().unwrap();
    });
}

#[test]
fn a_downgrade_shows_a_reader_what_was_written() {
    model_bounded(3, || {
        let lock = Arc::new(AsyncRwLock::new(0));
        let (mut writer, theirs) = (lock.write_blocking(), lock.clone());
        let reader = spawn(move || *run_task(theirs.read()));
        *writer = 1;
        let _held = AsyncRwLockWriteGuard::downgrade(writer);
        assert_eq!(reader.join().unwrap(), 1);
    });
}

/// The other thread may overtake the woken writer, which then queues again.
#[test]
fn a_woken_writer_leaves_no_waiter_behind() {
    model_bounded(2, || {
        let lock = Arc::new(AsyncRwLock::new(0));
        let (held, mut write) = (lock.try_write(), pin!(lock.write()));
        let polled = poll_once(&mut write);
        drop(held);
        let theirs = lock.clone();
        let other = spawn(move || {
            WRITE_IN_THREAD(&theirs);
        });
        *finish(write, polled) += 1;
        other.join().unwrap();
        assert_eq!(*lock.try_write().unwrap(), 2);
    });
}

#[test]
fn a_future_that_is_never_polled_again_blocks_nobody() {
    for uses in [[WRITE_IN_THREAD, READ_IN_TASK], [WRITE_IN_TASK, WRITE_IN_TASK]] {
        model_bounded(2, move || {
            let lock = Arc::new(AsyncRwLock::new(0));
            let (held, mut idle) = (lock.try_write(), pin!(lock.write()));
            assert!(poll_once(&mut idle).0.is_pending());
            drop(held);
            let theirs = lock.clone();
            let thread = spawn(move || uses[0](&theirs));
            uses[1](&lock);
            thread.join().unwrap();
        });
    }
}

/// The first in the queue is dropped before or after it has been given the lock.
#[test]
fn a_strict_order_survives_a_dropped_future() {
    model_bounded(2, || {
        let lock = Arc::new(AsyncRwLock::new_fifo(0));
        let mut held = lock.write_arc_blocking();
        let (mut dropped, mut read) = (Box::pin(lock.write()), pin!(lock.read()));
        assert!(poll_once(&mut dropped).0.is_pending());
        let polled = poll_once(&mut read);
        let holder = spawn(move || *held += 1);
        drop(dropped);
        assert_eq!(*finish(read, polled), 1);
        holder.join().unwrap();
        assert!(lock.try_write().is_some());
    });
}

#[test]
fn a_reader_that_joins_a_strict_order_while_readers_are_served_is_served_too() {
    model_bounded(2, || {
        let lock = Arc::new(AsyncRwLock::new_fifo(0));
        let (held, mut reads) = (lock.try_write(), [(); 2].map(|()| Box::pin(lock.read())));
        assert!(reads.iter_mut().all(|read| poll_once(read).0.is_pending()));
        let theirs = lock.clone();
        let thread = spawn(move || READ_IN_THREAD(&theirs));
        drop(held);
        thread.join().unwrap();
    });
}

/// Under loom two reads in a row bias the lock.
fn biased() -> Arc<AsyncRwLock<u32>> {
    let lock = Arc::new(AsyncRwLock::new(0));
    (0..3).for_each(|_| drop(lock.try_read()));
    lock
}

#[test]
fn a_writer_excludes_a_biased_reader_and_is_woken_by_it() {
    for write in [WRITE_IN_THREAD, WRITE_IN_TASK] {
        model_bounded(2, move || {
            let lock = biased();
            let theirs = lock.clone();
            let reader = spawn(move || READ_IN_TASK(&theirs));
            write(&lock);
            reader.join().unwrap();
            assert_eq!(*lock.try_write().unwrap(), 1);
        });
    }
}

#[test]
fn a_biased_guard_that_has_moved_wakes_the_writer() {
    model_bounded(2, || {
        let lock = biased();
        let (in_table, other) = (lock.read_arc_blocking(), lock.read_arc_blocking());
        let thread = spawn(move || [other, in_table].map(|reader| assert_eq!(*reader, 0)));
        WRITE_IN_TASK(&lock);
        thread.join().unwrap();
    });
}

#[test]
fn a_writer_revokes_a_bias_that_starts_while_it_arrives() {
    model_bounded(2, || {
        let lock = Arc::new(AsyncRwLock::new(0));
        drop(lock.try_read());
        let theirs = lock.clone();
        let reader = spawn(move || (0..2).for_each(|_| _ = theirs.try_read().map(|value| *value)));
        WRITE_IN_TASK(&lock);
        reader.join().unwrap();
    });
}

#[test]
fn exactly_one_try_succeeds_on_a_biased_lock() {
    for reads in [false, true] {
        model_bounded(2, move || {
            let lock = biased();
            let theirs = lock.clone();
            let other = spawn(move || match reads {
                true => theirs.try_read().map(std::mem::forget).is_some(),
                false => theirs.try_write().map(std::mem::forget).is_some(),
            });
            let mine = lock.try_write();
            assert_ne!(other.join().unwrap(), mine.is_some());
        });
    }
}

/// The writer finds the lock free, and so does not go through the queue.
#[test]
fn the_last_biased_reader_releases_the_table_to_a_writer_that_only_tries() {
    model_bounded(2, || {
        let lock = biased();
        let reading = lock.read_arc_blocking();
        assert!(lock.try_write().is_none());
        let writer = spawn(move || drop(lock.try_write()));
        drop(reading);
        writer.join().unwrap();
    });
}

#[test]
fn a_reader_can_use_a_table_that_another_thread_has_just_mapped() {
    let bias = |lock: &AsyncRwLock<u32>| (0..2).for_each(|_| assert!(lock.try_read().is_some()));
    pair(1, || AsyncRwLock::new(0), [bias, |lock| assert!(lock.try_read().is_some())]);
}
