//! How one end of the ring wakes the other, with no lock and usually with no fence.
//!
//! The *sleeper* sets a bit here and then reads the ringer's position. The *ringer* stores its position
//! and then reads this word. Both need a fence in between, unless the sleeper makes a process-wide
//! barrier instead. That costs about a thousand fences, so the word says who pays.
//!
//! | bit | meaning | set by | cleared by |
//! |---|---|---|---|
//! | `FENCED` | the ringer makes a fence | the sleeper after a barrier, or the ringer | the ringer, after `QUIET_RINGS` with no sleeper |
//! | `ASKED` | the sleeper is waiting for `FENCED` | the sleeper | whoever sets `FENCED` |
//! | `THREAD`, `TASK` | the sleeper wants to be woken | the sleeper, only beside `FENCED` | either |
//! | `SECOND` | which slot is for the next waker | the ringer flips it when it clears `TASK` | |
//! | `CLOSED` | the sleeper's end has been dropped | the sleeper | nobody |
//!
//! # Invariants
//!
//! - The ringer leaves out its fence only if it reads zero. While `FENCED` is set, every position that
//!   it stored without a fence is visible to the sleeper.
//! - The slot that `SECOND` names belongs to the sleeper while `TASK` is clear. The ringer that clears
//!   `TASK` empties that slot before it rings again, and until then the sleeper uses the other one. So
//!   neither ever waits for the other.

use core::cell::Cell;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use core::task::Waker;

use crate::atomic::Atomic;
use crate::fence::{Pairing, fence};
use crate::sys::{self, Tracker};
use crate::wait::{Address, Deadline, sleep};

const FENCED: u32 = 1;
const ASKED: u32 = 2;
const THREAD: u32 = 4;
const TASK: u32 = 8;
const SECOND: u32 = 16;
const CLOSED: u32 = 32;

/// The fences of this many operations cost about as much as one barrier. With fewer, the row
/// `spsc/tasks on two workers` pays for more barriers.
const QUIET_RINGS: u32 = if sys::MODELLED { 1 } else { 2048 };

pub struct Bell {
    word: Atomic<u32>,
    wakers: [WakerSlot; 2],
}

struct WakerSlot(Cell<Option<Waker>>, Tracker);

impl WakerSlot {
    fn replace(&self, waker: Option<Waker>) -> Option<Waker> {
        self.1.write();
        self.0.replace(waker)
    }
}

impl Bell {
    /// It starts fenced, so that a ring which carries few values never needs a barrier.
    pub fn new() -> Self {
        let wakers = [(); 2].map(|()| WakerSlot(Cell::new(None), Tracker::new()));
        Self { word: Atomic::new(FENCED), wakers }
    }

    fn slot(&self, word: u32) -> &WakerSlot {
        &self.wakers[usize::from(word & SECOND != 0)]
    }

    #[inline(always)]
    pub fn is_closed(&self) -> bool {
        // Acquire pairs with `close`.
        self.word.load(Acquire) & CLOSED != 0
    }
}

/// The ringer's side. Only one thread at a time may use it.
impl Bell {
    /// Follows the store of a position. If it returns `false`, the caller must [`ring`](Self::ring).
    #[inline(always)]
    pub fn is_silent(&self, pairing: Pairing) -> bool {
        // Pairs with the barriers in `make_fenced` and `close`.
        pairing.try_light() && self.word.load(Relaxed) == 0
    }

    /// Wakes the sleeper if there is one. `quiet` counts the calls since there last was.
    #[inline]
    pub fn ring(&self, pairing: Pairing, quiet: &mut u32) {
        // Pairs with the fences in `join` and `close`.
        fence(SeqCst);
        let word = self.word.load(Relaxed);
        if word & (ASKED | THREAD | TASK) != 0 {
            *quiet = 0;
            return self.wake();
        }
        *quiet += 1;
        if *quiet == QUIET_RINGS {
            *quiet = 0;
            if word & CLOSED == 0 && pairing.is_asymmetric() {
                // Both slots are empty, so `SECOND` can go too. Release pairs with `join`. The fence above
                // would do, but ThreadSanitizer does not understand fences.
                _ = self.word.compare_exchange(word, 0, Release, Relaxed);
            }
        }
    }

