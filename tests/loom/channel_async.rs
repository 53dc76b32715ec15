//! The channels' futures and batches. A future is polled up to twice and then dropped while another
//! thread acts, so it goes in every state: new, waiting, woken, and given a value.

use std::pin::pin;
use std::task::Poll;

use atomkit::channel::select;
use loom::thread::spawn;

use crate::channel::{ALL, SMALL, ids, on, send};
use crate::support::{Token, block_on, poll_once, sorted};

const BOUNDED: &[Option<usize>] = &[Some(0), Some(1)];

/// Polls with a new waker each time, and drops the future unless it has finished by then.
fn give_up_after<F: Future>(polls: usize, future: F) -> Option<F::Output> {
    let mut future = pin!(future);
    (0..polls).find_map(|_| match poll_once(&mut future).0 {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    })
}

fn tokens(ids: impl IntoIterator<Item = u32>) -> Vec<Token> {
    ids.into_iter().map(Token::new).collect()
}

fn read(tokens: &[Token]) -> Vec<u32> {
    tokens.iter().map(Token::read).collect()
}

#[test]
fn tasks_pass_values_in_order_and_then_the_end() {
    on(SMALL, 1, |sender, receiver| {
        let sending = spawn(move || {
            (1..=2).for_each(|id| block_on(pin!(sender.send_async(Token::new(id)))).unwrap());
        });
        let next = || block_on(pin!(receiver.recv_async())).ok().map(|token| token.read());
        assert_eq!([next(), next(), next()], [Some(1), Some(2), None]);
        sending.join().unwrap();
    });
}

#[test]
fn a_dropped_receive_loses_no_value() {
    for (polls, selects) in [(0, false), (1, false), (2, false), (1, true)] {
        on(SMALL, 1, move |sender, receiver| {
            let sending = spawn(move || match selects {
                true => select! { send(sender, Token::new(1)) -> sent => sent.unwrap() },
                false => send(&sender, 1),
            });
            let early = give_up_after(polls, receiver.recv_async()).map(|got| got.unwrap().read());
            assert_eq!(Vec::from_iter(early.into_iter().chain(ids(receiver))), [1]);
            sending.join().unwrap();
        });
    }
}

#[test]
fn a_dropped_receive_passes_its_wake_up_or_its_value_on() {
    on(SMALL, 2, |sender, receiver| {
        let [mut first, mut second] = [(); 2].map(|()| Box::pin(receiver.recv_async()));
        assert!(poll_once(&mut first).0.is_pending() && poll_once(&mut second).0.is_pending());
        let sending = spawn(move || (send(&sender, 1), sender));
        drop(first);
        let _sender = sending.join().unwrap();
        assert_eq!(block_on(second).unwrap().read(), 1);
    });
}

#[test]
fn a_value_for_a_dropped_receive_is_dropped_once_if_no_receiver_is_left() {
    on(SMALL, 1, |sender, receiver| {
        let sending = spawn(move || {
            select! { send(sender, Token::new(1)) -> sent => drop(sent) }
            sender
        });
        drop(give_up_after(1, receiver.recv_async()));
        drop(receiver);
        let sender = sending.join().unwrap();
        assert!(sender.is_empty() && sender.send(Token::new(2)).is_err());
    });
}

#[test]
fn a_dropped_send_arrives_only_if_it_was_taken() {
    for polls in 0..=2 {
        on(BOUNDED, 1, move |sender, receiver| {
            let is_buffered = sender.try_send(Token::new(0)).is_ok();
            let receiving = spawn(move || ids(receiver));
            let finished = give_up_after(polls, sender.send_async(Token::new(1))).is_some();
            drop(sender);
            let arrived = receiving.join().unwrap().contains(&1);
            // At a rendezvous the receiver can take the value between the last poll and the drop.
            assert!(arrived == finished || arrived && !is_buffered && polls > 0);
        });
    }
}

#[test]
fn a_dropped_send_passes_its_wake_up_on() {
    on(&[Some(1)], 2, |sender, receiver| {
        send(&sender, 0);
        let [mut first, mut second] = [1, 2].map(|id| Box::pin(sender.send_async(Token::new(id))));
        assert!(poll_once(&mut first).0.is_pending() && poll_once(&mut second).0.is_pending());
        let receiving = spawn(move || (receiver.recv().unwrap().read(), receiver));
        drop(first);
        let (received, receiver) = receiving.join().unwrap();
        block_on(second).unwrap();
        assert_eq!((received, receiver.recv().unwrap().read()), (0, 2));
    });
}

