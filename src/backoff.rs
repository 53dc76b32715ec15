//! The one policy for spinning, yielding and sleeping.
//!
//! A thread that waits for another goes through three phases, and skips those that have not paid
//! on this thread lately:
//!
//! | phase | pays when | is skipped |
//! |---|---|---|
//! | spin | the other thread is running on another CPU | after several spins in vain |
//! | yield | the other thread is waiting for this CPU | while yields lose time slices to unrelated work, and before a near deadline |
//! | sleep | always, if slowly | only without an operating system |
//!
//! [`spin_phase`] is the first two, for a waiter that somebody will wake. [`Backoff::wait`] is all
//! three, for a waiter that has to poll. [`Patience`] says when a waiter has been overtaken for
//! long enough.

use crate::sys;
#[cfg(feature = "std")]
pub use scheduler::{Patience, Progress, note_wake, spin_briefly, spin_phase, step_aside};

/// Pauses that double in length, for a retry loop.
pub struct Backoff {
    round: u32,
    /// Spin hints that are added to the first pause.
    lead: u16,
    /// How many pauses are left before the doubling starts.
    repeats: u16,
}

impl Backoff {
    /// The longest pause is 2 to this power of spin hints: a microsecond or two.
    const LAST_SPIN: u32 = 6;

    /// For a wait that should end as soon as it can.
    #[inline]
    pub const fn new() -> Self {
        Self { round: 0, lead: 0, repeats: 0 }
    }

    /// For a thread that competes with the one it waits for. Each try takes the cache line away
    /// from that thread, so the first pauses are skipped.
    #[inline]
    pub const fn contended() -> Self {
        Self { round: 4, ..Self::new() }
    }

    /// For an exchange that several transfers of the line come before, so that a retry is dear.
    #[cfg(feature = "alloc")]
    #[inline]
    pub const fn crowded() -> Self {
        Self { round: Self::LAST_SPIN, ..Self::new() }
    }

    /// Between `new` and `contended`, for a lock whose holders often overlap.
    #[cfg(feature = "std")]
    #[inline]
    pub const fn brisk() -> Self {
        Self { round: 3, ..Self::new() }
    }

    /// For a mutex around a user's code. The first pause lets a short critical section end undisturbed.
    /// The next are shorter, so that the end of a long one is noticed quickly.
    #[cfg(feature = "std")]
    #[inline]
    pub const fn steady() -> Self {
        Self { round: 2, lead: 6, repeats: 12 }
    }

    /// For either side of a queue with one slot. The two sides alternate, so a pause that is too long
    /// delays both.
    #[cfg(feature = "std")]
    #[inline]
    pub const fn eager() -> Self {
        Self { repeats: 32, ..Self::new() }
    }

    /// For a sender that finds a longer queue full. Nobody is waiting for its value, so it leaves the
    /// receivers alone for about as long as they need to empty a part of the queue.
    #[cfg(feature = "std")]
    #[inline]
    pub fn for_room(capacity: usize) -> Self {
        Self { lead: (capacity / 2).min(512) as u16, ..Self::new() }
    }

    /// After losing a race: lets the winner keep the cache line for a while. Never yields, because
    /// the caller is not waiting for anyone.
    #[inline]
    pub fn spin(&mut self) {
        if !sys::MODELLED {
            for _ in 0..core::mem::take(&mut self.lead) + (1 << self.round.min(Self::LAST_SPIN)) {
                sys::spin_loop();
            }
        }
        match self.repeats.checked_sub(1) {
            Some(repeats) => self.repeats = repeats,
            None => self.round = self.round.saturating_add(1),
        }
    }

    /// Like [`spin`](Self::spin), where the loser may have read a stale value. loom keeps offering
    /// that value until the thread yields.
    #[cfg(feature = "std")]
    #[inline]
    pub fn retry(&mut self) {
        if sys::MODELLED { sys::yield_now() } else { self.spin() }
    }

