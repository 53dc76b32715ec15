//! Channels between tasks.

use std::future::ready;

use atomkit_bench::channels::{
    CAPACITIES, Capacity, Large, Value, check_balance, clones, only, sum_below,
};
use fibre::mpmc::rendezvous::rendezvous_async;
use harness::{Goal, Run, Section};
use tokio::sync::mpsc;

/// One contender. The first `$senders` tasks send, and the run ends when everything is received.
macro_rules! stream {
    ($senders:ident, $ends:expr, $copies:ident, |$sender:ident, $value:ident| $send:expr, $recv:ident -> $success:ident) => {
        move |run: Run| {
            let (sender, receiver) = $ends;
            let mut senders = clones(sender, $senders);
            let mut receivers = $copies(receiver, run.threads - $senders);
            #[allow(unused_mut, reason = "only some crates' ends need it")]
            let (sample, balances) = run.tasks(Box::new(move |_, mut pace| match senders.pop() {
                Some(mut $sender) => Box::pin(async move {
                    let mut sent = 0;
                    while let Some(step) = pace.next_step().await {
                        let $value = T::new(step);
                        assert!($send.await.is_ok());
                        sent += 1;
                    }
                    (pace, sum_below(sent))
                }),
                None => {
                    let mut receiver = receivers.pop().expect("there is an end for each task");
                    Box::pin(async move {
                        let mut balance = 0u64;
                        while let $success(value) = &receiver.$recv().await {
                            balance = balance.wrapping_sub(value.number());
                        }
                        (pace, balance)
                    })
                }
            }));
            check_balance(balances);
            sample
        }
    };
}

/// The target against the best peer.
fn goal<T>(capacity: Capacity) -> Goal {
    let is_word = size_of::<T>() == size_of::<u64>();
    let at_one = if is_word { Goal::Faster(1.2) } else { Goal::Level };
    at_one.when(capacity == Capacity::Bounded(1))
}

fn case<T: Value>(section: &mut Section, value: &str, capacity: Capacity, shape: (usize, usize)) {
    let (senders, receivers) = shape;
    macro_rules! named_async {
        ($($module:ident)::+) => {
            stream!(
                senders,
                capacity.make($($module)::+::unbounded::<T>, $($module)::+::bounded),
                clones,
                |sender, value| sender.send_async(value),
                recv_async -> Ok
            )
        };
    }
    macro_rules! awaited {
        ($ends:expr, $copies:ident, $success:ident) => {
            stream!(senders, $ends, $copies, |sender, value| sender.send(value), recv -> $success)
        };
    }
    // These unbounded channels have a send that is no future.
    macro_rules! immediate {
        ($ends:expr, $copies:ident, $success:ident) => {
            stream!(senders, $ends, $copies, |sender, value| ready(sender.send(value)), recv -> $success)
        };
    }

    let label = format!("{value}, {capacity}, {senders} to {receivers}");
    let (none, level) = (Goal::Shown, Goal::Level);
    let mut case = section.case(&label, senders + receivers, named_async!(atomkit::channel)).peer(
        "flume",
        none,
        named_async!(flume),
    );
    case = match capacity {
        Capacity::Unbounded => case
            .peer(
                "crossfire",
                level,
                immediate!(crossfire::mpmc::unbounded_async::<T>(), clones, Ok),
            )
            .peer("fibre", none, awaited!(fibre::mpmc::unbounded_async::<T>(), clones, Ok)),
        Capacity::Bounded(0) => {
            case.peer("fibre", level, awaited!(rendezvous_async::<T>(), clones, Ok))
        }
        Capacity::Bounded(size) => case
            .peer(
                "crossfire",
                level,
                awaited!(crossfire::mpmc::bounded_async::<T>(size), clones, Ok),
            )
            .peer("fibre", none, awaited!(fibre::mpmc::bounded_async::<T>(size), clones, Ok)),
    };
    case = match (capacity, receivers) {
        (Capacity::Unbounded, 1) => case
            .shown("tokio", immediate!(mpsc::unbounded_channel::<T>(), only, Some))
            .shown("crossfire mpsc", immediate!(crossfire::mpsc::unbounded_async::<T>(), only, Ok))
            .has_budget("tokio")
            .target("tokio", Goal::Faster(3.0)),
        (Capacity::Bounded(size @ 1..), 1) => case
            .shown("tokio", awaited!(mpsc::channel::<T>(size), only, Some))
            .shown("crossfire mpsc", awaited!(crossfire::mpsc::bounded_async::<T>(size), only, Ok))
            .has_budget("tokio")
            .target("tokio", Goal::Faster(3.0).when(size > 1)),
        _ => case,
    };
    // This one rounds its capacity up, which would change a channel of 1.
    if let Capacity::Bounded(size @ 2..) = capacity {
        let ring = awaited!(fibre::mpmc_exp::bounded_async::<T>(size), clones, Ok);
        case = case.peer("fibre mpmc_exp", none, ring);
    }
    case.against_best(goal::<T>(capacity)).for_near_cores().of_tasks().with_waits().measure();
}

fn measure(section: &mut Section) {
    let cases = [("`u64`", case::<u64> as fn(&mut Section, &str, _, _)), ("256 B", case::<Large>)];
    for (value, case) in cases {
        for capacity in CAPACITIES {
            for shape in [(1, 1), (4, 1), (4, 4)] {
                case(section, value, capacity, shape);
            }
        }
    }
}

fn main() {
    atomkit_bench::channels::prepare_peers();
    harness::serve(&[("async-channels", measure)]);
}
