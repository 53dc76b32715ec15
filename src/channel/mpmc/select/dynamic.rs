//! A `select` over a list of operations that is made at run time.

use core::time::Duration;
use std::time::Instant;
use std::vec::Vec;

use super::choice::{ready, select};
use super::{Case, Limit, SelectedOperation};
use crate::channel::mpmc::{Receiver, Sender};
use crate::channel::{ReadyTimeoutError, SelectTimeoutError, TryReadyError, TrySelectError};
use crate::formatting::format_as_name;

/// Waits until one of a list of sends and receives is ready.
///
/// The list is built at run time. For a fixed list, the [`select!`](crate::channel::select) macro is
/// shorter.
///
/// ```
/// use atomkit::channel::{Select, unbounded};
///
/// let (senders, receivers): (Vec<_>, Vec<_>) = (0..3).map(|_| unbounded()).unzip();
/// senders[1].send("second").unwrap();
///
/// let mut select = Select::new();
/// receivers.iter().for_each(|receiver| _ = select.recv(receiver));
///
/// let operation = select.select();
/// let index = operation.index();
/// assert_eq!((index, operation.recv(&receivers[index])), (1, Ok("second")));
/// ```
///
/// An operation is *ready* if it would not block, which includes one that would fail because the
/// channel is disconnected. Of several that are ready, each is equally likely to be chosen.
///
/// The `select` methods begin the chosen operation, and the caller must finish it through the
/// [`SelectedOperation`]. The `ready` methods only return the index of an operation, so another
/// thread can take the value or the free slot first.
#[derive(Clone, Default)]
pub struct Select<'a> {
    cases: Vec<Case<'a>>,
    next_index: usize,
    biased: bool,
}

// SAFETY: a case can move a value's bytes, but never drops the value. To use a value takes the channel's
// end, which a value that is not `Send` keeps on its own thread.
unsafe impl Send for Select<'_> {}
// SAFETY: a shared `Select` can only be cloned.
unsafe impl Sync for Select<'_> {}

const NO_OPERATIONS: &str = "a `Select` with no operations would wait for ever";

impl<'a> Select<'a> {
    /// Creates an empty list of operations.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Creates an empty list that is biased: if several operations are ready, it chooses the one that
    /// was added first.
    #[must_use]
    pub fn new_biased() -> Self {
        Self { biased: true, ..Self::default() }
    }

    /// Adds a send, and returns its index. Indices count up from 0.
    pub fn send<T>(&mut self, sender: &'a Sender<T>) -> usize {
        self.add(Case::send(self.next_index, sender))
    }

    /// Adds a receive, and returns its index. Indices count up from 0.
    pub fn recv<T>(&mut self, receiver: &'a Receiver<T>) -> usize {
        self.add(Case::recv(self.next_index, receiver))
    }

    fn add(&mut self, case: Case<'a>) -> usize {
        self.cases.push(case);
        self.next_index += 1;
        case.index
    }

    /// Removes an operation. The others keep their indices.
    ///
    /// # Panics
    ///
    /// Panics if there is no operation with this index.
    #[track_caller]
    pub fn remove(&mut self, index: usize) {
        match self.cases.iter().position(|case| case.index == index) {
            Some(position) => _ = self.cases.remove(position),
            None => panic!("the `Select` has no operation with the index {index}"),
        }
    }

    #[inline]
    fn begin(&mut self, limit: Limit) -> Option<SelectedOperation<'a>> {
        select(&mut self.cases, limit, self.biased)
    }

    /// Waits until an operation is ready, and begins it.
    ///
    /// # Panics
    ///
    /// Panics if there are no operations.
    #[inline]
    #[track_caller]
    pub fn select(&mut self) -> SelectedOperation<'a> {
        assert!(!self.cases.is_empty(), "{NO_OPERATIONS}");
        self.begin(Limit::Never).expect("there is no limit")
    }

    /// Begins an operation if one is ready, and otherwise returns an error at once.
    pub fn try_select(&mut self) -> Result<SelectedOperation<'a>, TrySelectError> {
        self.begin(Limit::Now).ok_or(TrySelectError)
    }

    /// Like [`select`](Self::select), but gives up after `timeout`.
    pub fn select_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<SelectedOperation<'a>, SelectTimeoutError> {
        self.begin(Limit::After(timeout)).ok_or(SelectTimeoutError)
    }

    /// Like [`select`](Self::select), but gives up at `deadline`.
    pub fn select_deadline(
        &mut self,
        deadline: Instant,
    ) -> Result<SelectedOperation<'a>, SelectTimeoutError> {
        self.begin(Limit::At(deadline)).ok_or(SelectTimeoutError)
    }

    /// Waits until an operation is ready, and returns its index.
    ///
    /// # Panics
    ///
    /// Panics if there are no operations.
    #[track_caller]
    pub fn ready(&mut self) -> usize {
        assert!(!self.cases.is_empty(), "{NO_OPERATIONS}");
        ready(&mut self.cases, Limit::Never, self.biased).expect("there is no limit")
    }

    /// Returns the index of an operation that is ready, if there is one.
    pub fn try_ready(&mut self) -> Result<usize, TryReadyError> {
        ready(&mut self.cases, Limit::Now, self.biased).ok_or(TryReadyError)
    }

    /// Like [`ready`](Self::ready), but gives up after `timeout`.
    pub fn ready_timeout(&mut self, timeout: Duration) -> Result<usize, ReadyTimeoutError> {
        ready(&mut self.cases, Limit::After(timeout), self.biased).ok_or(ReadyTimeoutError)
    }

    /// Like [`ready`](Self::ready), but gives up at `deadline`.
    pub fn ready_deadline(&mut self, deadline: Instant) -> Result<usize, ReadyTimeoutError> {
        ready(&mut self.cases, Limit::At(deadline), self.biased).ok_or(ReadyTimeoutError)
    }
}

format_as_name!([] Select<'_>, "Select");
