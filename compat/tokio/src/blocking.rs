//! Blocking calls, which tokio forbids in async code.

use tokio::runtime::Handle;

/// Panics, as tokio does, if this thread is driving async tasks.
///
/// A thread of `spawn_blocking` has a runtime too, and may block. Only tokio's own blocking calls
/// can tell the two apart, so this makes one that never has to wait.
#[inline]
#[track_caller]
pub fn assert_may_block() {
    if Handle::try_current().is_ok() {
        drop(tokio::sync::Mutex::const_new(()).blocking_lock());
    }
}

/// Runs `future` on this thread, for the calls that have no blocking form in atomkit.
#[track_caller]
pub fn block_on<F: Future>(future: F) -> F::Output {
    assert_may_block();
    pollster::block_on(tokio::task::unconstrained(future))
}
