//! The sizes of types, and the memory that an idle channel holds.
//!
//! This is a program of its own because its counting allocator would slow the other groups.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use atomkit::Rcu;
use atomkit::lock::{Mutex, RwLock};
use atomkit_bench::channels::{
    self, CROSSBEAM, Capacity, Large, Receives, Sends, Value, Workload, with_single_consumers,
};
use harness::{Case, Goal, Run, Sample, Section, resident_bytes};

struct Counting;

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system's allocator, with the caller's promises.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Relaxed);
        // SAFETY: see above.
        unsafe { System.alloc(layout) }
    }

    /// The default would write the zeros, and so make the memory resident.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Relaxed);
        // SAFETY: see above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        ALLOCATED.fetch_sub(layout.size(), Relaxed);
        // SAFETY: see above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The heap bytes that a channel holds after this many values were queued and then received.
#[derive(Clone, Copy)]
struct Drained(u64);

impl Workload for Drained {
    fn run<S: Sends, R: Receives>(self, _: Run, make: &(dyn Fn() -> (S, R) + Sync)) -> Sample {
        // With this many, what a crate allocates once for each thread does not show.
        const CHANNELS: usize = 500;
        let mut kept = Vec::with_capacity(CHANNELS);
        let before = ALLOCATED.load(Relaxed);
        for _ in 0..CHANNELS {
            let (mut sender, mut receiver) = make();
            (0..self.0).for_each(|number| sender.put(number));
            assert!((0..self.0).all(|number| receiver.take() == Some(number)));
            kept.push((sender, receiver));
        }
        black_box(&kept);
        Sample::of(((ALLOCATED.load(Relaxed) as f64 - before as f64) / CHANNELS as f64).round())
    }
}

fn idle_channels<T: Value>(section: &mut Section, value: &str) {
    for (capacity, state, values) in [
        (Capacity::Unbounded, "unused", 0),
        (Capacity::Unbounded, "drained of 1", 1),
        (Capacity::Unbounded, "drained of 1,000", 1000),
        (Capacity::Bounded(1024), "unused", 0),
        (Capacity::Bounded(1024), "drained of 1,000", 1000),
        (Capacity::Bounded(1), "unused", 0),
        (Capacity::Bounded(0), "unused", 0),
    ] {
        let (label, work) = (format!("{value}, {capacity}, {state}"), Drained(values));
        let case = channels::case::<T>(section, &label, 1, capacity, work);
        with_single_consumers::<T>(case, capacity, work)
            .target(CROSSBEAM, Goal::Level)
            .in_bytes()
            .measure();
    }
}

fn resident<E>(make: fn(usize) -> E) -> impl Fn(Run) -> Sample {
    move |_| {
        let (before, _channel) = (resident_bytes(), black_box(make(262_144)));
        // The system counts whole pages, so a channel that adds none still has part of one.
        Sample::of((resident_bytes() - before).max(4096.0))
    }
}

/// The resident bytes of each channel, after values have passed through it one at a time.
#[derive(Clone, Copy)]
struct Trickled {
    channels: usize,
    values: u64,
}

impl Workload for Trickled {
    fn run<S: Sends, R: Receives>(self, _: Run, make: &(dyn Fn() -> (S, R) + Sync)) -> Sample {
        let before = resident_bytes();
        for _ in 0..self.channels {
            let (mut sender, mut receiver) = make();
            for number in 0..self.values {
                sender.put(number);
                assert!(receiver.take() == Some(number));
            }
            // If this were freed, the next contender would get pages that are resident already.
            mem::forget((sender, receiver));
        }
        Sample::of(((resident_bytes() - before).max(4096.0) / self.channels as f64).round())
    }
}

fn trickled<T: Value>(
    section: &mut Section,
    value: &str,
    capacity: usize,
    channels: usize,
) -> Case<'static> {
    let label = format!("{value}, capacity {capacity}, one at a time, resident");
    let work = Trickled { channels, values: capacity as u64 };
    section
        .case(&label, 1, work.on(move || atomkit::channel::bounded::<T>(capacity)))
        .peer(CROSSBEAM, Goal::Shown, work.on(move || crossbeam_channel::bounded::<T>(capacity)))
        .peer("flume", Goal::Shown, work.on(move || flume::bounded::<T>(capacity)))
        .peer("kanal", Goal::Shown, work.on(move || kanal::bounded::<T>(capacity)))
        .shown("tokio", work.on(move || tokio::sync::mpsc::channel::<T>(capacity)))
        .highlight("tokio")
        .in_bytes()
}

fn size<T>(_: Run) -> Sample {
    Sample::of(size_of::<T>() as f64)
}

fn measure(section: &mut Section) {
    section
        .case("size of `Rcu`", 1, size::<Rcu<u64>>)
        .peer("arc-swap", Goal::Shown, size::<arc_swap::ArcSwap<u64>>)
        .at_most(64.0)
        .in_bytes()
        .measure();
    section
        .case("size of `Mutex<()>`", 1, size::<Mutex<()>>)
        .peer("std", Goal::Shown, size::<std::sync::Mutex<()>>)
        .peer("parking_lot", Goal::Shown, size::<parking_lot::Mutex<()>>)
        .at_most(4.0)
        .in_bytes()
        .measure();
    section
        .case("size of `RwLock<()>`", 1, size::<RwLock<()>>)
        .peer("std", Goal::Shown, size::<std::sync::RwLock<()>>)
        .peer("parking_lot", Goal::Shown, size::<parking_lot::RwLock<()>>)
        .at_most(32.0)
        .in_bytes()
        .measure();
    section
        .case("256 B, capacity 262144, resident", 1, resident(atomkit::channel::bounded::<Large>))
        .peer(CROSSBEAM, Goal::Level, resident(crossbeam_channel::bounded::<Large>))
        .in_bytes()
        .measure();
    trickled::<[u64; 128]>(section, "1 KiB", 100_000, 1).at_most(5.0 * 1024.0 * 1024.0).measure();
    trickled::<[u64; 16]>(section, "128 B", 1024, 250).measure();
    idle_channels::<u64>(section, "`u64`");
    idle_channels::<Large>(section, "256 B");
}

fn main() {
    harness::serve(&[("memory", measure)]);
}
