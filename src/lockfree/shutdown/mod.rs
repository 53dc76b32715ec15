//! The shutdown barrier.
//!
//! | `state` | meaning |
//! |---|---|
//! | `INITIAL_WORKER` and a count of `WORKER`s | running: these have not signed off |
//! | 0 | finished |
//! | `CANCELLED`, with any of the rest | cancelled |
//!
//! Neither end state is ever left, and exactly one exchange enters one. Its caller then serves
//! the whole queue. A waiter joins the queue and then checks the state again. The exchange and the
//! check are `SeqCst`, so one side sees the other.

mod future;
mod worker;

use core::fmt;
use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use future::WaitFuture;
pub use worker::Worker;

use crate::atomic::Atomic;
use crate::sys::const_fn;
use crate::wait::queue::WaitQueue;
use crate::wait::{Deadline, Until};

const CANCELLED: usize = 1;
const INITIAL_WORKER: usize = 2;
const WORKER: usize = 4;

/// A wait group, which lets threads and tasks wait until the last of a changing set of workers has
/// finished.
///
/// A worker *signs off* to say that it has finished. The barrier starts with one initial worker,
/// which stands for the code that adds the others and signs off with [`sign_off`](Self::sign_off).
/// So the barrier cannot finish while workers are still being added. It *ends* when every worker
/// has signed off, or when it is [cancelled](Self::cancel).
///
/// ```
/// use atomkit::lockfree::{Outcome, ShutdownBarrier};
///
/// static RUNNING: ShutdownBarrier = ShutdownBarrier::new();
///
/// for _ in 0..3 {
///     let worker = RUNNING.add_worker()?;
///     std::thread::spawn(move || {
///         if worker.sign_off() {
///             println!("last one out");
///         }
///     });
/// }
/// RUNNING.sign_off();
/// assert_eq!(RUNNING.wait(), Outcome::Finished);
/// assert!(RUNNING.add_worker().is_err());
/// # Ok::<(), atomkit::lockfree::Ended>(())
/// ```
///
/// Everything that the workers did happens before a wait that finds the barrier finished. Any
/// number of threads and tasks may wait, at any time and as often as they like.
///
/// Adding a worker and signing off take one atomic read-modify-write each. If the workers are
/// threads that you can join, `std::thread::scope` is simpler.
#[doc(alias = "WaitGroup")]
pub struct ShutdownBarrier {
    state: Atomic<usize>,
    waiters: WaitQueue,
}

/// How a [`ShutdownBarrier`] ended.
///
/// ```
/// use atomkit::lockfree::{Outcome, ShutdownBarrier};
///
/// let barrier = ShutdownBarrier::new();
/// barrier.cancel();
/// assert_eq!(barrier.wait(), Outcome::Cancelled);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    /// Every worker signed off.
    Finished,
    /// The barrier was cancelled before every worker had signed off. Workers may still be running.
    Cancelled,
}

/// The error from adding a worker to a [`ShutdownBarrier`] that has already ended. It holds the
/// outcome.
///
/// ```
/// let barrier = atomkit::lockfree::ShutdownBarrier::new();
/// barrier.sign_off();
/// assert!(barrier.add_worker().is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ended(pub Outcome);

fn outcome_of(state: usize) -> Option<Outcome> {
    match state {
        0 => Some(Outcome::Finished),
        _ => (state & CANCELLED != 0).then_some(Outcome::Cancelled),
    }
}

impl ShutdownBarrier {
    const_fn! {
        /// Creates a barrier with only its initial worker, which [`sign_off`](Self::sign_off) signs
        /// off.
        #[must_use]
        pub const fn new() -> Self {
            Self { state: Atomic::new(INITIAL_WORKER), waiters: WaitQueue::new() }
        }
    }

    /// Adds a worker and returns its token, which signs off when it is dropped. It fails if the
    /// barrier has already ended.
    ///
    /// # Panics
    ///
    /// Panics if so many tokens were leaked that the count of workers would overflow.
    pub fn add_worker(&self) -> Result<Worker<&Self>, Ended> {
        Worker::join(self)
    }

