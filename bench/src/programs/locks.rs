//! The throughput of the blocking locks, with work inside and outside the lock.

use std::hint::black_box;
use std::time::Duration;

use atomkit::lock::{Mutex, RwLock, SpinLock};
use atomkit_bench::locks::{Guarded, is_write, prepare_peers};
use crossbeam_utils::CachePadded;
use crossbeam_utils::sync::ShardedLock;
use fibre::sync::{HybridMutex, HybridRwLock, v2};
use harness::{Case, Goal, Run, Sample, Section, Work, thread_counts};

/// The work in one operation, in nanoseconds.
#[derive(Clone, Copy, PartialEq)]
struct Load {
    inside: u64,
    outside: u64,
    /// Whether the section also reads 128 bytes of the protected data.
    touches_table: bool,
}

const fn computing(inside: u64, outside: u64) -> Load {
    Load { inside, outside, touches_table: false }
}

const EMPTY: Load = computing(0, 0);
const REALISTIC: Load = Load { inside: 50, outside: 200, touches_table: true };
const SWEEP: [Load; 7] = [
    computing(20, 20),
    computing(20, 100),
    computing(100, 100),
    computing(50, 200),
    computing(100, 1000),
    computing(500, 500),
    computing(1000, 1000),
];

impl Load {
    /// The target of a contended `Mutex`. Its backoff gains most where there is least work, and
    /// costs a little where the lock is only just contended.
    fn mutex_goal(self) -> Goal {
        match self.outside {
            ..=20 => Goal::Faster(1.1),
            21..200 => Goal::Faster(0.85),
            200.. => Goal::Level,
        }
    }

    fn label(self) -> String {
        match self {
            EMPTY => "empty".to_owned(),
            REALISTIC => "realistic".to_owned(),
            Self { inside, outside, .. } => format!("{inside} ns inside, {outside} outside"),
        }
    }
}

fn contend<L: Guarded>(run: Run, load: Load, writes_per_thousand: u64) -> Sample {
    let lock = &CachePadded::new(L::make());
    let [inside, outside] =
        [load.inside, load.outside].map(|nanos| Work::of(Duration::from_nanos(nanos)));
    let digest = |table: &[u64; 15]| table.iter().fold(0, |sum, entry| sum ^ entry);
    let (sample, writes) = run.collect(move |index, pace| {
        // An empty operation has a loop of its own, in which nothing else takes time.
        if load == EMPTY && writes_per_thousand == 1000 {
            return pace.repeat(move |_| lock.writing(|state| state.writes += 1));
        }
        if load == EMPTY && writes_per_thousand == 0 {
            pace.repeat(move |_| lock.reading(|state| _ = black_box(state.writes)));
            return 0;
        }
        let mut writes = 0;
        pace.repeat(|step| {
            if is_write(step, index, writes_per_thousand) {
                writes += 1;
                lock.writing(|state| {
                    state.writes += 1;
                    inside.perform();
                    if load.touches_table {
                        state.table[step as usize % 15] = digest(&state.table) ^ step;
                    }
                });
            } else {
                lock.reading(|state| {
                    inside.perform();
                    black_box(if load.touches_table { digest(&state.table) } else { state.writes });
                });
            }
            outside.perform();
        });
        writes
    });
    lock.reading(|state| assert_eq!(state.writes, writes.iter().sum::<u64>(), "writes were lost"));
    sample
}

fn exclusive<L: Guarded>(load: Load) -> impl Fn(Run) -> Sample {
    mixed::<L>(load, 1000)
}

fn mixed<L: Guarded>(load: Load, writes_per_thousand: u64) -> impl Fn(Run) -> Sample {
    move |run| contend::<L>(run, load, writes_per_thousand)
}

fn mutex_case(section: &mut Section, label: &str, threads: usize, load: Load) -> Case<'static> {
    section
        .case(label, threads, exclusive::<Mutex<_>>(load))
        .peer("std", Goal::Shown, exclusive::<std::sync::Mutex<_>>(load))
        .peer("parking_lot", Goal::Shown, exclusive::<parking_lot::Mutex<_>>(load))
        .peer("usync", Goal::Shown, exclusive::<usync::Mutex<_>>(load))
        .shown("parking_lot 0.12", exclusive::<parking_lot_012::Mutex<_>>(load))
        .shown("fibre", exclusive::<HybridMutex<_>>(load))
        .with_waits()
}

fn mutex(section: &mut Section) {
    let contended = |section: &mut Section, load: Load| {
        let mut counts = thread_counts();
        if !counts.contains(&4) {
            counts.insert(2, 4);
        }
        for threads in counts.into_iter().skip(1) {
            mutex_case(section, &load.label(), threads, load)
                .against_best(load.mutex_goal())
                .target("parking_lot", Goal::Level.when(load == EMPTY))
                .for_near_cores()
                .measure();
        }
    };
    for (load, alone) in [(EMPTY, Goal::Faster(1.5)), (REALISTIC, Goal::Level)] {
        mutex_case(section, &load.label(), 1, load).against_best(alone).measure();
        contended(section, load);
    }
    for load in SWEEP {
        contended(section, load);
    }
    for threads in thread_counts().into_iter().skip(1) {
        mutex_case(section, "realistic, loaded machine", threads, REALISTIC).loaded().measure();
    }
}

fn spin_lock(section: &mut Section) {
    for load in [EMPTY, REALISTIC] {
        for threads in thread_counts() {
            section
                .case(&load.label(), threads, exclusive::<SpinLock<_>>(load))
                .peer("spin", Goal::Level, exclusive::<spin::Mutex<_>>(load))
                .with_waits()
                .measure();
        }
    }
}

fn rwlock(section: &mut Section) {
    for writes in [0, 1, 10, 100, 500] {
        for load in [EMPTY, REALISTIC] {
            let label = format!("{}% writes, {}", writes as f64 / 10.0, load.label());
            for threads in thread_counts().into_iter().filter(|&count| count > 1 || load == EMPTY) {
                let case = section
                    .case(&label, threads, mixed::<RwLock<_>>(load, writes))
                    .peer("std", Goal::Shown, mixed::<std::sync::RwLock<_>>(load, writes))
                    .peer("parking_lot", Goal::Shown, mixed::<parking_lot::RwLock<_>>(load, writes))
                    .peer("ShardedLock", Goal::Shown, mixed::<ShardedLock<_>>(load, writes))
                    .shown("usync", mixed::<usync::RwLock<_>>(load, writes))
                    .shown("fibre", mixed::<HybridRwLock<_>>(load, writes))
                    .shown("fibre v2", mixed::<v2::HybridRwLock<_>>(load, writes))
                    .against_best(Goal::Level.when(threads > 1));
                case.with_waits().measure();
            }
        }
    }
}

fn main() {
    prepare_peers();
    harness::serve(&[("mutex", mutex), ("spin-lock", spin_lock), ("rwlock", rwlock)]);
}
