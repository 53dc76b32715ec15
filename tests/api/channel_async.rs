//! The channels' futures, polled by hand and on tokio.

use std::pin::pin;
use std::sync::atomic::AtomicPtr;
use std::task::Poll::{Pending, Ready};
use std::time::Duration;

use atomkit::channel::{RecvError, SendError, TryRecvError, bounded, select};

use crate::channel::{channel, on_each, on_each_full};
use crate::support::{Census, Task, allocations_in, panic_of, released_by, scaled};

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap()
}

#[test]
fn a_send_wakes_the_latest_waker_of_a_receive() {
    on_each(|capacity| {
        let ((sender, receiver), old, new) = (channel(capacity), Task::calm(), Task::calm());
        let mut receiving = pin!(receiver.recv_async());
        assert_eq!((old.poll(&mut receiving), new.poll(&mut receiving)), (Pending, Pending));
        assert_eq!(sender.try_send(1), Ok(()));
        assert_eq!((old.wakes(), old.wakers(), new.wakes()), (0, 0, 1));
        assert_eq!(new.poll(&mut receiving), Ready(Ok(1)));
    });
}

#[test]
fn a_receive_wakes_a_send() {
    on_each_full(|sender, receiver| {
        let (task, mut sending) = (Task::calm(), pin!(sender.send_async(1)));
        assert_eq!(task.poll(&mut sending), Pending);
        let first = receiver.try_recv().unwrap();
        assert_eq!((task.wakes(), task.poll(&mut sending)), (1, Ready(Ok(()))));
        assert_eq!(first + receiver.try_iter().sum::<usize>(), 1);
    });
}

#[test]
fn the_last_end_wakes_every_task() {
    on_each(|capacity| {
        let ((sender, receiver), task) = (channel::<u8>(capacity), Task::calm());
        let mut futures = [(); 3].map(|()| Box::pin(receiver.recv_async()));
        assert!(futures.iter_mut().all(|future| task.poll(future).is_pending()));
        drop(sender);
        assert_eq!(task.wakes(), 3);
        assert!(futures.iter_mut().all(|future| task.poll(future) == Ready(Err(RecvError))));
    });
    on_each_full(|sender, receiver| {
        let task = Task::calm();
        let mut futures = [1, 2, 3].map(|value| Box::pin(sender.send_async(value)));
        assert!(futures.iter_mut().all(|future| task.poll(future).is_pending()));
        drop(receiver);
        assert_eq!(task.wakes(), 3);
        let results = futures.each_mut().map(|future| task.poll(future));
        assert_eq!(results, [1, 2, 3].map(|value| Ready(Err(SendError(value)))));
    });
}

#[test]
fn a_receive_that_is_woken_and_dropped_passes_the_value_on() {
    on_each(|capacity| {
        let ((sender, receiver), a, b) = (channel(capacity), Task::calm(), Task::calm());
        let [mut first, mut second] = [(); 2].map(|()| Box::pin(receiver.recv_async()));
        assert_eq!((a.poll(&mut first), b.poll(&mut second)), (Pending, Pending));
        assert_eq!(sender.try_send(1), Ok(()));
        drop(first);
        assert_eq!((a.wakers(), b.wakes(), b.poll(&mut second)), (0, 1, Ready(Ok(1))));
    });
}

#[test]
fn a_value_outlasts_a_dropped_receive_and_the_last_sender() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let mut futures = [(); 2].map(|()| Box::pin(receiver.recv_async()));
        assert!(futures.iter_mut().all(|future| Task::calm().poll(future).is_pending()));
        let sent = Vec::from_iter((1..=2).filter(|&value| sender.try_send(value).is_ok()));
        drop(sender);
        drop(futures);
        assert!(!sent.is_empty());
        assert_eq!(Vec::from_iter(receiver), sent);
    });
}

