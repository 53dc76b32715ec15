//! The models of what only the raw lock offers. Those of `RwLock` are in `tests/loom`.

use core::sync::atomic::Ordering::Relaxed;
use std::sync::Arc;
use std::vec::Vec;

use super::RwLock;
use super::state::{Access, READER, is_closed};
use crate::lock::raw::Acquire;
use crate::wait::Deadline;

type Visit = fn(&Arc<RwLock<()>>);

fn read(lock: &Arc<RwLock<()>>) {
    // SAFETY: the token is this lock's, and the models pool every token.
    unsafe { lock.raw.pool_read(lock.raw.read()) };
    lock.tracker.read();
}

fn unlock(lock: &Arc<RwLock<()>>) {
    lock.tracker.read();
    // SAFETY: each model releases a read only if it has one.
    unsafe { lock.raw.unlock_pooled_read() }
}

const READ: Visit = |lock| {
    read(lock);
    unlock(lock);
};
const WRITE: Visit = |lock| {
    let _writing = lock.write();
    assert!(lock.is_locked_exclusive());
};

/// After `reads` reads, of which three bias the lock, one thread does `first`. Then it does `then` while
/// each of the `others` runs on a thread of its own. The lock must end up free.
fn check(preemptions: usize, reads: usize, first: Visit, then: Visit, others: &'static [Visit]) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || {
        let lock = Arc::new(RwLock::new(()));
        (0..reads).for_each(|_| READ(&lock));
        first(&lock);
        let spawn = |visit: &'static Visit| {
            let lock = lock.clone();
            loom::thread::spawn(move || visit(&lock))
        };
        let threads: Vec<_> = others.iter().map(spawn).collect();
        then(&lock);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert!(!lock.raw.is_locked_pooled() && lock.try_write().is_some());
    });
}

#[test]
fn a_recursive_read_succeeds_and_keeps_a_writer_out() {
    let read_again: Visit = |lock| {
        // SAFETY: the models pool every token.
        assert!(unsafe { lock.raw.try_add_pooled_read() });
        unlock(lock);
        assert!(!lock.is_locked_exclusive());
        unlock(lock);
    };
    for reads in [0, 3] {
        check(2, reads, read, read_again, &[WRITE]);
    }
    check(1, 3, read, read_again, &[WRITE, READ]);
}

#[test]
fn a_recursive_read_without_a_first_one_excludes_a_writer() {
    const TRY_READ: Visit = |lock| {
        // SAFETY: the models pool every token.
        if unsafe { lock.raw.try_add_pooled_read() } {
            unlock(lock);
        }
    };
    check(1, 3, read, unlock, &[WRITE, TRY_READ]);
    check(2, 3, |_| (), TRY_READ, &[WRITE]);
}

#[test]
fn any_thread_can_release_a_pooled_read() {
    check(2, 3, read, WRITE, &[unlock]);
    check(2, 3, read, READ, &[unlock]);
}

#[test]
fn a_pooled_read_is_seen_while_another_comes_and_goes() {
    let look: Visit = |lock| {
        assert!(lock.raw.is_locked_pooled() && lock.try_write().is_none());
        unlock(lock);
    };
    // A thread that has never read starts from the first reader's row, and so takes its slot.
    const SWAP_SHARES: Visit = |lock| {
        read(lock);
        let lock = lock.clone();
        loom::thread::spawn(move || unlock(&lock)).join().unwrap();
    };
    check(2, 3, read, look, &[SWAP_SHARES]);
}

#[test]
fn a_writer_holds_the_lock_exclusively_beside_a_reader_that_backs_out() {
    check(2, 3, |_| (), WRITE, &[READ]);
}

#[test]
fn a_fair_unlock_strands_nobody() {
    let unlock_fairly: Visit = |lock| {
        lock.tracker.write();
        // SAFETY: this thread is the writer.
        unsafe { lock.raw.disown_fairly() }
    };
    const TIMED: Visit = |lock| drop(lock.try_write_for(core::time::Duration::from_secs(1)));
    for others in [&[WRITE, READ], &[WRITE, WRITE], &[TIMED, WRITE]] {
        check(1, 0, |lock| lock.raw.acquire(), unlock_fairly, others);
    }
}

/// As when a writer gives up beside forgotten guards, and a recursive read takes the last place.
#[test]
fn granting_a_read_never_wraps_the_count() {
    const NEARLY_FULL: u32 = (u32::MAX / READER - 1) * READER;
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.check(|| {
        let lock = Arc::new(RwLock::new(()));
        lock.raw.acquire();
        lock.raw.state.fetch_add(NEARLY_FULL, Relaxed);
        let (waiting, recursive) = (lock.clone(), lock.clone());
        let threads = [
            loom::thread::spawn(move || {
                let is_open = || (!is_closed(waiting.raw.state.load(Relaxed))).then_some(());
                waiting.raw.wait_for_owner(Access::Read, Deadline::NEVER, is_open);
            }),
            loom::thread::spawn(move || {
                recursive.raw.count_reader(|state| state < NEARLY_FULL + READER);
            }),
        ];
        // SAFETY: this thread is the writer.
        unsafe { lock.raw.disown_fairly() };
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert!(lock.raw.state.load(Relaxed) >= NEARLY_FULL + READER);
    });
}
