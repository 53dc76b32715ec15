//! Tasks that reserve room in a channel and then send.

use atomkit::channel;
use atomkit_bench::channels::{check_balance, clones, sum_below};
use harness::{Goal, Run, Section};
use tokio::sync::mpsc;

const CAPACITY: usize = 1024;
const SENDERS: usize = 4;

/// One contender. The last task receives, and the run ends when it has everything.
macro_rules! reserving {
    ($bounded:path, $reserve:ident, $recv:ident -> $success:ident) => {
        |run: Run| {
            let (sender, receiver) = $bounded(CAPACITY);
            let (mut senders, mut receiver) = (clones(sender, SENDERS), Some(receiver));
            #[allow(unused_mut, reason = "only some crates' receivers need it")]
            let (sample, balances) = run.tasks(Box::new(move |_, mut pace| match senders.pop() {
                Some(sender) => Box::pin(async move {
                    let mut sent = 0;
                    while let Some(step) = pace.next_step().await {
                        let permit = sender.$reserve().await.expect("the receiver is alive");
                        permit.send(step);
                        sent += 1;
                    }
                    (pace, sum_below(sent))
                }),
                None => {
                    let mut receiver = receiver.take().expect("there is one receiver");
                    Box::pin(async move {
                        let mut balance = 0u64;
                        while let $success(number) = receiver.$recv().await {
                            balance = balance.wrapping_sub(number);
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

fn measure(section: &mut Section) {
    let ours = reserving!(channel::bounded::<u64>, reserve_async, recv_async -> Ok);
    section
        .case(&format!("reserve and send, {SENDERS} to 1"), SENDERS + 1, ours)
        .peer("tokio", Goal::Faster(2.0), reserving!(mpsc::channel::<u64>, reserve, recv -> Some))
        .has_budget("tokio")
        .for_near_cores()
        .of_tasks()
        .with_waits()
        .measure();
}

fn main() {
    harness::serve(&[("permits", measure)]);
}