#[test]
fn a_value_left_by_a_dropped_receive_is_dropped_with_the_receiver() {
    on_each(|capacity| {
        let (census, (sender, receiver)) = (Census::default(), channel(capacity));
        let mut receiving = Box::pin(receiver.recv_async());
        assert!(Task::calm().poll(&mut receiving).is_pending());
        sender.try_send(census.token(0)).unwrap();
        drop(receiving);
        assert_eq!(census.live(), 1);
        drop(receiver);
        assert_eq!(census.live(), 0);
    });
}

#[test]
fn a_send_that_is_dropped_while_it_waits_never_arrives() {
    on_each_full(|sender, receiver| {
        let (task, mut sending) = (Task::calm(), Box::pin(sender.send_async(1)));
        assert_eq!(task.poll(&mut sending), Pending);
        drop((sending, sender.send_async(2)));
        assert_eq!((task.wakers(), receiver.try_iter().sum::<usize>()), (0, 0));
    });
}

#[test]
fn a_send_that_is_woken_and_dropped_passes_the_room_on() {
    on_each_full(|sender, receiver| {
        let (a, b) = (Task::calm(), Task::calm());
        let [mut first, mut second] = [1, 2].map(|value| Box::pin(sender.send_async(value)));
        assert_eq!((a.poll(&mut first), b.poll(&mut second)), (Pending, Pending));
        let taken = receiver.try_recv();
        drop(first);
        if taken == Ok(1) {
            // A rendezvous has no room to pass on: the receiver took the value itself.
            assert_eq!(receiver.try_recv(), Ok(2));
        }
        assert_eq!((b.wakes(), b.poll(&mut second)), (1, Ready(Ok(()))));
        assert!(receiver.try_iter().all(|value| value != 1));
    });
}

#[test]
fn a_forgotten_future_leaves_the_channel_sound() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let mut receiving = Box::pin(receiver.recv_async());
        assert_eq!(Task::calm().poll(&mut receiving), Pending);
        // The box stays reachable, so that a leak checker does not report it.
        static KEPT: std::sync::Mutex<Vec<AtomicPtr<()>>> = std::sync::Mutex::new(Vec::new());
        KEPT.lock().unwrap().push(std::ptr::from_ref(&*receiving).cast::<()>().cast_mut().into());
        std::mem::forget(receiving);
        drop(receiver);
        assert_eq!(sender.send(1), Err(SendError(1)));
    });
}

#[test]
fn a_waker_that_panics_loses_no_value_and_no_other_wake_up() {
    on_each(|capacity| {
        let ((sender, receiver), calm) = (channel(capacity), Task::calm());
        let mut futures = [(); 3].map(|()| Box::pin(receiver.recv_async()));
        for (future, task) in futures.iter_mut().zip([&Task::faulty(), &Task::faulty(), &calm]) {
            assert_eq!(task.poll(future), Pending);
        }
        assert!(panic_of(|| sender.try_send(1)).is_some());
        assert_eq!(calm.poll(&mut futures[0]), Ready(Ok(1)));
        assert!(panic_of(|| drop(sender)).is_some());
        assert_eq!((calm.wakes(), calm.poll(&mut futures[2])), (1, Ready(Err(RecvError))));
    });
}

#[test]
fn a_select_and_a_task_meet() {
    on_each(|capacity| {
        let ((sender, receiver), task) = (channel(capacity), Task::calm());
        let mut receiving = pin!(receiver.recv_async());
        assert_eq!(task.poll(&mut receiving), Pending);
        select! { send(sender, 1) -> sent => sent.unwrap() }
        assert_eq!((task.wakes(), task.poll(&mut receiving)), (1, Ready(Ok(1))));

        let send = || runtime().block_on(sender.send_async(2)).unwrap();
        assert_eq!(released_by(|| select! { recv(receiver) -> got => got }, send), Ok(2));
        if capacity == Some(0) {
            let receive = || assert_eq!(runtime().block_on(receiver.recv_async()), Ok(3));
            released_by(|| select! { send(sender, 3) -> sent => sent.unwrap() }, receive);
        }
    });
}