    /// Like [`add_worker`](Self::add_worker), but the token keeps the barrier alive, so it can be
    /// moved to a spawned thread or task.
    pub fn add_owned_worker(self: &Arc<Self>) -> Result<Worker<Arc<Self>>, Ended> {
        Worker::join(self.clone())
    }

    /// Signs the initial worker off, and returns whether it was the last worker. Later calls do
    /// nothing.
    pub fn sign_off(&self) -> bool {
        // Pairs with `outcome`, and with the other workers' signing off.
        self.end_if(self.state.fetch_and(!INITIAL_WORKER, SeqCst) == INITIAL_WORKER)
    }

    /// Ends the barrier now, and returns whether it was still running. Waiters get
    /// [`Outcome::Cancelled`], and every later `sign_off` returns `false`.
    pub fn cancel(&self) -> bool {
        let cancel = |state| outcome_of(state).is_none().then_some(state | CANCELLED);
        // Pairs with `outcome`.
        self.end_if(self.state.try_update(SeqCst, Relaxed, cancel).is_ok())
    }

    /// Returns how the barrier ended, or `None` if it is still running.
    #[must_use]
    pub fn outcome(&self) -> Option<Outcome> {
        outcome_of(self.state.load(SeqCst))
    }

    /// Blocks until the barrier ends. A worker that calls this before it has signed off waits for
    /// itself, so only a cancellation can wake it.
    pub fn wait(&self) -> Outcome {
        self.wait_by(|| Deadline::NEVER).expect("there is no deadline")
    }

    /// Blocks until the barrier ends, or returns `None` after `timeout`.
    #[must_use = "the wait may have timed out"]
    #[doc(alias = "wait_for")]
    pub fn wait_timeout(&self, timeout: Duration) -> Option<Outcome> {
        self.wait_by(|| Deadline::after(timeout))
    }

    /// Blocks until the barrier ends, or returns `None` at `deadline`.
    #[must_use = "the wait may have timed out"]
    #[doc(alias = "wait_until")]
    pub fn wait_deadline(&self, deadline: Instant) -> Option<Outcome> {
        self.wait_by(|| Deadline::at(deadline))
    }

    /// Waits asynchronously until the barrier ends. It works with any async runtime. A future that
    /// has to wait allocates once.
    ///
    /// # Cancel safety
    ///
    /// Dropping or leaking the future has no effect on the barrier or on other waiters.
    pub fn wait_async(&self) -> WaitFuture<'_> {
        WaitFuture::new(self)
    }

    fn wait_by(&self, deadline: impl FnOnce() -> Deadline) -> Option<Outcome> {
        Ending(self).wait_by(deadline);
        self.outcome()
    }

    fn increment(&self) -> Result<(), Ended> {
        let add = |state: &mut usize| match outcome_of(*state) {
            Some(outcome) => Err(Ended(outcome)),
            None => {
                *state = state.checked_add(WORKER).expect("too many workers on one barrier");
                Ok(())
            }
        };
        // Acquire pairs with the signing off: to be refused is to learn of the end.
        self.state.transact(Relaxed, Acquire, add)
    }

    fn decrement(&self) -> bool {
        // Pairs with `outcome`, and with the other workers' signing off.
        self.end_if(self.state.fetch_sub(WORKER, SeqCst) == WORKER)
    }

    fn end_if(&self, ended: bool) -> bool {
        if ended {
            self.waiters.serve_all();
        }
        ended
    }
}

/// The end of a barrier, as something to wait for.
#[derive(Clone)]
struct Ending<'a>(&'a ShutdownBarrier);

impl Until for Ending<'_> {
    fn waiters(&self) -> &WaitQueue {
        &self.0.waiters
    }

    fn holds(&self) -> bool {
        self.0.outcome().is_some()
    }
}

impl Default for ShutdownBarrier {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ShutdownBarrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShutdownBarrier").field("outcome", &self.outcome()).finish()
    }
}

impl fmt::Display for Ended {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Outcome::Finished => "the barrier has finished",
            Outcome::Cancelled => "the barrier was cancelled",
        })
    }
}

impl core::error::Error for Ended {}
