//! A bounded channel for exactly one sender and one receiver. It is the fastest kind, and real-time
//! code can use it.
//!
//! ```
//! use atomkit::channel::spsc;
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (mut sender, mut receiver) = spsc::bounded(16);
//! std::thread::spawn(move || (1..=100).try_for_each(|number| sender.send(number)));
//!
//! let mut sum = 0;
//! while let Ok(number) = receiver.recv_async().await {
//!     sum += number;
//! }
//! assert_eq!(sum, 5050);
//! # }
//! ```
//!
//! Each end can block, await or only try, whatever the other does. The methods that send and receive
//! have the names and errors of the [other channels](super)', but take `&mut self`.
//!
//! # Real-time code
//!
//! The `try_` methods never wait, allocate or lock, so an audio callback can call them. They make a
//! system call only to wake the other end. If that is a task, they call its waker, and what that does
//! is up to the runtime: tokio's may take a lock. Where even that is too much, let the other end be a
//! thread, or poll on a timer.
//!
//! A send that races with the receiver's drop may run the destructors of the queued values. The system
//! may provide a page of a large buffer only when it is first written, so fill and empty the channel
//! once beforehand if page faults matter.
//!
//! # Cost
//!
//! In a steady stream, an operation is a few plain loads and stores, with no fence and no atomic
//! read-modify-write. The first time that an end then goes to sleep, it makes the system call of
//! [`fence::heavy`](crate::fence::heavy), which takes microseconds. From then on the other end executes
//! a fence in each operation, until it has done about 2,000 without having to wake anybody. A new
//! channel starts in that state, and stays in it on systems that have no such call. A batch counts as
//! one operation.
//!
//! A channel takes 384 bytes and its buffer, which it allocates at once and uses from end to end.
//!
//! Before entering a sandbox that forbids Linux's `membarrier`, call
//! [`fence::disable_asymmetric`](crate::fence::disable_asymmetric). If the call is refused without
//! that, a waiting end may have to poll until the other's next operation.
//!
//! If a task's waker panics, the panic propagates from the call that woke it, and the channel keeps
//! working. If that call was receiving, what it would have returned is lost.
//!
//! # When to pick something else
//!
//! Use [`channel::bounded`](super::bounded) for several senders or receivers, or for `select!`.

mod bell;
mod receiver;
mod ring;
mod sender;
mod waiting;

pub use receiver::{Receiver, RecvFuture};
pub use sender::{SendFuture, Sender};

/// Creates a channel that holds exactly `capacity` values.
///
/// # Panics
///
/// Panics if `capacity` is 0 or above `isize::MAX`, or if the buffer cannot be allocated.
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = ring::new(capacity);
    (Sender(sender), Receiver(receiver))
}
