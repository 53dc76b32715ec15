//! Waiting in async code.
//!
//! A future leaves its waker and then looks at the barrier. The ender changes the barrier and then
//! takes the wakers. The mutex orders the two, so one sees the other. No waker is cloned, woken or
//! dropped under it.

use core::pin::Pin;
use core::task::{Context, Poll, Waker};
use std::collections::BTreeMap;

use super::{Outcome, ShutdownBarrier};
use crate::formatting::format_as_name;
use crate::lock::Mutex;
use crate::reclaim::drain;
use crate::sys::const_fn;

type Key = u64;

struct List {
    wakers: BTreeMap<Key, Waker>,
    next_key: Key,
}

pub(super) struct Wakers(Mutex<List>);

impl Wakers {
    const_fn! {
        pub const fn new() -> Self {
            Self(Mutex::new(List { wakers: BTreeMap::new(), next_key: 0 }))
        }
    }

    pub fn wake_all(&self) {
        let mut wakers = core::mem::take(&mut self.0.lock().wakers).into_values();
        drain(|| wakers.next().map(Waker::wake));
    }
}

/// The future of [`ShutdownBarrier::wait_async`].
///
/// ```
/// use atomkit::lockfree::{Outcome, ShutdownBarrier};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let barrier = ShutdownBarrier::new();
/// barrier.sign_off();
/// assert_eq!(barrier.wait_async().await, Outcome::Finished);
/// # }
/// ```
#[must_use = "futures do nothing until they are awaited"]
pub struct WaitFuture<'a> {
    barrier: &'a ShutdownBarrier,
    key: Option<Key>,
}

impl<'a> WaitFuture<'a> {
    pub(super) fn new(barrier: &'a ShutdownBarrier) -> Self {
        Self { barrier, key: None }
    }
}

impl Future for WaitFuture<'_> {
    type Output = Outcome;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Outcome> {
        let barrier = self.barrier;
        if barrier.outcome().is_none() {
            let waker = context.waker().clone();
            let mut list = barrier.wakers.0.lock();
            let key = *self.key.get_or_insert_with(|| {
                list.next_key += 1;
                list.next_key
            });
            let replaced = list.wakers.insert(key, waker);
            drop(list);
            drop(replaced);
        }
        barrier.outcome().map_or(Poll::Pending, Poll::Ready)
    }
}

impl Drop for WaitFuture<'_> {
    fn drop(&mut self) {
        if let Some(key) = self.key {
            let removed = self.barrier.wakers.0.lock().wakers.remove(&key);
            drop(removed);
        }
    }
}

format_as_name!([] WaitFuture<'_>, "WaitFuture");
