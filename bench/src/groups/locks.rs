//! The locks, with empty and with realistic critical sections.

use std::hint::black_box;

use crossbeam_utils::CachePadded;
use crossbeam_utils::sync::ShardedLock;

use super::values::busy;
use crate::harness::{Goal, Run, Sample, Section, thread_counts};

/// A count of the writes, and two cache lines for a realistic section to work on.
#[derive(Default)]
struct State {
    writes: u64,
    table: [u64; 15],
}

trait Guarded: Default + Sync {
    fn write(&self, section: impl FnOnce(&mut State));
    fn read(&self, section: impl FnOnce(&State));
}

macro_rules! guarded {
    ($($lock:ty, |$this:ident| $write:expr, $read:expr;)*) => {$(
        impl Guarded for $lock {
            #[inline(always)]
            fn write(&self, section: impl FnOnce(&mut State)) {
                let $this = self;
                section(&mut $write);
            }

            #[inline(always)]
            fn read(&self, section: impl FnOnce(&State)) {
                let $this = self;
                section(&$read);
            }
        }
    )*};
}

guarded! {
    atomkit::lock::Mutex<State>, |lock| lock.lock(), lock.lock();
    std::sync::Mutex<State>, |lock| lock.lock().unwrap(), lock.lock().unwrap();
    parking_lot::Mutex<State>, |lock| lock.lock(), lock.lock();
    atomkit::lock::SpinLock<State>, |lock| lock.lock(), lock.lock();
    spin::Mutex<State>, |lock| lock.lock(), lock.lock();
    atomkit::lock::RwLock<State>, |lock| Self::write(lock), Self::read(lock);
    std::sync::RwLock<State>, |lock| Self::write(lock).unwrap(), Self::read(lock).unwrap();
    parking_lot::RwLock<State>, |lock| Self::write(lock), Self::read(lock);
    ShardedLock<State>, |lock| Self::write(lock).unwrap(), Self::read(lock).unwrap();
}

#[derive(Clone, Copy)]
struct Load {
    /// The writes fall in an irregular pattern.
    write_percent: u64,
    realistic: bool,
}

/// A realistic operation spends about 50 ns under the lock, and four times that outside.
fn contend<L: Guarded>(run: Run, load: Load) -> Sample {
    let lock = &CachePadded::new(L::default());
    let inside = |table: &[u64; 15]| {
        busy(40);
        black_box(table.iter().fold(0, |sum, entry| sum ^ entry))
    };
    let (sample, writes) = run.collect(move |index, pace| {
        let mut writes = 0;
        pace.repeat(|step| {
            let draw = (step + 7919 * index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
            if (draw * 100) >> 32 < load.write_percent {
                writes += 1;
                lock.write(|state| {
                    state.writes += 1;
                    if load.realistic {
                        state.table[step as usize % 15] = inside(&state.table) ^ step;
                    }
                });
            } else {
                lock.read(|state| {
                    _ = black_box(if load.realistic { inside(&state.table) } else { state.writes })
                });
            }
            if load.realistic {
                busy(160);
            }
        });
        writes
    });
    lock.read(|state| assert_eq!(state.writes, writes.iter().sum::<u64>(), "writes were lost"));
    sample
}

/// Each kind of section, at each number of threads.
fn loads(write_percent: u64) -> impl Iterator<Item = (&'static str, usize, Load)> {
    [("empty", false), ("realistic", true)].into_iter().flat_map(move |(name, realistic)| {
        thread_counts()
            .into_iter()
            .map(move |threads| (name, threads, Load { write_percent, realistic }))
    })
}

pub fn mutex(section: &mut Section) {
    for (name, threads, load) in loads(100) {
        section
            .case(name, threads, |run| contend::<atomkit::lock::Mutex<_>>(run, load))
            .peer("std", Goal::Level, |run| contend::<std::sync::Mutex<_>>(run, load))
            .peer("parking_lot", Goal::Level, |run| contend::<parking_lot::Mutex<_>>(run, load))
            .with_fairness()
            .measure();
    }
}

pub fn spin_lock(section: &mut Section) {
    for (name, threads, load) in loads(100) {
        section
            .case(name, threads, |run| contend::<atomkit::lock::SpinLock<_>>(run, load))
            .peer("spin", Goal::Level, |run| contend::<spin::Mutex<_>>(run, load))
            .with_fairness()
            .measure();
    }
}

pub fn rwlock(section: &mut Section) {
    for (name, threads, load) in [0, 1, 10, 50].into_iter().flat_map(loads) {
        let readers_only = load.write_percent == 0;
        // With work in the sections, no lock can be four times faster than another.
        let goal = if readers_only {
            Goal::Faster(4.0).when(threads == 2 && !load.realistic)
        } else {
            Goal::Within(1.1)
        };
        let label = format!("{}% writes, {name}", load.write_percent);
        let mut case = section
            .case(&label, threads, |run| contend::<atomkit::lock::RwLock<_>>(run, load))
            .peer("std", goal, |run| contend::<std::sync::RwLock<_>>(run, load))
            .peer("parking_lot", goal, |run| contend::<parking_lot::RwLock<_>>(run, load));
        if readers_only {
            case = case.peer("ShardedLock", Goal::Level.when(threads == 2), |run| {
                contend::<ShardedLock<_>>(run, load)
            });
        }
        case.with_fairness().measure();
    }
}