    /// While another thread must finish something and will not say when it has. This spins at
    /// first, then yields, and then sleeps for 20 µs to 1 ms at a time.
    #[inline]
    pub fn wait(&mut self) {
        cfg_select! {
            feature = "std" => self.wait_until(None),
            _ => self.spin(),
        }
    }

    /// Whether [`wait`](Self::wait) has slept for some hundreds of microseconds in all.
    #[inline]
    pub fn has_slept_often(&self) -> bool {
        cfg_select! {
            feature = "std" => sys::MODELLED || self.pauses_off_cpu() >= scheduler::YIELDS + 4,
            _ => false,
        }
    }

    /// Whether a [`contended`](Self::contended) backoff has been used.
    #[cfg(feature = "std")]
    #[inline]
    pub fn has_paused(&self) -> bool {
        self.round > Self::contended().round
    }

    /// Whether the pauses have yet to reach their longest.
    #[cfg(feature = "std")]
    #[inline]
    pub fn is_worth_spinning(&self) -> bool {
        !sys::MODELLED && self.round <= Self::LAST_SPIN
    }
}

/// The parts that need a clock and a scheduler.
#[cfg(feature = "std")]
mod scheduler {
    use core::cell::Cell;
    use core::time::Duration;
    use std::time::Instant;

    use super::Backoff;
    use crate::sys;

    /// How often to yield before sleeping is the better bet.
    pub const YIELDS: u32 = 4;
    /// A yield that took this long gave a time slice away.
    const SLOW_YIELD: Duration = Duration::from_micros(500);
    /// No yield is risked this close to a deadline.
    const TIME_SLICES: Duration = Duration::from_millis(10);
    /// How long a sleeping thread may take to run again.
    const WAKE_LATENCY: Duration = Duration::from_micros(60);

    const FIRST_SLEEP: Duration = Duration::from_micros(20);
    const LONGEST_SLEEP: Duration = Duration::from_millis(1);

    /// Whether something that failed lately is worth trying: always after a few failures, and from
    /// then on once in `RETRY` times.
    #[derive(Clone, Copy)]
    struct Streak<const RETRY: u32>(u32);

    impl<const RETRY: u32> Streak<RETRY> {
        const TOLERATED: u32 = 3;

        /// Counts the occasion as a failure until [`succeed`](Self::succeed) is called.
        fn admit(cell: &Cell<Self>) -> bool {
            let Self(failures) = cell.replace(Self(cell.get().0.wrapping_add(1)));
            failures < Self::TOLERATED || failures.is_multiple_of(RETRY)
        }

        fn succeed(cell: &Cell<Self>) {
            cell.set(Self(0));
        }
    }

    /// What yielding has cost a thread lately.
    #[derive(Clone, Copy)]
    struct Yields {
        /// Rises by `PENALTY` for a slow yield, and falls by one for a quick one.
        score: u32,
        /// The time that slow yields have taken since the score was last zero.
        lost: Duration,
        paused_until: Option<Instant>,
    }

    impl Yields {
        const NONE: Self = Self { score: 0, lost: Duration::ZERO, paused_until: None };
        const PENALTY: u32 = 8;
        /// One slow yield is no evidence, as an idle machine has those too.
        const LIMIT: u32 = 20;
        /// A pause lasts this many times as long as what was lost, up to `LONGEST_PAUSE`.
        const PAUSE: u32 = 30;
        const LONGEST_PAUSE: Duration = Duration::from_secs(2);

        fn are_paused(self, now: Instant) -> bool {
            self.paused_until.is_some_and(|end| now < end)
        }

        /// The record after a yield from `start` to `end`. The score outlasts a pause, so on a
        /// machine that stays loaded each single slow yield starts a longer one.
        fn after(self, start: Instant, end: Instant) -> Self {
            let took = end.saturating_duration_since(start);
            if took < SLOW_YIELD {
                return if self.score > 1 {
                    Self { score: self.score - 1, ..self }
                } else {
                    Self::NONE
                };
            }
            let (score, lost) = (self.score + Self::PENALTY, self.lost.saturating_add(took));
            let pause = lost.saturating_mul(Self::PAUSE).min(Self::LONGEST_PAUSE);
            let paused_until = end.checked_add(pause).filter(|_| score >= Self::LIMIT);
            Self { score: score.min(Self::LIMIT), lost, paused_until }
        }
    }

