//! One workload for each kind of channel.

use std::future::poll_fn;

use driver::scatter;

use crate::sync::{broadcast, mpsc, oneshot, watch};
use crate::{PollSender, on_five_tasks, spawn_all};

const CAPACITY: usize = 1024;

async fn drain(mut receiver: mpsc::Receiver<u64>) -> u64 {
    let mut sum = 0;
    while let Some(value) = receiver.recv().await {
        sum += value;
    }
    sum
}

pub async fn bounded(size: u64) -> u64 {
    let (sender, receiver) = mpsc::channel(CAPACITY);
    let senders = on_five_tasks(size, move |share| {
        let sender = sender.clone();
        async move {
            for index in share {
                sender.send(scatter(index)).await.unwrap();
            }
            0
        }
    });
    drain(receiver).await + senders.sum().await
}

/// A send never waits here, so the senders yield now and then, as they would for their input.
pub async fn unbounded(size: u64) -> u64 {
    let (sender, mut receiver) = mpsc::unbounded_channel();
    let senders = on_five_tasks(size, move |share| {
        let sender = sender.clone();
        async move {
            for index in share {
                sender.send(scatter(index)).unwrap();
                tokio::task::coop::consume_budget().await;
            }
            0
        }
    });
    let mut sum = 0;
    while let Some(value) = receiver.recv().await {
        sum += value;
    }
    sum + senders.sum().await
}

pub async fn poll_sender(size: u64) -> u64 {
    let (sender, receiver) = mpsc::channel(CAPACITY);
    let senders = on_five_tasks(size, move |share| {
        let mut sender = PollSender::new(sender.clone());
        async move {
            for index in share {
                poll_fn(|context| sender.poll_reserve(context)).await.unwrap();
                sender.send_item(scatter(index)).unwrap();
            }
            0
        }
    });
    drain(receiver).await + senders.sum().await
}

/// Each task hands 64 senders at a time to a new task, and awaits the replies.
pub async fn replies(size: u64) -> u64 {
    let tasks = on_five_tasks(size, |share| async move {
        let mut sum = 0;
        for first in share.clone().step_by(64) {
            let batch = first..share.end.min(first + 64);
            let (senders, receivers): (Vec<_>, Vec<_>) =
                batch.clone().map(|_| oneshot::channel()).unzip();
            tokio::spawn(async move {
                batch.zip(senders).for_each(|(index, reply)| reply.send(scatter(index)).unwrap());
            });
            for receiver in receivers {
                sum += receiver.await.unwrap();
            }
        }
        sum
    });
    tasks.sum().await
}

/// Four tasks see every value, because the sender waits for each to answer on a second channel.
pub async fn latest(size: u64) -> u64 {
    let (sender, receiver) = watch::channel(0);
    let (answers, mut seen): (Vec<_>, Vec<_>) = (0..4).map(|_| watch::channel(0)).unzip();
    let watchers = spawn_all(answers.into_iter().map(|answer| {
        let mut receiver = receiver.clone();
        async move {
            let mut sum = 0;
            while receiver.changed().await.is_ok() {
                let value = *receiver.borrow_and_update();
                sum += scatter(value);
                answer.send(value).unwrap();
            }
            sum
        }
    }));
    for value in 1..=size {
        sender.send(value).unwrap();
        for seen in &mut seen {
            _ = seen.wait_for(|&seen| seen == value).await.unwrap();
        }
    }
    drop(sender);
    watchers.sum().await
}

/// Four tasks get every value. The sender waits for them after each burst, so that none lags.
pub async fn bursts(size: u64) -> u64 {
    const BURST: u64 = 256;
    let sender = broadcast::Sender::new(CAPACITY);
    let (caught_up, mut reports) = mpsc::unbounded_channel();
    let receivers = spawn_all((0..4).map(|_| {
        let (mut receiver, caught_up) = (sender.subscribe(), caught_up.clone());
        async move {
            let mut sum = 0;
            for count in 1..=size {
                sum += receiver.recv().await.unwrap();
                if count.is_multiple_of(BURST) {
                    caught_up.send(()).unwrap();
                }
            }
            sum
        }
    }));
    for count in 1..=size {
        sender.send(scatter(count)).unwrap();
        if count.is_multiple_of(BURST) {
            for _ in 0..4 {
                reports.recv().await.unwrap();
            }
        }
    }
    receivers.sum().await
}
