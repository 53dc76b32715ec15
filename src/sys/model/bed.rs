//! A parked thread for loom, as on a system with no futex. A timed park always times out.

use core::sync::atomic::Ordering::Relaxed;
use std::sync::Arc;
use std::time::Instant;

use loom::sync::Notify;
use loom::sync::atomic::AtomicBool;

pub struct Bed {
    /// Stands for the thread's handle, which a notifier finds only if that is ordered.
    is_taken: AtomicBool,
    bell: Arc<Notify>,
}

pub struct Parked(Arc<Notify>);

impl Bed {
    pub const EXISTS: bool = true;

    pub fn new() -> Self {
        Self { is_taken: AtomicBool::new(false), bell: Arc::new(Notify::new()) }
    }

    pub fn enter(&self) -> bool {
        self.is_taken.store(true, Relaxed);
        true
    }

    pub fn park(&self, deadline: Option<Instant>) -> bool {
        deadline.is_none().then(|| self.bell.wait()).is_some()
    }

    pub fn sleeper(&self) -> Option<Parked> {
        self.is_taken.load(Relaxed).then(|| Parked(self.bell.clone()))
    }
}

impl Parked {
    pub fn unpark(self) {
        self.0.notify();
    }
}
