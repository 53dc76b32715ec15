//! A short concurrent test of every type, which `cargo xtask weak-memory` runs under Miri.
//!
//! Miri lets a load return a stale value and a weak exchange fail, and each seed makes other choices.
//! The payloads are on the heap, so a missing ordering shows as a data race.

#![cfg(test)]

mod atomics;
mod channels;
mod counters;
mod events;
mod fanout;
mod locks;
mod sharing;
mod spsc;

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

/// Runs `work(index)` on `N` threads at once.
fn race<const N: usize, R: Send>(work: impl Fn(usize) -> R + Sync) -> [R; N] {
    let work = &work;
    thread::scope(|scope| {
        std::array::from_fn(|index| scope.spawn(move || work(index)))
            .map(|thread| thread.join().unwrap())
    })
}

/// Runs `other` on a new thread and `this` on the current one.
fn beside<R>(other: impl FnOnce() + Send, this: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        scope.spawn(other);
        this()
    })
}

/// Repeats `attempt` until it succeeds.
fn retry<R>(mut attempt: impl FnMut() -> Option<R>) -> R {
    loop {
        match attempt() {
            Some(result) => return result,
            None => thread::yield_now(),
        }
    }
}

fn waker() -> Waker {
    struct Unpark(Thread);
    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }
    Arc::new(Unpark(thread::current())).into()
}

fn block_on<F: Future>(future: F) -> F::Output {
    let (mut future, waker) = (pin!(future), waker());
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}

/// Polls once, lets other threads run, and drops the future.
fn cancel<F: Future>(future: F) -> Option<F::Output> {
    let mut future = pin!(future);
    let poll = future.as_mut().poll(&mut Context::from_waker(&waker()));
    thread::yield_now();
    if let Poll::Ready(output) = poll { Some(output) } else { None }
}