    /// Counts the operations that all threads have made on the object that is waited for.
    pub type Progress<'a> = &'a dyn Fn() -> u64;
    const UNKNOWN: Progress<'static> = &|| 0;

    /// A slow yield is no loss if the object's other users kept it busy all the while.
    fn is_saturated(operations: u64, time: Duration) -> bool {
        u128::from(operations) >= time.as_micros() / 2
    }

    /// What has paid on one thread.
    struct History {
        spins: Cell<Streak<32>>,
        yields: Cell<Yields>,
        /// Whether the thread has woken another since it last waited.
        woke_another: Cell<bool>,
        /// Of waits for a thread that has just been woken.
        replies: Cell<Streak<64>>,
        /// From when on the thread may again ask for a hand-over without any patience.
        next_favour: Cell<Option<Instant>>,
        /// How many values had been received from the queue that it last waited for.
        received: Cell<u64>,
    }

    // No model reads this, so it need not be one of loom's.
    std::thread_local! {
        static HISTORY: History = const {
            History {
                spins: Cell::new(Streak(0)),
                yields: Cell::new(Yields::NONE),
                woke_another: Cell::new(false),
                replies: Cell::new(Streak(0)),
                next_favour: Cell::new(None),
                received: Cell::new(0),
            }
        };
    }

    impl History {
        fn may_yield(&self, now: Instant, deadline: Option<Instant>) -> bool {
            let near = deadline.is_some_and(|end| end.saturating_duration_since(now) < TIME_SLICES);
            !near && !self.yields.get().are_paused(now)
        }

        /// Yields if that is likely to pay. Returns the time if it did and the yield was quick.
        fn try_yield(
            &self,
            now: Instant,
            deadline: Option<Instant>,
            progress: Progress<'_>,
        ) -> Option<Instant> {
            if !self.may_yield(now, deadline) {
                return None;
            }
            let before = progress();
            sys::yield_now();
            let end = sys::now()?;
            let took = end.saturating_duration_since(now);
            if took < SLOW_YIELD || !is_saturated(progress().wrapping_sub(before), took) {
                self.yields.set(self.yields.get().after(now, end));
            }
            (took < SLOW_YIELD).then_some(end)
        }

        fn spin<R>(
            &self,
            mut backoff: Backoff,
            attempt: &mut impl FnMut() -> Option<R>,
        ) -> Option<R> {
            let worthwhile = Streak::admit(&self.spins);
            while worthwhile && backoff.is_worth_spinning() {
                backoff.spin();
                if let Some(result) = attempt() {
                    Streak::succeed(&self.spins);
                    return Some(result);
                }
            }
            None
        }

        /// Two threads that answer each other can fall into a state in which each goes to sleep
        /// while the other wakes up. So a thread that has just woken one waits out that delay,
        /// and spins for it if it may not yield.
        fn give_way<R>(
            &self,
            deadline: Option<Instant>,
            progress: Progress<'_>,
            attempt: &mut impl FnMut() -> Option<R>,
        ) -> Option<R> {
            let start = sys::now()?;
            let awaits_reply = self.woke_another.take() && Streak::admit(&self.replies);
            let (mut now, mut yields) = (start, 0);
            while yields < YIELDS || awaits_reply && now - start < WAKE_LATENCY {
                let after = if awaits_reply && !self.may_yield(now, deadline) {
                    Backoff::brisk().spin();
                    sys::now().filter(|&now| deadline.is_none_or(|end| now < end))
                } else {
                    self.try_yield(now, deadline, progress)
                };
                if let Some(result) = attempt() {
                    if awaits_reply {
                        Streak::succeed(&self.replies);
                        Streak::succeed(&self.spins);
                    }
                    return Some(result);
                }
                (now, yields) = (after?, yields + 1);
            }
            None
        }
    }

