//! The permits of a semaphore.

use core::mem::ManuallyDrop;
use core::sync::atomic::Ordering::Relaxed;
use std::sync::Arc;

use super::Semaphore;

/// One or more permits acquired from a [`Semaphore`]. Dropping it releases them.
///
/// ```
/// let slots = atomkit::lock::Semaphore::new(3);
/// let permit = slots.acquire_many(2);
/// assert_eq!((permit.count(), slots.available_permits()), (2, 1));
/// drop(permit);
/// assert_eq!(slots.available_permits(), 3);
/// ```
#[derive(Debug)]
#[must_use = "the permits go back at once if this is not kept"]
pub struct Permit<'a> {
    pub(super) semaphore: &'a Semaphore,
    pub(super) count: usize,
}

impl Permit<'_> {
    /// Returns the number of permits held.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Moves `count` of the permits into a value of their own. Returns `None`, and changes nothing,
    /// if fewer are held.
    ///
    /// ```
    /// let slots = atomkit::lock::Semaphore::new(3);
    /// let mut most = slots.acquire_many(3);
    /// let one = most.split(1).unwrap();
    /// assert_eq!((most.count(), one.count()), (2, 1));
    /// most.merge(one).unwrap();
    /// assert_eq!(most.count(), 3);
    /// ```
    #[must_use = "the permits go back at once if the result is not kept"]
    pub fn split(&mut self, count: usize) -> Option<Self> {
        self.count = self.count.checked_sub(count)?;
        Some(Self { semaphore: self.semaphore, count })
    }

    /// Takes over the permits of `other`.
    ///
    /// # Errors
    ///
    /// Hands `other` back if it came from another semaphore.
    pub fn merge(&mut self, mut other: Self) -> Result<(), Self> {
        if !core::ptr::eq(self.semaphore, other.semaphore) {
            return Err(other);
        }
        // The sum is at most the semaphore's total.
        self.count += core::mem::take(&mut other.count);
        Ok(())
    }

    /// Removes the permits from the semaphore permanently, instead of releasing them.
    pub fn forget(self) {
        self.semaphore.total.fetch_sub(self.count, Relaxed);
        core::mem::forget(self);
    }

    /// Converts this into an [`OwnedPermit`], which has no lifetime and so can be moved to a
    /// spawned thread or task.
    ///
    /// # Panics
    ///
    /// Panics if `semaphore` is not the one that the permits came from.
    #[track_caller]
    pub fn into_owned(self, semaphore: &Arc<Semaphore>) -> OwnedPermit {
        assert!(core::ptr::eq(self.semaphore, &**semaphore), "the permits are another semaphore's");
        OwnedPermit { semaphore: semaphore.clone(), count: ManuallyDrop::new(self).count }
    }
}

impl Drop for Permit<'_> {
    #[inline]
    fn drop(&mut self) {
        self.semaphore.release(self.count);
    }
}

/// A [`Permit`] that keeps its semaphore alive. Dropping it releases the permits.
///
/// ```
/// let slots = std::sync::Arc::new(atomkit::lock::Semaphore::new(1));
/// let permit = slots.acquire().into_owned(&slots);
/// std::thread::spawn(move || drop(permit)).join().unwrap();
/// assert_eq!(slots.available_permits(), 1);
/// ```
#[derive(Debug)]
#[must_use = "the permits go back at once if this is not kept"]
pub struct OwnedPermit {
    pub(super) semaphore: Arc<Semaphore>,
    pub(super) count: usize,
}

impl OwnedPermit {
    /// Returns the number of permits held.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Moves `count` of the permits into a value of their own. Returns `None`, and changes nothing,
    /// if fewer are held.
    #[must_use = "the permits go back at once if the result is not kept"]
    pub fn split(&mut self, count: usize) -> Option<Self> {
        self.count = self.count.checked_sub(count)?;
        Some(Self { semaphore: self.semaphore.clone(), count })
    }

    /// Takes over the permits of `other`.
    ///
    /// # Errors
    ///
    /// Hands `other` back if it came from another semaphore.
    pub fn merge(&mut self, mut other: Self) -> Result<(), Self> {
        if !Arc::ptr_eq(&self.semaphore, &other.semaphore) {
            return Err(other);
        }
        // The sum is at most the semaphore's total.
        self.count += core::mem::take(&mut other.count);
        Ok(())
    }

    /// Removes the permits from the semaphore permanently, instead of releasing them.
    pub fn forget(mut self) {
        Permit { semaphore: &self.semaphore, count: core::mem::take(&mut self.count) }.forget();
    }
}

impl Drop for OwnedPermit {
    fn drop(&mut self) {
        self.semaphore.release(self.count);
    }
}
