//! Each case has another system's path as its subject, and the futex path as its peer.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{fs, thread};

use harness::{Goal, Run, Section, Work};

const FUTEX: &str = "the futex path";

macro_rules! semaphore {
    ($kit:ident) => {
        |run: Run| {
            let (permits, work) =
                (&$kit::lock::Semaphore::new(2), Work::of(Duration::from_micros(100)));
            run.repeat(move |_| {
                let _permit = permits.acquire();
                work.perform();
            })
        }
    };
}

/// The time from a send until a receiver that was asleep has the value.
macro_rules! wake_up {
    ($kit:ident) => {
        |run: Run| {
            let (sender, receiver) = $kit::channel::unbounded();
            let (sample, _) = run.collect(|index, pace| match index {
                0 => loop {
                    thread::sleep(Duration::from_millis(2));
                    let is_last = !pace.running();
                    sender.send((Instant::now(), is_last)).unwrap();
                    if is_last {
                        break;
                    }
                },
                _ => {
                    let record =
                        |(sent, is_last): (Instant, bool)| (pace.record(sent.elapsed()), is_last).1;
                    assert!(receiver.iter().any(record));
                }
            });
            sample.median_wait()
        }
    };
}

macro_rules! mutex {
    ($kit:ident) => {
        |run: Run| {
            let (lock, work) = (&$kit::lock::Mutex::new(0), Work::of(Duration::from_micros(1)));
            let section = move |_| {
                let mut count = lock.lock();
                *count += 1;
                work.perform();
            };
            run.counted(section, || *lock.lock())
        }
    };
}

const THIS_THREAD: &str = "/proc/thread-self";

/// How often the thread with this folder has gone to sleep.
fn sleeps_of(thread: &Path) -> u64 {
    let status = fs::read_to_string(thread.join("status")).expect("this is Linux");
    let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
    count.and_then(|count| count.trim().parse().ok()).expect("the status has this count")
}

fn idle_receivers(section: &mut Section) {
    const LABEL: &str = "thread parking: wake-ups of 64 idle receivers in a second";
    if !section.wants(LABEL) {
        return;
    }
    let (sender, receiver) = atomkit_parking::channel::unbounded::<()>();
    let names = atomkit_parking::channel::unbounded();
    let wake_ups: u64 = thread::scope(|scope| {
        let receive = || {
            names.0.send(fs::canonicalize(THIS_THREAD).expect("this is Linux")).unwrap();
            receiver.recv().unwrap_err();
        };
        (0..64).for_each(|_| _ = scope.spawn(receive));
        let threads = Vec::from_iter(names.1.iter().take(64));
        let total_after = |time| {
            thread::sleep(time);
            threads.iter().map(|folder| sleeps_of(folder)).sum::<u64>()
        };
        let [before, after] = [100, 1000].map(Duration::from_millis).map(total_after);
        drop(sender);
        after - before
    });
    section.figure(LABEL, wake_ups.to_string(), Some(("none".to_owned(), wake_ups == 0)));
}

/// Four threads hold a lock for longer than a waiter spins. No timer ends a sleep within a tick, so a lost
/// wake-up leaves the lock free for that long, or for ever.
fn lost_wake_ups(section: &mut Section) {
    const LABEL: &str = "Windows' tick: `Mutex` wake-ups that took 15 ms";
    const SLEEPS: u64 = 500_000;
    if !section.wants(LABEL) {
        return;
    }
    let (lock, is_done) =
        (atomkit_coarse::lock::Mutex::new(Instant::now()), AtomicBool::new(false));
    let contend = |index: u64| {
        let sleeps = || sleeps_of(THIS_THREAD.as_ref());
        let (start, mut late) = (sleeps(), 0);
        for turn in 0u64.. {
            let mut released = lock.lock();
            late += u64::from(released.elapsed() >= Duration::from_millis(15));
            // The lengths vary, so that an unlock meets each step of a waiter's way to sleep.
            Work::of(Duration::from_nanos((turn * 7919 + index) % 20_000)).perform();
            *released = Instant::now();
            drop(released);
            if turn % 1024 == 0 && (sleeps() - start >= SLEEPS / 4 || is_done.load(Relaxed)) {
                break;
            }
        }
        (late, sleeps() - start)
    };
    let (late, slept) = thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|index| scope.spawn(move || contend(index)));
        let end = Instant::now() + Duration::from_secs(40);
        while Instant::now() < end && !threads.iter().all(|thread| thread.is_finished()) {
            thread::sleep(Duration::from_millis(100));
        }
        is_done.store(true, Relaxed);
        let counts = threads.map(|thread| thread.join().expect("a check failed"));
        counts.into_iter().fold((0, 0), |sum, (late, slept)| (sum.0 + late, sum.1 + slept))
    });
    section.figure(
        LABEL,
        format!("{late} in {slept} sleeps"),
        Some(("none".to_owned(), late == 0)),
    );
}

pub fn measure(section: &mut Section) {
    let length = Duration::from_millis(200);
    section
        .case("thread parking: `Semaphore` with 2 permits", 16, semaphore!(atomkit_parking))
        .peer(FUTEX, Goal::Within(1.5), semaphore!(atomkit))
        .slow()
        .lasting(length)
        .most_rounds(3)
        .measure();
    section
        .case("thread parking: a channel's wake-up", 2, wake_up!(atomkit_parking))
        .peer(FUTEX, Goal::Within(1.5), wake_up!(atomkit))
        .lasting(length)
        .most_rounds(3)
        .measure();
    for threads in [64, 256] {
        section
            .case("wake-ups that cannot choose: `Mutex`", threads, mutex!(atomkit_coarse))
            .peer(FUTEX, Goal::Within(1.15), mutex!(atomkit))
            .unpinned()
            .slow()
            .lasting(length)
            .most_rounds(5)
            .measure();
    }
    idle_receivers(section);
    lost_wake_ups(section);
}
