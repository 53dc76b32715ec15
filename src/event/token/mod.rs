//! A request to stop, which spreads from a token to its descendants.

mod future;
mod guard;
mod tree;

use core::convert::Infallible;
use core::fmt;
use core::future::poll_fn;
use core::hash::{Hash, Hasher};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::pin;
use core::task::Poll;
use core::time::Duration;
use std::time::Instant;

pub use future::{Cancelled, OwnedCancelled};
pub use guard::{DropGuard, DropGuardRef};
use tree::Handle;

use crate::channel::Receiver;
use crate::wait::Deadline;

/// Asks threads and tasks to stop.
///
/// All clones of a token are cancelled together, and stay cancelled. A [child](Self::child_token) is
/// cancelled with its parent, but can also be cancelled alone. Dropping a token cancels nothing.
///
/// ```
/// use atomkit::event::CancellationToken;
/// use std::time::Duration;
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let stop = CancellationToken::new();
/// let task = tokio::spawn(stop.child_token().cancelled_owned());
/// let token = stop.clone();
/// let thread = std::thread::spawn(move || {
///     while !token.wait_timeout(Duration::from_secs(10)) {
///         println!("still running");
///     }
/// });
///
/// stop.cancel();
/// task.await.unwrap();
/// thread.join().unwrap();
/// # }
/// ```
///
/// # Cost
///
/// Testing a token is one load, and cloning it is one atomic addition. A new token or child makes one
/// allocation, and waiting makes none. Making or dropping a child locks its parent briefly.
///
/// # When to pick something else
///
/// A token does not say when the work has stopped. To wait for that, use a
/// [`ShutdownBarrier`](crate::lockfree::ShutdownBarrier).
#[derive(Clone)]
pub struct CancellationToken(Handle);

impl CancellationToken {
    /// Creates a token that has no parent and is not cancelled.
    #[must_use]
    pub fn new() -> Self {
        Self(Handle::root())
    }

    /// Creates a token that is cancelled when this one is, or at once if this one already has been.
    /// Cancelling the child does not affect this token.
    ///
    /// # Panics
    ///
    /// Panics if the token has more than `u32::MAX` children that are alive.
    #[must_use]
    pub fn child_token(&self) -> Self {
        Self(self.0.child())
    }

    /// Cancels this token and its descendants, and wakes everybody who waits for one of them.
    ///
    /// When it returns, all those tokens are cancelled, even if another thread began to cancel them
    /// first. What the cancelling thread did before is visible to whoever sees the cancellation.
    ///
    /// If a task's waker panics, the other waiters are still woken, and then the panic propagates.
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// Returns whether the token has been cancelled.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Blocks until the token is cancelled.
    pub fn wait(&self) {
        future::wait_by(self, || Deadline::NEVER);
    }

    /// Blocks until the token is cancelled or `timeout` has passed, and returns whether it is cancelled.
    #[must_use]
    pub fn wait_timeout(&self, timeout: Duration) -> bool {
        future::wait_by(self, || Deadline::after(timeout))
    }

    /// Blocks until the token is cancelled or `deadline` has come, and returns whether it is cancelled.
    #[must_use]
    pub fn wait_deadline(&self, deadline: Instant) -> bool {
        future::wait_by(self, || Deadline::at(deadline))
    }

    /// Returns a future that is ready once the token is cancelled.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has no effect on the token or on other waiters.
    #[inline]
    pub fn cancelled(&self) -> Cancelled<'_> {
        Cancelled::new(self)
    }

    /// Like [`cancelled`](Self::cancelled), but the future owns the token.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future has no effect on the token or on other waiters.
    #[inline]
    pub fn cancelled_owned(self) -> OwnedCancelled {
        OwnedCancelled::new(self)
    }

    /// Returns a receiver that never gets a value, and is disconnected when the token is cancelled.
    /// With it, a thread can wait for the token and for channels at once.
    ///
    /// ```
    /// use atomkit::channel::{select, unbounded};
    /// use atomkit::event::CancellationToken;
    ///
    /// let (_sender, jobs) = unbounded::<u32>();
    /// let stop = CancellationToken::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| loop {
    ///         select! {
    ///             recv(jobs) -> job => println!("{job:?}"),
    ///             recv(stop.as_receiver()) -> _ => break,
    ///         }
    ///     });
    ///     stop.cancel();
    /// });
    /// ```
    ///
    /// The first call allocates the channel. If you clone the receiver, keep a clone of the token too,
    /// because the channel may also be disconnected once the last of those is dropped.
    #[must_use]
    pub fn as_receiver(&self) -> &Receiver<Infallible> {
        self.0.receiver()
    }

    /// Runs `future`, unless the token is cancelled first. In that case it drops the future and
    /// returns `None`.
    ///
    /// If the token is cancelled from the start, the future is never polled. Later, a future that
    /// finishes wins over a cancellation that is noticed in the same poll.
    ///
    /// # Cancel safety
    ///
    /// It is as safe to cancel as `future` is.
    pub async fn run_until_cancelled<F: Future>(&self, future: F) -> Option<F::Output> {
        let mut cancelled = pin!(self.cancelled());
        if self.is_cancelled() {
            cancelled.await;
            return None;
        }
        let mut future = pin!(future);
        poll_fn(|context| match future.as_mut().poll(context) {
            Poll::Ready(output) => Poll::Ready(Some(output)),
            Poll::Pending => cancelled.as_mut().poll(context).map(|()| None),
        })
        .await
    }

    /// Like [`run_until_cancelled`](Self::run_until_cancelled), but the result owns the token.
    ///
    /// # Cancel safety
    ///
    /// It is as safe to cancel as `future` is.
    pub async fn run_until_cancelled_owned<F: Future>(self, future: F) -> Option<F::Output> {
        self.run_until_cancelled(future).await
    }

    /// Returns a guard that cancels the token when it is dropped, such as by an early return or a
    /// panic.
    pub fn drop_guard(self) -> DropGuard {
        DropGuard(Some(self))
    }

    /// Like [`drop_guard`](Self::drop_guard), but the guard borrows the token.
    pub fn drop_guard_ref(&self) -> DropGuardRef<'_> {
        DropGuardRef(self)
    }
}

// No user code runs while the tree is being changed.
impl UnwindSafe for CancellationToken {}
impl RefUnwindSafe for CancellationToken {}

impl Default for CancellationToken {
    fn default() -> Self {
        Self::new()
    }
}

/// Two tokens are equal if one is a clone of the other. A child is not equal to its parent.
impl PartialEq for CancellationToken {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(&*self.0, &*other.0)
    }
}

impl Eq for CancellationToken {}

impl Hash for CancellationToken {
    fn hash<H: Hasher>(&self, state: &mut H) {
        core::ptr::hash(&*self.0, state);
    }
}

impl fmt::Debug for CancellationToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancellationToken").field("is_cancelled", &self.is_cancelled()).finish()
    }
}
