//! Waiting for a condition with a `Notify`.

use super::Notify;

/// Waits until `check` finds something. Whoever makes it so must then call `notify_waiters`.
pub async fn until<R>(notify: &Notify, check: impl Fn() -> Option<R>) -> R {
    loop {
        // The future is made first, so that a change after the check completes it.
        let notified = notify.notified();
        if let Some(found) = check() {
            return found;
        }
        notified.await;
    }
}
