//! `send_many`, `recv_many` and their futures.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::Mutex;
use std::task::Poll::{Pending, Ready};

use atomkit::channel::{RecvError, SendError, bounded};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::channel::{channel, on_each};
use crate::support::{Census, Task, allocations_in, race, released_by, scaled, seeded};

proptest! {
    #![proptest_config(seeded())]
    /// Each future is polled once and dropped.
    #[test]
    fn batches_match_a_deque(capacity in proptest::option::of(1..70usize), steps in vec((any::<bool>(), 1..300usize), 0..20)) {
        let ((sender, receiver), mut plain, task) = (channel(capacity), VecDeque::new(), Task::calm());
        for (step, (sends, count)) in steps.into_iter().enumerate() {
            if sends {
                let all = Vec::from_iter((0..count).map(|index| step * 1000 + index));
                let (mut batch, fits) = (all.clone(), capacity.map_or(count, |room| count.min(room - plain.len())));
                let result = task.poll(&mut pin!(sender.send_many_async(&mut batch)));
                prop_assert_eq!(result, if fits == count { Ready(Ok(())) } else { Pending });
                prop_assert_eq!(&batch, &all[fits..]);
                plain.extend(&all[..fits]);
            } else {
                let (mut batch, there) = (vec![usize::MAX], count.min(plain.len()));
                let result = task.poll(&mut pin!(receiver.recv_many_async(&mut batch, count)));
                prop_assert_eq!(result, if there > 0 { Ready(Ok(there)) } else { Pending });
                prop_assert_eq!(batch, Vec::from_iter([usize::MAX].into_iter().chain(plain.drain(..there))));
            }
            prop_assert_eq!(receiver.len(), plain.len());
        }
    }
}

#[test]
fn every_value_of_every_batch_arrives_once_and_in_its_senders_order() {
    on_each(|capacity| {
        let (each, census): (usize, _) = (scaled(5000), Census::default());
        let (sender, receiver) = channel(capacity);
        let senders = Mutex::new(vec![sender; 3]);
        let received = race(6, |index| {
            let (size, mut tokens) = ([1, 7, 200][index % 3], Vec::new());
            if index < 3 {
                let sender = senders.lock().unwrap().pop().unwrap();
                for ids in Vec::from_iter(index * each..(index + 1) * each).chunks(size) {
                    tokens.extend(ids.iter().map(|&id| census.token(id)));
                    sender.send_many(&mut tokens).unwrap();
                    assert!(tokens.is_empty());
                }
            } else {
                while let Ok(count) = receiver.recv_many(&mut tokens, size) {
                    assert!((1..=size).contains(&count));
                }
            }
            let ids = Vec::from_iter(tokens.iter().map(|token| token.id()));
            assert!((0..3).all(|sender| ids.iter().filter(|&id| id / each == sender).is_sorted()));
            ids
        });
        let mut all = received.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..3 * each));
    });
}

#[test]
fn what_was_not_sent_stays_in_the_vector() {
    let ((sender, receiver), mut batch) = (bounded(0), vec![1, 2, 3, 4]);
    let take_two = || assert!(receiver.into_iter().take(2).eq([1, 2]));
    assert_eq!(released_by(|| sender.send_many(&mut batch), take_two), Err(SendError(())));
    assert_eq!(batch, [3, 4]);

    on_each(|capacity| {
        let ((sender, _), mut batch) = (channel(capacity), vec![1, 2]);
        assert_eq!((sender.send_many(&mut batch), batch), (Err(SendError(())), vec![1, 2]));
    });
}

#[test]
fn an_empty_batch_does_not_wait_and_a_huge_limit_reserves_nothing() {
    on_each(|capacity| {
        let ((sender, receiver), mut batch) = (channel(capacity), Vec::new());
        assert_eq!(sender.send_many(&mut batch), Ok(()));
        assert_eq!(receiver.recv_many(&mut batch, 0), Ok(0));
        let receive = || receiver.recv_many(&mut batch, usize::MAX);
        assert_eq!(released_by(receive, move || sender.send(1).unwrap()), Ok(1));
        assert_eq!(receiver.recv_many(&mut batch, 9), Err(RecvError));
        assert!(batch == [1] && batch.capacity() < 100);
    });
}

#[test]
fn a_batch_wakes_as_many_waiters_as_it_can_serve() {
    let ((sender, receiver), task) = (bounded(3), Task::calm());
    let mut receives = [(); 3].map(|()| Box::pin(receiver.recv_async()));
    assert!(receives.iter_mut().all(|future| task.poll(future).is_pending()));
    sender.send_many(&mut vec![1, 2, 3]).unwrap();
    // A waiter may be woken by the batch, or by the waiter before it.
    for (future, value) in receives.iter_mut().zip(1..) {
        assert!(task.wakes() >= value && task.poll(future) == Ready(Ok(value)));
    }

    sender.send_many(&mut vec![0; 3]).unwrap();
    let (task, mut sends) =
        (Task::calm(), [1, 2, 3].map(|value| Box::pin(sender.send_async(value))));
    assert!(sends.iter_mut().all(|future| task.poll(future).is_pending()));
    assert_eq!(receiver.recv_many(&mut Vec::new(), 3), Ok(3));
    for (future, count) in sends.iter_mut().zip(1..) {
        assert!(task.wakes() >= count && task.poll(future) == Ready(Ok(())));
    }
}

#[test]
fn a_dropped_batch_at_a_rendezvous_keeps_exactly_what_was_not_taken() {
    let ((sender, receiver), mut batch) = (bounded(0), vec![1, 2, 3]);
    for (taken, left) in [(0, &[1, 2, 3][..]), (1, &[2, 3])] {
        let mut sending = Box::pin(sender.send_many_async(&mut batch));
        assert_eq!(Task::calm().poll(&mut sending), Pending);
        assert_eq!(receiver.try_iter().take(taken).count(), taken);
        drop(sending);
        assert_eq!(batch, left);
    }
}

#[test]
fn a_stream_of_batches_reuses_the_blocks_of_an_unbounded_channel() {
    let ((sender, receiver), mut batch) = (channel(None), vec![0u64; 64]);
    let mut pass_batches = || {
        for _ in 0..10 {
            sender.send_many(&mut batch).unwrap();
            assert_eq!(receiver.recv_many(&mut batch, 64), Ok(64));
        }
    };
    // With a backlog, the channel never looks idle.
    sender.send_many(&mut vec![0; 64]).unwrap();
    pass_batches();
    assert_eq!(allocations_in(pass_batches), 0);
}
