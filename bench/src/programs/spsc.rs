//! The single-producer channel.

use std::hint::{black_box, spin_loop};
use std::thread;
use std::time::Duration;

use atomkit::channel::{self, TryRecvError, spsc};
use atomkit_bench::channels::{Ends, sum_below};
use harness::{Goal, Run, Sample, Section};

const CAPACITY: usize = 1024;
/// At least 0.9 times rtrb's speed.
const NEAR_RTRB: Goal = Goal::Within(1.11);

fn one_thread<S, R>(
    run: Run,
    make: impl Fn() -> (S, R) + Sync,
    put: impl Fn(&mut S, u64) + Sync,
    take: impl Fn(&mut R) -> Option<u64> + Sync,
) -> Sample {
    let work = run.collect(|_, pace| {
        let (mut sender, mut receiver) = make();
        let (sender, receiver) = black_box((&mut sender, &mut receiver));
        pace.repeat(|step| {
            put(sender, step);
            assert!(take(receiver) == Some(step));
        });
    });
    work.0
}

/// `take` returns `None` once the sender has gone.
fn stream<S: Send, R: Send>(
    run: Run,
    make: impl Fn() -> (S, R),
    put: impl Fn(&mut S, u64) + Sync,
    take: impl Fn(&mut R) -> Option<u64> + Sync,
) -> Sample {
    let (sender, receiver) = make();
    let (sender, receiver) = (Ends::new(vec![sender]), Ends::new(vec![receiver]));
    let (sample, sums) = run.collect(|index, pace| {
        if index == 0 {
            let mut sender = sender.next();
            return sum_below(pace.repeat(|step| put(&mut sender, step)));
        }
        let mut receiver = receiver.next();
        std::iter::from_fn(|| take(&mut receiver)).sum()
    });
    assert_eq!(sums[0], sums[1], "values were lost");
    sample
}

fn ours() -> (spsc::Sender<u64>, spsc::Receiver<u64>) {
    spsc::bounded(CAPACITY)
}

#[inline(always)]
fn try_put(sender: &mut spsc::Sender<u64>, number: u64) {
    while sender.try_send(number).is_err() {
        spin_loop();
    }
}

#[inline(always)]
fn try_take(receiver: &mut spsc::Receiver<u64>) -> Option<u64> {
    loop {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => spin_loop(),
            result => return result.ok(),
        }
    }
}

#[inline(always)]
fn put(sender: &mut spsc::Sender<u64>, number: u64) {
    assert!(sender.send(number).is_ok());
}

#[inline(always)]
fn take(receiver: &mut spsc::Receiver<u64>) -> Option<u64> {
    receiver.recv().ok()
}

fn rtrb() -> (rtrb::Producer<u64>, rtrb::Consumer<u64>) {
    rtrb::RingBuffer::new(CAPACITY)
}

#[inline(always)]
fn push(producer: &mut rtrb::Producer<u64>, number: u64) {
    while producer.push(number).is_err() {
        spin_loop();
    }
}

#[inline(always)]
fn pop(consumer: &mut rtrb::Consumer<u64>) -> Option<u64> {
    loop {
        match consumer.pop() {
            Ok(number) => return Some(number),
            Err(_) if consumer.is_abandoned() => return consumer.pop().ok(),
            Err(_) => spin_loop(),
        }
    }
}

/// One contender. Task 0 sends, and task 1 receives.
macro_rules! tasks {
    ($bounded:path, $send:ident, $recv:ident) => {
        |run: Run| {
            let (sender, receiver) = $bounded(CAPACITY);
            let (mut sender, mut receiver) = (Some(sender), Some(receiver));
            #[allow(unused_mut, reason = "only some crates' ends need it")]
            let (sample, sums) = run.tasks(Box::new(move |_, mut pace| match sender.take() {
                Some(mut sender) => Box::pin(async move {
                    let mut sum = 0;
                    while let Some(step) = pace.next_step().await {
                        assert!(sender.$send(step).await.is_ok());
                        sum += step;
                    }
                    (pace, sum)
                }),
                None => {
                    let mut receiver = receiver.take().expect("there is one receiver");
                    Box::pin(async move {
                        let mut sum = 0;
                        while let Ok(number) = receiver.$recv().await {
                            sum += number;
                        }
                        (pace, sum)
                    })
                }
            }));
            assert_eq!(sums[0], sums[1], "values were lost");
            sample
        }
    };
}

fn trickle(section: &mut Section) {
    let pause = || thread::sleep(Duration::from_micros(100));
    let general = |run| {
        let put =
            |sender: &mut channel::Sender<u64>, number| (pause(), sender.send(number).unwrap()).1;
        stream(run, || channel::bounded(CAPACITY), put, |receiver| receiver.recv().ok()).cpu_time()
    };
    let single = |run| stream(run, ours, |sender, number| (pause(), put(sender, number)).1, take);
    section
        .case("one value per 100 µs, CPU time", 2, |run| single(run).cpu_time())
        .peer("channel::bounded", Goal::Level, general)
        .of_usage()
        .slow()
        .lasting(Duration::from_millis(100))
        .measure();
}

fn measure(section: &mut Section) {
    section
        .case("send and receive, trying", 1, |run| one_thread(run, ours, try_put, try_take))
        .peer("rtrb", NEAR_RTRB, |run| one_thread(run, rtrb, push, pop))
        .measure();
    section
        .case("send and receive, blocking", 1, |run| one_thread(run, ours, put, take))
        .peer("rtrb", NEAR_RTRB, |run| one_thread(run, rtrb, push, pop))
        .measure();
    section
        .case("stream, trying", 2, |run| stream(run, ours, try_put, try_take))
        .peer("rtrb", NEAR_RTRB, |run| stream(run, rtrb, push, pop))
        .for_near_cores()
        .measure();
    section
        .case("stream, blocking", 2, |run| stream(run, ours, put, take))
        .peer("rtrb", NEAR_RTRB, |run| stream(run, rtrb, push, pop))
        .for_near_cores()
        .measure();
    let crossfire = tasks!(crossfire::spsc::bounded_async::<u64>, send, recv);
    section
        .case("tasks on two workers", 2, tasks!(spsc::bounded::<u64>, send_async, recv_async))
        .peer("crossfire", Goal::Faster(3.0), crossfire)
        .for_near_cores()
        .of_tasks()
        .measure();
    trickle(section);
}

fn main() {
    atomkit_bench::channels::prepare_peers();
    harness::serve(&[("spsc", measure)]);
}
