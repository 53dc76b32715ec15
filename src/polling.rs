//! Waiting for a lock that has no room for a list of waiters: the sequence lock and the spin lock.
//!
//! A waiter can only poll, and a thread that takes the lock again at once would win nearly every
//! time. So a waiter makes a *request*: it stores the lock's address in a small table, and
//! threads that are about to take that lock pause first. A request is only a hint, and every pause is
//! short. So it does no harm if a request is overwritten, is never withdrawn, or is not seen by
//! another process or another copy of this crate.

use crate::backoff::Backoff;

/// Whether a waiter asks for a pause as soon as it has failed, or only once it would have to sleep.
#[derive(Clone, Copy, PartialEq)]
pub enum Ask {
    AtOnce,
    BeforeSleeping,
}

/// One thread's wait for one lock.
pub struct Poller {
    backoff: Backoff,
    #[cfg(feature = "std")]
    request: requests::Request,
    /// Spins just before the first sleep. A waiter that asked only as it fell asleep would
    /// keep every other thread waiting until it woke.
    #[cfg(feature = "std")]
    last_spins: Backoff,
}

impl Poller {
    #[inline]
    #[cfg_attr(not(feature = "std"), expect(unused_variables, reason = "there are no requests"))]
    pub fn new<L>(lock: &L, backoff: Backoff, ask: Ask) -> Self {
        Self {
            backoff,
            #[cfg(feature = "std")]
            request: requests::Request::new(core::ptr::from_ref(lock).addr(), ask),
            #[cfg(feature = "std")]
            last_spins: Backoff::new(),
        }
    }

    /// Pauses between two attempts.
    #[inline]
    pub fn wait(&mut self) {
        cfg_select! {
            feature = "std" => self.wait_until(None),
            _ => self.backoff.wait(),
        }
    }

    /// Like [`wait`](Self::wait), but not much past `deadline`.
    #[cfg(feature = "std")]
    #[inline]
    pub fn wait_until(&mut self, deadline: Option<std::time::Instant>) {
        use requests::Phase;

        let is_tired = self.backoff.is_about_to_sleep();
        let phase = if self.last_spins.is_worth_spinning()
            && (is_tired || self.backoff.skips_yields(deadline))
        {
            Phase::LastSpins
        } else if is_tired {
            Phase::Asleep
        } else {
            Phase::Early
        };
        self.request.renew(phase);
        if phase == Phase::LastSpins {
            self.last_spins.spin();
        } else {
            self.backoff.wait_until(deadline);
        }
    }

    /// Whether it has slept several times, so that its requests are evidently not being seen.
    #[inline]
    pub fn is_unheard(&self) -> bool {
        self.backoff.has_slept_often()
    }
}

/// Call before taking a lock. It is one load, unless a waiter has asked for a pause.
#[inline(always)]
#[cfg_attr(not(feature = "std"), expect(unused_variables, reason = "there are no requests"))]
pub fn let_waiters_in<L>(lock: &L) {
    #[cfg(feature = "std")]
    requests::honour(core::ptr::from_ref(lock).addr());
}

#[cfg(feature = "std")]
mod requests {
    use core::sync::atomic::Ordering::Relaxed;
    use core::time::Duration;

    use portable_atomic::{AtomicBool, AtomicUsize};

    use super::{Ask, Backoff};
    use crate::sys::{self, Padded};

    /// Several times as long as a waiter's first sleeps.
    const LONGEST_PAUSE: Duration = Duration::from_micros(250);

    struct Entry {
        /// The lock's address, or 0.
        lock: AtomicUsize,
        /// Whether the waiter has left its CPU, and so needs more than a spin to come back.
        is_asleep: AtomicBool,
    }

