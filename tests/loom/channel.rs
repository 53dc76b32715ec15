//! The blocking channels. Under loom a block has two slots, and `bounded` makes a list of blocks from
//! a capacity of 2 on. Only a capacity of 1 hands over.

use std::sync::Arc;

use atomkit::channel::{
    Receiver, Sender, TryRecvError, TrySendError, bounded, bounded_preallocated, unbounded,
};
use loom::thread::spawn;

use crate::support::{ANY_TIME, Data, Token, finish, model_bounded, poll_once, sorted};

type Maker = fn(usize) -> (Sender<Token>, Receiver<Token>);
const MAKERS: [Maker; 2] = [bounded, bounded_preallocated];

/// Checks `test` on a channel of each capacity, where `None` is unbounded.
pub fn on(
    capacities: &[Option<usize>],
    preemptions: usize,
    test: impl Fn(Sender<Token>, Receiver<Token>) + Copy + Send + Sync + 'static,
) {
    let makers = |capacity| if capacity > Some(1) { &MAKERS[..] } else { &MAKERS[..1] };
    for (capacity, make) in
        capacities.iter().flat_map(|&size| makers(size).iter().map(move |make| (size, *make)))
    {
        model_bounded(preemptions, move || {
            let (sender, receiver) = capacity.map_or_else(unbounded, make);
            assert!(receiver.try_recv().is_err());
            test(sender, receiver);
        });
    }
}

pub const ALL: &[Option<usize>] = &[Some(0), Some(1), Some(2), None];
pub const SMALL: &[Option<usize>] = &[Some(0), Some(1), None];

pub fn send(sender: &Sender<Token>, id: u32) {
    assert!(sender.send(Token::new(id)).is_ok());
}

pub fn ids(receiver: Receiver<Token>) -> Vec<u32> {
    receiver.iter().map(|token| token.read()).collect()
}

#[test]
fn values_arrive_in_order_and_then_the_end() {
    on(ALL, 1, |sender, receiver| {
        let sending = spawn(move || (1..=2).for_each(|id| send(&sender, id)));
        assert_eq!(ids(receiver), [1, 2]);
        sending.join().unwrap();
    });
}

#[test]
fn values_keep_their_order_into_the_next_lap_or_block() {
    on(&[Some(2), None], 1, |sender, receiver| {
        send(&sender, 1);
        let sending = spawn(move || ((2..=3).for_each(|id| send(&sender, id)), sender));
        assert!(receiver.iter().take(3).map(|token| token.read()).eq(1..=3));
        sending.join().unwrap();
    });
}

#[test]
fn two_senders() {
    on(&[Some(0), Some(1)], 1, |sender, receiver| {
        // The senders are dropped only after the race, which keeps the model small.
        let senders = [(sender.clone(), 1), (sender, 2)]
            .map(|(sender, id)| spawn(move || (send(&sender, id), sender)));
        assert_eq!(sorted(receiver.iter().take(2).map(|token| token.read())), [1, 2]);
        senders.into_iter().for_each(|thread| drop(thread.join().unwrap()));
    });
}

#[test]
fn senders_race_across_the_end_of_a_block() {
    on(&[None, Some(3)], 3, |sender, receiver| {
        send(&sender, 0);
        let other = sender.clone();
        let sending = spawn(move || send(&other, 1));
        send(&sender, 2);
        drop(sender);
        sending.join().unwrap();
        assert_eq!(sorted(ids(receiver)), [0, 1, 2]);
    });
}

#[test]
fn a_late_receiver_follows_into_the_next_lap_or_block() {
    on(&[None, Some(2)], 3, |sender, receiver| {
        let other = receiver.clone();
        let late = spawn(move || other.try_recv().is_ok());
        (0..2).for_each(|id| send(&sender, id));
        let received = receiver.try_iter().count();
        assert_eq!(received + usize::from(late.join().unwrap()), 2);
    });
}

#[test]
fn the_length_is_never_more_than_was_sent() {
    on(&[None, Some(2)], 3, |sender, receiver| {
        send(&sender, 0);
        assert!(receiver.try_recv().is_ok());
        let other = receiver.clone();
        let counting = spawn(move || other.len());
        send(&sender, 1);
        assert!(receiver.try_recv().is_ok() && counting.join().unwrap() <= 1);
    });
}

