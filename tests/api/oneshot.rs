//! The oneshot channel.

use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use atomkit::channel::oneshot::Slot;
use atomkit::channel::{RecvError, RecvTimeoutError, TryRecvError, oneshot};

use crate::support::{
    Census, Task, allocations_in, assert_times_out, must_finish, panic_of, race, released_by,
    scaled,
};

#[test]
fn a_receiver_can_try_again_until_the_value_comes() {
    must_finish(|| {
        let (sender, receiver) = oneshot();
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
        assert_times_out(|timeout| {
            receiver.recv_timeout(timeout) != Err(RecvTimeoutError::Timeout)
        });
        assert_eq!(receiver.recv_deadline(Instant::now()), Err(RecvTimeoutError::Timeout));
        let twice = move || (receiver.recv_timeout(Duration::MAX), receiver.try_recv());
        assert_eq!(
            released_by(twice, || sender.send(1).unwrap()),
            (Ok(1), Err(TryRecvError::Disconnected))
        );
    });
}

#[test]
fn a_dropped_end_is_an_error_at_the_other() {
    must_finish(|| {
        let (sender, receiver) = oneshot::<()>();
        assert_eq!(released_by(|| receiver.recv(), || drop(sender)), Err(RecvError));
        let (sender, receiver) = oneshot();
        assert!(!sender.is_disconnected());
        drop(receiver);
        assert!(sender.is_disconnected() && sender.send(5).unwrap_err().into_inner() == 5);
    });
}

#[test]
fn racing_ends_drop_each_value_once() {
    must_finish(|| {
        let census = Census::default();
        let (senders, receivers): (Vec<_>, Vec<_>) = (0..scaled(50_000)).map(|_| oneshot()).unzip();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                senders
                    .into_iter()
                    .zip(0..)
                    .for_each(|(sender, id)| drop(sender.send(census.token(id))))
            });
            for (mut receiver, id) in receivers.into_iter().zip(0..) {
                match id % 4 {
                    0 => assert_eq!(receiver.recv().unwrap().id(), id),
                    1 => drop(pin!(&mut receiver).poll(&mut Context::from_waker(Waker::noop()))),
                    _ => {}
                }
            }
        });
        assert_eq!(census.live(), 0);
    });
}

#[test]
fn it_allocates_once_or_not_at_all() {
    let boxed = || {
        let (sender, receiver) = oneshot();
        assert_eq!((sender.send(1), receiver.recv()), (Ok(()), Ok(1)));
    };
    let borrowed = || {
        let mut slot = Slot::new();
        let (sender, receiver) = slot.split();
        assert_eq!((sender.send(1), receiver.recv()), (Ok(()), Ok(1)));
    };
    assert_eq!([allocations_in(boxed), allocations_in(borrowed)], [1, 0]);
}

#[test]
fn a_slot_drops_what_a_leaked_receiver_left() {
    let (census, mut slot) = (Census::default(), Slot::new());
    for id in 0..2 {
        let (sender, receiver) = slot.split();
        assert_eq!((census.live(), receiver.try_recv().err()), (0, Some(TryRecvError::Empty)));
        sender.send(census.token(id)).unwrap();
        std::mem::forget(receiver);
    }
}

