//! `Arena`. Each run fills a new arena, so growing it is included.

use std::hint::black_box;

use atomkit::Arena;

use harness::{Goal, Pace, Run, Sample, Section, keep_freed_memory, resident_bytes, thread_counts};

const PER_THREAD: u64 = 1_000_000;

/// Allocates each number, and checks at the end that the first is still there.
#[inline(always)]
fn fill<'a>(pace: &mut Pace, count: u64, alloc: impl Fn(u64) -> &'a u64) {
    let first = alloc(0);
    (1..count).for_each(|number| assert!(*black_box(alloc(number)) == number));
    assert_eq!(*first, 0);
    pace.count(count);
}

fn ours(run: Run) -> Sample {
    let mut arena = Arena::new();
    let (sample, _) = run.collect(|_, pace| fill(pace, PER_THREAD, |number| arena.alloc(number)));
    assert_eq!(arena.iter_mut().len() as u64, sample.operations);
    sample
}

fn boxcar(run: Run) -> Sample {
    let values = boxcar::Vec::new();
    let (sample, _) =
        run.collect(|_, pace| fill(pace, PER_THREAD, |number| &values[values.push(number)]));
    assert_eq!(values.count() as u64, sample.operations);
    sample
}

fn herd(run: Run) -> Sample {
    let herd = bumpalo_herd::Herd::new();
    run.collect(|_, pace| fill(pace, PER_THREAD, |number| herd.get().alloc(number))).0
}

fn private_bumpalo(run: Run) -> Sample {
    let work = |_, pace: &mut Pace| {
        let bump = bumpalo::Bump::new();
        fill(pace, PER_THREAD, |number| bump.alloc(number));
        // Returned, so that it too is freed after the clock has stopped.
        bump
    };
    run.collect(work).0
}

pub fn measure(section: &mut Section) {
    let sizes: &[u64] = if section.wants("memory") { &[10, 100] } else { &[] };
    for millions in sizes {
        let (before, arena) = (resident_bytes(), Arena::new());
        Run::on(2).collect(|_, pace| fill(pace, millions * 500_000, |number| arena.alloc(number)));
        let ratio = (resident_bytes() - before) / (millions * 8_000_000) as f64;
        let target = ("at most 1.1x".to_owned(), ratio <= 1.1);
        section.figure(
            &format!("memory, {millions} million `u64`"),
            format!("{ratio:.3}x the payload"),
            Some(target),
        );
        // Freed memory could stay resident, and be counted for nothing in the next measurement.
        std::mem::forget(arena);
    }
    keep_freed_memory();
    for threads in thread_counts() {
        section
            .case("alloc", threads, ours)
            .peer("boxcar", Goal::Faster(8.0).when(threads == 2), boxcar)
            .peer("bumpalo-herd", Goal::Faster(8.0).when(threads == 2), herd)
            .shown("private bumpalo", private_bumpalo)
            .target("private bumpalo", Goal::Within(2.0).when(threads == 2))
            .measure();
    }
}
