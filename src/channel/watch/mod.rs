//! A channel that keeps only the latest value, for any number of threads and tasks to watch.
//!
//! ```
//! use atomkit::channel::watch;
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (sender, mut progress) = watch::channel(0);
//! std::thread::spawn(move || (1..=100).try_for_each(|percent| sender.send(percent)));
//!
//! // The task may skip values, but it never misses the last.
//! let done = progress.wait_for_async(|&percent| percent == 100).await;
//! assert_eq!(*done.unwrap(), 100);
//! # }
//! ```
//!
//! Each receiver remembers whether it has *seen* the current value. A new one has.
//!
//! | to | call | marks the value as seen |
//! |---|---|---|
//! | read the value | [`borrow`](Receiver::borrow) | no |
//! | | [`borrow_and_update`](Receiver::borrow_and_update) | yes |
//! | wait for an unseen value | [`changed`](Receiver::changed) | yes |
//! | wait for one, and clone it | [`recv`](Receiver::recv) | yes |
//! | wait for a value that passes a test | [`wait_for`](Receiver::wait_for) | yes |
//!
//! Each wait blocks, and has a `_timeout`, a `_deadline` and an `_async` form. It fails once no sender is
//! left and the last value has been seen. That value can still be borrowed.
//!
//! # Borrows and senders
//!
//! A send blocks its thread until the current borrows have ended, and a borrow blocks while a sender
//! changes the value. New borrows give way to a waiting sender, except on a thread that holds a borrow
//! already, so nested borrows do not deadlock. A thread does deadlock if it sends while it holds a
//! borrow of the same channel, or uses the channel's value from the closure of
//! [`send_modify`](Sender::send_modify).
//!
//! A timed call waits for no sender past its deadline, and a future returns `Pending` instead of blocking.
//!
//! # Cost
//!
//! A borrow costs what a read of an [`RwLock`](crate::lock::RwLock) does: while sends are rare, it
//! writes to no cache line that other threads use. A task allocates the first time that it waits with a
//! receiver. The receiver then keeps that task's waker until it is dropped or another task waits with
//! it, so that later waits take no lock.
//!
//! # When to pick something else
//!
//! If nobody waits for changes, an [`Rcu`](crate::Rcu) reads faster, and its readers never hold up a
//! writer. If receivers need every value, use [`broadcast`](super::broadcast).

mod borrows;
mod gate;
mod receiver;
mod sender;
mod shared;
mod turn;

pub use receiver::Receiver;
pub use sender::Sender;
pub use shared::Ref;

/// Creates a channel that holds `initial`. It makes one allocation.
///
/// ```
/// let (sender, mut receiver) = atomkit::channel::watch::channel("starting");
/// assert_eq!(*receiver.borrow(), "starting");
/// sender.send("running").unwrap();
/// assert_eq!(receiver.recv(), Ok("running"));
/// ```
#[must_use]
pub fn channel<T>(initial: T) -> (Sender<T>, Receiver<T>) {
    let sender = Sender::new(initial);
    let receiver = sender.subscribe();
    (sender, receiver)
}
