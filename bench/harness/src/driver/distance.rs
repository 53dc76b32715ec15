//! How far apart the first two cores are, as the time that a cache line takes between them.
//!
//! A host can move a virtual machine's cores at any moment, from sharing a cache to not sharing
//! one. That changes which contender wins, so ratios are taken over rounds of one kind.

use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use serde::{Deserialize, Serialize};

use crate::worker::{cores, pin_to};

/// Near cores are those that a line reaches within this many steps of `Work`, or about 400 clock
/// cycles. A shared cache takes about 150 cycles, and another die about 700. The limit comes from
/// the clock and not from the probes, because a whole run can pass at one distance.
const NEAR_STEPS: f64 = 100.0;

/// A probe takes the median of several batches, as an interrupt can spoil any one of them.
const BATCHES: u64 = 7;
const ROUND_TRIPS: u64 = 64;
/// On a busy machine the two threads may never run at the same time.
const GIVE_UP_AFTER: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Distance {
    Near,
    Far,
    /// The probes before and after the round disagreed, or one of them gave up.
    Mixed,
}

impl Distance {
    /// In the order of preference for a row's figures.
    pub const ALL: [Self; 3] = [Self::Near, Self::Far, Self::Mixed];

    /// The distance in a round, from the nanoseconds of the probes before and after it.
    pub fn of_round(probes: [Option<f64>; 2], near_limit: f64) -> Self {
        match probes.map(|probe| probe.map(|nanos| nanos <= near_limit)) {
            [Some(true), Some(true)] => Self::Near,
            [Some(false), Some(false)] => Self::Far,
            _ => Self::Mixed,
        }
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Near => "near",
            Self::Far => "far",
            Self::Mixed => "mixed",
        })
    }
}

/// The nanoseconds of the slowest transfer that counts as near on this machine.
pub fn near_limit(steps_per_nano: f64) -> f64 {
    NEAR_STEPS / steps_per_nano
}

/// The nanoseconds in which a cache line moves from one core to the other, if that can be measured.
pub fn probe() -> Option<f64> {
    if cores() < 2 {
        return None;
    }
    // The two threads take turns to count this up. It guards no other data.
    let line = CachePadded::new(AtomicU64::new(0));
    let deadline = Instant::now() + GIVE_UP_AFTER;
    let take_turn = |turn: u64| {
        let mut polls = 0u64;
        // There is no pause in this loop, as one can take as long as the transfer.
        while line.load(Relaxed) != turn {
            polls += 1;
            if polls.is_multiple_of(1 << 14) && Instant::now() > deadline {
                return None;
            }
        }
        line.store(turn + 1, Relaxed);
        Some(())
    };
    let side = |core: usize| {
        pin_to(core);
        let batch = |batch: u64| {
            let (start, mut trips) =
                (Instant::now(), batch * ROUND_TRIPS..(batch + 1) * ROUND_TRIPS);
            trips.try_for_each(|trip| take_turn(2 * trip + core as u64))?;
            Some(start.elapsed())
        };
        (0..BATCHES).map(batch).collect::<Option<Vec<_>>>()
    };
    let mut times = thread::scope(|scope| {
        scope.spawn(|| side(1));
        scope.spawn(|| side(0)).join().expect("the probe cannot fail")
    })?;
    times.sort();
    Some(times[times.len() / 2].as_nanos() as f64 / (2 * ROUND_TRIPS) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_has_a_distance_only_if_both_probes_agree() {
        for (probes, expected) in [
            ([Some(50.0), Some(100.0)], Distance::Near),
            ([Some(101.0), Some(230.0)], Distance::Far),
            ([Some(50.0), Some(230.0)], Distance::Mixed),
            ([Some(230.0), Some(50.0)], Distance::Mixed),
            ([None, Some(50.0)], Distance::Mixed),
            ([None, None], Distance::Mixed),
        ] {
            assert_eq!(Distance::of_round(probes, 100.0), expected, "{probes:?}");
        }
    }

    #[test]
    fn a_probe_ends_with_a_time_or_gives_up() {
        assert!(probe().is_none_or(|nanos| nanos > 0.0));
    }
}
