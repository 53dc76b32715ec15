//! Channels that send values between threads and async tasks.
//!
//! ```
//! use atomkit::channel::bounded;
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (sender, receiver) = bounded(16);
//! // A thread blocks on one end...
//! std::thread::spawn(move || (1..=100).try_for_each(|number| sender.send(number)));
//!
//! // ...and a task awaits the other, until the last sender has been dropped.
//! let mut sum = 0;
//! while let Ok(number) = receiver.recv_async().await {
//!     sum += number;
//! }
//! assert_eq!(sum, 5050);
//! # }
//! ```
//!
//! # Kinds of channel
//!
//! | function | carries | a send waits |
//! |---|---|---|
//! | [`oneshot()`] | one value | never |
//! | `spsc::bounded(n)` | any number of values, from one sender to one receiver | while `n` values are queued |
//! | `bounded(n)` | any number of values, from any number of senders to any number of receivers | while `n` values are queued |
//! | `bounded(0)` | the same, with no queue (a rendezvous channel) | until a receiver takes the value |
//! | `unbounded()` | the same, with a queue that grows | never |
//! | `watch::channel(value)` | the latest value, to every receiver | while the value is borrowed |
//! | `broadcast::channel(n)` | every value, to every receiver that keeps within `n` of the senders | never for room |
//! | `after`, `at`, `tick` | the time, once or periodically | there is no sender |
//! | `never()` | nothing | there is no sender |
//!
//! Every kind but `oneshot` needs the feature `std`. The rest of this page is about the kinds that
//! have no module of their own, and use the types `Sender` and `Receiver`.
//! They have all of crossbeam-channel's methods and errors, under the same names.
//!
//! # Ways to send and receive
//!
//! | to | send with | receive with |
//! |---|---|---|
//! | block the thread | `send` | `recv`, `iter` |
//! | block for a limited time | `send_timeout`, `send_deadline` | `recv_timeout`, `recv_deadline` |
//! | await, on any runtime | `send_async` | `recv_async` |
//! | poll by hand | `poll_ready` and `start_send`, or as a `Sink` | `poll_recv`, `poll_recv_many`, `into_stream` |
//! | wait for room first, and send later | `reserve`, `reserve_async`, `try_reserve`, `reserve_many` | |
//! | move many values at once | `send_many`, `send_many_async` | `recv_many`, `recv_many_async` |
//! | fail if the channel is full or empty | `try_send` | `try_recv`, `try_iter` |
//! | fail rather than wait for another thread at all | `try_send_weak` | `try_recv_weak` |
//! | block on several channels | `select!`, `Select` | `select!`, `Select` |
//!
//! You can mix these methods freely on one channel. Each value goes to exactly one receiver, and each
//! sender's values are received in the order in which it sent them.
//!
//! # Disconnection
//!
//! When the last sender is dropped, receivers get what is still queued, and then an error. When the
//! last receiver is dropped, the queued values are dropped, and every send hands its value back in
//! the error. A `WeakSender` does not count as a sender.
//!
//! Either end can also `close` the channel. Sends then fail in the same way, but receivers still get
//! every value whose send succeeded, so a shutdown loses nothing. In each case the channel is
//! *disconnected*, which `is_disconnected` tells and a sender can wait for.
//!
//! # Waiting
//!
//! A blocked thread spins and yields for some microseconds, and then sleeps. A task never gives up its
//! thread inside `poll`. Waiters are woken in the order in which they started to wait, one for each
//! value or free slot, so one that is stalled delays only what it was woken for.
//!
//! A running thread or task may overtake a waiter, which keeps a busy channel fast. To prevent
//! starvation, the next value or free slot is reserved for a thread that has run out of
//! patience, and for a task that has been woken in vain. A reservation expires if it is not used, so
//! a future that is set aside blocks nobody who is running. Calls that cannot wait ignore reservations:
//! the `try_` methods, a `select!` with a plain `default` arm, and timed calls whose time is up.
//!
//! If a task's waker panics, the panic propagates from the call that woke it, and the channel keeps
//! working. If that call was receiving a value, the value is dropped.

#[cfg(all(feature = "std", not(atomkit_base)))]
pub mod broadcast;
mod error;
#[cfg(all(feature = "std", not(atomkit_base)))]
mod fanout;
#[cfg(feature = "std")]
mod mpmc;
pub mod oneshot;
#[cfg(all(feature = "std", not(atomkit_base)))]
pub mod spsc;
#[cfg(all(feature = "std", not(atomkit_base)))]
pub mod watch;

pub use error::{
    ReadyTimeoutError, RecvError, RecvTimeoutError, SelectTimeoutError, SendError,
    SendTimeoutError, TryReadyError, TryRecvError, TrySelectError, TrySendError,
};
#[cfg(all(feature = "std", feature = "futures"))]
pub use mpmc::RecvStream;
#[cfg(feature = "std")]
pub use mpmc::select::{Select, SelectedOperation};
#[cfg(feature = "std")]
pub use mpmc::{
    DisconnectedFuture, IntoIter, Iter, OwnedPermit, Permit, Permits, Receiver, RecvFuture,
    ReserveFuture, SendFuture, Sender, TryIter, WeakSender, after, at, bounded,
    bounded_preallocated, never, tick, unbounded,
};

#[cfg(feature = "std")]
#[doc(inline)]
pub use crate::{__channel_select as select, __channel_select_biased as select_biased};

/// What the macros expand to. Not public API: it may change in any release.
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod __private {
    pub use super::mpmc::select::{Case, Limit, PendingSend, select, with_index};
}

/// Creates a channel that carries a single value. It makes one allocation.
///
/// ```
/// let (sender, receiver) = atomkit::channel::oneshot();
/// std::thread::spawn(move || sender.send(6 * 7));
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
///
/// Sending costs one atomic read-modify-write operation, and receiving a value that has already
/// arrived costs none. A task that has to wait pays one, and a clone of its waker. To avoid the
/// allocation, use [`oneshot::Slot`].
#[inline]
pub fn oneshot<T>() -> (oneshot::Sender<T>, oneshot::Receiver<T>) {
    oneshot::on_heap()
}
