//! Polling a channel's ends by hand.

use std::future::poll_fn;
use std::task::Poll::{self, Pending, Ready};
use std::time::Duration;

use atomkit::channel::{
    Receiver, RecvError, SendError, Sender, TrySendError, after, bounded, never,
};

use crate::channel::{channel, on_each, on_each_full};
use crate::support::{Task, allocations_in};

fn poll_recv<T>(task: &Task, receiver: &mut Receiver<T>) -> Poll<Result<T, RecvError>> {
    task.poll(&mut poll_fn(|context| receiver.poll_recv(context)))
}

fn poll_ready<T>(task: &Task, sender: &mut Sender<T>) -> Poll<Result<(), SendError<()>>> {
    task.poll(&mut poll_fn(|context| sender.poll_ready(context)))
}

#[test]
fn a_polled_receiver_wakes_its_latest_waker_and_keeps_its_other_methods() {
    on_each(|capacity| {
        let ((sender, mut receiver), old, new) = (channel(capacity), Task::calm(), Task::calm());
        assert_eq!(
            (poll_recv(&old, &mut receiver), poll_recv(&new, &mut receiver)),
            (Pending, Pending)
        );
        let mut moved = Box::new(receiver);
        sender.try_send(1).unwrap();
        assert_eq!((old.wakes(), new.wakes(), moved.try_recv()), (0, 1, Ok(1)));
        assert_eq!((poll_recv(&new, &mut moved), moved.len()), (Pending, 0));
        sender.try_send(2).unwrap();
        moved.close();
        assert_eq!(poll_recv(&new, &mut moved), Ready(Ok(2)));
        assert_eq!(poll_recv(&new, &mut moved), Ready(Err(RecvError)));
    });
}

#[test]
fn polling_allocates_only_the_first_time_and_a_dropped_receiver_keeps_no_waker() {
    on_each(|capacity| {
        let ((sender, mut receiver), task) = (channel(capacity), Task::calm());
        let mut round = || {
            assert_eq!(poll_recv(&task, &mut receiver), Pending);
            sender.try_send(1).unwrap();
            assert_eq!(poll_recv(&task, &mut receiver), Ready(Ok(1)));
        };
        round();
        assert_eq!(allocations_in(round), 0);
        let _other = receiver.clone();
        assert_eq!(poll_recv(&task, &mut receiver), Pending);
        drop(receiver);
        assert_eq!(task.wakers(), 0);
    });
}

#[test]
fn many_values_and_timers_can_be_polled() {
    let ((sender, mut receiver), task, mut values) = (bounded(8), Task::calm(), Vec::new());
    let mut poll =
        |limit| task.poll(&mut poll_fn(|cx| receiver.poll_recv_many(cx, &mut values, limit)));
    assert_eq!((poll(0), poll(2)), (Ready(Ok(0)), Pending));
    sender.send_many(&mut vec![1, 2, 3]).unwrap();
    drop(sender);
    assert_eq!([2; 3].map(poll), [Ready(Ok(2)), Ready(Ok(1)), Ready(Err(RecvError))]);
    assert_eq!(values, [1, 2, 3]);

    let mut timer = after(Duration::from_millis(2));
    assert!(Task::block_on(poll_fn(|context| timer.poll_recv(context))).is_ok());
    assert_eq!(poll_recv(&task, &mut never::<u8>()), Pending);
}

#[test]
fn a_polled_sender_holds_one_permit_until_it_sends_cancels_or_goes() {
    on_each_full(|mut sender, receiver| {
        let task = Task::calm();
        assert_eq!(poll_ready(&task, &mut sender), Pending);
        assert_eq!(sender.start_send(1), Err(TrySendError::Full(1)));
        if receiver.try_recv().is_err() {
            return;
        }
        assert_eq!(task.wakes(), 1);
        assert!((0..2).all(|_| poll_ready(&task, &mut sender) == Ready(Ok(()))));
        let mut clone = sender.clone();
        assert_eq!(poll_ready(&task, &mut clone), Pending);
        sender.cancel_ready();
        assert_eq!((task.wakes(), poll_ready(&task, &mut clone)), (2, Ready(Ok(()))));
        drop(clone);
        assert_eq!(poll_ready(&task, &mut sender), Ready(Ok(())));
        receiver.close();
        assert_eq!(sender.start_send(2), Ok(()));
        assert_eq!(poll_ready(&task, &mut sender), Ready(Err(SendError(()))));
        assert_eq!(receiver.iter().sum::<usize>(), 2);
    });
}

#[cfg(feature = "futures")]
#[test]
fn a_sink_feeds_a_stream() {
    use std::pin::Pin;

    use futures_core::Stream;
    use futures_sink::Sink;

    on_each(|capacity| {
        let (mut sink, receiver) = channel(capacity);
        let mut stream = receiver.into_stream();
        let feeding = std::thread::spawn(move || {
            for value in 0..100 {
                Task::block_on(poll_fn(|cx| Sink::poll_ready(Pin::new(&mut sink), cx))).unwrap();
                Sink::start_send(Pin::new(&mut sink), value).unwrap();
                Task::block_on(poll_fn(|cx| Pin::new(&mut sink).poll_flush(cx))).unwrap();
            }
            Task::block_on(poll_fn(|cx| Pin::new(&mut sink).poll_close(cx))).unwrap();
        });
        let next = || Task::block_on(poll_fn(|cx| Pin::new(&mut stream).poll_next(cx)));
        assert!(std::iter::from_fn(next).eq(0..100));
        assert!(stream.get_ref().is_disconnected() && stream.into_inner().is_empty());
        feeding.join().unwrap();
    });
    let (mut sink, _) = bounded(1);
    assert_eq!(Sink::start_send(Pin::new(&mut sink), 7), Err(TrySendError::Disconnected(Some(7))));
}

#[cfg(feature = "futures")]
#[test]
fn the_futures_say_when_they_have_finished() {
    use futures_core::FusedFuture;

    fn finishes(future: impl FusedFuture) {
        let mut future = std::pin::pin!(future);
        assert!(!future.is_terminated());
        assert!(Task::calm().poll(&mut future).is_ready() && future.is_terminated());
    }

    let (sender, receiver) = bounded(2);
    finishes(sender.send_async(1));
    finishes(sender.reserve_async());
    finishes(receiver.recv_async());
    drop(receiver);
    finishes(sender.wait_disconnected_async());
}

#[test]
fn a_poll_that_finishes_or_is_cancelled_gives_up_its_waker() {
    let ((mut sender, mut receiver), task) = (bounded(1), Task::calm());
    assert_eq!((poll_recv(&task, &mut receiver), task.wakers()), (Pending, 1));
    sender.send(1).unwrap();
    assert_eq!((poll_recv(&task, &mut receiver), task.wakers()), (Ready(Ok(1)), 0));
    sender.send(2).unwrap();
    assert_eq!((poll_ready(&task, &mut sender), task.wakers()), (Pending, 1));
    sender.cancel_ready();
    assert_eq!(task.wakers(), 0);
}
