//! `watch` and `broadcast`, the channels in which a send concerns every receiver.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::AcqRel};
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use atomkit::channel::{broadcast, watch};
use harness::{Case, Goal, Run, Sample, Section, cores, resident_bytes};
use tokio::sync::{Notify, broadcast as tokio_broadcast, watch as tokio_watch};

const CAPACITY: usize = 1024;
const BURST: u64 = 512;

/// Tells the sending task when all the receiving tasks have had a round's values.
struct Round {
    receivers: u64,
    finished: AtomicU64,
    is_over: Notify,
}

impl Round {
    fn finish(&self) {
        if (self.finished.fetch_add(1, AcqRel) + 1).is_multiple_of(self.receivers) {
            self.is_over.notify_one();
        }
    }
}

/// One task sends `$burst` values at a time to `$receivers` others, and waits until all have had them.
/// An operation is one value's arrival at one receiver. Starting and ending the tasks is not timed.
macro_rules! rounds {
    ($new:expr, $value:expr, $recv:ident, $receivers:expr, $burst:expr) => {
        move |mut run: Run| {
            run.threads = 1;
            let (receivers, burst): (u64, u64) = ($receivers, $burst);
            let (mut sample, picoseconds) = run.tasks(Box::new(|_, mut pace| {
                Box::pin(async move {
                    let (sender, _) = $new;
                    let round = Round { receivers, finished: 0.into(), is_over: Notify::new() };
                    let round = Arc::new(round);
                    for _ in 0..receivers {
                        let (mut receiver, round) = (sender.subscribe(), round.clone());
                        tokio::spawn(async move {
                            loop {
                                round.finish();
                                for _ in 0..burst {
                                    let Ok(value) = receiver.$recv().await else { return };
                                    black_box(value);
                                }
                            }
                        });
                    }
                    round.is_over.notified().await;
                    let (start, mut arrivals) = (Instant::now(), 0);
                    while arrivals == 0 || pace.running() {
                        (0..burst).for_each(|step| assert!(sender.send($value(step)).is_ok()));
                        round.is_over.notified().await;
                        arrivals += burst * receivers;
                    }
                    pace.count(arrivals);
                    (pace, start.elapsed().as_nanos() as u64 * 1000 / arrivals)
                })
            }));
            sample.value = picoseconds[0] as f64 / 1000.0;
            sample
        }
    };
}

fn between_tasks(case: Case<'_>) {
    case.has_budget("tokio").for_near_cores().of_tasks().on_cores(cores()).measure();
}

/// The resident bytes of each of 10,000 idle channels, with both of its ends.
fn idle<E>(make: fn() -> E) -> impl Fn(Run) -> Sample {
    const CHANNELS: usize = 10_000;
    move |_| {
        let before = resident_bytes();
        // If these were freed, the next contender would get pages that are resident already.
        black_box(Vec::from_iter((0..CHANNELS).map(|_| make())).leak());
        Sample::of(((resident_bytes() - before) / CHANNELS as f64).round())
    }
}

/// Reports how much longer it takes to wake, and to drop, ten times as many waiting receivers.
macro_rules! scaling {
    ($section:expr, $new:expr) => {
        let times = |count: usize| {
            let ((sender, _), waker) = ($new, Waker::from(Arc::new(Ignore)));
            let mut receivers = Vec::from_iter((0..count).map(|_| sender.subscribe()));
            let mut futures = Vec::from_iter(receivers.iter_mut().map(|end| end.recv_async()));
            for future in &mut futures {
                let poll = std::pin::Pin::new(future).poll(&mut Context::from_waker(&waker));
                assert!(poll.is_pending());
            }
            let waking = time(|| assert!(sender.send(1).is_ok()));
            drop(futures);
            [waking, time(|| drop(receivers))]
        };
        report_scaling($section, times);
    };
}

/// Unlike `Waker::noop`, it counts its clones, as the waker of a task does.
struct Ignore;

impl Wake for Ignore {
    fn wake(self: Arc<Self>) {}
}

