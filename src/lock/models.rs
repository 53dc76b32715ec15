//! The models of the mutex's fair unlock, which only the raw lock offers. The others are in `tests/loom`.

use core::time::Duration;
use std::sync::Arc;
use std::vec::Vec;

use super::{Condvar, Guard, Mutex, MutexGuard};

type Shared = (Mutex<bool>, Condvar);
type Visit = fn(&Shared);

const LOCK: Visit = |(mutex, _)| drop(mutex.lock());
const TIMED: Visit = |(mutex, _)| drop(mutex.try_lock_for(Duration::from_secs(1)));
const WAIT: Visit = |(mutex, changed)| drop(changed.wait_while(mutex.lock(), |ready| !*ready));

fn unlock_fairly(guard: MutexGuard<'_, bool>) {
    // SAFETY: the guard held the lock.
    unsafe { Guard::into_held(guard).raw.word.unlock_fair() }
}

/// The `others` run while one thread notifies and unlocks fairly. All must finish, and leave the lock free.
fn check(preemptions: usize, others: &'static [Visit]) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || {
        let shared = Arc::new(Shared::default());
        let spawn = |visit: &'static Visit| {
            let shared = shared.clone();
            loom::thread::spawn(move || visit(&shared))
        };
        let threads: Vec<_> = others.iter().map(spawn).collect();
        let mut ready = shared.0.lock();
        *ready = true;
        shared.1.notify_all();
        unlock_fairly(ready);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert!(shared.0.try_lock().is_some());
    });
}

#[test]
fn a_fair_unlock_never_grants_the_lock_to_nobody() {
    check(4, &[TIMED]);
    check(4, &[LOCK]);
    check(2, &[TIMED, LOCK]);
}

#[test]
fn a_fair_unlock_serves_a_waiter_that_a_condvar_has_moved() {
    check(3, &[WAIT]);
    check(2, &[WAIT, TIMED]);
}
