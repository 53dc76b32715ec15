//! `ShardedCounter`, on whichever path this process has.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use atomkit::counter::{ShardedCounter, Sharding};
use crossbeam_utils::CachePadded;

use harness::{Goal, Run, Sample, Section, cores, resident_bytes, thread_counts};

pub fn sharded_add(run: Run) -> Sample {
    let counter = &ShardedCounter::new();
    run.counted(move |_| counter.inc(), || counter.sum() as u64)
}

fn shared_add(run: Run) -> Sample {
    let counter = &CachePadded::new(AtomicU64::new(0));
    run.counted(move |_| _ = counter.fetch_add(1, Relaxed), || counter.load(Relaxed))
}

fn fast_counter_add(run: Run) -> Sample {
    // Threads are numbered in order, so with this many shards no two share one.
    let counter = &fast_counter::ConcurrentCounter::new(run.threads.max(16));
    run.counted(move |_| counter.add(1), || counter.sum() as u64)
}

pub fn measure(section: &mut Section) {
    let sharding = ShardedCounter::sharding();
    section.figure("path", format!("`{sharding:?}`"), None);
    if section.wants("memory") {
        memory(section);
    }
    let per_cpu = sharding == Sharding::PerCpu;
    for threads in thread_counts() {
        section
            .case("add", threads, sharded_add)
            .peer("fetch_add", Goal::Faster(5.0).when(per_cpu && threads == 2), shared_add)
            .peer("fast-counter", Goal::Faster(if per_cpu { 1.5 } else { 1.2 }), fast_counter_add)
            .measure();
    }
}

/// Every counter is added to on every core, by one thread for each.
fn memory(section: &mut Section) {
    let (before, mut batches) = (resident_bytes(), Vec::new());
    for (more, live) in [(100_000, "100,000"), (900_000, "1,000,000")] {
        batches.push((0..more).map(|_| ShardedCounter::new()).collect::<Vec<_>>());
        let counters = batches.last().expect("just pushed");
        Run::on(cores()).collect(|_, pace| {
            counters.iter().for_each(ShardedCounter::inc);
            pace.count(1);
        });
        assert!(counters.iter().all(|counter| counter.sum() == cores() as i64));

        let each = (resident_bytes() - before) / batches.iter().map(Vec::len).sum::<usize>() as f64;
        let most = 16 * cores() + 32;
        let target = (format!("at most {most}"), each <= most as f64);
        section.figure(
            &format!("memory, {live} live counters"),
            format!("{each:.1} bytes each"),
            Some(target),
        );
    }
}
