use std::pin::pin;
use std::task::{Context, Poll, Waker};

use atomkit::channel::watch::{Receiver, channel};
use atomkit::channel::{RecvError, RecvTimeoutError};
use loom::thread::spawn;

use crate::support::{ANY_TIME, Data, block_on, finish, model_bounded, poll_once, run_task};

type Wait = fn(&mut Receiver<u32>) -> Result<(), RecvError>;

/// Ways to wait for a change that must all end with its being seen.
const WAITS: [Wait; 5] = [
    |receiver| receiver.changed(),
    |receiver| run_task(receiver.changed_async()),
    |receiver| block_on(receiver.changed_async()),
    |receiver| match receiver.changed_timeout(ANY_TIME) {
        Err(RecvTimeoutError::Timeout) => receiver.changed(),
        outcome => outcome.map_err(|_| RecvError),
    },
    |receiver| {
        let first = poll_once(&mut receiver.changed_async()).0;
        if let Poll::Ready(outcome) = first { outcome } else { run_task(receiver.changed_async()) }
    },
];

#[test]
fn every_waiter_is_woken_by_a_send() {
    for wait in WAITS {
        model_bounded(2, move || {
            let (sender, mut receiver) = channel(0);
            let sending = spawn(move || (sender.send_replace(1), sender));
            assert_eq!((wait(&mut receiver), *receiver.borrow()), (Ok(()), 1));
            sending.join().unwrap();
        });
    }
}

#[test]
fn the_last_value_comes_before_the_disconnection() {
    for wait in &WAITS[..2] {
        model_bounded(2, move || {
            let (sender, mut receiver) = channel(0);
            let sending = spawn(move || sender.send_replace(1));
            assert_eq!(wait(&mut receiver), Ok(()));
            sending.join().unwrap();
        });
    }
}

#[test]
fn every_waiter_is_woken_by_the_disconnection() {
    for wait in &WAITS[..2] {
        model_bounded(2, move || {
            let (sender, mut receiver) = channel(0);
            let leaving = spawn(move || drop(sender));
            assert_eq!(wait(&mut receiver), Err(RecvError));
            leaving.join().unwrap();
        });
    }
}

/// One sender may disarm the task after it has armed for the other's value.
#[test]
fn a_task_that_waits_again_is_woken_by_either_of_two_senders() {
    model_bounded(1, || {
        let (sender, mut receiver) = channel(0);
        let mut future = pin!(receiver.wait_for_async(|&count| count == 2));
        let first = poll_once(&mut future);
        let senders = [sender.clone(), sender]
            .map(|sender| spawn(move || (sender.send_modify(|count| *count += 1), sender)));
        drop(finish(future, first).unwrap());
        senders.into_iter().for_each(|thread| drop(thread.join().unwrap()));
    });
}

/// The first send may find this receiver idle, and unlist it.
#[test]
fn a_receiver_that_is_being_unlisted_is_still_woken() {
    model_bounded(1, || {
        let (sender, mut receiver) = channel(0);
        let (_, bell) = poll_once(&mut receiver.changed_async());
        let waiting = spawn(move || {
            let waker = Waker::from(bell.clone());
            let mut future = pin!(receiver.wait_for_async(|&count| count == 2));
            let first = future.as_mut().poll(&mut Context::from_waker(&waker));
            drop(finish(future, (first, bell)).unwrap());
        });
        (1..=2).for_each(|count| _ = sender.send_replace(count));
        waiting.join().unwrap();
    });
}

#[test]
fn a_receiver_can_go_while_a_sender_wakes_the_others() {
    model_bounded(2, || {
        let (sender, mut leaving) = channel(0);
        let mut staying = leaving.clone();
        assert!(poll_once(&mut leaving.changed_async()).0.is_pending());
        let mut future = staying.changed_async();
        let first = poll_once(&mut future);
        let sending = spawn(move || (sender.send_replace(1), sender));
        drop(leaving);
        assert_eq!(finish(future, first), Ok(()));
        sending.join().unwrap();
    });
}

#[test]
fn nested_borrows_exclude_a_sender_and_do_not_deadlock() {
    for is_trying in [false, true] {
        model_bounded(2, move || {
            let (sender, receiver) = channel(Data::default());
            let sending = spawn(move || match is_trying {
                true => _ = sender.try_send(Data::default()),
                false => sender.send_modify(|data| data.bump()),
            });
            let (outer, inner) = (receiver.borrow(), receiver.borrow());
            let before = outer.get();
            drop(outer);
            assert_eq!((receiver.borrow().get(), inner.get()), (before, before));
            drop(inner);
            sending.join().unwrap();
        });
    }
}

#[test]
fn a_sender_learns_that_the_last_receiver_has_gone() {
    for is_task in [false, true] {
        model_bounded(2, move || {
            let (sender, receiver) = channel(0);
            let leaving = spawn(move || drop(receiver));
            drop(sender.subscribe());
            if is_task {
                run_task(sender.wait_disconnected_async())
            } else {
                sender.wait_disconnected()
            }
            leaving.join().unwrap();
        });
    }
}
