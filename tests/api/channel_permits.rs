//! Reserving room in a channel.

use std::collections::VecDeque;
use std::pin::pin;
use std::task::Poll::{Pending, Ready};
use std::time::Instant;

use atomkit::channel::{
    Receiver, RecvError, Select, SendTimeoutError, Sender, TryRecvError, TrySendError, bounded,
    select, unbounded,
};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::channel::{channel, on_each, on_each_full};
use crate::support::{
    Census, Task, allocations_in, assert_panics, assert_times_out, must_finish, panic_of, race,
    released_by, scaled, seeded,
};

/// Values so large that a capacity of 5 is a list of blocks, and one of 4 still a ring.
type Large = [usize; 1024];

fn with_room(test: fn(Sender<usize>, Receiver<usize>)) {
    for capacity in [Some(3), Some(64), Some(crate::channel::LARGE), None] {
        must_finish(move || {
            let (sender, receiver) = channel(capacity);
            test(sender, receiver);
        });
    }
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn it_matches_a_deque_and_a_count(capacity in 1..9usize, steps in vec((0..5, 1..4usize), 0..80)) {
        let (sender, receiver) = bounded::<Large>(capacity);
        let (mut plain, mut held) = (VecDeque::new(), Vec::new());
        for (value, (step, count)) in steps.into_iter().enumerate() {
            let room = capacity - plain.len() - held.len();
            prop_assert_eq!((sender.room(), receiver.is_full()), (Some(room), room == 0));
            match step {
                0 => {
                    prop_assert_eq!(sender.try_send([value; _]).is_ok(), room > 0);
                    plain.extend((room > 0).then_some(value));
                }
                1 => prop_assert_eq!(receiver.try_recv().ok().map(|got| got[9]), plain.pop_front()),
                2 => {
                    let permits = sender.try_reserve_many(count);
                    prop_assert_eq!(permits.is_ok(), count <= room);
                    held.extend(permits.into_iter().flatten());
                }
                3 => plain.extend(held.pop().map(|permit| (permit.send([value; _]), value).1)),
                _ => drop(held.pop()),
            }
        }
    }
}

#[test]
fn a_held_permit_blocks_neither_receivers_nor_senders_that_have_room() {
    with_room(|sender, receiver| {
        let permit = sender.reserve().unwrap();
        for value in 0..200 {
            sender.send_many(&mut vec![value, value]).unwrap();
            assert!(receiver.try_iter().eq([value, value]));
        }
        permit.send(7);
        assert_eq!(receiver.try_recv(), Ok(7));
    });
}

#[test]
fn a_dropped_permit_wakes_a_sender() {
    on_each_full(|sender, receiver| {
        if receiver.try_recv().is_ok() {
            let permit = sender.reserve().unwrap();
            assert_eq!(sender.try_reserve().unwrap_err(), TrySendError::Full(()));
            assert_times_out(|timeout| sender.reserve_timeout(timeout).is_ok());
            assert_eq!(
                sender.reserve_deadline(Instant::now()).unwrap_err(),
                SendTimeoutError::Timeout(())
            );
            let owned = released_by(|| sender.reserve().unwrap().into_owned(), || drop(permit));
            let (task, mut sending) = (Task::calm(), pin!(sender.send_async(1)));
            assert_eq!(task.poll(&mut sending), Pending);
            assert!(owned.release().same_channel(&sender));
            assert_eq!((task.wakes(), task.poll(&mut sending)), (1, Ready(Ok(()))));
        }
    });
}

#[test]
fn a_closed_channel_ends_only_once_its_permits_are_used_or_dropped() {
    with_room(|sender, receiver| {
        let [used, dropped] = [(); 2].map(|()| sender.reserve().unwrap());
        receiver.close();
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(released_by(|| receiver.recv(), || used.send(1)), Ok(1));
        assert_eq!(released_by(|| receiver.recv(), || drop(dropped)), Err(RecvError));
    });
    with_room(|sender, receiver| {
        let (last, task) = (sender.reserve().unwrap(), Task::calm());
        let mut futures = [(); 2].map(|()| Box::pin(receiver.recv_async()));
        assert!(futures.iter_mut().all(|future| task.poll(future).is_pending()));
        sender.close();
        last.send(1);
        assert_eq!(task.wakes(), 2);
        assert_eq!(futures.each_mut().map(|f| task.poll(f)), [Ready(Ok(1)), Ready(Err(RecvError))]);
    });
}

#[test]
fn a_leaked_permit_does_not_outlast_the_last_sender() {
    with_room(|sender, receiver| {
        std::mem::forget(sender.reserve());
        drop(sender);
        assert_eq!(receiver.recv(), Err(RecvError));
    });
}

