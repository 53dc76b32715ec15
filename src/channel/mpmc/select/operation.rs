//! The second half of a `select`: finishing the case that was chosen.

use core::any::Any;
use std::boxed::Box;

use super::case::{Case, Claim, Target};
use crate::channel::mpmc::flavor::{Effort, Refusal};
use crate::channel::mpmc::operations::Operation;
use crate::channel::mpmc::parcel::Inbox;
use crate::channel::mpmc::ticket::{Rank, Side};
use crate::channel::mpmc::{Channel, Receiver, Sender, Typed};
use crate::channel::{RecvError, SendError};
use crate::drain::Finally;
use crate::formatting::format_as_name;

/// A waker's panic, which goes on once the chosen case has been finished.
#[derive(Default)]
pub struct Panic(pub Option<Box<dyn Any + Send>>);

impl Panic {
    #[inline]
    pub fn resume(self) {
        if let Some(panic) = self.0 {
            std::panic::resume_unwind(panic);
        }
    }
}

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
/// Finish it promptly with [`send`](Self::send) or [`recv`](Self::recv), because a send that has begun
/// holds room in its channel, or at capacity 0 a receiver. If it is leaked with
/// [`mem::forget`](core::mem::forget), it does so for ever.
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
    inbox: Inbox,
    panic: Panic,
}

impl<'a> SelectedOperation<'a> {
    /// # Safety
    /// The claim and the value must be what `case` got.
    #[inline]
    pub(super) unsafe fn new(case: Case<'a>, claim: Claim, inbox: Inbox, panic: Panic) -> Self {
        Self { case, claim: Some(claim), inbox, panic }
    }

    /// Returns the index that [`Select::send`](super::Select::send) or
    /// [`Select::recv`](super::Select::recv) returned for this operation.
    #[inline]
    #[must_use]
    pub fn index(&self) -> usize {
        self.case.index
    }

    /// Finishes a send. If the channel is disconnected, the value is handed back in the error.
    ///
    /// # Panics
    ///
    /// Panics unless `sender` is the reference that the chosen operation was added with. A clone of
    /// that sender is not accepted.
    #[inline]
    #[track_caller]
    pub fn send<T>(mut self, sender: &Sender<T>, value: T) -> Result<(), SendError<T>> {
        let claim = self.take_send(sender);
        // SAFETY: the sender is the case's, so the claim is its channel's.
        let sent = unsafe { finish_send(&sender.channel, claim, value) };
        core::mem::take(&mut self.panic).resume();
        sent
    }

    #[inline]
    #[track_caller]
    fn take_send<T>(&mut self, sender: &Sender<T>) -> Claim {
        assert!(self.case.is_on(sender, Side::Senders), "this is not the sender that was selected");
        self.claim.take().expect("the operation is unfinished")
    }

    /// Finishes a receive. It returns an error if the channel was empty and disconnected.
    ///
    /// # Panics
    ///
    /// Panics unless `receiver` is the reference that the chosen operation was added with. A clone of
    /// that receiver is not accepted.
    #[inline]
    #[track_caller]
    pub fn recv<T>(mut self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        assert!(
            self.case.is_on(receiver, Side::Receivers),
            "this is not the receiver that was selected"
        );
        self.claim = None;
        // SAFETY: the receiver is the case's, so any value is a `T`.
        let value = unsafe { self.inbox.take() };
        core::mem::take(&mut self.panic).resume();
        value.ok_or(RecvError)
    }

    #[cold]
    fn abandon(&mut self, claim: Claim) {
        if let Target::Channel(channel) = self.case.target {
            // SAFETY: the promise of `new`'s caller.
            unsafe { claim.withdraw(channel) };
        }
        assert!(
            std::thread::panicking(),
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

/// # Safety
/// The claim must be this channel's, and is given up.
#[inline]
unsafe fn finish_send<T>(channel: &Typed<T>, claim: Claim, value: T) -> Result<(), SendError<T>> {
    let sent = match (claim, &**channel) {
        // SAFETY: the caller's promise.
        (Claim::Permit, _) => return unsafe { channel.send_reserved(value) }.map_err(SendError),
        (Claim::Promise, Channel::Rendezvous(shared)) => channel.send_with(value, |_, parcel| {
            let _watchers = Finally(|| channel.notify(Side::Receivers, 1));
            shared.flavor.keep_promise(Some(parcel));
            Ok(())
        }),
        _ => channel.send_quickly(value, Rank::Entitled, Effort::Patient).or_else(|value| {
            channel.send_with(value, |channel, parcel| -> Result<(), Refusal> {
                channel.insist(Operation::Send(&parcel), Rank::Entitled)
            })
        }),
    };
    sent.map_err(|(_, value)| SendError(value))
}

/// A send that `select!` has chosen. It borrows nothing, so the expression for its value may change or
/// even drop the sender. Dropping it withdraws the send.
pub struct PendingSend<T> {
    channel: Typed<T>,
    claim: Claim,
}

impl<T> PendingSend<T> {
    /// Takes over from the operation, which must be a send on `sender`.
    #[inline]
    pub fn new(mut operation: SelectedOperation<'_>, sender: &Sender<T>) -> Self {
        let pending = Self { claim: operation.take_send(sender), channel: sender.channel.clone() };
        core::mem::take(&mut operation.panic).resume();
        pending
    }

    /// Finishes the send.
    #[inline]
    pub fn send(mut self, value: T) -> Result<(), SendError<T>> {
        let claim = core::mem::replace(&mut self.claim, Claim::Nothing);
        // SAFETY: the claim is this channel's, and is no longer withdrawn.
        unsafe { finish_send(&self.channel, claim, value) }
    }
}

impl<T> Drop for PendingSend<T> {
    #[inline]
    fn drop(&mut self) {
        if !matches!(self.claim, Claim::Nothing) {
            // SAFETY: the claim is this channel's.
            unsafe { self.claim.withdraw(&self.channel) };
        }
    }
}

format_as_name!([T] PendingSend<T>, "PendingSend");
