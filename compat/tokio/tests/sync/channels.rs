//! The channels, under load and beside tokio's.

use std::pin::pin;
use std::time::Duration;

use atomkit_tokio::sync::{broadcast, mpsc, watch};

use crate::poll;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn five_senders_lose_nothing_and_each_keeps_its_order() {
    const EACH: u32 = 2000;
    let (sender, mut receiver) = mpsc::channel(4);
    for task in 0..5 {
        let sender = sender.clone();
        tokio::spawn(async move {
            for value in (0..EACH).map(|number| (task, number)) {
                match task {
                    0 => sender.reserve().await.unwrap().send(value),
                    1 => drop(sender.clone().reserve_owned().await.unwrap().send(value)),
                    2 => sender.reserve_many(2).await.unwrap().next().unwrap().send(value),
                    _ => sender.send(value).await.unwrap(),
                }
            }
        });
    }
    drop(sender);
    let mut next = [0; 5];
    while let Some((task, number)) = receiver.recv().await {
        assert_eq!(number, next[task]);
        next[task] += 1;
    }
    assert_eq!(next, [EACH; 5]);
}

#[test]
fn calls_that_do_not_wait_cannot_starve_a_sender_that_does() {
    let attempts: [fn(&mpsc::Sender<u8>); 4] = [
        |sender| _ = sender.try_send(0),
        |sender| _ = sender.try_reserve().map(|permit| permit.send(0)),
        |sender| _ = sender.clone().try_reserve_owned().map(|permit| permit.send(0)),
        |sender| sender.try_reserve_many(1).into_iter().flatten().for_each(|it| it.send(0)),
    ];
    for attempt in attempts {
        let (sender, mut receiver) = mpsc::channel(1);
        let mut waiting = pin!(sender.send(1));
        let round = |_: &u32| {
            _ = receiver.try_recv();
            attempt(&sender);
            poll(waiting.as_mut()).is_ready()
        };
        assert!((0..3).find(round).is_some());
        assert_eq!(receiver.try_recv(), Ok(1));
    }
}

#[tokio::test(start_paused = true)]
async fn a_timed_send_follows_tokios_clock() {
    let ((sender, _receiver), hour) = (mpsc::channel(1), Duration::from_secs(3600));
    let start = tokio::time::Instant::now();
    assert_eq!(sender.send_timeout(1, hour).await, Ok(()));
    assert_eq!(sender.send_timeout(2, hour).await, Err(mpsc::error::SendTimeoutError::Timeout(2)));
    assert_eq!(start.elapsed(), hour);
}

#[tokio::test]
async fn a_task_whose_channel_is_always_ready_lets_others_run() {
    let other = tokio::spawn(async {});
    let (sender, mut receiver) = watch::channel(0);
    for value in 0..1000 {
        sender.send(value).unwrap();
        receiver.changed().await.unwrap();
    }
    assert!(other.is_finished());
}

#[test]
fn a_broadcast_receiver_lags_where_tokios_does() {
    for capacity in 1..10 {
        let (ours, theirs) =
            (broadcast::channel(capacity), tokio::sync::broadcast::channel(capacity));
        let (mut our_receiver, mut their_receiver) = (ours.1, theirs.1);
        for value in 0..20 {
            assert_eq!(ours.0.send(value).unwrap(), theirs.0.send(value).unwrap());
        }
        for _ in 0..20 {
            assert_eq!((ours.0.len(), our_receiver.len()), (theirs.0.len(), their_receiver.len()));
            assert_eq!(our_receiver.try_recv(), their_receiver.try_recv());
        }
    }
}
