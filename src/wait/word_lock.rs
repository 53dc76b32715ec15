//! A futex-based lock in one 32-bit word. It implements `Mutex` and guards every wait queue.
//!
//! | bit | half | meaning |
//! |---|---|---|
//! | `HELD` | low | a thread holds the lock, or it has been handed to the heir |
//! | `SLEEPERS` | high | a thread may be asleep, so unlocking must wake one |
//! | `HEIR` | high | one waiter, the *heir*, has asked for a handoff and gets the lock next |
//! | `GRANTED` | high | the last holder left the lock held for the heir, which has yet to take it |
//! | `SUMMONED` | high | a fair unlock is waking a sleeper. With `GRANTED`, any thread that has slept may take the lock |
//! | `GUESTS` | high | a count of the threads that wait on a condition variable, and may be moved here |
//!
//! **Invariant.** No flag is set without `HELD`, and only the holder changes `GUESTS`. The low half
//! alone says whether the lock is free, and the high half alone tells the holder whether anybody waits.
//! On x86-64 the two fast paths each access only their half, for the reason given in [`halves`].
//!
//! **Waking.** Unlocking clears `SLEEPERS` and wakes only one sleeper. So a thread that has slept
//! sets `SLEEPERS` again for the others when it takes the lock or goes back to sleep, and it wakes
//! another sleeper when it times out.
//!
//! **Unlocking without a read-modify-write.** A holder that sees no waiter's bit stores `FREE`. That
//! is its last access to the word, so the next holder may free the memory. The store erases any bit
//! that was set after the load. So a thread that sets `SLEEPERS` while another holds the lock becomes
//! a *watcher*: it sleeps with a timeout, which starts at 0.2 ms and doubles up to a second, and it
//! sets the bit again for all sleepers if it was lost. The kernel compares the word before a thread
//! sleeps, so a wake-up is missed only if the holder stalls between its load and its store. The
//! wake-up is then late by at most 0.2 ms plus the length of that stall, and by at most a second. Only
//! Linux meets those [conditions](CAN_WATCH). Elsewhere the holder exchanges the word, and nobody watches.
//!
//! **Guests.** A condition variable's notifier can move a sleeping thread to this word, and set
//! `SLEEPERS` for it. Such a thread has no timer, so the bit must not be erased. It therefore counts
//! itself as a *guest* from before it releases the lock until it has the lock again. While there are
//! guests the high half is not zero, so every unlock is a read-modify-write and nobody has to watch.
//!
//! **Fairness.** A running thread may take the lock ahead of one that is waking up. The kernel wakes
//! sleepers in order. A waiter becomes the heir if it finds the lock held, there is no heir, and its
//! [`Patience`] has run out. A thread which seldom waits becomes the heir straight after its first spin
//! phase.
//!
//! **Fair unlocking.** `SLEEPERS` may be stale, and a lock that is granted to nobody would stay held. So
//! the holder first sets `SUMMONED` and wakes a sleeper, and grants the lock only if the system says
//! that there was one. A waiter that sees `SUMMONED` before the grant becomes the heir, or clears the
//! bit if it gives up. While the bit is set and there is no heir, the woken thread has yet to look.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::time::Duration;

use super::queue::Wakeup;
use super::{Address, Deadline, sleep_as, spin_phase};
use crate::atomic::Atomic;
use crate::backoff::{Backoff, LockPolls, Patience, forget_wake};
use crate::sys::futex::{CAN_REQUEUE, CAN_WATCH, Role};
use crate::sys::{self, const_fn, halves};

const FREE: u32 = 0;
const HELD: u32 = 1;
// The waiters' bits are in the high half, which `unlock` can load without waiting for `try_lock`.
const SLEEPERS: u32 = 1 << 16;
const HEIR: u32 = 1 << 17;
const GRANTED: u32 = 1 << 18;
const SUMMONED: u32 = 1 << 19;
const GUEST: u32 = 1 << 20;
const GUESTS: u32 = !(GUEST - 1);

const FIRST_TIMEOUT: Duration = Duration::from_micros(200);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1);

pub struct WordLock(Atomic<u32>);

/// The local state of one waiting thread.
struct Contender {
    patience: Patience,
    /// Whether other sleepers may depend on this thread.
    has_slept: bool,
    /// Whether it set `HEIR`, and has not seen the bit erased since.
    is_heir: bool,
    /// The length of its next timed sleep, if it is a watcher.
    timeout: Option<Duration>,
}

