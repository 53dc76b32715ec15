//! How the two ends wait for each other and part. Nothing here depends on the value's type.
//!
//! Each end has these bits in the state:
//!
//! | bit | meaning |
//! |---|---|
//! | `HUNG_UP` | it disconnected the channel: the sender by sending, the receiver by closing, or either by being dropped |
//! | `GONE` | it will touch nothing again |
//! | `ASLEEP` | it may be sleeping on the state |
//! | `WAKER` | its cell holds a waker, which belongs to whoever clears this bit |
//! | `REPLACED` | it has taken a waker back, so its cell may be written more than once |
//!
//! **Invariant.** Only one end ever hangs up, and the same exchange clears both `WAKER` bits, which
//! are never set again. No end is `GONE` before that. The end that finds the other one `GONE` frees
//! the channel.
//!
//! So both ends wait for the same event, and neither ever waits for the other to finish a step.
//!
//! An end that hangs up copies the other's waker *before* its exchange, which can then set `GONE`
//! too. If the exchange succeeds and `REPLACED` is clear, the copy is of the only waker that the cell
//! ever held. Otherwise the end reads the cell afterwards, and leaves in a second step.

use core::ptr;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::task::{Poll, RawWakerVTable, Waker};

use crate::atomic::Atomic;
use crate::sys::{Tracker, const_fn};
#[cfg(feature = "std")]
use crate::{
    backoff::Backoff,
    wait::{Address, Deadline, sleep, spin_phase},
};

const HUNG_UP: u32 = 1;
const GONE: u32 = 2;
#[cfg(feature = "std")]
const ASLEEP: u32 = 4;
const WAKER: u32 = 8;
const REPLACED: u32 = 16;

const DISCONNECTED: u32 = Side::both(HUNG_UP);

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Sender,
    Receiver,
}

impl Side {
    /// Where this end has `bits` in the state.
    #[inline]
    const fn own(self, bits: u32) -> u32 {
        bits << (8 * self as u32)
    }

    const fn both(bits: u32) -> u32 {
        Self::Sender.own(bits) | Self::Receiver.own(bits)
    }

    #[inline]
    fn other(self) -> Self {
        if self == Self::Sender { Self::Receiver } else { Self::Sender }
    }
}

/// The two words of a waker. A copy owns nothing, and may be torn.
#[derive(Clone, Copy, PartialEq)]
struct WakerParts(*const (), *const RawWakerVTable);

impl WakerParts {
    #[inline]
    fn of(waker: &Waker) -> Self {
        Self(waker.data(), waker.vtable())
    }

    /// # Safety
    /// These must be the parts of one forgotten waker, which nobody else will assemble.
    #[inline]
    unsafe fn assemble(self) -> Waker {
        // SAFETY: the caller's promise, and a waker's table is static.
        unsafe { Waker::new(self.0, &*self.1) }
    }
}

/// Atomic, because one end may copy it while the other replaces it.
struct WakerCell(Atomic<*mut ()>, Atomic<*mut RawWakerVTable>);

impl WakerCell {
    const_fn! {
        #[inline]
        const fn new() -> Self {
            Self(Atomic::new(ptr::null_mut()), Atomic::new(ptr::null_mut()))
        }
    }

    #[inline]
    fn get(&self) -> WakerParts {
        WakerParts(self.0.load(Relaxed), self.1.load(Relaxed))
    }

    #[inline]
    fn set(&self, parts: WakerParts) {
        self.0.store(parts.0.cast_mut(), Relaxed);
        self.1.store(parts.1.cast_mut(), Relaxed);
    }
}

pub struct Link {
    state: Atomic<u32>,
    wakers: [WakerCell; 2],
    /// Read by each use, and written when the channel is freed.
    pub tracker: Tracker,
}

/// What is left to do for the end that hung up. It runs wakers, so that end settles the channel first.
#[must_use]
pub struct Parting {
    /// Whether the end has set `GONE`, so that the channel may have been freed.
    pub is_gone: bool,
    #[cfg(feature = "std")]
    side: Side,
    #[cfg(feature = "std")]
    sleepers: Option<Address>,
    other_task: Option<Waker>,
    own_task: Option<Waker>,
}

impl Parting {
    /// Wakes the other end, and returns any waker that this end had left.
    #[inline(always)]
    pub fn wake_other(self) -> Option<Waker> {
        #[cfg(feature = "std")]
        if let Some(address) = self.sleepers {
            // Several threads can share a sender, but not a receiver.
            if self.side == Side::Sender { address.wake_one() } else { address.wake_all() }
        }
        let own_task = self.own_task;
        if let Some(waker) = self.other_task {
            crate::task::wake(waker);
        }
        own_task
    }
}

impl Link {
    const_fn! {
        #[inline]
        pub const fn new() -> Self {
            Self {
                state: Atomic::new(0),
                wakers: [WakerCell::new(), WakerCell::new()],
                tracker: Tracker::new(),
            }
        }
    }

    #[inline]
    fn load(&self) -> u32 {
        // Acquire pairs with the exchanges in `hang_up`, `leave` and `register`.
        self.state.load(Acquire)
    }

    /// The end that hung up, if one has. All that it did before is visible.
    #[inline]
    pub fn disconnected_by(&self) -> Option<Side> {
        let state = self.load();
        [Side::Sender, Side::Receiver].into_iter().find(|side| state & side.own(HUNG_UP) != 0)
    }