#[test]
fn a_value_sent_with_a_permit_does_not_outlive_the_last_receiver() {
    on_each(|capacity| {
        let (census, (sender, receiver)) = (Census::default(), channel(capacity));
        let mut receiving = Box::pin(receiver.recv_async());
        assert!(Task::calm().poll(&mut receiving).is_pending());
        let permit = Task::block_on(sender.reserve_owned_async()).unwrap();
        assert_eq!(permit.sender().sender_count(), 2);
        drop(receiving);
        drop(receiver);
        let _sender = permit.send(census.token(0));
        assert_eq!(census.live(), 0);
    });
}

#[test]
fn at_capacity_0_there_is_a_permit_for_each_waiting_receiver() {
    let ((sender, receiver), task) = (bounded(0), Task::calm());
    let (mut reserving, mut receiving) =
        (pin!(sender.reserve_async()), Box::pin(receiver.recv_async()));
    assert!(task.poll(&mut reserving).is_pending());
    assert_eq!((Task::calm().poll(&mut receiving), task.wakes()), (Pending, 1));
    let Ready(Ok(permit)) = task.poll(&mut reserving) else { panic!("a receiver waits") };
    assert_eq!(sender.try_reserve().unwrap_err(), TrySendError::Full(()));

    assert_eq!((sender.try_send(1), Task::calm().poll(&mut receiving)), (Ok(()), Ready(Ok(1))));
    receiver.close();
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    permit.send(2);
    assert!(receiver.iter().eq([2]));

    let (sender, receiver) = bounded(0);
    assert_eq!(released_by(|| receiver.recv(), || sender.reserve().unwrap().send(3)), Ok(3));
}

#[test]
fn several_permits_are_given_at_once_and_are_not_starved() {
    on_each_full(|sender, receiver| {
        if sender.capacity() < Some(3) {
            return;
        }
        let (first, second) = (Task::calm(), Task::calm());
        let (mut batch, mut single) =
            (pin!(sender.reserve_many_async(3)), pin!(sender.send_async(1)));
        assert!(first.poll(&mut batch).is_pending());
        for _ in 0..2 {
            receiver.recv().unwrap();
            assert_eq!((second.poll(&mut single), first.wakes(), second.wakes()), (Pending, 0, 0));
        }
        receiver.recv().unwrap();
        assert_eq!(
            (first.wakes(), Task::calm().poll(&mut pin!(sender.send_async(2)))),
            (1, Pending)
        );
        let Ready(Ok(permits)) = first.poll(&mut batch) else { panic!("there is room") };
        assert_eq!((permits.len(), sender.room(), second.wakes()), (3, Some(0), 0));
        drop(permits);
        assert_eq!((second.wakes(), second.poll(&mut single)), (1, Ready(Ok(()))));
    });
}

#[test]
fn a_cancelled_request_for_several_permits_lets_in_all_behind_it() {
    let ((sender, receiver), task) = (bounded(3), Task::calm());
    sender.send(0).unwrap();
    let mut batch = Box::pin(sender.reserve_many_async(3));
    assert!(Task::calm().poll(&mut batch).is_pending());
    let mut singles = [1, 2].map(|value| Box::pin(sender.send_async(value)));
    assert!(singles.iter_mut().all(|single| task.poll(single).is_pending()));
    drop(batch);
    assert!(task.wakes() == 2 && singles.iter_mut().all(|single| task.poll(single).is_ready()));
    assert!(receiver.try_iter().eq([0, 1, 2]));
}

#[test]
fn more_permits_than_could_ever_fit_are_refused() {
    let (sender, _receiver) = bounded::<u8>(2);
    assert_eq!(sender.try_reserve_many(3).unwrap_err(), TrySendError::Full(()));
    assert_panics("less than 3 permits", || sender.reserve_many(3));
    assert_panics("less than 3 permits", || drop(sender.reserve_many_async(3)));
    let (endless, _receiver) = unbounded();
    assert!(endless.try_reserve_many(usize::MAX).is_err());
    let _most = endless.reserve_many(usize::MAX / 2).unwrap();
    assert!(panic_of(|| endless.reserve()).unwrap().message.contains("too many permits"));
    assert_eq!(endless.try_send(1), Ok(()));
    assert_eq!(sender.reserve_many(0).unwrap().len(), 0);
    assert_eq!(Task::block_on(sender.reserve_many_async(0)).unwrap().len(), 0);
    sender.close();
    assert_eq!(sender.try_reserve_many(9).unwrap_err(), TrySendError::Disconnected(()));
}

