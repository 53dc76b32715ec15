//! Blocking channels between threads that work on the values, or answer them.

use std::time::Duration;

use atomkit::channel;
use atomkit_bench::channels::{
    self, CROSSBEAM, Capacity, Ends, Receives, Sends, Workload, check_balance, clones, sum_below,
};
use harness::{Case, Goal, Run, Sample, Section, Work, cores};

/// Every thread but the last computes for 20 µs on each value, and the last only receives.
#[derive(Clone, Copy)]
enum FanIn {
    WallTime,
    CpuTime,
}

impl Workload for FanIn {
    fn run<S: Sends, R: Receives>(self, run: Run, make: &(dyn Fn() -> (S, R) + Sync)) -> Sample {
        let (producers, work) = (run.threads - 1, Work::of(Duration::from_micros(20)));
        let (sender, receiver) = make();
        let (senders, receiver) = (Ends::new(clones(sender, producers)), Ends::new(vec![receiver]));
        let (sample, balances) = run.collect(|index, pace| {
            if index < producers {
                let mut sender = senders.next();
                return sum_below(pace.repeat(|step| {
                    work.perform();
                    sender.put(step);
                }));
            }
            let (mut receiver, mut balance) = (receiver.next(), 0u64);
            while let Some(number) = receiver.take() {
                balance = balance.wrapping_sub(number);
            }
            balance
        });
        check_balance(balances);
        match self {
            Self::WallTime => sample,
            Self::CpuTime => sample.cpu_time(),
        }
    }
}

fn fan_in(section: &mut Section, suffix: &str, work: FanIn) -> Case<'static> {
    let label = format!("a producer on each core, {suffix}");
    channels::case::<u64>(section, &label, cores() + 1, Capacity::Bounded(1024), work)
        .target(CROSSBEAM, Goal::Level)
        .for_near_cores()
        .slow()
        .lasting(Duration::from_millis(100))
        .most_rounds(5)
}

/// Thread 0 sends a request on each of the channels in turn, and waits for thread 1 to answer it.
#[derive(Clone, Copy)]
struct Answers {
    channels: usize,
}

impl Workload for Answers {
    fn run<S: Sends, R: Receives>(self, run: Run, make: &(dyn Fn() -> (S, R) + Sync)) -> Sample {
        let (mut asking, mut asked): (Vec<_>, Vec<_>) = (0..self.channels).map(|_| make()).unzip();
        // Two channels of a real program have seldom carried the same number of values, and a
        // policy that counts values could tell.
        for number in 0..100 {
            asking[0].put(number);
            assert!(asked[0].take() == Some(number));
        }
        let (answering, answered) = make();
        let (client, server) =
            (Ends::new(vec![(asking, answered)]), Ends::new(vec![(asked, answering)]));
        let (sample, _) = run.collect(|index, pace| {
            let mut turns = (0..self.channels).cycle();
            let mut turn = || turns.next().expect("there is a channel");
            if index == 0 {
                let (mut asking, mut answered) = client.next();
                pace.repeat(|step| {
                    asking[turn()].put(step);
                    assert!(answered.take() == Some(step));
                });
            } else {
                let (mut asked, mut answering) = server.next();
                while let Some(number) = asked[turn()].take() {
                    answering.put(number);
                }
            }
        });
        sample
    }
}

fn answers(section: &mut Section, capacity: Capacity) {
    const ON_ONE: &str = "atomkit on one channel";
    let label = format!("answers on two channels, {capacity}");
    let ours = move || capacity.make(channel::unbounded::<u64>, channel::bounded);
    channels::case::<u64>(section, &label, 2, capacity, Answers { channels: 2 })
        .shown(ON_ONE, Answers { channels: 1 }.on(ours))
        .target(ON_ONE, Goal::Level)
        .for_near_cores()
        .slow()
        .measure();
}

fn measure(section: &mut Section) {
    fan_in(section, "wall time", FanIn::WallTime).unpinned().measure();
    fan_in(section, "CPU time", FanIn::CpuTime).unpinned().of_usage().measure();
    fan_in(section, "pinned", FanIn::WallTime).measure();
    answers(section, Capacity::Unbounded);
    answers(section, Capacity::Bounded(1024));
}

fn main() {
    channels::prepare_peers();
    harness::serve(&[("pipelines", measure)]);
}
