//! What spinning and yielding have gained a thread lately, and so whether it tries them again.

use core::cell::Cell;
use core::time::Duration;
use std::time::Instant;

use super::Backoff;
use crate::sys;

/// How often to yield before sleeping is the better bet. The ping-pong rows need the yields.
pub const YIELDS: u32 = 4;
/// A yield that took this long gave a time slice away.
pub(super) const SLOW_YIELD: Duration = Duration::from_micros(500);
/// No yield is risked this close to a deadline.
const TIME_SLICES: Duration = Duration::from_millis(10);
/// How long a sleeping thread may take to run again.
const WAKE_LATENCY: Duration = Duration::from_micros(60);
/// A thread that waits for a notification again this soon is likely to get another one soon.
const BRISK_NOTIFICATIONS: Duration = Duration::from_micros(200);

/// Whether a yield could overrun the deadline.
pub(super) fn is_near(deadline: Option<Instant>, now: Instant) -> bool {
    deadline.is_some_and(|end| end.saturating_duration_since(now) < TIME_SLICES)
}

/// Whether something that failed lately is worth trying: always after a few failures, and from
/// then on at intervals that double from 32 up to `RETRY`.
#[derive(Clone, Copy)]
struct Streak<const RETRY: u32>(u32);

impl<const RETRY: u32> Streak<RETRY> {
    const TOLERATED: u32 = 3;

    fn is_failing(cell: &Cell<Self>) -> bool {
        cell.get().0 >= Self::TOLERATED
    }

    /// Counts the occasion as a failure until [`succeed`](Self::succeed) is called.
    fn admit(cell: &Cell<Self>) -> bool {
        let Self(failures) = cell.replace(Self(cell.get().0.wrapping_add(1)));
        failures < Self::TOLERATED
            || failures >= 32 && failures.is_power_of_two()
            || failures.is_multiple_of(RETRY)
    }

    fn succeed(cell: &Cell<Self>) {
        cell.set(Self(0));
    }

    /// Spins, if this streak of spins admits that. No attempt is made inside a thread-local's closure,
    /// which would keep the caller's state out of registers.
    #[inline(always)]
    fn spin<R>(
        streak: impl Fn(&History) -> &Cell<Self>,
        mut pauses: impl Pauses,
        mut attempt: impl FnMut() -> Option<R>,
    ) -> Option<R> {
        let worthwhile = HISTORY.try_with(|history| Self::admit(streak(history))) == Ok(true);
        while worthwhile && pauses.pause() {
            if let Some(result) = attempt() {
                _ = HISTORY.try_with(|history| Self::succeed(streak(history)));
                return Some(result);
            }
        }
        None
    }
}

/// What yielding has cost a thread lately. The rows on a loaded machine need this score.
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

/// What all threads have done with the object that is waited for.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    pub operations: u64,
    /// Whether it can take no more until its waiter acts.
    pub is_full: bool,
}

impl Activity {
    pub fn of(operations: u64) -> Self {
        Self { operations, is_full: false }
    }

    /// A slow yield is no loss if the object's other users kept it busy all the while, because the time then
    /// went to them. The rows with a producer on each core need a gap of 20 µs to count as busy. fd sends
    /// large batches through a few slots, and needs the filling of those to count.
    fn has_saturated(self, before: Self, time: Duration) -> bool {
        let operations = self.operations.wrapping_sub(before.operations);
        u128::from(operations) >= time.as_micros() / 64 || self.is_full && operations >= 2
    }
}

pub type Progress<'a> = &'a dyn Fn() -> Activity;
pub const UNKNOWN: Progress<'static> = &Activity::default;

/// The pauses between the attempts of a spin phase.
pub trait Pauses {
    /// Pauses once, or returns `false` if the spinning is over.
    fn pause(&mut self) -> bool;
}

impl Pauses for Backoff {
    #[inline]
    fn pause(&mut self) -> bool {
        self.is_worth_spinning().then(|| self.spin()).is_some()
    }
}

/// What has paid on one thread.
struct History {
    /// The rows on one CPU need a thread to stop spinning.
    spins: Cell<Streak<128>>,
    /// Of the spins inside `poll`. On a runtime with one thread they never pay, and trying them more often
    /// slows the row "request and reply, one thread".
    task_spins: Cell<Streak<1024>>,
    yields: Cell<Yields>,
    /// Of the yields before a sleep. Under light traffic they end no wait, and cost lsp-server a fifth more
    /// CPU time.
    yield_phases: Cell<Streak<64>>,
    /// Whether the thread has woken another since it last waited.
    woke_another: Cell<bool>,
    /// Of waits for a thread that has just been woken.
    replies: Cell<Streak<64>>,
    /// When the thread last began to wait on a condition variable.
    awaited_notification: Cell<Option<Instant>>,
}

