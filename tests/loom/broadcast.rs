//! Under loom, `channel` uses cursors at any capacity.

use std::task::Poll;

use atomkit::channel::broadcast::{
    Receiver, RecvError, Sender, TryRecvError, channel, channel_unsync,
};
use loom::thread::spawn;

use crate::support::{
    Token, assert_publishes, assert_sequential, finish, model, model_bounded, poll_once, run_task,
};

type Make = fn(usize) -> (Sender<u32>, Receiver<u32>);
type Receive = fn(&mut Receiver<u32>) -> Result<u32, RecvError>;

const KINDS: [Make; 2] = [channel, channel_unsync];
const RECEIVES: [Receive; 3] = [
    |receiver| receiver.recv(),
    |receiver| run_task(receiver.recv_async()),
    |receiver| {
        let first = poll_once(&mut receiver.recv_async()).0;
        if let Poll::Ready(outcome) = first { outcome } else { run_task(receiver.recv_async()) }
    },
];

/// Receives what has arrived, and checks that each value is its own position. Returns the next.
fn take_all(receiver: &mut Receiver<u32>, mut next: u32) -> u32 {
    while !receiver.is_empty() {
        match receiver.recv() {
            Ok(value) => assert_eq!(value, (next, next += 1).0),
            Err(RecvError::Lagged(missed @ 1..)) => next += missed as u32,
            Err(error) => panic!("{error:?}"),
        }
    }
    next
}

#[test]
fn every_waiter_is_woken_by_a_send() {
    for receive in RECEIVES {
        model_bounded(2, move || {
            let (sender, mut receiver) = channel(1);
            let sending = spawn(move || (sender.send(1), sender));
            assert_eq!(receive(&mut receiver), Ok(1));
            sending.join().unwrap().0.unwrap();
        });
    }
}

#[test]
fn the_last_value_comes_before_the_disconnection() {
    model_bounded(2, || {
        let (sender, mut receiver) = channel(1);
        let sending = spawn(move || sender.send(1));
        assert!(matches!(receiver.try_recv(), Ok(1) | Err(TryRecvError::Empty)));
        sending.join().unwrap().unwrap();
    });
}

/// The first has set the flag that says so, and the second may rely on that.
#[test]
fn one_send_wakes_two_waiters() {
    for receive in &RECEIVES[..2] {
        model_bounded(2, move || {
            let (sender, mut first) = channel(1);
            let mut second = sender.subscribe();
            let sending = spawn(move || (sender.send(1), sender));
            let mut future = first.recv_async();
            let polled = poll_once(&mut future);
            assert_eq!((receive(&mut second), finish(future, polled)), (Ok(1), Ok(1)));
            sending.join().unwrap().0.unwrap();
        });
    }
}

/// With two values behind it, a cursor has changed to the light fence.
#[test]
fn a_receiver_that_is_being_lapped_gets_a_value_or_counts_it() {
    for (make, earlier) in KINDS.into_iter().flat_map(|make| [(make, 0), (make, 2)]) {
        model_bounded(2, move || {
            let (sender, mut receiver) = make(1);
            (0..earlier).for_each(|n| assert!(sender.send(n).is_ok() && receiver.recv() == Ok(n)));
            sender.send(earlier).unwrap();
            let sending = spawn(move || ([1, 2].map(|later| sender.send(earlier + later)), sender));
            let next = take_all(&mut receiver, earlier);
            let (_, sender) = sending.join().unwrap();
            assert_eq!((take_all(&mut receiver, next), sender.len()), (earlier + 3, 0));
        });
    }
}

#[test]
fn a_late_subscriber_gets_exactly_the_values_that_counted_it() {
    for make in KINDS {
        model(move || {
            let (sender, receiver) = make(1);
            let sending =
                spawn(move || ([0, 1].map(|number| sender.send(number).unwrap()), sender));
            let mut late = receiver.resubscribe();
            let early = late.try_recv().ok();
            let (counts, _sender) = sending.join().unwrap();
            let first = counts.iter().filter(|&&count| count == 1).count() as u32;
            assert!(early.is_none_or(|value| value == first));
            assert!(late.len() <= 2 - first as usize - usize::from(early.is_some()));
            assert!(first == 2 || early == Some(1) || (0..2).any(|_| late.recv() == Ok(1)));
        });
    }
}

#[test]
fn a_value_is_dropped_once_by_its_last_receiver_or_by_the_send_that_replaces_it() {
    for is_replaced in [false, true] {
        model_bounded(2, move || {
            let (sender, mut receiver) = channel_unsync(1);
            let leaving = sender.subscribe();
            assert!(sender.send(Token::new(0)).is_ok());
            let weak = sender.downgrade();
            let other = spawn(move || {
                drop(leaving);
                is_replaced.then(|| weak.upgrade().unwrap().send(Token::new(1)))
            });
            assert!(receiver.try_recv().map_or(is_replaced, |token| token.read() == 0));
            other.join().unwrap();
            assert_eq!(sender.len(), usize::from(is_replaced));
        });
    }
}

#[test]
fn a_send_and_a_subscription_are_ordered() {
    assert_publishes(|| channel(1), |(sender, _)| _ = sender.send(1), |(_, it)| !it.is_empty());
    assert_sequential(
        || (channel::<u32>(1).0, std::sync::OnceLock::new()),
        |(sender, kept)| _ = kept.set(sender.subscribe()),
        |(sender, _)| sender.receiver_count() == 1,
    );
}

#[test]
fn a_slot_is_replaced_while_its_receiver_reads_the_next() {
    model_bounded(2, || {
        let (sender, mut receiver) = channel(2);
        // The change to the light fence takes the senders' lock, which would order the two.
        (0..2).for_each(|n| assert!(sender.send(n).is_ok() && receiver.recv() == Ok(n)));
        (2..4).for_each(|number| _ = sender.send(number));
        let sending = spawn(move || (sender.send(4), sender));
        assert!(take_all(&mut receiver, 2) >= 4);
        sending.join().unwrap().0.unwrap();
    });
}

/// The send found no waiter, and a later waiter sets the flag on which the first then relies.
#[test]
fn a_waiter_that_finds_the_flag_set_sees_the_sends_before_it() {
    model_bounded(2, || {
        let (sender, mut receiver) = channel(1);
        let receiving = spawn(move || assert_eq!(run_task(receiver.recv_async()), Ok(1)));
        sender.send(1).unwrap();
        assert!(sender.subscribe().recv_timeout(crate::support::ANY_TIME).is_err());
        receiving.join().unwrap();
    });
}
