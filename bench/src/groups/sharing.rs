//! `Rcu` and `Arc`.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::thread;
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use atomkit::Rcu;
use crossbeam_epoch as epoch;

use super::values::busy;
use crate::harness::{Goal, Run, Sample, Section, thread_counts};

/// Whole if both halves are equal.
type Pair = [u64; 2];

trait Published: Sync {
    fn new() -> Self;
    fn get(&self) -> Pair;
    fn set(&self, value: Pair);
}

impl Published for Rcu<Pair> {
    fn new() -> Self {
        Self::new([0; 2])
    }

    #[inline(always)]
    fn get(&self) -> Pair {
        *self.read()
    }

    fn set(&self, value: Pair) {
        self.store(value);
    }
}

impl Published for ArcSwap<Pair> {
    fn new() -> Self {
        Self::from_pointee([0; 2])
    }

    #[inline(always)]
    fn get(&self) -> Pair {
        **self.load()
    }

    fn set(&self, value: Pair) {
        self.store(Arc::new(value));
    }
}

impl Published for epoch::Atomic<Pair> {
    fn new() -> Self {
        Self::new([0; 2])
    }

    #[inline(always)]
    fn get(&self) -> Pair {
        // SAFETY: the pointer is never null, and is freed only through the epoch.
        unsafe { *self.load(Acquire, &epoch::pin()).deref() }
    }

    fn set(&self, value: Pair) {
        let guard = epoch::pin();
        // SAFETY: the swap has unlinked the old value.
        unsafe { guard.defer_destroy(self.swap(epoch::Owned::new(value), AcqRel, &guard)) };
    }
}

#[inline(always)]
fn read(cell: &impl Published) {
    let [first, second] = cell.get();
    assert!(first == second, "torn");
}

/// With `writer`, thread 0 stores about every 10 µs, and the others are measured.
fn reads<C: Published>(run: Run, writer: bool) -> Sample {
    let cell = &crossbeam_utils::CachePadded::new(C::new());
    let (sample, _) = run.collect(move |index, pace| match index {
        0 if writer => pace.in_background(|step| {
            cell.set([step; 2]);
            busy(8000);
        }),
        _ => pace.repeat(move |_| read(&**cell)),
    });
    sample
}

/// The first `writers` threads store as fast as they can and are measured, and the others read.
fn stores<C: Published>(run: Run, writers: usize) -> Sample {
    let cell = &crossbeam_utils::CachePadded::new(C::new());
    let (sample, counts) = run.collect(move |index, pace| match index < writers {
        true => pace.repeat(move |step| cell.set([step; 2])),
        false => pace.in_background(move |_| read(&**cell)),
    });
    assert!(counts[..writers].contains(&(cell.get()[0] + 1)), "the last store is not there");
    sample
}

/// The median time of a store that comes 2 ms after the last, while any other thread reads.
fn lone_store<C: Published>(threads: usize) -> Duration {
    let (cell, done) = (C::new(), atomkit::AtomicBool::new(false));
    let (_, mut times) = Run::on(threads).collect(|index, pace| {
        while index > 0 && !done.load(Acquire) {
            read(&cell);
        }
        let store = |step| {
            thread::sleep(Duration::from_millis(2));
            let start = Instant::now();
            cell.set([step; 2]);
            start.elapsed()
        };
        let times: Vec<_> = (0..if index == 0 { 101 } else { 0 }).map(store).collect();
        done.store(true, atomkit::Ordering::Release);
        pace.count(1);
        times
    });
    times[0].sort();
    times[0][50]
}

pub fn rcu(section: &mut Section) {
    for (label, writer) in [("read", false), ("read beside a writer", true)] {
        for threads in thread_counts().into_iter().filter(|&threads| !writer || threads > 1) {
            section
                .case(label, threads, |run| reads::<Rcu<_>>(run, writer))
                .peer("arc-swap", Goal::Faster(4.0).when(threads == 2), |run| {
                    reads::<ArcSwap<_>>(run, writer)
                })
                .peer("crossbeam-epoch", Goal::Faster(1.0).when(threads == 2), |run| {
                    reads::<epoch::Atomic<_>>(run, writer)
                })
                .measure();
        }
    }
    for (label, readers) in [("store", false), ("store beside readers", true)] {
        for threads in thread_counts().into_iter().filter(|&threads| !readers || threads > 1) {
            let writers = if readers { 1 } else { threads };
            section
                .case(label, threads, |run| stores::<Rcu<_>>(run, writers))
                .peer("arc-swap", Goal::Within(2.0).when(threads == 2), |run| {
                    stores::<ArcSwap<_>>(run, writers)
                })
                .measure();
        }
    }
    for (label, threads) in [("a lone store", 1), ("a lone store beside a reader", 2)] {
        if section.wants(label) {
            let times = [lone_store::<Rcu<_>>(threads), lone_store::<ArcSwap<_>>(threads)];
            let [ours, theirs] = times.map(|time| time.as_secs_f64() * 1e6);
            section.figure(label, format!("{ours:.1} µs; arc-swap {theirs:.1} µs"), None);
        }
    }
}

pub fn arc(section: &mut Section) {
    /// The value is aligned to a pair of cache lines, so nothing else shares one with the counts.
    macro_rules! clone_and_drop {
        ($arc:ty) => {
            |run: Run| {
                let arc = &crossbeam_utils::CachePadded::new(<$arc>::new(
                    crossbeam_utils::CachePadded::new(7u8),
                ));
                let sample = run.repeat(move |_| drop(black_box(<$arc>::clone(arc))));
                assert_eq!(<$arc>::strong_count(arc), 1);
                sample
            }
        };
    }
    for threads in thread_counts() {
        section
            .case("clone and drop", threads, clone_and_drop!(atomkit::Arc<_>))
            .peer("std", Goal::Level.when(threads == 2), clone_and_drop!(Arc<_>))
            .measure();
    }
}
