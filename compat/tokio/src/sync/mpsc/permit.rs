//! Room that has been reserved in a bounded channel.

use std::iter::FusedIterator;

use atomkit::channel;

use super::Sender;
use crate::forward::debug_as;

/// Room for one value. Dropping it gives the room back.
pub struct Permit<'a, T>(pub(super) channel::Permit<'a, T>);

impl<T> Permit<'_, T> {
    /// Sends `value`. That works even if the channel has been closed since.
    #[inline]
    pub fn send(self, value: T) {
        self.0.send(value);
    }
}

/// Room for several values, as one [`Permit`] for each.
pub struct PermitIterator<'a, T>(pub(super) channel::Permits<'a, T>);

impl<'a, T> Iterator for PermitIterator<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Permit<'a, T>> {
        self.0.next().map(Permit)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}
impl<T> FusedIterator for PermitIterator<'_, T> {}

/// A [`Permit`] that holds its sender.
pub struct OwnedPermit<T>(pub(super) channel::OwnedPermit<T>);

impl<T> OwnedPermit<T> {
    /// Sends `value`, and returns the sender.
    pub fn send(self, value: T) -> Sender<T> {
        Sender(self.0.send(value))
    }

    /// Gives the room back, and returns the sender.
    pub fn release(self) -> Sender<T> {
        Sender(self.0.release())
    }

    /// Returns whether both belong to one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.sender().same_channel(other.0.sender())
    }

    /// Returns whether this belongs to the channel of `sender`.
    pub fn same_channel_as_sender(&self, sender: &Sender<T>) -> bool {
        self.0.sender().same_channel(&sender.0)
    }
}

debug_as! {
    Permit<'_, T> => "Permit { .. }",
    PermitIterator<'_, T> => "PermitIterator { .. }",
    OwnedPermit<T> => "OwnedPermit { .. }",
}