#[test]
fn receivers_race_across_the_end_of_a_block() {
    on(&[None, Some(3)], 2, |sender, receiver| {
        (0..3).for_each(|id| send(&sender, id));
        drop(sender);
        let other = receiver.clone();
        let receiving = spawn(move || ids(other));
        assert_eq!(sorted([ids(receiver), receiving.join().unwrap()].concat()), [0, 1, 2]);
    });
}

#[test]
fn two_sleeping_receivers_each_get_a_value() {
    on(&[Some(0), Some(2), None], 1, |sender, receiver| {
        let receivers = [receiver.clone(), receiver]
            .map(|receiver| spawn(move || receiver.recv().unwrap().read()));
        (1..=2).for_each(|id| send(&sender, id));
        assert_eq!(sorted(receivers.map(|thread| thread.join().unwrap())), [1, 2]);
    });
}

#[test]
fn a_receiver_that_gives_up_strands_no_value() {
    on(SMALL, 1, |sender, receiver| {
        let other = receiver.clone();
        let timed = spawn(move || other.recv_timeout(ANY_TIME).map(|token| token.read()).ok());
        let blocked = spawn(move || receiver.recv().map(|token| token.read()).ok());
        send(&sender, 1);
        // The sender stays until it is known who has the value, so only a wake-up can help.
        if timed.join().unwrap().is_some() {
            send(&sender, 1);
        }
        assert_eq!(blocked.join().unwrap(), Some(1));
    });
}

#[test]
fn a_timed_send_delivers_or_hands_back() {
    on(&[Some(0), Some(1)], 2, |sender, receiver| {
        let queued = sender.try_send(Token::new(0)).is_ok();
        let sending = spawn(move || sender.send_timeout(Token::new(1), ANY_TIME).is_ok());
        let received = ids(receiver).len();
        assert_eq!(received, usize::from(queued) + usize::from(sending.join().unwrap()));
    });
}

#[test]
fn dropping_the_receiver_releases_senders_and_drops_what_is_queued() {
    on(ALL, 3, |sender, receiver| {
        let sending = spawn(move || {
            (1..=2).for_each(|id| {
                assert!(sender.send(Token::new(id)).err().is_none_or(|error| error.0.read() == id))
            });
            sender
        });
        drop(receiver);
        let sender = sending.join().unwrap();
        assert!(sender.is_empty() && sender.try_send(Token::new(3)).is_err());
    });
}

#[test]
fn finding_the_senders_gone_shows_what_they_did() {
    on(SMALL, 3, |sender, receiver| {
        let data = Arc::new(Data::default());
        let (theirs, other) = (data.clone(), sender.clone());
        let sending = spawn(move || (theirs.bump(), drop(other)));
        drop(sender);
        if matches!(receiver.try_recv(), Err(TryRecvError::Disconnected)) {
            assert_eq!(data.get(), 1);
        }
        sending.join().unwrap();
    });
}

#[test]
fn a_rendezvous_that_finds_the_receivers_gone_shows_what_they_did() {
    on(&[Some(0)], 3, |sender, receiver| {
        let data = Arc::new(Data::default());
        let theirs = data.clone();
        let receiving = spawn(move || (theirs.bump(), drop(receiver)));
        if matches!(sender.try_send(Token::new(0)), Err(TrySendError::Disconnected(_))) {
            assert_eq!(data.get(), 1);
        }
        receiving.join().unwrap();
    });
}

#[test]
fn finding_a_value_gone_shows_what_its_receiver_did() {
    on(&[Some(2), None], 3, |sender, receiver| {
        send(&sender, 0);
        let data = Arc::new(Data::default());
        let theirs = data.clone();
        let receiving = spawn(move || (theirs.bump(), receiver.recv().unwrap(), receiver));
        if sender.is_empty() {
            assert_eq!(data.get(), 1);
        }
        receiving.join().unwrap();
    });
}

#[test]
fn two_threads_that_send_and_then_try_the_others_channel_do_not_both_miss() {
    on(&[Some(2)], 2, |sender, receiver| {
        let (their_sender, our_receiver) = bounded(2);
        let other = spawn(move || {
            send(&their_sender, 1);
            (receiver.try_recv().is_ok(), their_sender, receiver)
        });
        send(&sender, 0);
        assert!(our_receiver.try_recv().is_ok() | other.join().unwrap().0);
    });
}