impl Contender {
    const fn new(has_slept: bool) -> Self {
        Self { patience: Patience::new(), has_slept, is_heir: false, timeout: None }
    }

    #[inline]
    fn is_summoned(&self, state: u32) -> bool {
        self.has_slept && state & SUMMONED != 0
    }
}

impl WordLock {
    const_fn! {
        pub const fn new() -> Self {
            Self(Atomic::new(FREE))
        }
    }

    #[inline]
    pub fn is_locked(&self) -> bool {
        self.0.load(Relaxed) & HELD != 0
    }

    #[inline]
    pub fn try_lock(&self) -> bool {
        if halves::SUPPORTED {
            // SAFETY: the pointer is to an `Atomic<u32>`.
            return unsafe { halves::try_set_low(self.as_ptr()) };
        }
        match self.take(FREE, HELD) {
            Ok(_) => true,
            // Acquire pairs with the same releases as in `take`.
            Err(state) => state & HELD == 0 && self.0.fetch_or(HELD, Acquire) & HELD == 0,
        }
    }

    /// For the holder: whether any waiter has set a bit.
    #[inline]
    fn has_waiter_bits(&self) -> bool {
        if halves::SUPPORTED {
            // SAFETY: the pointer is to an `Atomic<u32>`.
            unsafe { halves::load_high(self.as_ptr()) != 0 }
        } else {
            self.0.load(Relaxed) != HELD
        }
    }

    #[inline]
    fn as_ptr(&self) -> *const u32 {
        core::ptr::from_ref(&self.0.memory).cast()
    }

    #[inline]
    pub(super) fn address(&self) -> Address {
        Address::of(&self.0)
    }

    #[inline]
    pub fn lock(&self) {
        self.lock_with(Backoff::new());
    }

    /// Like [`lock`](Self::lock), but `backoff` sets the pauses of the first spin phase.
    #[inline]
    pub fn lock_with(&self, backoff: Backoff) {
        if !self.try_lock() {
            self.lock_contended(backoff);
        }
    }

    #[cold]
    fn lock_contended(&self, backoff: Backoff) {
        self.spin_and_contend(Contender::new(false), backoff);
    }

    fn spin_and_contend(&self, me: Contender, backoff: Backoff) {
        if !self.spin(&me, Deadline::NEVER, backoff) {
            self.contend(me, Deadline::NEVER);
        }
    }

    #[inline]
    fn take(&self, current: u32, new: u32) -> Result<u32, u32> {
        // Acquire pairs with the store in `unlock` and the update in `unlock_contended`.
        self.0.compare_exchange(current, new, Acquire, Relaxed)
    }

    /// Takes the lock if `state` says that it is free or was granted to this thread. Otherwise it
    /// returns a state in which it is neither.
    #[inline]
    fn take_for(&self, me: &Contender, mut state: u32) -> Result<(), u32> {
        let new = if me.has_slept { HELD | SLEEPERS } else { HELD };
        while state & HELD == 0 || (me.is_heir || me.is_summoned(state)) && state & GRANTED != 0 {
            match self.take(state, state & GUESTS | new) {
                Ok(_) => return Ok(()),
                Err(seen) => state = seen,
            }
        }
        Err(state)
    }

    /// Waits for a lock around a user's code, and returns whether it got it before the deadline. The
    /// caller has just tried the lock.
    #[cold]
    pub fn lock_by(&self, deadline: Deadline) -> bool {
        forget_wake();
        let (me, polls) = (Contender::new(false), LockPolls::default());
        let attempt = || {
            let state = self.0.load(Relaxed);
            (state & HELD == 0)
                .then(|| self.take_for(&me, state))?
                .map_err(|_| polls.note_loss())
                .ok()
        };
        spin_phase(deadline, &polls, attempt).is_some() || self.contend(me, deadline)
    }

    /// Returns whether it took the lock in one spin phase.
    fn spin(&self, me: &Contender, deadline: Deadline, backoff: Backoff) -> bool {
        spin_phase(deadline, backoff, || self.take_for(me, self.0.load(Relaxed)).ok()).is_some()
    }

