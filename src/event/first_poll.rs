//! How the future of an event takes part in the task's budget.

use core::task::{Context, Poll};

use crate::task::budget;

/// Charges only the first poll of a future. That makes a loop of ready futures yield, but an event
/// is still noticed beside a future that uses up the whole budget in every poll.
pub struct FirstPoll {
    is_over: bool,
}

impl FirstPoll {
    #[inline(always)]
    pub const fn new() -> Self {
        Self { is_over: false }
    }

    /// Returns whether this poll is the first.
    #[inline(always)]
    pub fn take(&mut self) -> bool {
        !core::mem::replace(&mut self.is_over, true)
    }

    /// For a future whose event has happened.
    #[inline(always)]
    pub fn finish(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if self.take() { budget::spend(context, |_| Poll::Ready(())) } else { Poll::Ready(()) }
    }
}