#[test]
fn a_waiter_with_a_reservation_keeps_no_value_from_a_newcomer_once_it_is_dropped() {
    on(&[Some(1), None], 2, |sender, receiver| {
        let mut overtaken = Box::pin(receiver.recv_async());
        assert!(poll_once(&mut overtaken).0.is_pending());
        send(&sender, 0);
        assert!(receiver.try_recv().is_ok() && poll_once(&mut overtaken).0.is_pending());
        let from = receiver.clone();
        let newcomer = spawn(move || from.recv().unwrap().read());
        send(&sender, 1);
        drop(overtaken);
        assert_eq!(newcomer.join().unwrap(), 1);
    });
}

#[test]
fn the_last_receiver_hands_a_waiting_send_its_value_back() {
    on(BOUNDED, 3, |sender, receiver| {
        drop(sender.try_send(Token::new(0)));
        let dropping = spawn(move || drop(receiver));
        assert_eq!(block_on(pin!(sender.send_async(Token::new(1)))).unwrap_err().0.read(), 1);
        dropping.join().unwrap();
    });
}

#[test]
fn batches_arrive_in_order_across_laps_and_blocks() {
    on(ALL, 1, |sender, receiver| {
        // A batch must pass the end of a buffer's lap or block. The smaller channels need fewer values.
        let last = if matches!(sender.capacity(), Some(..2)) { 2 } else { 3 };
        let sending = spawn(move || (sender.send_many(&mut tokens(1..=last)).unwrap(), sender));
        let mut received = Vec::new();
        while received.len() < last as usize {
            receiver.recv_many(&mut received, 3).unwrap();
        }
        assert!(read(&received).into_iter().eq(1..=last));
        sending.join().unwrap();
    });
}

#[test]
fn two_batches_claim_different_slots() {
    on(&[Some(4), None], 1, |sender, receiver| {
        let other = sender.clone();
        let sending = spawn(move || other.send_many(&mut tokens(1..=2)).unwrap());
        sender.send_many(&mut tokens(3..=4)).unwrap();
        sending.join().unwrap();
        drop(sender);

        let take = |receiver: atomkit::channel::Receiver<Token>| {
            let mut received = Vec::new();
            while receiver.recv_many(&mut received, 3).is_ok() {}
            read(&received)
        };
        let other = receiver.clone();
        let receiving = spawn(move || take(other));
        assert_eq!(sorted([take(receiver), receiving.join().unwrap()].concat()), [1, 2, 3, 4]);
    });
}

#[test]
fn one_batch_wakes_two_receivers() {
    on(&[Some(2), None], 1, |sender, receiver| {
        let mut receives = [(); 2].map(|()| Box::pin(receiver.recv_async()));
        assert!(receives.iter_mut().all(|receiving| poll_once(receiving).0.is_pending()));
        let sending = spawn(move || (sender.send_many(&mut tokens(1..=2)), sender));
        assert_eq!(receives.map(|receiving| block_on(receiving).unwrap().read()), [1, 2]);
        sending.join().unwrap().0.unwrap();
    });
}

#[test]
fn one_batch_makes_room_for_several_senders() {
    on(&[Some(3)], 1, |sender, receiver| {
        sender.send_many(&mut tokens(1..=3)).unwrap();
        let mut sends = [4, 5, 6].map(|id| Box::pin(sender.send_async(Token::new(id))));
        assert!(sends.iter_mut().all(|sending| poll_once(sending).0.is_pending()));
        let from = receiver.clone();
        let receiving = spawn(move || from.recv_many(&mut Vec::new(), 3));
        sends.into_iter().for_each(|sending| block_on(sending).unwrap());
        assert_eq!(receiving.join().unwrap(), Ok(3));
    });
}

#[test]
fn a_dropped_batch_keeps_exactly_what_did_not_arrive() {
    for polls in 0..=2 {
        on(BOUNDED, 1, move |sender, receiver| {
            let (receiving, mut batch) = (spawn(move || ids(receiver)), tokens(1..=2));
            give_up_after(polls, sender.send_many_async(&mut batch));
            drop(sender);
            assert_eq!([receiving.join().unwrap(), read(&batch)].concat(), [1, 2]);
        });
    }
}

#[test]
fn a_dropped_batch_receive_loses_no_value() {
    on(SMALL, 1, |sender, receiver| {
        let (sending, mut early) =
            (spawn(move || sender.send_many(&mut tokens(1..=2))), Vec::new());
        give_up_after(2, receiver.recv_many_async(&mut early, 2));
        assert_eq!([read(&early), ids(receiver)].concat(), [1, 2]);
        sending.join().unwrap().unwrap();
    });
}
