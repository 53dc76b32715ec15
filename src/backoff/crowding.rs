//! Leaving the CPU to other work while a lock is crowded.
//!
//! Threads that keep meeting at a lock mostly move its cache lines to and fro, and one of them alone would
//! do the same work in about the same time. Their spins succeed, so nothing else takes them off the CPU. So
//! a thread times some of its waits, and yields if they are both frequent and a real part of its time. On
//! an idle machine the yield returns at once, and is then tried less and less often. On a loaded one it
//! leaves the lock to the other threads for a time slice. The CPU time of scheduled-thread-pool, sled,
//! log4rs and r2d2 on a loaded machine needs this.

use core::cell::Cell;
use core::time::Duration;
use std::time::Instant;

use super::Patience;
use super::history::{SLOW_YIELD, is_near};
use crate::sys;

/// Every second wait is timed.
const WAITS_PER_SAMPLE: u32 = 2;
/// A lock is crowded for a thread that waits for at least one part in this many of its time.
const SHARE: u32 = 32;
/// So many samples in quick succession make a thread a frequent waiter. Light traffic never gets there.
const FREQUENT: u8 = 4;
/// After quick yields, at most 2 to this power of waits pass before the next sample.
const MOST_DOUBLINGS: u8 = 8;

/// One timed wait.
#[derive(Clone, Copy)]
struct Sample {
    took: Duration,
    ended: Instant,
}

/// What one thread knows of its recent waits, for whichever locks.
#[derive(Clone, Copy)]
struct Record {
    last: Option<Sample>,
    /// Rises with each sample that closely follows another, and decays otherwise.
    frequency: u8,
    /// Rises with each quick yield, and is halved by a slow one.
    doublings: u8,
}

impl Record {
    const NONE: Self = Self { last: None, frequency: 0, doublings: 0 };

    /// Takes account of a wait that starts `now`, and returns whether the lock is crowded.
    fn begin(&mut self, now: Instant) -> bool {
        let Some(last) = self.last.take() else { return false };
        let gap = now.saturating_duration_since(last.ended);
        self.frequency = match gap < Patience::LIMIT {
            true => (self.frequency + 1).min(4 * FREQUENT),
            false => self.frequency * 3 / 4,
        };
        self.is_frequent() && last.took.saturating_mul(WAITS_PER_SAMPLE * SHARE) >= gap
    }

    fn is_frequent(&self) -> bool {
        self.frequency >= FREQUENT
    }

    /// Takes account of a yield, and returns how many more waits go untimed because of it.
    fn after_yield(&mut self, took: Duration) -> u32 {
        if took >= SLOW_YIELD {
            self.doublings /= 2;
            return 0;
        }
        self.doublings = MOST_DOUBLINGS.min(self.doublings + 1);
        1 << self.doublings
    }
}

// No model reads these, so they need not be loom's.
std::thread_local! {
    static RECORD: Cell<Record> = const { Cell::new(Record::NONE) };
    static UNTIMED_WAITS_LEFT: Cell<u32> = const { Cell::new(WAITS_PER_SAMPLE - 1) };
}

/// Runs `wait`, which waits for a lock around a user's code. It yields first if the lock is crowded.
#[inline(always)]
pub fn wait_for_lock<R>(deadline: Option<Instant>, wait: impl FnOnce() -> R) -> R {
    let left = UNTIMED_WAITS_LEFT.get().checked_sub(1);
    UNTIMED_WAITS_LEFT.set(left.unwrap_or(WAITS_PER_SAMPLE - 1));
    let start = if left.is_none() { begin_sample(deadline) } else { None };
    let result = wait();
    if let Some(start) = start {
        end_sample(start);
    }
    result
}

/// Returns the time, unless there is no clock or the thread has yielded.
#[inline(never)]
fn begin_sample(deadline: Option<Instant>) -> Option<Instant> {
    let (now, mut record) = (sys::now()?, RECORD.get());
    let yields = record.begin(now) && !is_near(deadline, now);
    if record.is_frequent() {
        Patience::forgo_favours(now);
    }
    if yields {
        sys::yield_now();
        let untimed = record.after_yield(sys::now()?.saturating_duration_since(now));
        UNTIMED_WAITS_LEFT.set(UNTIMED_WAITS_LEFT.get() + untimed);
    }
    RECORD.set(record);
    (!yields).then_some(now)
}

#[inline(never)]
fn end_sample(start: Instant) {
    let last =
        sys::now().map(|ended| Sample { took: ended.saturating_duration_since(start), ended });
    RECORD.set(Record { last, ..RECORD.get() });
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::vec::Vec;

    use super::*;

    /// Whether each of some samples finds the lock crowded. They are given as the microseconds that the one
    /// before took, and those that have passed since.
    fn verdicts(samples: impl IntoIterator<Item = (u64, u64)>) -> Vec<bool> {
        let (mut record, ended) = (Record::NONE, Instant::now());
        let verdict = |(took, gap)| {
            record.last = Some(Sample { took: Duration::from_micros(took), ended });
            record.begin(ended + Duration::from_micros(gap))
        };
        samples.into_iter().map(verdict).collect()
    }

    #[test]
    fn a_lock_is_crowded_only_if_the_waits_are_both_frequent_and_costly() {
        assert_eq!(verdicts([(1, 64); 5]), [false, false, false, true, true]);
        assert!(!verdicts([(1, 65); 100]).contains(&true));
        assert!(!verdicts([(5_000, 1_000); 100]).contains(&true));
    }

    #[test]
    fn a_flood_outlasts_one_lost_time_slice_but_not_a_spell_of_light_traffic() {
        let after_pauses = |count| {
            verdicts([[(1, 2)].repeat(100), [(1, 3_000)].repeat(count), [(1, 2)].into()].concat())
        };
        assert_eq!([1, 10].map(|count| after_pauses(count).pop()), [Some(true), Some(false)]);
    }

    #[test]
    fn a_thread_at_a_crowded_lock_yields_unless_its_deadline_is_near() {
        let yields_by = |deadline| {
            let last = Some(Sample {
                took: Duration::ZERO,
                ended: Instant::now() + Duration::from_hours(1),
            });
            RECORD.set(Record { last, frequency: FREQUENT, doublings: 0 });
            UNTIMED_WAITS_LEFT.set(0);
            sys::probe::yields_in(|| assert_eq!(wait_for_lock(deadline, || 5), 5))
        };
        assert_eq!([None, Some(Instant::now())].map(yields_by), [1, 0]);
    }

    #[test]
    fn every_second_wait_is_timed() {
        let is_timed = |_| {
            RECORD.set(Record::NONE);
            wait_for_lock(None, || ());
            RECORD.get().last.is_some()
        };
        UNTIMED_WAITS_LEFT.set(1);
        assert_eq!([(); 4].map(is_timed), [false, true, false, true]);
    }

    #[test]
    fn quick_yields_become_rare_and_a_slow_one_is_repeated_at_once() {
        let mut record = Record::NONE;
        let untimed = [0; 9].map(|_| record.after_yield(Duration::ZERO));
        assert_eq!(untimed, [2, 4, 8, 16, 32, 64, 128, 256, 256]);
        assert_eq!([SLOW_YIELD, Duration::ZERO].map(|took| record.after_yield(took)), [0, 32]);
    }
}
