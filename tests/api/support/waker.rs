//! A waker that shows what was done with it.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

struct Shared {
    wakes: AtomicUsize,
    panics: bool,
}

impl Wake for Shared {
    fn wake(self: Arc<Self>) {
        self.wakes.fetch_add(1, Relaxed);
        assert!(!self.panics, "a faulty waker");
    }
}

pub struct Task(Arc<Shared>);

impl Task {
    pub fn calm() -> Self {
        Self(Arc::new(Shared { wakes: 0.into(), panics: false }))
    }

    /// Its waker panics when woken.
    pub fn faulty() -> Self {
        Self(Arc::new(Shared { wakes: 0.into(), panics: true }))
    }

    pub fn poll<F: Future + Unpin>(&self, future: &mut F) -> Poll<F::Output> {
        Pin::new(future).poll(&mut Context::from_waker(&self.0.clone().into()))
    }

    pub fn wakes(&self) -> usize {
        self.0.wakes.load(Relaxed)
    }

    /// How many of its wakers are being kept.
    pub fn wakers(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }

    /// Polls with a waker that runs `on_wake` when it is woken, and `on_drop` when its last clone
    /// is dropped.
    pub fn poll_with_hooks<F: Future + Unpin>(
        future: &mut F,
        on_wake: impl Fn() + Send + Sync + 'static,
        on_drop: impl Fn() + Send + Sync + 'static,
    ) -> Poll<F::Output> {
        let waker = Waker::from(Arc::new(Hooks(Box::new(on_wake), Box::new(on_drop))));
        Pin::new(future).poll(&mut Context::from_waker(&waker))
    }

    /// Runs `future` on this thread, with no runtime.
    pub fn block_on<F: Future>(future: F) -> F::Output {
        let (mut future, waker) = (pin!(future), Arc::new(Unpark(thread::current())).into());
        loop {
            match future.as_mut().poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(output) => return output,
                Poll::Pending => thread::park(),
            }
        }
    }
}

/// Runs `work` in a task that has used up tokio's budget.
#[cfg(feature = "tokio")]
pub fn out_of_budget<R>(work: impl FnOnce() -> R) -> R {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        while tokio::task::coop::has_budget_remaining() {
            tokio::task::coop::consume_budget().await;
        }
        work()
    })
}

struct Hooks(Box<dyn Fn() + Send + Sync>, Box<dyn Fn() + Send + Sync>);

impl Wake for Hooks {
    fn wake(self: Arc<Self>) {
        self.0();
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        self.1();
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