    /// Repeats `attempt` for some microseconds, spinning and then yielding in between. A caller that
    /// gets `None` should go to sleep.
    #[inline]
    pub fn spin_phase<R>(
        deadline: Option<Instant>,
        backoff: Backoff,
        progress: Option<Progress<'_>>,
        mut attempt: impl FnMut() -> Option<R>,
    ) -> Option<R> {
        let progress = progress.unwrap_or(UNKNOWN);
        if sys::MODELLED || deadline.is_some_and(|end| sys::now().is_none_or(|now| now >= end)) {
            return None;
        }
        let phases = |history: &History| {
            history
                .spin(backoff, &mut attempt)
                .or_else(|| history.give_way(deadline, progress, &mut attempt))
        };
        HISTORY.try_with(phases).ok().flatten()
    }

    /// Like [`spin_phase`], but it never yields. A task should give its thread to other tasks instead.
    #[inline]
    pub fn spin_briefly<R>(backoff: Backoff, mut attempt: impl FnMut() -> Option<R>) -> Option<R> {
        HISTORY.try_with(|history| history.spin(backoff, &mut attempt)).ok().flatten()
    }

    /// Yields once if that is likely to pay, after losing races to a thread of the same side. With
    /// more threads than CPUs, that lets a thread of the other side run beside the winner.
    #[cold]
    pub fn step_aside(progress: Progress<'_>) {
        let _ = HISTORY.try_with(|history| history.try_yield(sys::now()?, None, progress));
    }

    /// Records that this thread has woken a sleeping one.
    pub fn note_wake() {
        let _ = HISTORY.try_with(|history| history.woke_another.set(true));
    }

    impl Backoff {
        /// For a receiver that finds a long queue empty, from which `received` values have been taken.
        ///
        /// One that gets a value or two per wait is probably waiting for replies, and should see them
        /// at once. One that follows a stream does better to let the sender get ahead, so that the two
        /// work on different cache lines.
        pub fn for_queue(received: u64) -> Self {
            let since_last_wait =
                |history: &History| received.wrapping_sub(history.received.replace(received));
            match HISTORY.try_with(since_last_wait) {
                Ok(4..4096) => Self::crowded(),
                _ => Self::new(),
            }
        }

        #[inline]
        pub(super) fn pauses_off_cpu(&self) -> u32 {
            self.round.saturating_sub(Self::LAST_SPIN + 1)
        }

        /// Whether [`wait`](Self::wait) has finished both spinning and yielding.
        #[inline]
        pub fn is_about_to_sleep(&self) -> bool {
            self.pauses_off_cpu() >= YIELDS
        }

        /// Whether [`wait_until`](Self::wait_until) has finished spinning, and would sleep in place of a
        /// yield.
        pub fn skips_yields(&self, deadline: Option<Instant>) -> bool {
            let refuses =
                |history: &History| sys::now().is_some_and(|now| !history.may_yield(now, deadline));
            !self.is_worth_spinning() && HISTORY.try_with(refuses).unwrap_or(true)
        }

        /// Like [`wait`](Self::wait), but no pause lasts much past `deadline`.
        #[inline]
        pub fn wait_until(&mut self, deadline: Option<Instant>) {
            if self.is_worth_spinning() {
                self.spin();
            } else {
                leave_cpu(self.pauses_off_cpu(), deadline);
                self.round = self.round.saturating_add(1);
            }
        }
    }

    /// The pause of a polling waiter that has stopped spinning and has paused `count` times since.
    #[cold]
    #[inline(never)]
    fn leave_cpu(count: u32, deadline: Option<Instant>) {
        let Some(now) = sys::now() else { return sys::yield_now() };
        let try_yield = |history: &History| history.try_yield(now, deadline, UNKNOWN).is_some();
        if count >= YIELDS || !HISTORY.try_with(try_yield).unwrap_or(false) {
            let left = deadline.map_or(Duration::MAX, |end| end.saturating_duration_since(now));
            std::thread::sleep(sleep_length(count.saturating_sub(YIELDS)).min(left));
        }
    }

