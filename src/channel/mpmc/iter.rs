//! A receiver's iterators.

use core::iter::FusedIterator;

use super::Receiver;
use crate::formatting::format_as_name;

/// An iterator that blocks for each value of a channel. [`Receiver::iter`] returns it.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// std::thread::spawn(move || (1..=3).try_for_each(|job| sender.send(job)));
/// assert_eq!(receiver.iter().sum::<u8>(), 6);
/// ```
#[must_use = "iterators do nothing until they are used"]
pub struct Iter<'a, T>(pub(super) &'a Receiver<T>);

/// An iterator over the values that are available now. [`Receiver::try_iter`] returns it.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// sender.send(1).unwrap();
/// assert!(receiver.try_iter().eq([1]));
/// ```
#[must_use = "iterators do nothing until they are used"]
pub struct TryIter<'a, T>(pub(super) &'a Receiver<T>);

/// An iterator that owns a [`Receiver`], and blocks for each value as [`Iter`] does.
///
/// ```
/// let (sender, receiver) = atomkit::channel::unbounded();
/// std::thread::spawn(move || (1..=3).try_for_each(|job| sender.send(job)));
/// assert!(receiver.into_iter().eq([1, 2, 3]));
/// ```
#[must_use = "iterators do nothing until they are used"]
pub struct IntoIter<T>(Receiver<T>);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

format_as_name!([T] Iter<'_, T>, "Iter");
format_as_name!([T] TryIter<'_, T>, "TryIter");
format_as_name!([T] IntoIter<T>, "IntoIter");