    #[inline(always)]
    fn entry(lock: usize) -> &'static Entry {
        static TABLE: [Padded<Entry>; 16] = [const {
            Padded(Entry { lock: AtomicUsize::new(0), is_asleep: AtomicBool::new(false) })
        }; _];
        &TABLE[lock / size_of::<Padded<Entry>>() % TABLE.len()]
    }

    fn withdraw(lock: usize) {
        if entry(lock).lock.load(Relaxed) == lock {
            entry(lock).lock.store(0, Relaxed);
        }
    }

    /// How a waiter spends its next pause.
    #[derive(Clone, Copy, PartialEq)]
    pub enum Phase {
        Early,
        LastSpins,
        Asleep,
    }

    pub struct Request {
        lock: usize,
        ask: Ask,
        is_made: bool,
    }

    impl Request {
        #[inline]
        pub fn new(lock: usize, ask: Ask) -> Self {
            Self { lock, ask, is_made: false }
        }

        #[inline]
        pub fn renew(&mut self, phase: Phase) {
            let (entry, is_asleep) = (entry(self.lock), phase == Phase::Asleep);
            let is_due = self.ask == Ask::AtOnce || phase != Phase::Early;
            let is_pending = || entry.lock.load(Relaxed) == self.lock;
            if !sys::MODELLED && (is_asleep || is_due && !(self.is_made && is_pending())) {
                entry.is_asleep.store(is_asleep, Relaxed);
                entry.lock.store(self.lock, Relaxed);
                self.is_made = true;
            }
        }
    }

    impl Drop for Request {
        #[inline]
        fn drop(&mut self) {
            if self.is_made {
                withdraw(self.lock);
            }
        }
    }

    #[inline(always)]
    pub fn honour(lock: usize) {
        if entry(lock).lock.load(Relaxed) == lock {
            pause(lock);
        }
    }

    #[cold]
    #[inline(never)]
    fn pause(lock: usize) {
        let (entry, mut backoff) = (entry(lock), Backoff::crowded());
        backoff.spin();
        let is_pending = || entry.lock.load(Relaxed) == lock;
        if is_pending() && entry.is_asleep.load(Relaxed) {
            let end = sys::now().and_then(|now| now.checked_add(LONGEST_PAUSE));
            while is_pending() && sys::now() < end {
                backoff.wait_until(end);
            }
        }
        withdraw(lock);
    }

    #[cfg(all(test, not(loom)))]
    mod tests {
        use super::*;

        #[test]
        fn a_request_is_made_when_asked_for_and_always_withdrawn() {
            // No lock has this address, though one may share the entry and overwrite the request.
            let lock = 1;
            let is_pending = || entry(lock).lock.load(Relaxed) == lock;
            let is_made = |ask, phase| {
                (0..100).any(|_| {
                    let mut request = Request::new(lock, ask);
                    request.renew(phase);
                    let was_pending = is_pending();
                    honour(lock);
                    assert!(!is_pending());
                    request.renew(phase);
                    drop(request);
                    assert!(!is_pending());
                    was_pending
                })
            };
            assert!(
                is_made(Ask::AtOnce, Phase::Early) && !is_made(Ask::BeforeSleeping, Phase::Early)
            );
            assert!(is_made(Ask::BeforeSleeping, Phase::LastSpins));
            assert!(is_made(Ask::BeforeSleeping, Phase::Asleep));
        }

        #[test]
        fn a_waiter_asks_while_it_is_still_awake() {
            // Near a deadline, a waiter sleeps without yielding first.
            for deadline in [None, sys::now()] {
                let mut poller =
                    crate::polling::Poller::new(&0u8, Backoff::new(), Ask::BeforeSleeping);
                while !poller.request.is_made {
                    poller.wait_until(deadline);
                }
                assert!(
                    poller.last_spins.is_worth_spinning() && !poller.backoff.is_worth_spinning()
                );
                assert!(!poller.is_unheard());
                assert!(deadline.is_none() || !poller.backoff.is_about_to_sleep());
                (0..20).for_each(|_| poller.wait_until(deadline));
                assert!(poller.is_unheard());
            }
        }
    }
}