    /// Doubles every fourth time, so that a poll is late by a fraction of the wait so far.
    fn sleep_length(sleeps: u32) -> Duration {
        LONGEST_SLEEP.min(FIRST_SLEEP * (1 << (sleeps / 4).min(8)))
    }

    /// How long a waiter lets running threads overtake it.
    ///
    /// Strict turns would make every operation wait for a thread to wake up. So newcomers may go
    /// first, until a waiter's patience runs out and it asks for a hand-over. Only frequent
    /// hand-overs are dear, so once per [`LIMIT`](Self::LIMIT) a thread need have no patience at all.
    #[derive(Clone, Copy)]
    pub struct Patience(State);

    #[derive(Clone, Copy)]
    enum State {
        Fresh,
        /// Without a clock, as under loom, patience lasts for one wait.
        Until(Option<Instant>),
    }

    impl Patience {
        pub const LIMIT: Duration = Duration::from_millis(1);

        pub const fn new() -> Self {
            Self(State::Fresh)
        }

        /// Starts the clock, unless it is running. Call this before each sleep.
        pub fn start(&mut self) {
            if let State::Fresh = self.0 {
                self.0 = State::Until(sys::now().and_then(|now| {
                    let end = now.checked_add(Self::LIMIT);
                    let take_favour = |history: &History| {
                        let is_due = history.next_favour.get().is_none_or(|next| next <= now);
                        is_due.then(|| history.next_favour.set(end)).is_some()
                    };
                    if HISTORY.try_with(take_favour).unwrap_or(false) { Some(now) } else { end }
                }));
            }
        }

        /// Whether [`LIMIT`](Self::LIMIT) has passed since the start.
        pub fn has_run_out(self) -> bool {
            match self.0 {
                State::Fresh => false,
                State::Until(end) => end.zip(sys::now()).is_none_or(|(end, now)| now >= end),
            }
        }
    }

    #[cfg(all(test, not(loom)))]
    mod tests {
        use super::*;

        /// Runs yields of the given lengths in microseconds, and returns the pause after the last.
        fn pause_after(micros: impl IntoIterator<Item = u64>) -> Duration {
            let (mut yields, mut now) = (Yields::NONE, Instant::now());
            for took in micros.into_iter().map(Duration::from_micros) {
                yields = yields.after(now, now + took);
                now += took;
            }
            let pause = yields.paused_until.map_or(Duration::ZERO, |end| end.duration_since(now));
            assert_eq!(yields.are_paused(now), !pause.is_zero());
            pause
        }

        #[test]
        fn yielding_pauses_on_a_loaded_machine_and_not_for_a_rare_slow_yield() {
            assert_eq!(pause_after([3000; 2]), Duration::ZERO);
            assert_eq!(pause_after([3000; 3]), Duration::from_millis(270));
            assert_eq!(pause_after([3000; 4]), Duration::from_millis(360));
            assert_eq!(pause_after([3000; 100]), Yields::LONGEST_PAUSE);
            let rare = (0..1000).map(|step| if step % 9 == 0 { 3000 } else { 1 });
            assert_eq!(pause_after(rare), Duration::ZERO);
        }

        #[test]
        fn what_keeps_failing_is_tried_now_and_then() {
            let streak = Cell::new(Streak::<32>(0));
            assert!((0..70).filter(|_| Streak::admit(&streak)).eq([0, 1, 2, 32, 64]));
            Streak::succeed(&streak);
            assert!(Streak::admit(&streak));
        }