#[test]
fn a_panicking_waker_loses_no_value() {
    let ((sender, mut receiver), task) = (oneshot(), Task::faulty());
    assert_eq!(task.poll(&mut receiver), Poll::Pending);
    assert!(panic_of(|| sender.send(3)).is_some());
    assert_eq!((receiver.recv(), task.wakers()), (Ok(3), 0));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn it_can_be_awaited_and_cancelled_on_tokio() {
    let limit = Duration::from_secs(60);
    for round in 0..scaled(2000) {
        let (sender, receiver) = oneshot();
        tokio::spawn(async move { (round % 2 == 0).then(|| sender.send(round)) });
        let received = tokio::time::timeout(limit, receiver).await.unwrap();
        assert_eq!(received.ok(), (round % 2 == 0).then_some(round));
    }
    let (sender, mut receiver) = oneshot();
    assert!(tokio::time::timeout(Duration::from_millis(5), &mut receiver).await.is_err());
    std::thread::spawn(|| sender.send('x'));
    assert_eq!(
        tokio::time::timeout(limit, tokio::spawn(receiver)).await.unwrap().unwrap(),
        Ok('x')
    );
}

#[test]
fn only_the_latest_waker_is_kept_and_woken() {
    for sends in [true, false] {
        let ((sender, mut receiver), tasks) = (oneshot(), [Task::calm(), Task::calm()]);
        assert_eq!(tasks.each_ref().map(|task| task.poll(&mut receiver)), [Poll::Pending; 2]);
        assert_eq!(tasks.each_ref().map(Task::wakers), [0, 1]);
        if sends {
            sender.send(()).unwrap();
        }
        drop(receiver);
        assert_eq!(tasks.each_ref().map(Task::wakers), [0, 0]);
        assert_eq!(tasks.each_ref().map(Task::wakes), [0, sends.into()]);
    }
}

#[test]
fn closing_refuses_a_later_value_and_keeps_an_earlier_one() {
    let (sender, receiver) = oneshot();
    assert!(!receiver.is_disconnected() && receiver.is_empty());
    receiver.close();
    receiver.close();
    assert!(sender.is_disconnected() && receiver.is_disconnected());
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    assert_eq!(sender.send(1).unwrap_err().into_inner(), 1);
    assert!(receiver.is_empty());
    assert_eq!(receiver.recv(), Err(RecvError));

    let mut slot = Slot::new();
    let (sender, receiver) = slot.split();
    sender.send(2).unwrap();
    receiver.close();
    assert!(receiver.is_disconnected() && !receiver.is_empty());
    assert_eq!((receiver.try_recv(), receiver.is_empty()), (Ok(2), true));
}

#[test]
fn every_thread_that_shares_the_sender_sees_the_disconnection() {
    must_finish(|| {
        let (sender, receiver) = oneshot::<()>();
        assert_times_out(|timeout| sender.wait_disconnected_timeout(timeout));
        assert!(!sender.wait_disconnected_deadline(Instant::now()));
        let wait = |index| match index {
            0 => sender.wait_disconnected_timeout(Duration::MAX),
            _ => (sender.wait_disconnected(), sender.is_disconnected()).1,
        };
        assert_eq!(released_by(|| race(3, wait), || receiver.close()), [true; 3]);
        assert!(sender.wait_disconnected_deadline(Instant::now()));

        let (sender, receiver) = oneshot::<()>();
        released_by(|| sender.wait_disconnected(), || drop(receiver));
    });
}

#[test]
fn closing_wakes_the_latest_task_of_each_end() {
    let (mut sender, mut receiver) = oneshot::<()>();
    let tasks = [(); 3].map(|()| Task::calm());
    assert!(tasks[0].poll(&mut sender.wait_disconnected_async()).is_pending());
    assert!(tasks[1].poll(&mut poll_fn(|context| sender.poll_disconnected(context))).is_pending());
    assert!(tasks[2].poll(&mut receiver).is_pending());
    receiver.close();
    assert_eq!(
        tasks.each_ref().map(|task| (task.wakes(), task.wakers())),
        [(0, 0), (1, 0), (1, 0)]
    );
    assert!(tasks[1].poll(&mut sender.wait_disconnected_async()).is_ready());
    assert_eq!(tasks[2].poll(&mut receiver), Poll::Ready(Err(RecvError)));
}

#[test]
fn a_sender_that_stopped_waiting_can_send_and_keeps_no_waker() {
    let ((mut sender, receiver), task) = (oneshot(), Task::calm());
    assert!(task.poll(&mut sender.wait_disconnected_async()).is_pending());
    sender.send(1).unwrap();
    assert_eq!((task.wakes(), task.wakers(), receiver.recv()), (0, 0, Ok(1)));
}

#[test]
fn a_panicking_waker_of_the_sender_leaves_the_channel_closed() {
    let ((mut sender, receiver), task) = (oneshot(), Task::faulty());
    assert!(task.poll(&mut sender.wait_disconnected_async()).is_pending());
    assert!(panic_of(|| drop(receiver)).is_some());
    assert_eq!((sender.send(1).unwrap_err().into_inner(), task.wakers()), (1, 0));
}

#[cfg(feature = "futures")]
#[test]
fn a_future_is_terminated_only_once_it_has_given_its_result() {
    use futures_core::FusedFuture;

    let ((mut sender, mut receiver), task) = (oneshot::<()>(), Task::calm());
    let mut disconnected = sender.wait_disconnected_async();
    assert!(task.poll(&mut disconnected).is_pending() && receiver.try_recv().is_err());
    receiver.close();
    assert!(!disconnected.is_terminated() && !receiver.is_terminated());
    assert!(task.poll(&mut disconnected).is_ready() && task.poll(&mut receiver).is_ready());
    assert!(disconnected.is_terminated() && receiver.is_terminated());
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn a_task_whose_oneshots_are_always_ready_lets_others_run() {
    for awaits_value in [true, false] {
        let other = tokio::spawn(async {});
        for _ in 0..1000 {
            let (mut sender, receiver) = oneshot();
            if awaits_value {
                assert_eq!((sender.send(1), receiver.await), (Ok(()), Ok(1)));
            } else {
                receiver.close();
                sender.wait_disconnected_async().await;
            }
        }
        assert!(other.is_finished());
    }
}
