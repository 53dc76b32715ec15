//! A shared object that is replaced after some uses, for types that fill up or are used once.

use std::sync::{Arc, Mutex};

/// The last thread to use a round drops it, so a round's final checks go in its `Drop`.
#[derive(Default)]
pub struct Rounds<T, const USES: u32>(Mutex<(Arc<T>, u32)>);

impl<T: Default, const USES: u32> Rounds<T, USES> {
    pub fn current(&self) -> Arc<T> {
        let (round, uses) = &mut *self.0.lock().unwrap();
        *uses = (*uses + 1) % USES;
        if *uses == 0 { std::mem::take(round) } else { Arc::clone(round) }
    }
}
