//! Reads that keep no token, on which the drop-in for parking_lot is built.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use atomkit::lock::RawRwLock;
use lock_api::RawRwLock as _;

use super::READS_TO_BIAS;
use crate::support::{must_finish, race, released_by, scaled};

/// A lock whose every read is pooled.
struct Pooled(RawRwLock);

/// One pooled read.
struct Share<'a>(&'a RawRwLock);

impl Pooled {
    fn read(&self) -> Share<'_> {
        // SAFETY: the token is this lock's, and every other is pooled too.
        unsafe { self.0.pool_read(self.0.lock_shared()) };
        Share(&self.0)
    }

    fn try_read_recursive(&self) -> Option<Share<'_>> {
        // SAFETY: every token of this lock is pooled.
        unsafe { self.0.try_add_pooled_read() }.then(|| Share(&self.0))
    }

    fn write(&self, work: impl FnOnce()) {
        let token = self.0.lock_exclusive();
        work();
        // SAFETY: the token is this lock's.
        unsafe { self.0.unlock_exclusive(token) };
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        // SAFETY: this stands for one pooled read.
        unsafe { self.0.unlock_pooled_read() };
    }
}

fn fresh_and_biased(test: fn(&Pooled)) {
    for reads in [0, READS_TO_BIAS] {
        must_finish(move || {
            let lock = Pooled(RawRwLock::INIT);
            (0..reads).for_each(|_| drop(lock.read()));
            test(&lock);
        });
    }
}

#[test]
fn the_lock_is_held_until_the_last_share_is_released_on_any_thread() {
    fresh_and_biased(|lock| {
        assert!(!lock.0.is_locked_pooled());
        for moved in 0..3 {
            let mut shares = vec![lock.read(), lock.read(), lock.read()];
            while let Some(share) = shares.pop() {
                assert!(lock.0.is_locked_pooled() && lock.0.try_lock_exclusive().is_none());
                if shares.len() == moved {
                    thread::scope(|scope| _ = scope.spawn(|| drop(share)));
                }
            }
            assert!(!lock.0.is_locked_pooled());
        }
        lock.write(|| assert!(lock.0.is_locked_pooled()));
    });
}

#[test]
fn a_recursive_read_passes_a_waiting_writer_and_then_keeps_it_out() {
    fresh_and_biased(|lock| {
        let (first, is_read) = (lock.read(), AtomicBool::new(true));
        released_by(
            || lock.write(|| assert!(!is_read.load(Relaxed))),
            || {
                let shares = [(); 2].map(|()| lock.try_read_recursive().unwrap());
                drop(first);
                thread::sleep(crate::support::MOMENT);
                is_read.store(false, Relaxed);
                drop(shares);
            },
        );
        lock.write(|| assert!(lock.try_read_recursive().is_none()));
    });
}

#[test]
fn recursive_readers_never_meet_a_writer() {
    fresh_and_biased(|lock| {
        let is_written = AtomicBool::new(false);
        race(4, |index| {
            for round in 0..scaled(20_000) {
                if index == 0 && round % 100 == 0 {
                    lock.write(|| {
                        [true, false].into_iter().for_each(|it| is_written.store(it, Relaxed))
                    });
                }
                let first = lock.read();
                let _second = lock.try_read_recursive().unwrap();
                drop(first);
                assert!(lock.0.is_locked_pooled() && !is_written.load(Relaxed));
            }
        });
        assert!(!lock.0.is_locked_pooled());
    });
}