// No model reads this, so it need not be one of loom's.
std::thread_local! {
    static HISTORY: History = const {
        History {
            spins: Cell::new(Streak(0)),
            task_spins: Cell::new(Streak(0)),
            yields: Cell::new(Yields::NONE),
            yield_phases: Cell::new(Streak(0)),
            woke_another: Cell::new(false),
            replies: Cell::new(Streak(0)),
            awaited_notification: Cell::new(None),
        }
    };
}

impl History {
    fn may_yield(&self, now: Instant, deadline: Option<Instant>) -> bool {
        !is_near(deadline, now) && !self.yields.get().are_paused(now)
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
        if took < SLOW_YIELD || !progress().has_saturated(before, took) {
            self.yields.set(self.yields.get().after(now, end));
        }
        (took < SLOW_YIELD).then_some(end)
    }

    /// Two threads that answer each other can fall into a state in which each goes to sleep
    /// while the other wakes up. So a thread that has just woken one waits out that delay,
    /// and spins for it if it may not yield. The rows of round trips need that.
    fn give_way<R>(
        &self,
        deadline: Option<Instant>,
        progress: Progress<'_>,
        attempt: &mut impl FnMut() -> Option<R>,
    ) -> Option<R> {
        let awaits_reply = self.woke_another.take() && Streak::admit(&self.replies);
        // A sender's yield makes room even if other senders then take it. The rows from seven threads to one
        // on one CPU need it to go on yielding.
        let pays = Streak::admit(&self.yield_phases) || awaits_reply || progress().is_full;
        let start = pays.then(sys::now)??;
        let (mut now, mut yields) = (start, 0);
        while yields < YIELDS || awaits_reply && now - start < WAKE_LATENCY {
            let after = if awaits_reply && !self.may_yield(now, deadline) {
                Backoff::contended().spin();
                sys::now().filter(|&now| deadline.is_none_or(|end| now < end))
            } else {
                self.try_yield(now, deadline, progress)
            };
            if let Some(result) = attempt() {
                Streak::succeed(&self.yield_phases);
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
    pauses: impl Pauses,
    progress: Progress<'_>,
    mut attempt: impl FnMut() -> Option<R>,
) -> Option<R> {
    if sys::MODELLED || deadline.is_some_and(|end| sys::now().is_none_or(|now| now >= end)) {
        return None;
    }
    Streak::spin(|history| &history.spins, pauses, &mut attempt).or_else(|| {
        HISTORY.try_with(|history| history.give_way(deadline, progress, &mut attempt)).ok()?
    })
}

/// Like [`spin_phase`], but it never yields.
#[inline]
pub fn spin_briefly<R>(backoff: Backoff, attempt: impl FnMut() -> Option<R>) -> Option<R> {
    Streak::spin(|history| &history.spins, backoff, attempt)
}

/// Like [`spin_briefly`], for a task, which should then give its thread to other tasks.
#[inline(always)]
pub fn spin_in_poll<R>(backoff: Backoff, attempt: impl FnMut() -> Option<R>) -> Option<R> {
    Streak::spin(|history| &history.task_spins, backoff, attempt)
}

/// Whether this thread's recent spins have all failed, as they do if it shares its CPU with the threads that
/// it waits for. Under loom they always have.
#[inline]
pub fn spins_in_vain() -> bool {
    sys::MODELLED || HISTORY.try_with(|history| Streak::is_failing(&history.spins)).unwrap_or(true)
}

/// Yields, if that has paid lately. It is for a thread that keeps losing races to others on its own side.
pub fn step_aside(progress: Progress<'_>) {
    _ = HISTORY.try_with(|history| history.try_yield(sys::now()?, None, progress));
}

/// For a thread that is about to sleep on a condition variable. It yields once if it has waited on one just
/// before, as the workers of a busy pool have. Their producer otherwise pays for a wake-up with nearly every
/// job, and `spawn_blocking` takes half as long again. Spinning does as well there, but slows r2d2, whose
/// waiter then keeps the CPU from the thread that it waits for.
pub fn yield_before_notification(deadline: Option<Instant>) {
    _ = HISTORY.try_with(|history| {
        let now = sys::now()?;
        let since = now.saturating_duration_since(history.awaited_notification.replace(Some(now))?);
        (since < BRISK_NOTIFICATIONS).then(|| history.try_yield(now, deadline, UNKNOWN))
    });
}

/// Records that this thread has woken a sleeping one.
pub fn note_wake() {
    let _ = HISTORY.try_with(|history| history.woke_another.set(true));
}

/// For a thread that is about to wait for a mutex, which is no reply to a wake-up. Waiting one out there
/// costs log4rs and sled a third more CPU time on a loaded machine.
pub fn forget_wake() {
    let _ = HISTORY.try_with(|history| history.woke_another.set(false));
}

/// Whether a yield is unlikely to pay now.
pub(super) fn refuses_to_yield(deadline: Option<Instant>) -> bool {
    let refuses =
        |history: &History| sys::now().is_some_and(|now| !history.may_yield(now, deadline));
    HISTORY.try_with(refuses).unwrap_or(true)
}

/// Yields if that is likely to pay, and returns whether it did and was soon back.
pub(super) fn try_yield(now: Instant, deadline: Option<Instant>) -> bool {
    HISTORY.try_with(|history| history.try_yield(now, deadline, UNKNOWN).is_some()).unwrap_or(false)
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::sys::probe::yields_in;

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
        let score_after = |(operations, is_full): (u64, bool)| {
            let (start, count) = (Instant::now(), Cell::new(0));
            std::thread::sleep(SLOW_YIELD);
            HISTORY.with(|history| {
                history.yields.set(Yields::NONE);
                let progress = || Activity { operations: count.replace(operations), is_full };
                let quick = history.try_yield(start, None, &progress);
                assert!(quick.is_none());
                history.yields.get().score
            })
        };
        assert_eq!([(2, false), (1, true)].map(score_after), [Yields::PENALTY; 2]);
        assert_eq!([(u64::MAX, false), (2, true)].map(score_after), [0; 2]);
    }

    #[test]
    fn a_thread_whose_spins_and_yields_keep_failing_sleeps_at_once() {
        let attempts = |deadline| {
            let mut count = 0;
            spin_phase::<()>(deadline, Backoff::new(), UNKNOWN, || (count += 1, None).1);
            count
        };
        let forget_yields = || HISTORY.with(|history| history.yield_phases.set(Streak(0)));
        HISTORY.with(|history| history.spins.set(Streak(0)));
        forget_yields();
        assert_eq!(attempts(Some(Instant::now())), 0);
        assert_eq!(spin_briefly(Backoff::new(), || Some(5)), Some(5));
        // A slow yield ends the phase early.
        assert!((0..Streak::<32>::TOLERATED).all(|_| attempts(None) > Backoff::LAST_SPIN + 1));
        assert_eq!(attempts(None), 0);
        forget_yields();
        assert!((1..=YIELDS).contains(&attempts(None)));
        assert_eq!(spin_phase(None, Backoff::new(), UNKNOWN, || Some(5)), Some(5));
    }

    #[test]
    fn only_a_sender_to_a_full_channel_keeps_yielding_in_vain() {
        HISTORY.with(|history| history.yields.set(Yields::NONE));
        let yields = [false, true].map(|is_full| {
            HISTORY.with(|history| history.yield_phases.set(Streak(Streak::<64>::TOLERATED)));
            let progress = || Activity { operations: 0, is_full };
            yields_in(|| {
                _ = HISTORY.with(|history| history.give_way(None, &progress, &mut || Some(())))
            })
        });
        assert_eq!(yields, [0, 1]);
    }

    #[test]
    fn only_a_thread_that_has_just_waited_for_a_notification_yields_before_the_next() {
        HISTORY.with(|history| history.yields.set(Yields::NONE));
        let yields_after = |last| {
            HISTORY.with(|history| history.awaited_notification.set(last));
            yields_in(|| yield_before_notification(None))
        };
        let (earlier, later) = (Instant::now(), Instant::now() + Duration::from_hours(1));
        std::thread::sleep(BRISK_NOTIFICATIONS);
        assert_eq!([None, Some(earlier), Some(later)].map(yields_after), [0, 0, 1]);
    }

    #[test]
    fn a_thread_that_may_not_yield_still_waits_out_a_wake_up_while_that_pays() {
        let gives_up_at_once = || {
            let (start, mut attempts) = (Instant::now(), 0);
            HISTORY.with(|history| {
                let paused_until = Some(start + Duration::from_hours(1));
                history.yields.set(Yields { paused_until, ..Yields::NONE });
                history.yield_phases.set(Streak(0));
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
}