        #[test]
        fn no_yield_is_risked_near_a_deadline_or_during_a_pause() {
            let now = Instant::now();
            HISTORY.with(|history| {
                let yields =
                    |left: Option<Duration>| history.may_yield(now, left.map(|left| now + left));
                history.yields.set(Yields::NONE);
                assert!(
                    yields(None) && yields(Some(2 * TIME_SLICES)) && !yields(Some(TIME_SLICES / 2))
                );
                history.yields.set(Yields { paused_until: Some(now + SLOW_YIELD), ..Yields::NONE });
                assert!(!yields(None) && history.try_yield(now, None, UNKNOWN).is_none());
            });
        }

        #[test]
        fn a_slow_yield_counts_against_yielding_unless_the_object_stayed_busy() {
            let score_after = |operations: u64| {
                let (start, count) = (Instant::now(), Cell::new(0));
                std::thread::sleep(SLOW_YIELD);
                HISTORY.with(|history| {
                    history.yields.set(Yields::NONE);
                    let quick = history.try_yield(start, None, &|| count.replace(operations));
                    assert!(quick.is_none());
                    history.yields.get().score
                })
            };
            assert_eq!([100, u64::MAX].map(score_after), [Yields::PENALTY, 0]);
        }

        #[test]
        fn a_thread_whose_spins_keep_failing_only_yields() {
            let attempts = |deadline| {
                let mut count = 0;
                spin_phase::<()>(deadline, Backoff::new(), None, || (count += 1, None).1);
                count
            };
            HISTORY.with(|history| history.spins.set(Streak(0)));
            assert_eq!(attempts(Some(Instant::now())), 0);
            assert_eq!(spin_briefly(Backoff::new(), || Some(5)), Some(5));
            // A slow yield ends the phase early.
            assert!((0..Streak::<32>::TOLERATED).all(|_| attempts(None) > Backoff::LAST_SPIN + 1));
            assert!((1..=YIELDS).contains(&attempts(None)));
            assert_eq!(spin_phase(None, Backoff::new(), None, || Some(5)), Some(5));
        }

        #[test]
        fn a_thread_that_may_not_yield_still_waits_out_a_wake_up_while_that_pays() {
            let gives_up_at_once = || {
                let (start, mut attempts) = (Instant::now(), 0);
                HISTORY.with(|history| {
                    let paused_until = Some(start + Duration::from_hours(1));
                    history.yields.set(Yields { paused_until, ..Yields::NONE });
                    history.give_way::<()>(None, UNKNOWN, &mut || (attempts += 1, None).1);
                });
                assert!(attempts == 1 || start.elapsed() >= WAKE_LATENCY);
                attempts == 1
            };
            HISTORY.with(|history| history.replies.set(Streak(0)));
            assert!(gives_up_at_once());
            let after_wakes = [(); 4].map(|()| (note_wake(), gives_up_at_once()).1);
            assert_eq!(after_wakes, [false, false, false, true]);
        }

        /// A waiter with a real-time priority would otherwise never let a preempted thread run.
        #[test]
        fn a_long_poll_ends_in_real_sleeps() {
            let mut backoff = Backoff::new();
            for _ in 0..=Backoff::LAST_SPIN + YIELDS {
                assert!(!backoff.is_about_to_sleep() && !backoff.has_slept_often());
                backoff.wait();
            }
            assert!(backoff.is_about_to_sleep());
            let start = Instant::now();
            (0..24).for_each(|_| backoff.wait());
            assert!(
                start.elapsed() >= (0..24).map(sleep_length).sum() && backoff.has_slept_often()
            );
        }

        #[test]
        fn sleeps_grow_to_a_limit() {
            let micros = [0, 3, 4, 20, 24, u32::MAX].map(|count| sleep_length(count).as_micros());
            assert_eq!(micros, [20, 20, 40, 640, 1000, 1000]);
        }

        #[test]
        fn patience_runs_out_only_after_its_start() {
            let mut patience = Patience::new();
            std::thread::sleep(Patience::LIMIT);
            assert!(!patience.has_run_out());
            patience.start();
            std::thread::sleep(Patience::LIMIT);
            patience.start();
            assert!(patience.has_run_out());
        }
    }
}
