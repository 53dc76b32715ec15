//! Applies each rule of progress to each type that waits.
//!
//! 1. A stalled waiter delays at most the one value, slot or turn that it was woken for.
//! 2. `poll` neither yields nor sleeps, and does not wake itself without end.
//! 3. A future that was woken and is not polled blocks nobody who is running.
//! 4. A task's turn does not depend on the wall clock.
//! 5. Every retry loop and every chain of wake-ups is bounded, in time and in stack.
//!
//! The tests see each way to wait as a [`Gate`](gate::Gate). A new type joins by adding its gates to
//! [`table`]. Its [`Sharing`](gate::Sharing) says which rules it is exempt from, and why.
//!
//! No test measures time. Threads are stopped at the points of [`probe`](crate::sys::probe), and the
//! only deadline turns a hang into a failure.

mod actors;
mod gate;
mod table;

mod abandoned;
mod bounded;
mod fairness;
mod polls;
mod stalled;