#[test]
fn the_futures_allocate_nothing() {
    on_each(|capacity| {
        let ((sender, receiver), task) = (channel(capacity), Task::calm());
        let round = || {
            let mut receiving = pin!(receiver.recv_async());
            assert_eq!(task.poll(&mut receiving), Pending);
            let mut sending = pin!(sender.send_async(1));
            let sent = task.poll(&mut sending).is_ready();
            assert_eq!(task.poll(&mut receiving), Ready(Ok(1)));
            assert!(sent || task.poll(&mut sending).is_ready());
        };
        round();
        assert_eq!(allocations_in(round), 0);
    });
    on_each_full(|sender, _receiver| {
        let task = Task::calm();
        let wait = || assert_eq!(task.poll(&mut pin!(sender.send_async(1))), Pending);
        wait();
        assert_eq!(allocations_in(wait), 0);
    });
}

/// Spawning also shows that the futures are `Send`, for a value that is not `Sync`.
#[test]
fn tasks_and_threads_that_keep_cancelling_deliver_every_value_once() {
    use std::cell::Cell;

    on_each(|capacity| {
        let (each, runtime): (usize, _) = (scaled(2000), runtime());
        let (sender, receiver) = channel::<Cell<usize>>(capacity);
        let (to, from) = (sender.clone(), receiver.clone());
        let threads = [
            std::thread::spawn(move || {
                (0..each).for_each(|id| to.send(id.into()).unwrap());
                Vec::new()
            }),
            std::thread::spawn(move || from.iter().map(Cell::into_inner).collect()),
        ];
        let (to, from) = (sender.clone(), receiver.clone());
        let tasks = [
            runtime.spawn(async move {
                for id in each..2 * each {
                    to.send_async(id.into()).await.unwrap();
                }
                Vec::new()
            }),
            runtime.spawn(async move {
                let mut batch = Vec::from_iter((2 * each..3 * each).map(Cell::new));
                while !batch.is_empty() {
                    let soon = Duration::from_micros(50);
                    _ = tokio::time::timeout(soon, sender.send_many_async(&mut batch)).await;
                }
                Vec::new()
            }),
            runtime.spawn(async move {
                let mut ids = Vec::new();
                loop {
                    tokio::select! {
                        id = from.recv_async() => match id {
                            Ok(id) => ids.push(id),
                            Err(RecvError) => return ids,
                        },
                        () = tokio::task::yield_now() => {}
                    }
                }
            }),
            runtime.spawn(async move {
                let mut ids = Vec::new();
                while receiver.recv_many_async(&mut ids, 5).await.is_ok() {}
                assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
                ids
            }),
        ];
        let mut all = threads.map(|thread| thread.join().unwrap()).concat();
        let from_tasks = tasks.into_iter().flat_map(|task| runtime.block_on(task).unwrap());
        all.extend(from_tasks.map(Cell::into_inner));
        all.sort_unstable();
        assert!(all.into_iter().eq(0..3 * each));
    });
}

#[cfg(feature = "futures")]
#[test]
fn the_stream_gives_every_value_and_then_ends() {
    use futures_core::Stream;

    on_each(|capacity| {
        let ((sender, receiver), task) = (channel(capacity), Task::calm());
        let mut stream = pin!(receiver.into_stream());
        let mut next = std::future::poll_fn(|context| stream.as_mut().poll_next(context));
        for value in 1..=3 {
            assert_eq!(task.poll(&mut next), Pending);
            sender.try_send(value).unwrap();
            assert_eq!((task.wakes(), task.poll(&mut next)), (value, Ready(Some(value))));
        }
        assert_eq!(task.poll(&mut next), Pending);
        drop(sender);
        assert_eq!((task.wakes(), task.poll(&mut next)), (4, Ready(None)));
        assert_eq!(task.poll(&mut next), Ready(None));
    });
}