    /// The rest of a wait, after its first spin phase. Returns `false` if the deadline passed.
    fn contend(&self, mut me: Contender, deadline: Deadline) -> bool {
        let mut in_time = true;
        loop {
            // Under loom patience ends as soon as it starts. There it starts at the first sleep, so
            // that the models also cover waiters that are not the heir.
            if !sys::MODELLED {
                me.patience.start();
            }
            let was_heir = me.is_heir;
            let Some(state) = self.take_or_update_bits(&mut me, in_time) else { return true };
            if !in_time {
                // Whoever is woken finds `SLEEPERS` clear, and so becomes the next watcher.
                self.address().wake_one();
                return false;
            }
            // The lock stands idle from the grant until the heir runs, so a new heir spins first.
            let mut may_spin = me.is_heir && !was_heir;
            if !may_spin {
                me.patience.start();
                in_time = self.sleep(&mut me, state, deadline);
                may_spin = !me.is_heir && !me.patience.has_run_out();
            }
            if may_spin && self.spin(&me, deadline, Backoff::new()) {
                return true;
            }
        }
    }

    /// Takes the lock and returns `None` if it can. Otherwise it sets this thread's bits, or clears
    /// them if the thread is giving up, and returns the new state.
    fn take_or_update_bits(&self, me: &mut Contender, keeps_waiting: bool) -> Option<u32> {
        let mut state = self.0.load(Relaxed);
        loop {
            state = self.take_for(me, state).err()?;
            me.is_heir &= state & HEIR != 0;
            let becomes_heir = keeps_waiting
                && state & (HEIR | GRANTED) == 0
                && (me.is_summoned(state) || me.patience.has_run_out());
            let my_bits = if me.is_heir || becomes_heir { SLEEPERS | HEIR } else { SLEEPERS };
            let new = if keeps_waiting { state | my_bits } else { state & !(my_bits | SUMMONED) };
            if let Err(seen) = self.0.compare_exchange(state, new, Relaxed, Relaxed) {
                state = seen;
                continue;
            }
            me.has_slept = true;
            me.is_heir |= becomes_heir;
            if CAN_WATCH && state & (SLEEPERS | GUESTS) == 0 {
                me.timeout = Some(FIRST_TIMEOUT);
            }
            return Some(new);
        }
    }

    /// Sleeps once if the word still holds `state`. Returns `false` if the deadline has passed.
    fn sleep(&self, me: &mut Contender, state: u32, deadline: Deadline) -> bool {
        let role = Role::Contender { heir: me.is_heir, watcher: me.timeout.is_some() };
        // loom's timers fire at once, so there `unlock` stands in for the watcher's.
        let Some(timeout) = me.timeout.filter(|_| !sys::MODELLED) else {
            return sleep_as(role, &self.0, state, deadline);
        };
        if !sleep_as(role, &self.0, state, deadline.or_after(timeout)) {
            me.timeout = Some(LONGEST_TIMEOUT.min(timeout * 2));
        }
        !deadline.has_passed()
    }

    /// # Safety
    /// The caller must hold the lock.
    #[inline]
    pub unsafe fn unlock(&self) {
        if !CAN_WATCH {
            // Release pairs with `take` and `try_lock`.
            if self.0.compare_exchange(HELD, FREE, Release, Relaxed).is_err() {
                Self::unlock_contended(&self.0);
            }
            return;
        } else if self.has_waiter_bits() {
            return Self::unlock_contended(&self.0);
        }
        let address = self.address();
        // Release pairs with `take` and `try_lock`. The model uses a swap, because loom, unlike
        // every CPU, does not order a plain store after another thread's exchange.
        let order = Release;
        if sys::MODELLED {
            _ = self.0.swap(FREE, order)
        } else {
            self.0.store(FREE, order)
        }
        address.let_timers_fire();
    }

    /// Like [`unlock`](Self::unlock), but if a thread is asleep, no newcomer gets the lock next.
    ///
    /// # Safety
    /// The caller must hold the lock.
    #[inline]
    #[cfg_attr(loom, allow(dead_code, reason = "`lock_api`'s traits are left out under loom"))]
    pub unsafe fn unlock_fair(&self) {
        // SAFETY: the caller holds the lock.
        if self.has_waiter_bits() { Self::hand_over(&self.0) } else { unsafe { self.unlock() } }
    }

