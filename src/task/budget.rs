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
            let charge = core::task::ready!(tokio::task::coop::poll_proceed(context));
            let output = poll(context);
            if output.is_ready() {
                charge.made_progress();
            }
            output
        }
        _ => poll(context),
    }
}
