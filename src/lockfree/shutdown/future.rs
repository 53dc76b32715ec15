//! The future that waits for a shutdown barrier to end.

use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::Pin;
use core::task::{Context, Poll};

use super::{Ending, Outcome, ShutdownBarrier};
use crate::formatting::format_as_name;
use crate::wait::{OwnedWait, Until};

/// The future returned by [`ShutdownBarrier::wait_async`].
///
/// ```
/// use atomkit::lockfree::{Outcome, ShutdownBarrier};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let barrier = ShutdownBarrier::new();
/// barrier.sign_off();
/// assert_eq!(barrier.wait_async().await, Outcome::Finished);
/// # }
/// ```
///
/// # Cancel safety
///
/// Dropping or leaking it has no effect on the barrier or on other waiters.
#[must_use = "futures do nothing until they are awaited"]
pub struct WaitFuture<'a> {
    barrier: &'a ShutdownBarrier,
    wait: OwnedWait<Ending<'a>>,
}

// A waker that panics leaves the waiter either in the queue or served, and both are valid.
impl UnwindSafe for WaitFuture<'_> {}
impl RefUnwindSafe for WaitFuture<'_> {}

impl<'a> WaitFuture<'a> {
    pub(super) fn new(barrier: &'a ShutdownBarrier) -> Self {
        Self { barrier, wait: OwnedWait::new() }
    }
}

impl Future for WaitFuture<'_> {
    type Output = Outcome;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Outcome> {
        let barrier = self.barrier;
        let ended = Ending(barrier).poll_owned(&mut self.wait, context);
        ended.map(|()| barrier.outcome().expect("the barrier has ended"))
    }
}

impl Drop for WaitFuture<'_> {
    fn drop(&mut self) {
        self.wait.abandon();
    }
}

format_as_name!([] WaitFuture<'_>, "WaitFuture");
