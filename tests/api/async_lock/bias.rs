//! A lock whose readers are in the table.

use std::sync::Arc;
use std::thread;

use atomkit::lock::{AsyncRwLock, AsyncRwLockReadGuard};

use super::{in_both_orders, waiting};
use crate::support::{Task, must_finish, race, released_by, scaled};

/// Enough reads for the bias, however many CPUs there are.
fn bias<T>(lock: &AsyncRwLock<T>) {
    (0..if cfg!(miri) { 200 } else { 5000 }).for_each(|_| drop(lock.try_read()));
}

#[test]
fn a_writing_task_waits_in_the_queue_for_guards_that_move() {
    for lock in in_both_orders((1, 2)).map(Arc::new) {
        bias(&lock);
        assert!(!lock.is_locked());
        let first = AsyncRwLockReadGuard::map(Task::block_on(lock.read_arc()), |pair| &pair.0);
        assert!(lock.is_locked());
        let second = lock.read_arc_blocking();
        let (writer, mut write) = waiting(lock.write());
        assert!(lock.try_read().is_none() && writer.wakes() == 0);
        drop(second);
        assert!(writer.wakes() == 0 && writer.poll(&mut write).is_pending());
        thread::spawn(move || assert_eq!(*first, 1)).join().unwrap();
        assert!(writer.wakes() == 1 && writer.poll(&mut write).is_ready() && !lock.is_locked());
    }
}

#[test]
fn a_writer_that_gives_up_leaves_the_lock_to_its_readers() {
    must_finish(|| {
        for lock in in_both_orders(()) {
            bias(&lock);
            let held = lock.read_blocking();
            assert!(lock.try_write().is_none() && lock.try_read().is_some());
            let (write, (reader, mut read)) = (waiting(lock.write()), waiting(lock.read()));
            drop(write);
            assert!(reader.wakes() == 1 && reader.poll(&mut read).is_ready());
            released_by(|| drop(lock.write_blocking()), || drop(held));
            bias(&lock);
            assert!(lock.try_write().is_some());
        }
    });
}

#[test]
fn readers_never_see_half_of_a_rare_write() {
    must_finish(|| {
        for lock in in_both_orders([0, 0]) {
            let rounds = scaled(100_000);
            race(4, |index| {
                for round in 0..rounds {
                    if round % 2000 == index * 50 {
                        let mut writer = Task::block_on(lock.write());
                        writer[0] += 1;
                        thread::yield_now();
                        writer[1] += 1;
                    }
                    let reader = lock.read_blocking();
                    assert_eq!(reader[0], reader[1]);
                }
            });
            assert_eq!(*lock.try_write().unwrap(), [4 * rounds.div_ceil(2000); 2]);
        }
    });
}