    #[inline]
    pub fn is_disconnected(&self) -> bool {
        self.load() & DISCONNECTED != 0
    }

    /// Disconnects the channel, or returns `None` if it is disconnected already. With `may_go`, the end
    /// leaves in the same step if it can.
    ///
    /// # Safety
    /// The caller must be the end `side`, used by no other thread, and must not have left.
    #[inline(always)]
    pub unsafe fn hang_up(this: *const Self, side: Side, may_go: bool) -> Option<Parting> {
        let other = side.other();
        // SAFETY: the channel lives until this end is `GONE`, and only the atomic is borrowed for the
        // exchange that says so.
        let (word, mut state) = unsafe { (&(*this).state, (*this).load()) };
        #[cfg(feature = "std")]
        let address = Address::of(word);
        while state & DISCONNECTED == 0 {
            // SAFETY: this is only called while the end is not `GONE`.
            let copy = |end: Side| unsafe {
                (*this).tracker.read();
                (state & end.own(WAKER) != 0).then(|| (*this).wakers[end as usize].get())
            };
            let (own_task, early_copy) = (copy(side), copy(other));
            let is_gone = may_go && state & other.own(REPLACED) == 0;
            let bits = side.own(if is_gone { HUNG_UP | GONE } else { HUNG_UP });
            let next = state & !Side::both(WAKER) | bits;
            // Release pairs with `load` and `leave`, and Acquire with `register` and `hang_up`.
            if let Err(seen) = word.compare_exchange_weak(state, next, AcqRel, Acquire) {
                state = seen;
                continue;
            }
            let other_task = if is_gone { early_copy } else { copy(other) };
            // SAFETY: the exchange cleared the wakers' bits. No copy is torn: this end alone writes its
            // own cell, and the other's was written only once, or has been read since the exchange.
            let assemble = |parts: WakerParts| unsafe { parts.assemble() };
            return Some(Parting {
                is_gone,
                #[cfg(feature = "std")]
                side,
                #[cfg(feature = "std")]
                sleepers: (state & other.own(ASLEEP) != 0).then_some(address),
                other_task: other_task.map(assemble),
                own_task: own_task.map(assemble),
            });
        }
        None
    }

    /// Returns whether the other end is gone, so that the caller must free the channel.
    ///
    /// # Safety
    /// The channel must be disconnected. The caller must be the end `side`, and must not have left.
    /// Unless this returns `true`, `*this` may have been freed.
    #[inline]
    pub unsafe fn leave(this: *const Self, side: Side) -> bool {
        let is_last = |state| state & side.other().own(GONE) != 0;
        // SAFETY: the channel lives until `GONE` is set, and only the atomic is borrowed for that.
        unsafe {
            (*this).tracker.read();
            // Pairs with the other end's `hang_up` or `leave`, both ways.
            is_last((*this).load()) || is_last((*this).state.fetch_add(side.own(GONE), AcqRel))
        }
    }

    /// Ready once the channel is disconnected. Until then, it is `waker` that will be woken.
    ///
    /// # Safety
    /// The caller must be the end `side`, used by no other thread.
    #[inline]
    pub unsafe fn poll(&self, side: Side, waker: &Waker) -> Poll<()> {
        let state = self.load();
        if state & DISCONNECTED != 0 {
            return Poll::Ready(());
        }
        let old = (state & side.own(WAKER) != 0).then(|| self.wakers[side as usize].get());
        // SAFETY: the caller's promise, and `old` is what the cell holds.
        if old == Some(WakerParts::of(waker)) || unsafe { self.register(side, old, waker.clone()) }
        {
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    /// Puts `waker` in the place of `old`. Returns `false` if the channel is disconnected.
    ///
    /// # Safety
    /// As for [`poll`](Self::poll). `old` must be the waker that this end left last, if any.
    #[inline]
    unsafe fn register(&self, side: Side, old: Option<WakerParts>, waker: Waker) -> bool {
        let change = |clear: u32, set: u32| {
            let next = |state: u32| (state & DISCONNECTED == 0).then_some(state & !clear | set);
            // Release pairs with `hang_up`, which reads the cell, and Acquire with its exchange.
            self.state.try_update(Release, Acquire, next).is_ok()
        };
        if old.is_some() && !change(side.own(WAKER), side.own(REPLACED)) {
            return false;
        }
        // SAFETY: this end has cleared the waker's bit. It is dropped last, in case that panics.
        let _old = old.map(|parts| unsafe { parts.assemble() });
        self.wakers[side as usize].set(WakerParts::of(&waker));
        let is_registered = change(0, side.own(WAKER));
        if is_registered {
            core::mem::forget(waker);
        }
        is_registered
    }

    /// Blocks until the channel is disconnected, and returns whether that was before the deadline.
    #[cfg(feature = "std")]
    #[inline]
    pub fn wait_by(&self, side: Side, deadline: impl FnOnce() -> Deadline) -> bool {
        self.is_disconnected() || self.block(side, deadline())
    }

    #[cfg(feature = "std")]
    #[cold]
    fn block(&self, side: Side, deadline: Deadline) -> bool {
        if spin_phase(deadline, Backoff::new(), || self.is_disconnected().then_some(())).is_none() {
            let asleep = side.own(ASLEEP);
            loop {
                let state = self.state.fetch_or(asleep, Relaxed) | asleep;
                if state & DISCONNECTED != 0 || !sleep(&self.state, state, deadline) {
                    break;
                }
            }
        }
        self.is_disconnected()
    }
}