#[test]
fn a_finished_send_panics_each_time_it_is_polled_and_sends_nothing() {
    on_each(|capacity| {
        let ((sender, receiver), task) = (channel(capacity), Task::calm());
        let (mut sending, mut receiving) =
            (pin!(sender.send_async(1)), pin!(receiver.recv_async()));
        assert_eq!((task.poll(&mut receiving), task.poll(&mut sending)), (Pending, Ready(Ok(()))));
        assert!((0..2).all(|_| panic_of(|| task.poll(&mut sending)).is_some()));
        assert_eq!(task.poll(&mut receiving), Ready(Ok(1)));
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    });
}

#[test]
fn waiters_are_served_in_the_order_in_which_they_came() {
    on_each(|capacity| {
        let ((sender, receiver), tasks) = (channel(capacity), [(); 8].map(|()| Task::calm()));
        let mut waiting = tasks.map(|task| (task, Box::pin(receiver.recv_async())));
        assert!(waiting.iter_mut().all(|(task, future)| task.poll(future).is_pending()));
        for (value, (task, future)) in waiting.iter_mut().enumerate() {
            assert_eq!((task.wakes(), sender.try_send(value), task.wakes()), (0, Ok(()), 1));
            assert_eq!(task.poll(future), Ready(Ok(value)));
        }
    });
}

/// Polls a waiting future, and lets it be overtaken until it has made a reservation.
fn make_reserve<F: Future + Unpin>(waiter: &mut F, overtake: impl Fn()) {
    for _ in 0..2 {
        assert!(Task::calm().poll(waiter).is_pending());
        overtake();
    }
    assert!(Task::calm().poll(waiter).is_pending());
}

#[test]
fn a_waker_whose_destructor_panics_leaves_no_reservation_behind() {
    let (sender, receiver) = bounded(1);
    let mut waiter = Box::pin(receiver.recv_async());
    make_reserve(&mut waiter, || {
        assert_eq!((sender.send(0), receiver.try_recv()), (Ok(()), Ok(0)));
    });
    assert_eq!(Task::poll_with_hooks(&mut waiter, || {}, || panic!("a faulty waker")), Pending);
    assert!(panic_of(|| drop(waiter)).is_some());
    sender.send(1).unwrap();
    assert_eq!(Task::calm().poll(&mut pin!(receiver.recv_async())), Ready(Ok(1)));
}

#[test]
fn a_batch_receive_leaves_a_reserved_value() {
    for capacity in [Some(4), None] {
        let (sender, receiver) = channel(capacity);
        let mut waiter = pin!(receiver.recv_async());
        make_reserve(&mut waiter, || {
            assert_eq!((sender.send(0), receiver.try_recv()), (Ok(()), Ok(0)));
        });
        sender.send_many(&mut vec![1, 2, 3]).unwrap();
        assert_eq!(receiver.recv_many(&mut Vec::new(), 9), Ok(2));
        assert_eq!(Task::calm().poll(&mut waiter), Ready(Ok(3)));
    }
}

#[test]
fn a_batch_send_leaves_a_reserved_slot() {
    let (sender, receiver) = bounded(4);
    sender.send_many(&mut vec![0; 4]).unwrap();
    let mut waiter = pin!(sender.send_async(1));
    make_reserve(&mut waiter, || {
        assert_eq!((receiver.recv(), sender.try_send(0)), (Ok(0), Ok(())))
    });
    assert_eq!(receiver.try_iter().count(), 4);
    assert_eq!(Task::calm().poll(&mut pin!(sender.send_many_async(&mut vec![2; 4]))), Pending);
    assert_eq!(Task::calm().poll(&mut waiter), Ready(Ok(())));
}

