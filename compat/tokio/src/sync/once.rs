//! `OnceCell` and `SetOnce`.

use std::convert::Infallible;
use std::fmt;
use std::pin::pin;
use std::sync::OnceLock;

use atomkit::lock::Semaphore;

use super::{Notify, SetError, SetOnceError};

/// A `OnceLock` that can also be made full in a constant.
enum Slot<T> {
    Given(T),
    Later(OnceLock<T>),
}

impl<T> Slot<T> {
    #[inline]
    fn get(&self) -> Option<&T> {
        match self {
            Self::Given(value) => Some(value),
            Self::Later(cell) => cell.get(),
        }
    }

    fn set(&self, value: T) -> Result<(), T> {
        match self {
            Self::Given(_) => Err(value),
            Self::Later(cell) => cell.set(value),
        }
    }
}

/// A cell that is written once, by an async initialiser if need be.
pub struct OnceCell<T> {
    slot: Slot<T>,
    /// Its one permit is the right to fill the slot. It is closed once that is done.
    signal: Semaphore,
}

/// A cell that is written once, and whose value tasks can wait for.
pub struct SetOnce<T> {
    slot: Slot<T>,
    signal: Notify,
}

macro_rules! cell {
    ($cell:ident, $signal:expr) => {
        impl<T> $cell<T> {
            /// Creates an empty cell.
            pub fn new() -> Self {
                Self::const_new()
            }

            /// Like [`new`](Self::new), for a `static`.
            pub const fn const_new() -> Self {
                Self { slot: Slot::Later(OnceLock::new()), signal: $signal }
            }

            /// Creates a cell that holds `value`, if there is one.
            pub fn new_with(value: Option<T>) -> Self {
                value.map_or_else(Self::new, Self::const_new_with)
            }

            /// Creates a cell that holds `value`.
            pub const fn const_new_with(value: T) -> Self {
                Self { slot: Slot::Given(value), signal: $signal }
            }

            /// Returns whether the cell has a value.
            #[inline]
            pub fn initialized(&self) -> bool {
                self.get().is_some()
            }

            /// Returns the value, if there is one.
            #[inline]
            pub fn get(&self) -> Option<&T> {
                self.slot.get()
            }

            /// Returns the value mutably, if there is one.
            pub fn get_mut(&mut self) -> Option<&mut T> {
                match &mut self.slot {
                    Slot::Given(value) => Some(value),
                    Slot::Later(cell) => cell.get_mut(),
                }
            }

            /// Takes the cell apart, and returns any value.
            pub fn into_inner(self) -> Option<T> {
                match self.slot {
                    Slot::Given(value) => Some(value),
                    Slot::Later(cell) => cell.into_inner(),
                }
            }
        }

        impl<T> Default for $cell<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T> From<T> for $cell<T> {
            fn from(value: T) -> Self {
                Self::const_new_with(value)
            }
        }

        impl<T: Clone> Clone for $cell<T> {
            fn clone(&self) -> Self {
                Self::new_with(self.get().cloned())
            }
        }

        impl<T: PartialEq> PartialEq for $cell<T> {
            fn eq(&self, other: &Self) -> bool {
                self.get() == other.get()
            }
        }

        impl<T: Eq> Eq for $cell<T> {}

        impl<T: fmt::Debug> fmt::Debug for $cell<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($cell)).field("value", &self.get()).finish()
            }
        }
    };
}

cell!(OnceCell, Semaphore::new(1));
cell!(SetOnce, Notify::const_new());

impl<T> OnceCell<T> {
    /// Stores `value`, unless the cell has a value or an initialiser is running.
    pub fn set(&self, value: T) -> Result<(), SetError<T>> {
        if self.initialized() {
            return Err(SetError::AlreadyInitializedError(value));
        }
        match self.signal.try_acquire() {
            Some(_permit) => self.fill(value).map_err(SetError::AlreadyInitializedError),
            None if self.initialized() => Err(SetError::AlreadyInitializedError(value)),
            None => Err(SetError::InitializingError(value)),
        }
    }

    /// Returns the value, and first makes it with `f` if there is none. One initialiser runs at a
    /// time. If it is cancelled or panics, the next caller's runs.
    pub async fn get_or_init<F, Fut>(&self, f: F) -> &T
    where
        F: FnOnce() -> Fut,
        Fut: Future<Output = T>,
    {
        if let Some(value) = self.get() {
            return value;
        }
        let Ok(value) = self.get_or_try_init(|| async { Ok::<_, Infallible>(f().await) }).await;
        value
    }

    /// Like [`get_or_init`](Self::get_or_init), but an error leaves the cell empty and is returned.
    pub async fn get_or_try_init<E, F, Fut>(&self, f: F) -> Result<&T, E>
    where
        F: FnOnce() -> Fut,
        Fut: Future<Output = Result<T, E>>,
    {
        if let Some(value) = self.get() {
            return Ok(value);
        }
        if let Some(_permit) = self.signal.acquire_unless_closed_async(1).await {
            assert!(self.fill(f().await?).is_ok(), "only the holder of the permit fills the slot");
        }
        Ok(self.get().expect("the slot is filled before the semaphore is closed"))
    }

    /// Empties the cell, and returns any value.
    pub fn take(&mut self) -> Option<T> {
        std::mem::take(self).into_inner()
    }

    /// The caller holds the permit.
    fn fill(&self, value: T) -> Result<(), T> {
        self.slot.set(value).map(|()| self.signal.close())
    }
}

impl<T> SetOnce<T> {
    /// Stores `value` and wakes the waiting tasks, unless the cell has a value.
    pub fn set(&self, value: T) -> Result<(), SetOnceError<T>> {
        self.slot.set(value).map(|()| self.signal.notify_waiters()).map_err(SetOnceError)
    }

    /// Waits until the cell has a value.
    pub async fn wait(&self) -> &T {
        loop {
            if let Some(value) = self.get() {
                return value;
            }
            // The future is made before the last look, so that a later `set` completes it.
            let notified = pin!(self.signal.notified());
            if !self.initialized() {
                notified.await;
            }
        }
    }
}
