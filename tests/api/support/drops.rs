//! Values that count themselves.

use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

/// Counts the live tokens that it made, and checks when it goes that there are none.
#[derive(Default)]
pub struct Census(Arc<AtomicIsize>);

/// A value that notices being read or dropped after it was dropped.
#[derive(Debug)]
pub struct Token {
    id: usize,
    /// The inverse of the id, while the token lives.
    seal: usize,
    explosive: bool,
    live: Arc<AtomicIsize>,
}

impl Census {
    pub fn token(&self, id: usize) -> Token {
        self.0.fetch_add(1, Relaxed);
        Token { id, seal: !id, explosive: false, live: self.0.clone() }
    }

    /// A token whose destructor panics.
    pub fn bomb(&self) -> Token {
        let mut token = self.token(0);
        token.explosive = true;
        token
    }

    pub fn live(&self) -> isize {
        self.0.load(Relaxed)
    }
}

impl Drop for Census {
    fn drop(&mut self) {
        assert!(self.live() == 0 || std::thread::panicking(), "{} tokens are left", self.live());
    }
}

impl Token {
    pub fn id(&self) -> usize {
        assert_eq!(self.seal, !self.id, "the token is dead");
        self.id
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.seal = self.id();
        std::hint::black_box(&self.seal);
        self.live.fetch_sub(1, Relaxed);
        assert!(!self.explosive, "a destructor that panics");
    }
}