#[test]
fn a_rendezvous_send_that_is_polled_again_after_a_waker_panicked_has_finished() {
    let (sender, receiver) = bounded(0);
    let (mut receiving, mut sending) = (pin!(receiver.recv_async()), pin!(sender.send_async(1)));
    assert_eq!(Task::faulty().poll(&mut receiving), Pending);
    assert!(panic_of(|| Task::calm().poll(&mut sending)).is_some());
    assert_eq!(Task::calm().poll(&mut sending), Ready(Ok(())));
    assert_eq!(Task::calm().poll(&mut receiving), Ready(Ok(1)));
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn a_waker_that_panics_does_not_keep_the_last_receiver_from_dropping_a_returned_value() {
    let (census, (sender, receiver)) = (Census::default(), bounded(0));
    let mut receiving = Box::pin(receiver.recv_async());
    assert!(Task::calm().poll(&mut receiving).is_pending());
    sender.try_send(census.token(0)).unwrap();
    drop(receiving);
    let mut sending = pin!(sender.send_async(census.token(1)));
    assert!(Task::faulty().poll(&mut sending).is_pending());
    assert!(panic_of(|| drop(receiver)).is_some());
    assert_eq!(census.live(), 1);
}

#[test]
#[cfg(feature = "futures")]
fn a_stream_says_when_it_has_ended_and_leaves_nothing_when_dropped() {
    use std::future::poll_fn;
    use std::pin::Pin;

    use futures_core::{FusedStream, Stream};

    on_each(|capacity| {
        let (task, (sender, receiver)) = (Task::calm(), channel::<u8>(capacity));
        let [mut dropped, mut kept] = [receiver.clone(), receiver].map(|end| end.into_stream());
        assert!(task.poll(&mut poll_fn(|cx| Pin::new(&mut dropped).poll_next(cx))).is_pending());
        assert!(!dropped.is_terminated());
        drop(dropped);
        assert_eq!(task.wakers(), 0);
        drop(sender);
        assert_eq!(Task::block_on(poll_fn(|cx| Pin::new(&mut kept).poll_next(cx))), None);
        assert!(kept.is_terminated());
    });
}

#[test]
fn cancelled_receives_keep_a_senders_order() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let mut waiting = Vec::from_iter((0..4).map(|_| Box::pin(receiver.recv_async())));
        assert!(waiting.iter_mut().all(|future| Task::calm().poll(future).is_pending()));
        let sent = Vec::from_iter((0..4).filter(|&value| sender.try_send(value).is_ok()));
        while waiting.pop().is_some() {}
        assert_eq!(sent.len(), capacity.filter(|&size| size > 0).unwrap_or(4).min(4));
        assert_eq!(Vec::from_iter(receiver.try_iter()), sent);
    });
}

#[test]
fn a_senders_waker_that_panics_leaks_no_value_in_any_kind_of_receive() {
    type Receive = fn(&atomkit::channel::Receiver<crate::support::Token>);
    let receives: [Receive; 6] = [
        |receiver| drop(receiver.recv()),
        |receiver| drop(receiver.try_recv()),
        |receiver| drop(Task::block_on(receiver.recv_async())),
        |receiver| _ = receiver.recv_many(&mut Vec::new(), 2),
        |receiver| select! { recv(receiver) -> value => drop(value) },
        |receiver| {
            let mut select = atomkit::channel::Select::new();
            select.recv(receiver);
            drop(select.select().recv(receiver));
        },
    ];
    for (capacity, receive) in [0, 1].into_iter().flat_map(|size| receives.map(|way| (size, way))) {
        let (census, (sender, receiver)) = (Census::default(), bounded(capacity));
        (0..capacity).for_each(|_| sender.send(census.token(0)).unwrap());
        let mut sending = Box::pin(sender.send_async(census.token(1)));
        assert!(Task::faulty().poll(&mut sending).is_pending());
        assert!(panic_of(|| receive(&receiver)).is_some());
        drop(sending);
        assert_eq!(census.live(), 0);
    }
}