#[test]
fn permits_of_every_size_and_plain_sends_deliver_everything() {
    on_each(|capacity| {
        let (rounds, most) = (scaled(1000), capacity.unwrap_or(3).clamp(1, 3));
        let (sender, receiver) = channel(capacity);
        let sums = race(4, |thread| match thread {
            0 => (0..rounds).map(|_| sender.send(1).unwrap()).count(),
            1 => (0..rounds).map(|_| sender.reserve().unwrap().send(1)).count(),
            2 => (0..rounds)
                .flat_map(|_| sender.reserve_many(most).unwrap())
                .map(|p| p.send(1))
                .count(),
            _ => receiver.iter().take(rounds * (2 + most)).sum(),
        });
        assert_eq!(sums[3], sums[..3].iter().sum::<usize>());
        assert_eq!(sender.room(), capacity);
    });
}

#[test]
fn a_permit_allocates_nothing() {
    let (sender, receiver) = bounded(8);
    let round = || Task::block_on(sender.reserve_async()).unwrap().send(1);
    let executor = allocations_in(|| Task::block_on(async {}));
    assert_eq!((allocations_in(round), receiver.len()), (executor, 1));
}

#[test]
fn a_selected_send_holds_up_no_receiver() {
    with_room(|sender, receiver| {
        let mut select = Select::new();
        select.send(&sender);
        let (stalled, task, mut receiving) =
            (select.select(), Task::calm(), pin!(receiver.recv_async()));
        assert_eq!((task.poll(&mut receiving), task.wakes()), (Pending, 0));
        sender.send(2).unwrap();
        assert_eq!(task.poll(&mut receiving), Ready(Ok(2)));
        stalled.send(&sender, 1).unwrap();
        assert_eq!(receiver.try_recv(), Ok(1));
    });
}

#[test]
fn the_value_of_a_select_may_borrow_or_drop_its_sender() {
    struct Numbers {
        sender: Sender<u8>,
        last: u8,
    }

    impl Numbers {
        fn next(&mut self) -> u8 {
            self.last += 1;
            self.last
        }

        fn replace_sender(&mut self) -> u8 {
            self.sender = unbounded().0;
            9
        }
    }

    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let mut numbers = Numbers { sender, last: 0 };
        let sending = || {
            select! { send(numbers.sender, numbers.next()) -> sent => sent.unwrap() }
            let refused =
                select! { send(numbers.sender, numbers.replace_sender()) -> sent => sent };
            assert_eq!(refused.unwrap_err().0, 9);
        };
        assert_eq!(released_by(|| Vec::from_iter(receiver), sending), [1]);
    });
}

#[test]
fn a_newcomer_must_give_way_once_a_sender_has_been_overtaken() {
    let ((sender, receiver), task) = (atomkit::channel::bounded(1), Task::calm());
    sender.send(1).unwrap();
    let mut waiting = pin!(sender.send_async(3));
    assert!(task.poll(&mut waiting).is_pending());
    assert_eq!(receiver.recv(), Ok(1));
    assert!(!sender.must_give_way(1) && sender.try_send(2).is_ok());
    assert!(task.poll(&mut waiting).is_pending());
    assert_eq!(receiver.recv(), Ok(2));
    assert!(sender.must_give_way(1) && !sender.must_give_way(0));
    assert!(task.poll(&mut waiting).is_ready() && !sender.must_give_way(1));
}

#[test]
fn dropping_an_owned_permit_gives_back_its_room_and_its_sender() {
    let (sender, receiver) = bounded::<u8>(1);
    let permit = sender.reserve().unwrap().into_owned();
    assert!(sender.try_reserve().is_err() && receiver.sender_count() == 2);
    drop(permit);
    assert!(sender.try_reserve().is_ok() && receiver.sender_count() == 1);
}

#[test]
fn a_blocking_call_reserves_nothing_at_once_even_in_a_full_channel() {
    on_each_full(|sender, receiver| {
        assert_eq!(sender.reserve_many(0).unwrap().len(), 0);
        drop(receiver);
        assert!(sender.reserve_many(0).is_err());
    });
}

#[test]
fn at_capacity_0_a_close_refuses_waiting_reservers_and_keeps_the_permits_receiver() {
    let ((sender, receiver), [reserver, taker]) = (bounded(0), [(); 2].map(|()| Task::calm()));
    let (mut receiving, mut reserving) =
        (pin!(receiver.recv_async()), pin!(sender.reserve_async()));
    assert!(taker.poll(&mut receiving).is_pending());
    let permit = sender.try_reserve().unwrap();
    assert!(reserver.poll(&mut reserving).is_pending());
    sender.close();
    assert_eq!((reserver.wakes(), taker.wakes()), (1, 0));
    assert!(matches!(reserver.poll(&mut reserving), Ready(Err(_))));
    permit.send(1);
    assert_eq!(taker.poll(&mut receiving), Ready(Ok(1)));
}
