//! Wake-ups and reservations of a channel in orders that only a waker, or a waiter set aside, can force.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::Poll::{Pending, Ready};

use atomkit::channel::{Receiver, Select, Sender, bounded, select, select_biased, unbounded};

use crate::support::{Census, Task, must_finish, panic_of, released_by};

/// Leaves the value 2 in the channel, reserved for a receiver that is never polled again.
fn reserve_for_an_idle_receiver(sender: &Sender<u8>, receiver: &Receiver<u8>) -> Receiver<u8> {
    let mut idle = receiver.clone();
    let mut poll = || Task::calm().poll(&mut poll_fn(|context| idle.poll_recv(context)));
    assert_eq!((poll(), sender.try_send(1), receiver.try_recv()), (Pending, Ok(()), Ok(1)));
    assert_eq!((poll(), sender.try_send(2)), (Pending, Ok(())));
    idle
}

#[test]
fn a_select_that_is_kept_busy_still_outlasts_a_reservation() {
    let ((stop, stopped), (submit, jobs)) = (unbounded(), unbounded());
    let _idle = reserve_for_an_idle_receiver(&stop, &stopped);
    let is_stopped = |_| {
        submit.send(()).unwrap();
        select_biased! { recv(stopped) -> _ => true, recv(jobs) -> _ => false }
    };
    assert!((0..100).any(is_stopped));
}

#[test]
fn a_select_outlasts_a_reserved_backlog_beside_any_waiting_sender() {
    for by_select in [false, true] {
        must_finish(move || {
            let (sender, receiver) = bounded(0);
            let _idle = reserve_for_an_idle_receiver(&sender, &receiver);
            let send = || match by_select {
                true => select! { send(sender, 3) -> sent => sent },
                false => sender.send(3),
            };
            let receive = |_| select! { recv(receiver) -> value => value.unwrap() };
            released_by(send, || assert!((0..2).map(receive).eq([2, 3]))).unwrap();
        });
    }
}

#[test]
fn ready_learns_of_a_value_that_a_cancelled_receive_leaves() {
    must_finish(|| {
        let (sender, receiver) = bounded(0);
        let mut receiving = Box::pin(receiver.recv_async());
        assert_eq!(Task::calm().poll(&mut receiving), Pending);
        let mut select = Select::new();
        select.recv(&receiver);
        released_by(|| select.ready(), || (sender.send(1).unwrap(), drop(receiving)).0);
        assert_eq!(receiver.try_recv(), Ok(1));
    });
}

#[test]
fn a_value_that_arrives_while_a_select_joins_belongs_to_its_own_arm_even_if_a_waker_panics() {
    let (census, (first, tokens), (_second, boxes)) =
        (Census::default(), bounded(0), bounded::<Box<u64>>(1));
    let (sender, token) = (first.clone(), Mutex::new(Some(census.token(0))));
    let send_and_panic = move || {
        assert!(sender.try_send(token.lock().unwrap().take().unwrap()).is_ok());
        panic!("a faulty waker");
    };
    let mut reserving = pin!(first.reserve_async());
    assert!(Task::poll_with_hooks(&mut reserving, send_and_panic, || {}).is_pending());
    let choose = || select_biased! { recv(tokens) -> _ => {} recv(boxes) -> _ => {} };
    assert_eq!(panic_of(choose).unwrap().message, "a faulty waker");
    assert_eq!(census.live(), 0);
}

/// The first waker makes an overtaken receive find nothing, and so join again at the front.
#[test]
fn a_waiter_that_comes_back_during_a_batch_takes_no_wake_up_from_an_older_one() {
    let (sender, receiver) = unbounded();
    let receiver = Arc::new(receiver);
    let receive = || {
        let receiver = receiver.clone();
        Box::pin(async move { receiver.recv_async().await })
    };
    let (mut overtaken, mut first, mut last, task) =
        (receive(), receive(), receive(), Task::calm());
    assert_eq!(Task::calm().poll(&mut overtaken), Pending);
    assert_eq!((sender.send(0), receiver.try_recv()), (Ok(()), Ok(0)));
    let (overtaken, thief) = (Mutex::new(overtaken), receiver.clone());
    let come_back = move || {
        assert_eq!(thief.try_iter().count(), 3);
        assert_eq!(Task::calm().poll(&mut *overtaken.lock().unwrap()), Pending);
    };
    let come_back = Arc::new(come_back);
    let kept = come_back.clone();
    assert_eq!(Task::poll_with_hooks(&mut first, move || come_back(), || {}), Pending);
    assert_eq!(task.poll(&mut last), Pending);
    sender.send_many(&mut vec![1, 2, 3]).unwrap();
    assert_eq!(task.wakes(), 1);
    drop((kept, sender));
    assert!(matches!(task.poll(&mut last), Ready(Err(_))));
}
