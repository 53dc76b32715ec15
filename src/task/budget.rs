//! tokio's cooperative budget, with the feature `tokio`.
//!
//! A task whose futures are always ready never returns to its runtime, so no timer or other task
//! runs. tokio therefore lets a task finish a limited number of operations in one poll. Without the
//! feature, or outside tokio's runtime, there is no limit.

use core::task::{Context, Poll};

/// Calls `poll` if the task has budget left, and charges the task if that is ready. Otherwise the
/// task is woken once the others have run.
#[inline(always)]
pub fn spend<T>(
    context: &mut Context<'_>,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
) -> Poll<T> {
    cfg_select! {
        all(feature = "tokio", not(loom)) => {
            use tokio::task::coop::{has_budget_remaining, poll_proceed};

            // A charge that is taken first and given back would cost a pending poll two calls.
            if !has_budget_remaining() && poll_proceed(context).is_pending() {
                return Poll::Pending;
            }
            let output = poll(context);
            if output.is_ready()
                && let Poll::Ready(charge) = poll_proceed(context)
            {
                charge.made_progress();
                // Its destructor now has nothing to do, and is not inlined.
                core::mem::forget(charge);
            }
            output
        }
        _ => poll(context),
    }
}
