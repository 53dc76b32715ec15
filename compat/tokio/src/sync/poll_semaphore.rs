//! tokio-util's `PollSemaphore`.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures_core::Stream;

use super::{AcquireError, OwnedSemaphorePermit, Semaphore};

type Request = dyn Future<Output = Result<OwnedSemaphorePermit, AcquireError>> + Send + Sync;

/// A [`Semaphore`] for hand-written futures. It allocates each time that it has to wait.
pub struct PollSemaphore {
    semaphore: Arc<Semaphore>,
    /// The request that is waiting, and its size.
    waiting: Option<(u32, Pin<Box<Request>>)>,
}

impl PollSemaphore {
    /// Wraps `semaphore`.
    pub fn new(semaphore: Arc<Semaphore>) -> Self {
        Self { semaphore, waiting: None }
    }

    /// Closes the semaphore.
    pub fn close(&self) {
        self.semaphore.close();
    }

    /// Returns another handle to the semaphore.
    pub fn clone_inner(&self) -> Arc<Semaphore> {
        self.semaphore.clone()
    }

    /// Returns the semaphore, and gives up any request.
    pub fn into_inner(self) -> Arc<Semaphore> {
        self.semaphore
    }

    /// Polls for one permit. `None` means that the semaphore is closed.
    pub fn poll_acquire(&mut self, cx: &mut Context<'_>) -> Poll<Option<OwnedSemaphorePermit>> {
        self.poll_acquire_many(cx, 1)
    }

    /// Polls for several permits. Asking for another number gives up the place in the queue.
    pub fn poll_acquire_many(
        &mut self,
        cx: &mut Context<'_>,
        permits: u32,
    ) -> Poll<Option<OwnedSemaphorePermit>> {
        self.waiting.take_if(|(size, _)| *size != permits);
        let (_, request) = match &mut self.waiting {
            Some(waiting) => waiting,
            idle => {
                if tokio::task::coop::has_budget_remaining()
                    && let Ok(permit) = self.semaphore.clone().try_acquire_many_owned(permits)
                {
                    // Spends one unit of the task's budget, as waiting would have.
                    _ = tokio::task::coop::poll_proceed(cx).map(|charge| charge.made_progress());
                    return Poll::Ready(Some(permit));
                }
                idle.insert((permits, Box::pin(self.semaphore.clone().acquire_many_owned(permits))))
            }
        };
        let answer = ready!(request.as_mut().poll(cx));
        self.waiting = None;
        Poll::Ready(answer.ok())
    }

    /// Returns the semaphore's [`available_permits`](Semaphore::available_permits).
    pub fn available_permits(&self) -> usize {
        self.semaphore.available_permits()
    }

    /// Adds `n` permits to the semaphore.
    pub fn add_permits(&self, n: usize) {
        self.semaphore.add_permits(n);
    }
}

impl Stream for PollSemaphore {
    type Item = OwnedSemaphorePermit;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().poll_acquire(cx)
    }
}

/// The clone has no place in the queue.
impl Clone for PollSemaphore {
    fn clone(&self) -> Self {
        Self::new(self.clone_inner())
    }
}

impl AsRef<Semaphore> for PollSemaphore {
    fn as_ref(&self) -> &Semaphore {
        &self.semaphore
    }
}

impl fmt::Debug for PollSemaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PollSemaphore").field("semaphore", &self.semaphore).finish()
    }
}