#[test]
fn dropping_the_last_end_releases_every_sleeper() {
    on(SMALL, 1, |sender, receiver| {
        let receivers =
            [receiver.clone(), receiver].map(|receiver| spawn(move || receiver.recv().is_err()));
        drop(sender);
        assert!(receivers.into_iter().all(|thread| thread.join().unwrap()));
    });
    on(&[Some(0), Some(1)], 1, |sender, receiver| {
        drop(sender.try_send(Token::new(0)));
        let senders = [sender.clone(), sender]
            .map(|sender| spawn(move || sender.send(Token::new(1)).is_err()));
        drop(receiver);
        assert!(senders.into_iter().all(|thread| thread.join().unwrap()));
    });
}

#[test]
fn try_recv_finds_a_value_after_the_threads_own_send() {
    on(&[Some(2), None], 3, |sender, receiver| {
        let other = sender.clone();
        let sending = spawn(move || send(&other, 1));
        send(&sender, 2);
        assert!(receiver.try_recv().is_ok());
        sending.join().unwrap();
    });
}

#[test]
fn try_send_finds_room_after_the_threads_own_receive() {
    on(&[Some(2)], 3, |sender, receiver| {
        (0..2).for_each(|id| send(&sender, id));
        let other = receiver.clone();
        let receiving = spawn(move || other.recv().is_ok());
        assert!(receiver.recv().is_ok() && sender.try_send(Token::new(2)).is_ok());
        assert!(receiving.join().unwrap());
    });
}

#[test]
fn a_weak_sender_never_reopens_the_channel() {
    on(&[Some(1), None], 3, |sender, receiver| {
        let weak = sender.downgrade();
        let upgrading = spawn(move || weak.upgrade().map(|sender| send(&sender, 1)).is_some());
        drop(sender);
        assert_eq!(receiver.recv().is_ok(), upgrading.join().unwrap());
    });
}

#[test]
fn a_thread_and_a_task_are_both_woken_for_a_batch() {
    on(&[Some(2), None], 2, |sender, receiver| {
        let other = receiver.clone();
        let thread = spawn(move || other.recv().unwrap().read());
        let mut task = Box::pin(receiver.recv_async());
        let first = poll_once(&mut task);
        sender.send_many(&mut vec![Token::new(1), Token::new(2)]).unwrap();
        assert_eq!(sorted([finish(task, first).unwrap().read(), thread.join().unwrap()]), [1, 2]);
    });
}

#[test]
fn a_thread_and_a_task_are_both_woken_for_room() {
    on(&[Some(2)], 1, |sender, receiver| {
        (0..2).for_each(|id| send(&sender, id));
        let other = sender.clone();
        let thread = spawn(move || send(&other, 2));
        let mut task = Box::pin(sender.send_async(Token::new(3)));
        let first = poll_once(&mut task);
        (0..2).for_each(|id| assert_eq!(receiver.recv().unwrap().read(), id));
        finish(task, first).unwrap();
        thread.join().unwrap();
    });
}

/// Fills two blocks and receives value 0. The tail moves after that, so the first block will be kept.
fn fill_two_blocks(sender: &Sender<Token>, receiver: &Receiver<Token>) {
    send(sender, 0);
    assert_eq!(receiver.recv().unwrap().read(), 0);
    (1..4).for_each(|id| send(sender, id));
}

/// Receiving value 2 empties the first block, which the send of value 4 may then reuse.
#[test]
fn an_emptied_block_is_reused() {
    on(&[None], 2, |sender, receiver| {
        fill_two_blocks(&sender, &receiver);
        let sending = spawn(move || ((4..6).for_each(|id| send(&sender, id)), sender));
        (1..4).for_each(|id| assert_eq!(receiver.recv().unwrap().read(), id));
        let early = receiver.try_recv().ok().map(|token| token.read());
        drop(sending.join().unwrap());
        assert!(early.into_iter().chain(ids(receiver)).eq(4..6));
    });
}

#[test]
fn two_senders_race_for_the_spare_block() {
    on(&[None], 2, |sender, receiver| {
        fill_two_blocks(&sender, &receiver);
        (1..3).for_each(|id| assert_eq!(receiver.recv().unwrap().read(), id));
        let other = sender.clone();
        let sending = spawn(move || send(&other, 4));
        send(&sender, 5);
        drop(sender);
        assert_eq!(sorted(ids(receiver)), [3, 4, 5]);
        sending.join().unwrap();
    });
}
