//! Values that count their drops.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// How many values one workload has made and dropped.
#[derive(Default)]
pub struct Census {
    made: AtomicU64,
    dropped: AtomicU64,
}

impl Census {
    pub fn value(&'static self, number: u64) -> Value {
        self.made.fetch_add(1, Relaxed);
        Value { number, seal: !number, census: self }
    }

    pub fn made(&self) -> u64 {
        self.made.load(Relaxed)
    }

    pub fn dropped(&self) -> u64 {
        self.dropped.load(Relaxed)
    }
}

/// A number that notices being torn, or used after its drop.
pub struct Value {
    number: u64,
    /// The complement of `number`, until the drop.
    seal: u64,
    census: &'static Census,
}

impl Value {
    #[track_caller]
    pub fn get(&self) -> u64 {
        // Without `black_box`, the compiler may reuse an earlier read.
        let Self { number, seal, .. } = *black_box(self);
        assert_eq!(seal, !number, "a value is torn, or was dropped");
        number
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        self.seal = self.get();
        black_box(&*self).census.dropped.fetch_add(1, Relaxed);
    }
}
