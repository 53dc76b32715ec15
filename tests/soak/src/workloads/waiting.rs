//! Sleeping and waking. Each step ends in a wait with no timeout, so a lost wake-up is a hang.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, Release};

use atomkit::lock::{Condvar, Mutex};
use atomkit::lockfree::{Outcome, ShutdownBarrier};
use atomkit::{Atomic, wait};

use super::{Census, Tally, Worker, Workload};

#[derive(Default)]
pub struct Word;

impl Workload for Word {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let word = Arc::new(Atomic::new(0_u32));
        let (theirs, news) = (Arc::clone(&word), worker.amount() as u32);
        let wake = if worker.one_in(2) { wait::wake_one } else { wait::wake_all };
        worker.ask_partner(move || {
            theirs.store(news, Release);
            wake(&theirs);
        });
        let early = if worker.one_in(2) {
            worker.timed(|timeout| wait::wait_timeout(&word, 0, timeout))
        } else {
            None
        };
        assert_eq!(early.unwrap_or_else(|| wait::wait(&word, 0)), news, "a wait ended early");
        0
    }
}

/// Each step has a partner add a token, and then waits for any token.
#[derive(Default)]
pub struct Tokens(Arc<(Mutex<Till>, Condvar)>);

#[derive(Default)]
struct Till {
    added: u64,
    taken: u64,
}

impl Workload for Tokens {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let theirs = Arc::clone(&self.0);
        let notify = if worker.one_in(8) { Condvar::notify_all } else { Condvar::notify_one };
        worker.ask_partner(move || {
            theirs.0.lock().added += 1;
            notify(&theirs.1);
        });
        let (till, added) = &*self.0;
        let is_empty = |till: &mut Till| till.added == till.taken;
        if worker.one_in(2) {
            worker.timed(|timeout| {
                let (_till, result) = added.wait_timeout_while(till.lock(), timeout, is_empty);
                (!result.timed_out()).then_some(())
            });
        }
        let mut till = added.wait_while(till.lock(), is_empty);
        assert!(till.taken < till.added, "a wait ended with no token");
        till.taken += 1;
        0
    }

    fn finish(self: Box<Self>, tally: Tally) {
        let till = self.0.0.lock();
        assert_eq!([till.added, till.taken], [tally.steps; 2], "a token was lost");
    }
}

/// Each step returns one for its barrier, less one if its founder was the last to sign off. The
/// partners' share of last sign-offs must make up the rest.
#[derive(Default)]
pub struct Shutdown {
    partners_last: Arc<AtomicU64>,
}

impl Workload for Shutdown {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let barrier = Arc::new(ShutdownBarrier::new());
        let (jobs, done) = (1 + worker.below(3), Arc::new(AtomicU64::new(0)));
        for _ in 0..jobs {
            let token = barrier.add_owned_worker().expect("the founder has not signed off");
            let (done, last) = (Arc::clone(&done), Arc::clone(&self.partners_last));
            worker.ask_partner(move || {
                done.fetch_add(1, Relaxed);
                last.fetch_add(token.sign_off().into(), Relaxed);
            });
        }
        let founder_last = barrier.sign_off();
        if worker.one_in(8) && barrier.cancel() {
            assert_eq!(barrier.wait(), Outcome::Cancelled);
            return 0;
        }
        if worker.one_in(2) {
            worker.timed(|timeout| barrier.wait_timeout(timeout));
        }
        assert_ne!(barrier.wait(), Outcome::Cancelled);
        assert_eq!(done.load(Relaxed), jobs, "the barrier ended before its workers");
        assert!(barrier.add_worker().is_err(), "a finished barrier took a worker");
        (!founder_last).into()
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.partners_last.load(Relaxed), tally.total, "not exactly one was last");
    }
}
