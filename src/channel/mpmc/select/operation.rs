//! The second half of a `select`: finishing the case that was chosen.

use super::case::{Case, Claim, Direction};
use crate::channel::mpmc::any_value::AnyValue;
use crate::channel::mpmc::flavor::buffered::Leftovers;
use crate::channel::mpmc::{Channel, Receiver, Sender};
use crate::channel::{RecvError, SendError};
use crate::formatting::format_as_name;

/// The operation that a [`Select`](super::Select) has chosen and begun.
///
/// ```
/// use atomkit::channel::{Select, bounded};
///
/// let (sender, receiver) = bounded(1);
/// let mut select = Select::new();
/// let (sending, _receiving) = (select.send(&sender), select.recv(&receiver));
///
/// let operation = select.select();
/// assert_eq!(operation.index(), sending);
/// operation.send(&sender, 7).unwrap();
/// ```
///
/// Finish it promptly with [`send`](Self::send) or [`recv`](Self::recv), because receivers wait for a
/// send that has begun. If a send is leaked with [`mem::forget`](core::mem::forget), they may wait
/// for ever.
///
/// # Panics
///
/// Dropping it unfinished panics, unless the thread is already panicking. Before that, a send is
/// withdrawn. A value that was received is leaked, because a `Select` may run on a thread where that
/// value must not be dropped.
#[must_use = "the operation has begun, and must be finished with `send` or `recv`"]
pub struct SelectedOperation<'a> {
    case: Case<'a>,
    /// `None` once it has been finished.
    claim: Option<Claim>,
    received: AnyValue,
    pub(super) origin: Origin,
}

/// What began an operation. That decides what happens if it is dropped unfinished.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// The operation stays on the thread that has the channel's end, and the message expression may return early.
    Macro,
    /// The operation may be on a thread where the channel's values must not be dropped.
    Select,
}

impl<'a> SelectedOperation<'a> {
    /// # Safety
    /// The claim and the value must be what `case` got. On a thread that may not use the case's end,
    /// the caller must at once change the origin to [`Origin::Select`].
    #[inline]
    pub(super) unsafe fn new(case: Case<'a>, claim: Claim, received: AnyValue) -> Self {
        Self { case, claim: Some(claim), received, origin: Origin::Macro }
    }

    /// Returns the index that [`Select::send`](super::Select::send) or
    /// [`Select::recv`](super::Select::recv) returned for this operation.
    #[inline]
    #[must_use]
    pub fn index(&self) -> usize {
        self.case.index
    }

    /// Finishes a send. If every receiver has been dropped, the value is handed back in the error.
    ///
    /// # Panics
    ///
    /// Panics unless `sender` is the reference that the chosen operation was added with. A clone of
    /// that sender is not accepted.
    #[inline]
    #[track_caller]
    pub fn send<T>(mut self, sender: &Sender<T>, value: T) -> Result<(), SendError<T>> {
        assert!(
            self.case.is_on(sender, Direction::Send),
            "this is not the sender that was selected"
        );
        match (&sender.0, self.claim.take()) {
            // SAFETY: the sender is the case's, so the slot is this channel's, and has this type.
            (Channel::Bounded(channel), Some(Claim::Slot(run))) => unsafe {
                channel.send_selected(run.cast(), value).map_err(SendError)
            },
            (Channel::Rendezvous(channel), Some(Claim::Promise(receiver))) => {
                channel.deliver(receiver, Some(value)).map_or(Ok(()), |value| Err(SendError(value)))
            }
            _ => sender.send(value),
        }
    }

    /// Finishes a receive. It returns an error if the channel was empty and had no sender left.
    ///
    /// # Panics
    ///
    /// Panics unless `receiver` is the reference that the chosen operation was added with. A clone of
    /// that receiver is not accepted.
    #[inline]
    #[track_caller]
    pub fn recv<T>(mut self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        assert!(
            self.case.is_on(receiver, Direction::Recv),
            "this is not the receiver that was selected"
        );
        self.claim = None;
        // SAFETY: the receiver is the case's, so any value is a `T`.
        unsafe { self.received.take() }.ok_or(RecvError)
    }

    #[cold]
    fn abandon(&mut self, claim: Claim) {
        let leftovers = match self.origin {
            Origin::Macro => Leftovers::Drop,
            Origin::Select => Leftovers::Leak,
        };
        // SAFETY: the promises of `new`'s caller. The operation is not `Send`.
        unsafe { self.case.end.abandon(claim, leftovers) };
        assert!(
            self.origin == Origin::Macro || std::thread::panicking(),
            "a `SelectedOperation` was dropped without a call of `send` or `recv`"
        );
    }
}

impl Drop for SelectedOperation<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(claim) = self.claim.take() {
            self.abandon(claim);
        }
    }
}

format_as_name!([] SelectedOperation<'_>, "SelectedOperation");