    /// A sleeper that joins later sees all that the caller has done.
    #[inline(never)]
    pub fn wake(&self) {
        let serve = |word: u32| {
            let flip = if word & TASK != 0 { SECOND } else { 0 };
            (word & !(ASKED | THREAD | TASK) | FENCED) ^ flip
        };
        // Pairs with the sleeper's accesses to the word.
        let word = self.word.update(AcqRel, Relaxed, serve);
        if word & THREAD != 0 {
            Address::of(&self.word).wake_one();
        }
        if word & TASK != 0 {
            self.slot(word).replace(None).into_iter().for_each(crate::task::wake);
        }
    }
}

/// The sleeper's side. Only one thread at a time may use it.
impl Bell {
    /// Returns `false` if the system refuses the barrier. Then only the ringer's next operation can set
    /// `FENCED`, and until then the caller must poll.
    pub fn make_fenced(&self, pairing: Pairing) -> bool {
        // The barrier's fence, or else `join`, acquires the ringer's updates.
        let ask = |word| (word & FENCED == 0).then_some(word | ASKED);
        let Ok(word) = self.word.try_update(Relaxed, Relaxed, ask) else { return true };
        let is_paired = pairing.try_heavy();
        if is_paired {
            // This fails if the ringer has answered. It may even have cleared `FENCED` again since.
            _ = self.word.compare_exchange(word | ASKED, word | FENCED, Relaxed, Relaxed);
        }
        is_paired
    }

    /// Asks to be woken, as a task if there is a waker. It declines unless the bell is fenced. The
    /// caller must not have joined already, and must check its condition afterwards.
    pub fn join(&self, waker: Option<Waker>) -> bool {
        // Acquire pairs with the ringer's updates, which follow its last use of this slot.
        let word = self.word.load(Acquire);
        if word & FENCED == 0 {
            return false;
        }
        let joined = word | if waker.is_some() { TASK } else { THREAD };
        self.slot(word).replace(waker);
        // Pairs with the update in `wake`.
        if self.word.compare_exchange(word, joined, AcqRel, Relaxed).is_err() {
            self.slot(word).replace(None);
            return false;
        }
        // Pairs with the fence in `ring`.
        fence(SeqCst);
        true
    }

    /// Blocks a thread that has joined until it is woken or the deadline has passed. It orders nothing: a
    /// thread that misses the new position joins again, which does.
    pub fn sleep(&self, deadline: Deadline) {
        let asleep = || Some(self.word.load(Relaxed)).filter(|word| word & THREAD != 0);
        while asleep().is_some_and(|word| sleep(&self.word, word, deadline)) {}
    }

    /// Withdraws the request to be woken, if there is one.
    pub fn leave(&self) {
        let withdraw = |word| (word & (THREAD | TASK) != 0).then_some(word & !(THREAD | TASK));
        // While a bit is set, the ringer has not touched the slot since `join`.
        if let Ok(word) = self.word.try_update(Relaxed, Relaxed, withdraw) {
            self.slot(word).replace(None);
        }
    }

    /// With `must_pair`, any position that the caller cannot read afterwards is stored by a ringer that
    /// then sees `CLOSED`, unless the system refuses the barrier.
    pub fn close(&self, pairing: Pairing, must_pair: bool) {
        // Pairs with `is_closed`, and with the ringer's updates.
        let word = self.word.fetch_or(CLOSED, AcqRel);
        if must_pair && word & FENCED == 0 {
            pairing.try_heavy();
        } else if must_pair {
            // Pairs with the fence in `ring`.
            fence(SeqCst);
        }
    }
}
