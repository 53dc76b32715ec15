//! Waiting in a queue, from a future that may be dropped at any poll.

use core::future::poll_fn;
use core::pin::Pin;

use crate::wait::queue::{Departure, Waiter};

/// A primitive that has something to undo when a waiter goes away.
pub trait Cancel<P> {
    /// Passes on what a served waiter was given, or lets in those that a queued one held back.
    fn cancel(&self, request: P, departure: Departure<'_, P>);
}

/// Waits until `waiter`, which has joined the queue of `primitive`, is served.
///
/// The waiter joins without a waker, just as a thread does, and registers one at the first poll. So
/// all of a waker's code, any of which may panic, runs under the protection of the drop guard.
pub async fn served<P: Copy>(primitive: &impl Cancel<P>, waiter: Pin<&mut Waiter<'_, P>>) {
    let mut guard = CancelOnDrop { primitive, waiter };
    poll_fn(|context| guard.waiter.as_mut().poll(context.waker())).await;
}

/// Does nothing once the waiter has seen that it was served.
struct CancelOnDrop<'a, 'q, P: Copy, C: Cancel<P>> {
    primitive: &'a C,
    waiter: Pin<&'a mut Waiter<'q, P>>,
}

impl<P: Copy, C: Cancel<P>> Drop for CancelOnDrop<'_, '_, P, C> {
    fn drop(&mut self) {
        if self.waiter.has_joined() {
            // Leaving drops the waker first. If that panics, the second guard finishes the job.
            let mut again =
                CancelOnDrop { primitive: self.primitive, waiter: self.waiter.as_mut() };
            let departure = again.waiter.as_mut().leave();
            again.primitive.cancel(*again.waiter.as_mut().payload(), departure);
        }
    }
}
