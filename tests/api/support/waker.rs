//! A waker that shows what was done with it.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Wake};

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
}
