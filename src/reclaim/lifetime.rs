//! What loom needs to check the life of a node.

use crate::sys::{LeakCheck, Tracker};

/// Goes in a node. Under loom, freeing the node must come after every [`visit`](Self::visit), and
/// must happen at all. Elsewhere it is nothing.
pub struct Lifetime {
    tracker: Tracker,
    _leak: LeakCheck,
}

impl Lifetime {
    #[inline(always)]
    pub fn new() -> Self {
        Self { tracker: Tracker::new(), _leak: LeakCheck::new() }
    }

    #[inline(always)]
    pub fn visit(&self) {
        self.tracker.read();
    }
}

impl Drop for Lifetime {
    #[inline(always)]
    fn drop(&mut self) {
        self.tracker.write();
    }
}
