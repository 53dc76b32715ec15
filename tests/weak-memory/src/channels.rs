use std::time::Duration;

use atomkit::channel::{Receiver, Sender, bounded, oneshot, select, unbounded};

use crate::{beside, block_on, cancel, race, retry};

type Ends = (Sender<Box<usize>>, Receiver<Box<usize>>);

fn every_kind() -> [Ends; 4] {
    [bounded(0), bounded(1), bounded(3), unbounded()]
}

#[test]
fn threads_and_tasks_pass_each_value_once() {
    for (sender, receiver) in every_kind() {
        let sums = race::<4, usize>(|me| {
            let step = |number| match me {
                0 => sender.send(Box::new(number)).map_or(usize::MAX, |()| 0),
                1 => block_on(sender.send_async(Box::new(10 * number))).map_or(usize::MAX, |()| 0),
                2 => *receiver.recv().unwrap(),
                _ => *cancel(receiver.recv_async())
                    .unwrap_or_else(|| block_on(receiver.recv_async()))
                    .unwrap(),
            };
            (1..=3).map(step).sum()
        });
        assert_eq!(sums.iter().sum::<usize>(), 66);
    }
}

/// There are enough values to cross from one of an unbounded channel's blocks into the next.
#[test]
fn batches_keep_their_order_up_to_the_disconnection() {
    for ((sender, receiver), count) in every_kind().into_iter().zip([2, 3, 7, 70]) {
        let send = move || sender.send_many(&mut (0..count).map(Box::new).collect()).unwrap();
        let mut received = Vec::new();
        beside(send, || while receiver.recv_many(&mut received, 9).is_ok() {});
        assert!(received.into_iter().map(|number| *number).eq(0..count));
    }
}

/// A channel with so high a limit is a list of blocks, whose senders also count against that limit.
#[test]
fn a_large_bounded_channel_passes_each_value_once() {
    let (sender, receiver) = bounded(1 << 20);
    let received = race::<2, _>(|me| {
        sender.send(Box::new(me)).unwrap();
        *receiver.recv().unwrap()
    });
    assert_ne!(received[0], received[1]);
}

#[test]
fn try_recv_finds_a_value_after_the_threads_own_send() {
    for (sender, receiver) in [bounded(2), unbounded()] {
        let received = race::<2, _>(|me| {
            sender.try_send(Box::new(me)).unwrap();
            *receiver.try_recv().unwrap()
        });
        assert_ne!(received[0], received[1]);
    }
}

#[test]
fn two_selects_meet_once() {
    let (left, right) = (bounded(0), bounded(1));
    let send = || {
        select! {
            send(left.0, Box::new(1)) -> sent => sent.unwrap(),
            send(right.0, Box::new(1)) -> sent => sent.unwrap(),
        }
    };
    let receive = || {
        select! {
            recv(left.1) -> value => value.ok(),
            recv(right.1) -> value => value.ok(),
            default(Duration::from_millis(20)) => None,
        }
    };
    assert_eq!((*beside(send, || retry(receive)), receive()), (1, None));
}

#[test]
fn a_oneshot_delivers_or_drops() {
    let (sender, receiver) = oneshot();
    assert_eq!(*beside(|| sender.send(Box::new(1)).unwrap(), || receiver.recv().unwrap()), 1);
    let (sender, receiver) = oneshot();
    beside(|| _ = sender.send(Box::new(1)), || drop(receiver));
}

/// Miri reports a thread that outlives `main`, as the one behind the timers could.
#[test]
fn awaiting_a_timer_leaves_no_thread_behind() {
    let (start, delay) = (std::time::Instant::now(), std::time::Duration::from_millis(500));
    let due = race::<2, _>(|_| block_on(atomkit::channel::after(delay).recv_async()).unwrap());
    assert!(due.into_iter().all(|due| due >= start + delay));
}
