//! The counts of a channel's ends, and waiting for one of them to reach zero.
//!
//! The last sender never comes back. The last receiver can, by subscribing, and a sender that was
//! woken for its departure then waits again.

use core::future::poll_fn;
use core::pin::pin;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::serve_present;
use crate::atomic::Atomic;
use crate::wait::queue::WaitQueue;
use crate::wait::{Until, Wait};

/// Half of the range is left for the threads that have passed the limit and are about to panic.
const MOST: u32 = u32::MAX / 2;

/// How many handles of one kind there are.
pub struct Count(Atomic<u32>);

impl Count {
    #[inline]
    pub fn get(&self) -> usize {
        // Pairs with `remove`.
        self.0.load(SeqCst) as usize
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.get() == 0
    }

    #[inline]
    pub fn add(&self) {
        // Pairs with `get`, which would otherwise be free to return an earlier zero.
        if self.0.fetch_add(1, SeqCst) >= MOST {
            self.0.fetch_sub(1, Relaxed);
            panic!("too many ends of one channel");
        }
    }

    /// Adds one unless the last has gone, and returns whether it did.
    pub fn add_if_any(&self) -> bool {
        let add = |count| {
            assert!(count < MOST, "too many ends of one channel");
            (count > 0).then(|| count + 1)
        };
        self.0.try_update(Relaxed, Relaxed, add).is_ok()
    }

    /// Returns whether this was the last.
    #[inline]
    pub fn remove(&self) -> bool {
        // Pairs with `get`: whoever reads zero sees all that was sent, and a waiter is not missed.
        self.0.fetch_sub(1, SeqCst) == 1
    }
}

pub struct Ends {
    pub senders: Count,
    pub weak_senders: Count,
    pub receivers: Count,
    /// Ends that wait for the other side to go.
    waiters: WaitQueue,
}

impl Ends {
    /// One sender and no receiver.
    pub fn new() -> Self {
        let [senders, weak_senders, receivers] = [1, 0, 0].map(|count| Count(Atomic::new(count)));
        Self { senders, weak_senders, receivers, waiters: WaitQueue::new() }
    }

    #[inline]
    pub fn none_left<'a>(&'a self, count: &'a Count) -> NoneLeft<'a> {
        NoneLeft { count, waiters: &self.waiters }
    }

    /// For the last end of either side. The waiters are woken when the result is dropped, so also if
    /// something panics in between.
    pub fn announce_on_drop(&self) -> impl Sized {
        struct Announce<'a>(&'a WaitQueue);

        impl Drop for Announce<'_> {
            fn drop(&mut self) {
                serve_present(self.0);
            }
        }

        Announce(&self.waiters)
    }
}

/// The condition that one side of the channel has gone.
#[derive(Clone, Copy)]
pub struct NoneLeft<'a> {
    count: &'a Count,
    waiters: &'a WaitQueue,
}

impl Until for NoneLeft<'_> {
    fn waiters(&self) -> &WaitQueue {
        self.waiters
    }

    fn holds(&self) -> bool {
        self.count.is_zero()
    }
}

impl NoneLeft<'_> {
    pub async fn wait_async(self) {
        let mut wait = pin!(Wait::new(self));
        poll_fn(|context| self.poll_pinned(wait.as_mut(), context)).await;
    }
}

/// The methods that every end has. It needs `self.shared.ends`, and is given the other side's count
/// and name.
macro_rules! end_methods {
    ($others:ident, $other:literal) => {
        /// Returns how many senders there are.
        #[must_use]
        pub fn sender_count(&self) -> usize {
            self.shared.ends.senders.get()
        }

        /// Returns how many receivers there are.
        #[must_use]
        pub fn receiver_count(&self) -> usize {
            self.shared.ends.receivers.get()
        }

        /// Returns whether both belong to the same channel.
        #[must_use]
        pub fn same_channel(&self, other: &Self) -> bool {
            $crate::share::Arc::ptr_eq(&self.shared, &other.shared)
        }

        #[doc = concat!("Returns whether the channel has no ", $other, ".")]
        #[must_use]
        pub fn is_disconnected(&self) -> bool {
            self.shared.ends.$others.is_zero()
        }

        #[doc = concat!("Blocks until the channel has no ", $other, ".")]
        pub fn wait_disconnected(&self) {
            self.wait_disconnected_by(|| $crate::wait::Deadline::NEVER);
        }

        /// Like [`wait_disconnected`](Self::wait_disconnected), but returns `false` after `timeout`.
        #[must_use]
        pub fn wait_disconnected_timeout(&self, timeout: core::time::Duration) -> bool {
            self.wait_disconnected_by(|| $crate::wait::Deadline::after(timeout))
        }

        /// Like [`wait_disconnected`](Self::wait_disconnected), but returns `false` at `deadline`.
        #[must_use]
        pub fn wait_disconnected_deadline(&self, deadline: std::time::Instant) -> bool {
            self.wait_disconnected_by(|| $crate::wait::Deadline::at(deadline))
        }

        #[doc = concat!("Waits until the channel has no ", $other, ".")]
        ///
        /// # Cancel safety
        ///
        /// Dropping the future has no effect on the channel.
        pub fn wait_disconnected_async(&self) -> impl Future<Output = ()> {
            self.shared.ends.none_left(&self.shared.ends.$others).wait_async()
        }

        fn wait_disconnected_by(&self, deadline: impl FnOnce() -> $crate::wait::Deadline) -> bool {
            let none_left = self.shared.ends.none_left(&self.shared.ends.$others);
            $crate::wait::Until::wait_by(&none_left, deadline)
        }
    };
}
pub(in crate::channel) use end_methods;
