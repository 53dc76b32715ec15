//! A slot that counts the receivers which have yet to take its value.
//!
//! **Invariant.** Every field is written only under the slot's lock, and the value is also read only
//! under it. `remaining` is the number of receivers that had subscribed when the value at `position` was
//! sent, less those that have since received it or been dropped. While it is above zero there is a value.

use core::cell::UnsafeCell;
use core::mem::needs_drop;
use core::sync::atomic::Ordering::Relaxed;

use crate::atomic::Atomic;
use crate::lock::Mutex;

/// The fields are beside the lock and not in it, so that the count fills the lock's padding.
pub struct CountedSlot<T> {
    lock: Mutex<()>,
    remaining: Atomic<u32>,
    position: Atomic<u64>,
    value: UnsafeCell<Option<T>>,
}

impl<T> CountedSlot<T> {
    pub fn new() -> Self {
        Self {
            lock: Mutex::new(()),
            remaining: Atomic::new(0),
            position: Atomic::new(0),
            value: UnsafeCell::new(None),
        }
    }

    #[inline]
    fn locked<R>(&self, access: impl FnOnce(&mut Option<T>) -> R) -> R {
        let _guard = self.lock.lock_briefly();
        // SAFETY: this is the only way to the value, and the lock is held.
        access(unsafe { &mut *self.value.get() })
    }

    /// Stores the value at `position`, and returns the one that it replaces if that is still there.
    #[inline]
    pub fn fill(&self, position: u64, receivers: u32, value: T) -> Option<T> {
        self.locked(|slot| {
            self.position.store(position, Relaxed);
            self.remaining.store(receivers, Relaxed);
            slot.replace(value)
        })
    }

    /// Counts one receiver out, and returns whether it was the last. `None` means that the value at
    /// `position` has been replaced. The caller has the lock.
    #[inline]
    fn count_out(&self, position: u64) -> Option<bool> {
        (self.position.load(Relaxed) == position).then(|| {
            let remaining = self.remaining.load(Relaxed) - 1;
            self.remaining.store(remaining, Relaxed);
            remaining == 0
        })
    }

    /// Receives the value at `position` unless it has been replaced. If it has not, `advance` is called
    /// before the value is cloned.
    #[inline]
    pub fn receive(&self, position: u64, advance: impl FnOnce()) -> Option<T>
    where
        T: Clone,
    {
        self.locked(|slot| {
            let is_last = self.count_out(position)?;
            advance();
            // A value with no destructor is always cloned, as it is in a ring with cursors.
            if is_last && needs_drop::<T>() { slot.take() } else { slot.clone() }
        })
    }

    /// For a receiver that will never receive the value at `position`. The last one gets it, to drop.
    pub fn release(&self, position: u64) -> Option<T> {
        self.locked(|slot| self.count_out(position)?.then(|| slot.take())?)
    }

    pub fn is_awaited(&self) -> bool {
        self.remaining.load(Relaxed) > 0
    }
}
