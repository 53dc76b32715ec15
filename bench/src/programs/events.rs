//! `Notify` and `CancellationToken`.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use harness::{Goal, Run, Sample, Section, cores};

/// One contender's rows. Both crates spell everything alike.
macro_rules! contender {
    ($name:ident, $notify:ty, $token:ty) => {
        mod $name {
            use super::*;

            pub fn notify_nobody(run: Run) -> Sample {
                let notify = &<$notify>::new();
                run.repeat(move |_| black_box(notify).notify_one())
            }

            pub fn notify_and_take(run: Run) -> Sample {
                let work = run.tasks(Box::new(|_, mut pace| {
                    Box::pin(async move {
                        let notify = <$notify>::new();
                        while pace.next_step().await.is_some() {
                            black_box(&notify).notify_one();
                            notify.notified().await;
                        }
                        (pace, 0)
                    })
                }));
                work.0
            }

            /// An operation is a round trip.
            pub fn ping_pong(run: Run) -> Sample {
                let shared = Arc::new((<$notify>::new(), <$notify>::new(), AtomicBool::new(false)));
                let (sample, counts) = run.tasks(Box::new(|index, mut pace| {
                    let shared = Arc::clone(&shared);
                    Box::pin(async move {
                        let ((ping, pong, is_over), mut count) = (&*shared, 0);
                        if index == 0 {
                            while pace.next_step().await.is_some() {
                                ping.notify_one();
                                pong.notified().await;
                                count += 1;
                            }
                            is_over.store(true, Relaxed);
                            ping.notify_one();
                        } else {
                            while (ping.notified().await, !is_over.load(Relaxed)).1 {
                                pong.notify_one();
                                count += 1;
                            }
                        }
                        (pace, count)
                    })
                }));
                assert_eq!(counts[0], counts[1], "a notification was lost");
                sample
            }

            pub fn test(run: Run) -> Sample {
                let token = &<$token>::new();
                run.repeat(move |_| assert!(!black_box(token).is_cancelled()))
            }

            pub fn clone(run: Run) -> Sample {
                let token = &<$token>::new();
                run.repeat(move |_| drop(black_box(token.clone())))
            }

            pub fn child(run: Run) -> Sample {
                let token = &<$token>::new();
                run.repeat(move |_| drop(black_box(token.child_token())))
            }

            /// The token's future is polled, waits, and is dropped when the other arm wins.
            pub fn fresh_wait(run: Run) -> Sample {
                let work = run.tasks(Box::new(|_, mut pace| {
                    Box::pin(async move {
                        let token = <$token>::new();
                        while pace.next_step().await.is_some() {
                            tokio::select! {
                                biased;
                                () = token.cancelled() => unreachable!(),
                                () = async {} => {}
                            }
                        }
                        (pace, 0)
                    })
                }));
                work.0
            }
        }
    };
}

contender!(ours, atomkit::event::Notify, atomkit::event::CancellationToken);
contender!(theirs, tokio::sync::Notify, tokio_util::sync::CancellationToken);

fn notify(section: &mut Section) {
    const GOAL: Goal = Goal::Faster(1.15);
    section
        .case("Notify, nobody waiting", 1, ours::notify_nobody)
        .peer("tokio", GOAL, theirs::notify_nobody)
        .has_budget("tokio")
        .measure();
    section
        .case("Notify, store and take", 1, ours::notify_and_take)
        .peer("tokio", GOAL, theirs::notify_and_take)
        .has_budget("tokio")
        .of_tasks()
        .on_cores(1)
        .measure();
    for (runtime, cores) in [("one thread", 1), ("two workers", cores())] {
        section
            .case(&format!("Notify, ping-pong, {runtime}"), 2, ours::ping_pong)
            .peer("tokio", GOAL, theirs::ping_pong)
            .has_budget("tokio")
            .for_near_cores()
            .of_tasks()
            .on_cores(cores)
            .measure();
    }
}

fn token(section: &mut Section) {
    type Contender = fn(Run) -> Sample;
    let rows: [(_, _, Contender, Contender); 3] = [
        ("token, test", 15.0, ours::test, theirs::test),
        ("token, clone", 3.0, ours::clone, theirs::clone),
        ("token, child", 1.5, ours::child, theirs::child),
    ];
    for (label, factor, ours, theirs) in rows {
        section
            .case(label, 1, ours)
            .peer("tokio-util", Goal::Faster(factor), theirs)
            .has_budget("tokio-util")
            .measure();
    }
    section
        .case("token, a fresh wait in select!", 1, ours::fresh_wait)
        .peer("tokio-util", Goal::Faster(2.0), theirs::fresh_wait)
        .has_budget("tokio-util")
        .of_tasks()
        .on_cores(1)
        .measure();
}

/// How the time to cancel a token's children, and to drop them, grows with their number.
fn growth(section: &mut Section) {
    let time = |count: usize| {
        let root = atomkit::event::CancellationToken::new();
        let children: Vec<_> = (0..count).map(|_| root.child_token()).collect();
        let start = Instant::now();
        root.cancel();
        let cancelled = Instant::now();
        drop(children);
        [cancelled - start, cancelled.elapsed()]
    };
    for (step, verb) in ["cancelling", "dropping"].into_iter().enumerate() {
        let label = format!("token, {verb} 100,000 children against 10,000");
        if section.wants(&label) {
            let best = |count| (0..5).map(|_| time(count)[step]).min().expect("there are five");
            let ratio = best(100_000).div_duration_f64(best(10_000));
            let target = ("at most 15x".to_owned(), ratio <= 15.0);
            section.figure(&label, format!("{ratio:.1}x"), Some(target));
        }
    }
}

fn measure(section: &mut Section) {
    notify(section);
    token(section);
    growth(section);
}

fn main() {
    harness::keep_freed_memory();
    harness::serve(&[("events", measure)]);
}
