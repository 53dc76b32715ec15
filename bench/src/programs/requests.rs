//! A task that sends requests to another, and awaits each reply on a oneshot channel.

use harness::{Goal, Run, Section, cores};

const CAPACITY: usize = 32;

/// One contender. Task 0 is the client, and an operation is a request with its reply.
macro_rules! requests {
    ($bounded:path, $oneshot:path, $send:ident, $recv:ident -> $success:ident) => {
        |run: Run| {
            let (sender, receiver) = $bounded(CAPACITY);
            let (mut sender, mut receiver) = (Some(sender), Some(receiver));
            #[allow(unused_mut, reason = "only some crates' receivers need it")]
            let (sample, counts) = run.tasks(Box::new(move |_, mut pace| match sender.take() {
                Some(sender) => Box::pin(async move {
                    let mut sent = 0;
                    while let Some(step) = pace.next_step().await {
                        let (reply_to, reply) = $oneshot();
                        assert!(sender.$send((step, reply_to)).await.is_ok());
                        assert!(reply.await.is_ok_and(|number: u64| number == step));
                        sent += 1;
                    }
                    (pace, sent)
                }),
                None => {
                    let mut receiver = receiver.take().expect("there is one server");
                    Box::pin(async move {
                        let mut answered = 0;
                        while let $success((number, reply_to)) = receiver.$recv().await {
                            assert!(reply_to.send(number).is_ok());
                            answered += 1;
                        }
                        (pace, answered)
                    })
                }
            }));
            assert_eq!(counts[0], counts[1], "requests were lost");
            sample
        }
    };
}

fn measure(section: &mut Section) {
    use atomkit::channel;
    use tokio::sync::{mpsc, oneshot};

    let ours = requests!(channel::bounded, channel::oneshot, send_async, recv_async -> Ok);
    let tokio = requests!(mpsc::channel, oneshot::channel, send, recv -> Some);
    for (runtime, cores) in [("one thread", 1), ("two workers", cores())] {
        section
            .case(&format!("request and reply, {runtime}"), 2, ours)
            .peer("tokio", Goal::Level, tokio)
            .has_budget("tokio")
            .for_near_cores()
            .of_tasks()
            .on_cores(cores)
            .measure();
    }
}

fn main() {
    harness::serve(&[("requests", measure)]);
}