    #[cold]
    fn hand_over(word: &Atomic<u32>) {
        let summon = |state| (state & (SLEEPERS | HEIR) == SLEEPERS).then_some(state | SUMMONED);
        let grant = |state| (state & (SUMMONED | HEIR) == SUMMONED).then_some(state | GRANTED);
        // The loop repeats only if a waiter has given up and a new one has gone to sleep.
        while word.try_update(Relaxed, Relaxed, summon).is_ok() && Address::of(word).summon() {
            // Release pairs with `take`.
            if word.try_update(Release, Relaxed, grant).is_ok() {
                return;
            }
        }
        Self::unlock_contended(word);
    }

    #[cold]
    fn unlock_contended(word: &Atomic<u32>) {
        let address = Address::of(word);
        let next = |state: u32| {
            state & GUESTS | if state & HEIR != 0 { HELD | SLEEPERS | GRANTED } else { FREE }
        };
        // Release pairs with `take` and `try_lock`.
        let before = word.update(Release, Relaxed, next);
        if before & HEIR != 0 {
            address.wake_heir();
        } else if before & SLEEPERS != 0 {
            address.wake_one();
        }
    }
}

/// For a condition variable.
impl WordLock {
    /// Counts the holder as a guest, and returns whether it did. It does not if the system cannot move
    /// a sleeper, or the count is full.
    ///
    /// # Safety
    /// The caller must hold the lock.
    pub unsafe fn add_guest(&self) -> bool {
        CAN_REQUEUE && self.0.try_update(Relaxed, Relaxed, |state| state.checked_add(GUEST)).is_ok()
    }

    /// # Safety
    /// The caller must hold the lock, and be a guest that no notifier is still moving.
    pub unsafe fn remove_guest(&self) {
        self.0.fetch_sub(GUEST, Relaxed);
    }

    /// Sees to it that the guests which have been moved here are woken in turn. The caller must keep one
    /// of them from ending its stay until this returns.
    pub fn adopt_sleepers(&self) -> Option<Wakeup> {
        let mark = |state: u32| (state & HELD != 0).then_some(state | SLEEPERS);
        let is_free = self.0.try_update(Relaxed, Relaxed, mark).is_err();
        is_free.then(|| Wakeup::of_sleeper(self.address()))
    }

    /// Locks for a guest that was moved here, and so may have been woken on behalf of other sleepers.
    pub fn lock_after_move(&self) {
        forget_wake();
        let me = Contender::new(true);
        if self.take_for(&me, self.0.load(Relaxed)).is_err() {
            self.spin_and_contend(me, Backoff::new());
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::thread;

    use super::*;

    fn wait_for_bit(lock: &WordLock, bit: u32) {
        while lock.0.load(Relaxed) & bit == 0 {
            thread::sleep(Duration::from_micros(100));
        }
    }

    #[test]
    fn a_waiter_that_has_run_out_of_patience_is_not_overtaken() {
        let lock = WordLock::new();
        lock.lock();
        thread::scope(|scope| {
            scope.spawn(|| lock.lock());
            wait_for_bit(&lock, HEIR);
            // SAFETY: this thread holds the lock.
            unsafe { lock.unlock() };
            assert!(!lock.try_lock());
        });
        assert_eq!(lock.0.load(Relaxed), HELD | SLEEPERS);
    }

    #[test]
    fn guests_are_counted_across_unlocks_until_the_count_is_full() {
        let lock = WordLock::new();
        lock.lock();
        // SAFETY: this thread holds the lock at each call, and nobody moves a guest.
        unsafe {
            let guests = (0..10_000).filter(|_| lock.add_guest()).count() as u32;
            assert_eq!(guests, if CAN_REQUEUE { GUESTS / GUEST } else { 0 });
            lock.unlock();
            assert!(!lock.is_locked() && lock.try_lock() && !lock.try_lock());
            (0..guests).for_each(|_| lock.remove_guest());
        }
        assert!(!lock.has_waiter_bits());
    }

    /// As when the holder is stalled between its load and its store.
    #[test]
    fn every_sleeper_gets_the_lock_after_an_unlock_that_woke_nobody() {
        if !CAN_WATCH {
            return;
        }
        let (lock, turns) = (WordLock::new(), Atomic::new(0));
        lock.lock();
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    lock.lock();
                    turns.fetch_add(1, Relaxed);
                    // SAFETY: this thread holds the lock.
                    unsafe { lock.unlock() };
                });
            }
            wait_for_bit(&lock, HEIR);
            lock.0.store(FREE, Release);
        });
        assert_eq!((turns.load(Relaxed), lock.is_locked()), (3, false));
    }
}