fn time(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn report_scaling(section: &mut Section, times: impl Fn(usize) -> [Duration; 2]) {
    for (index, verb) in ["waking", "dropping"].into_iter().enumerate() {
        let label = format!("{verb} 100,000 receivers, against 10,000");
        if section.wants(&label) {
            let best = |count| (0..5).map(|_| times(count)[index]).min().expect("there are five");
            let ratio = best(100_000).div_duration_f64(best(10_000));
            let target = ("at most 15x".to_owned(), ratio <= 15.0);
            section.figure(&label, format!("{ratio:.1}x the time"), Some(target));
        }
    }
}

macro_rules! borrows {
    ($new:path) => {
        |run: Run| {
            let (_sender, receiver) = $new(1u64);
            run.repeat(|_| _ = black_box(*receiver.borrow()))
        }
    };
}

macro_rules! sends {
    ($new:path) => {
        |run: Run| {
            let (sender, _receiver) = $new(0u64);
            run.repeat(|step| assert!(sender.send(step).is_ok()))
        }
    };
}

fn measure_watch(section: &mut Section) {
    for (label, threads, lead) in [("borrow, one thread", 1, 1.5), ("borrow, two threads", 2, 3.0)]
    {
        section
            .case(label, threads, borrows!(watch::channel))
            .peer("tokio", Goal::Faster(lead), borrows!(tokio_watch::channel))
            .has_budget("tokio")
            .for_near_cores()
            .measure();
    }
    section
        .case("send, nobody waiting", 1, sends!(watch::channel))
        .peer("tokio", Goal::Level, sends!(tokio_watch::channel))
        .has_budget("tokio")
        .measure();
    for (label, tasks) in [("1 task", 1), ("100 tasks", 100), ("10,000 tasks", 10_000)] {
        let ours = rounds!(watch::channel(0), u64::from, changed_async, tasks, 1);
        let tokio = rounds!(tokio_watch::channel(0), u64::from, changed, tasks, 1);
        let case = section.case(&format!("waking {label}"), 2, ours);
        between_tasks(case.peer("tokio", Goal::Faster(1.8), tokio));
    }
    section
        .case("each of 10,000 idle channels", 1, idle(|| watch::channel(0u64)))
        .peer("tokio", Goal::Level, idle(|| tokio_watch::channel(0u64)))
        .in_bytes()
        .measure();
    scaling!(section, watch::channel(0u64));
}

fn measure_broadcast(section: &mut Section) {
    macro_rules! row {
        ($label:literal, $value:expr, $burst:expr, $lead:expr) => {
            for receivers in [1, 4, 64] {
                let ours =
                    rounds!(broadcast::channel(CAPACITY), $value, recv_async, receivers, $burst);
                let tokio =
                    rounds!(tokio_broadcast::channel(CAPACITY), $value, recv, receivers, $burst);
                let case = section.case(&format!("{}, to {receivers}", $label), 2, ours);
                between_tasks(case.peer("tokio", Goal::Faster($lead), tokio));
            }
        };
    }
    row!("`u64` in bursts", u64::from, BURST, 2.5);
    row!("`u64`, a wake-up for each", u64::from, 1, 1.15);
    row!("`Arc` in bursts", Arc::new, BURST, 1.15);

    section
        .case("each of 10,000 idle channels of 16 `u64`", 1, idle(|| broadcast::channel::<u64>(16)))
        .peer("tokio", Goal::Level, idle(|| tokio_broadcast::channel::<u64>(16)))
        .in_bytes()
        .measure();
    section
        .case(
            "each of 10,000 idle channels of 16 `Arc`",
            1,
            idle(|| broadcast::channel::<Arc<u64>>(16)),
        )
        .peer("tokio", Goal::Level, idle(|| tokio_broadcast::channel::<Arc<u64>>(16)))
        .in_bytes()
        .measure();
    scaling!(section, broadcast::channel::<u64>(16));
}

fn main() {
    harness::serve(&[("watch", measure_watch), ("broadcast", measure_broadcast)]);
}
