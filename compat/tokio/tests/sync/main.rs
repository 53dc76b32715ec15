//! What tokio's own tests, which `cargo xtask peers` runs, leave out.

mod blocking;
mod channels;
mod locks;
mod traits;

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

#[track_caller]
fn ready<F: Future>(future: Pin<&mut F>) -> F::Output {
    let Poll::Ready(output) = poll(future) else { panic!("the future is pending") };
    output
}
