//! Closing a channel, and asking after its other ends.

use std::pin::pin;
use std::task::Poll::{Pending, Ready};
use std::time::{Duration, Instant};

use atomkit::channel::{
    RecvError, SendError, SendTimeoutError, TryRecvError, TrySendError, after, never, select,
};

use crate::channel::{channel, on_each, on_each_full};
use crate::support::{Task, assert_times_out, panic_of, race, released_by, scaled};

#[test]
fn after_either_end_closes_every_kind_of_send_hands_its_value_back() {
    on_each(|capacity| {
        for by_sender in [false, true] {
            let (sender, receiver) = channel(capacity);
            let queued = Vec::from_iter((0..3).filter(|&value| sender.try_send(value).is_ok()));
            assert!(!sender.is_disconnected() && !receiver.is_disconnected());
            (0..2).for_each(|_| if by_sender { sender.close() } else { receiver.close() });
            assert!(sender.is_disconnected() && receiver.is_disconnected());

            assert_eq!(sender.send(7), Err(SendError(7)));
            assert_eq!(sender.try_send(7), Err(TrySendError::Disconnected(7)));
            assert_eq!(sender.try_send_weak(7), Err(TrySendError::Disconnected(7)));
            assert_eq!(
                sender.send_timeout(7, Duration::ZERO),
                Err(SendTimeoutError::Disconnected(7))
            );
            assert_eq!(Task::block_on(sender.send_async(7)), Err(SendError(7)));
            assert_eq!(select! { send(sender, 7) -> sent => sent }, Err(SendError(7)));
            let mut batch = vec![7, 8];
            assert!(sender.send_many(&mut batch).is_err() && batch == [7, 8]);
            assert!(sender.reserve().is_err() && sender.try_reserve_many(0).is_err());

            assert_eq!(Vec::from_iter(&receiver), queued);
            assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
            assert_eq!(receiver.try_recv_weak(), Err(TryRecvError::Disconnected));
        }
    });
}

#[test]
fn closing_releases_those_who_wait() {
    on_each(|capacity| {
        let (sender, receiver) = channel::<u8>(capacity);
        let (task, mut receiving) = (Task::calm(), pin!(receiver.recv_async()));
        assert_eq!(task.poll(&mut receiving), Pending);
        assert_eq!(released_by(|| receiver.recv(), || sender.close()), Err(RecvError));
        assert_eq!((task.wakes(), task.poll(&mut receiving)), (1, Ready(Err(RecvError))));
    });
    on_each_full(|sender, receiver| {
        let (task, mut sending) = (Task::calm(), pin!(sender.send_async(1)));
        assert_eq!(task.poll(&mut sending), Pending);
        assert_eq!(released_by(|| sender.send(2), || receiver.close()), Err(SendError(2)));
        assert!(receiver.iter().all(|value| value == 0));
        assert_eq!((task.wakes(), task.poll(&mut sending)), (1, Ready(Err(SendError(1)))));
    });
}

#[test]
fn a_close_in_the_middle_of_traffic_loses_no_accepted_value() {
    on_each(|capacity| {
        for round in 0..scaled(200) {
            let (sender, receiver) = channel(capacity);
            let counts = race(4, |thread| match thread {
                0 => (0..).take_while(|_| sender.send(()).is_ok()).count(),
                1 => (0..).map_while(|_| sender.reserve().ok()).map(|room| room.send(())).count(),
                2 => receiver.iter().count(),
                _ => {
                    let early = receiver.iter().take(round % 20).count();
                    receiver.close();
                    early + receiver.iter().count()
                }
            });
            assert_eq!(counts[0] + counts[1], counts[2] + counts[3]);
        }
    });
}

#[test]
fn the_ends_are_counted_and_the_last_one_disconnects() {
    on_each(|capacity| {
        let (sender, receiver) = channel::<u8>(capacity);
        let others = ([sender.clone(), sender.clone()], receiver.clone(), sender.downgrade());
        assert_eq!((sender.sender_count(), sender.receiver_count()), (3, 2));
        assert_eq!((receiver.sender_count(), receiver.receiver_count()), (3, 2));
        drop((others, sender));
        assert_eq!((receiver.sender_count(), receiver.receiver_count()), (0, 1));
        assert!(receiver.is_disconnected());
    });
    let timer = after(Duration::ZERO);
    for receiver in [timer.clone(), never()] {
        receiver.close();
        assert!(!receiver.is_disconnected() && receiver.sender_count() == 0);
    }
    assert!(timer.receiver_count() == 1 && timer.recv().is_ok());
}

#[test]
fn a_sender_waits_for_the_disconnection_in_every_way() {
    on_each(|capacity| {
        for is_dropped in [false, true] {
            let (sender, receiver) = channel::<u8>(capacity);
            assert_times_out(|timeout| sender.wait_disconnected_timeout(timeout));
            assert!(!sender.wait_disconnected_deadline(Instant::now()));
            let (task, mut polled) = (Task::calm(), sender.clone());
            let mut polling = std::future::poll_fn(|context| polled.poll_disconnected(context));
            let mut waiting = pin!(sender.wait_disconnected_async());
            assert_eq!((task.poll(&mut waiting), task.poll(&mut polling)), (Pending, Pending));
            let mut receiver = Some(receiver);
            let end = || if is_dropped { receiver = None } else { sender.close() };
            released_by(|| sender.wait_disconnected(), end);
            assert_eq!(task.wakes(), 2);
            assert_eq!((task.poll(&mut waiting), task.poll(&mut polling)), (Ready(()), Ready(())));
            assert!(sender.wait_disconnected_timeout(Duration::ZERO));
            assert!(sender.wait_disconnected_deadline(Instant::now()));
        }
    });
}

#[test]
fn a_waker_that_panics_keeps_nobody_from_learning_of_the_close() {
    on_each_full(|sender, receiver| {
        let (calm, mut waiting) = (Task::calm(), pin!(sender.wait_disconnected_async()));
        let [mut first, mut second] = [1, 2].map(|value| Box::pin(sender.send_async(value)));
        assert_eq!(Task::faulty().poll(&mut first), Pending);
        assert_eq!((calm.poll(&mut second), calm.poll(&mut waiting)), (Pending, Pending));
        assert!(panic_of(|| receiver.close()).is_some());
        assert_eq!(calm.wakes(), 2);
    });
}

#[test]
fn every_end_counts_the_weak_senders() {
    let (sender, receiver) = atomkit::channel::unbounded::<u8>();
    let weak = sender.downgrade();
    let other = weak.clone();
    let counts =
        || [sender.weak_sender_count(), receiver.weak_sender_count(), weak.weak_sender_count()];
    assert_eq!((counts(), weak.sender_count()), ([2; 3], 1));
    let _upgraded = other.upgrade();
    drop(other);
    assert_eq!((counts(), weak.sender_count()), ([1; 3], 2));
    assert_eq!(never::<u8>().weak_sender_count(), 0);
}
