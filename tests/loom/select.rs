//! `select` against itself, against plain calls and against time-outs. Under loom it tries its
//! cases in the order given.

use atomkit::channel::{Receiver, Select, Sender, bounded, select};
use loom::thread::{spawn, yield_now};

use crate::channel::{SMALL, ids, on, send};
use crate::support::{ANY_TIME, Token, sorted};

fn receive_either(first: &Receiver<Token>, second: &Receiver<Token>) -> Option<u32> {
    let token = select! { recv(first) -> token => token, recv(second) -> token => token };
    token.ok().map(|token| token.read())
}

fn send_either(first: &Sender<Token>, second: &Sender<Token>, id: u32) -> bool {
    select! {
        send(first, Token::new(id)) -> sent => sent.is_ok(),
        send(second, Token::new(id)) -> sent => sent.is_ok(),
    }
}

/// Begins a send, and gives up before it has a value.
fn withdraw(sender: &Sender<Token>, meanwhile: impl FnOnce()) -> Option<()> {
    select! { send(sender, { meanwhile(); None? }) -> _ => unreachable!() }
}

#[test]
fn a_sending_select_meets_a_receiving_one_exactly_once() {
    on(SMALL, 1, |a, from_a| {
        let (b, from_b) = bounded(0);
        let sending = spawn(move || (send_either(&b, &a, 1), a, b));
        assert_eq!(receive_either(&from_a, &from_b), Some(1));
        let (sent, _a, _b) = sending.join().unwrap();
        assert!(sent && from_a.try_recv().is_err() && from_b.try_recv().is_err());
    });
}

#[test]
fn of_two_selects_that_offer_both_sides_one_sends_and_one_receives() {
    fn exchange(sender: &Sender<Token>, receiver: &Receiver<Token>) -> u32 {
        select! {
            send(sender, Token::new(1)) -> sent => sent.map(|()| 0).unwrap(),
            recv(receiver) -> token => token.unwrap().read(),
        }
    }

    on(&[Some(0)], 1, |sender, receiver| {
        let ends = (sender.clone(), receiver.clone());
        let other = spawn(move || exchange(&ends.0, &ends.1));
        assert_eq!(sorted([exchange(&sender, &receiver), other.join().unwrap()]), [0, 1]);
    });
}

#[test]
fn two_senders_cannot_both_serve_one_select() {
    on(&[Some(0), Some(1)], 1, |a, from_a| {
        let (b, from_b) = bounded(0);
        let selecting = spawn(move || (receive_either(&from_a, &from_b), from_a, from_b));
        let sending = spawn(move || (b.try_send(Token::new(2)).is_ok(), b));
        let sent_a = a.try_send(Token::new(1)).is_ok();
        let (sent_b, _b) = sending.join().unwrap();
        if !sent_a && !sent_b {
            send(&a, 1);
        }
        let (received, from_a, _) = selecting.join().unwrap();
        assert_eq!(received, Some(if sent_b { 2 } else { 1 }));
        assert_eq!(from_a.try_recv().is_ok(), sent_a && sent_b);
    });
}

#[test]
fn a_select_that_chooses_another_case_passes_its_wake_up_on() {
    on(&[Some(1), None], 1, |a, from_a| {
        let ((b, from_b), other) = (bounded(1), from_a.clone());
        let selecting = spawn(move || receive_either(&from_b, &other));
        let blocked = spawn(move || from_a.recv().unwrap().read());
        send(&a, 1);
        drop(b.send(Token::new(2)));
        if selecting.join().unwrap() == Some(1) {
            send(&a, 1);
        }
        assert_eq!(blocked.join().unwrap(), 1);
    });
}

#[test]
fn a_select_that_times_out_loses_no_value() {
    on(SMALL, 1, |sender, receiver| {
        let sending = spawn(move || send(&sender, 1));
        let early = select! { recv(receiver) -> token => token.ok(), default(ANY_TIME) => None };
        assert_eq!(early.or_else(|| receiver.recv().ok()).unwrap().read(), 1);
        sending.join().unwrap();
    });
}

#[test]
fn a_timed_select_and_a_timed_receive_agree_on_whether_they_met() {
    let receives: [fn(&Receiver<Token>) -> bool; 3] = [
        |receiver| receiver.recv_timeout(ANY_TIME).is_ok(),
        |receiver| receiver.try_recv().is_ok(),
        |receiver| select! { recv(receiver) -> token => token.is_ok(), default(ANY_TIME) => false },
    ];
    for (receive, preemptions) in receives.into_iter().zip([2, 1, 1]) {
        on(&[Some(0)], preemptions, move |sender, receiver| {
            let receiving = spawn(move || (receive(&receiver), receiver));
            let sent = select! {
                send(sender, Token::new(1)) -> sent => sent.is_ok(),
                default(ANY_TIME) => false,
            };
            assert_eq!(sent, receiving.join().unwrap().0);
        });
    }
}

#[test]
fn a_withdrawn_send_strands_neither_the_receiver_nor_the_next_value() {
    on(&[Some(0), Some(1), Some(2)], 1, |sender, receiver| {
        let sending = spawn(move || {
            withdraw(&sender, || {});
            send(&sender, 1);
        });
        assert_eq!(ids(receiver), [1]);
        sending.join().unwrap();
    });
}

#[test]
fn a_withdrawn_send_gives_its_room_to_a_waiting_sender() {
    on(&[Some(1)], 2, |sender, receiver| {
        let other = sender.clone();
        let mut sending = None;
        withdraw(&sender, || sending = Some(spawn(move || send(&other, 1))));
        sending.unwrap().join().unwrap();
        assert_eq!(receiver.try_recv().unwrap().read(), 1);
    });
}

#[test]
fn the_last_end_wakes_a_select() {
    on(SMALL, 2, |sender, receiver| {
        let selecting = spawn(move || receive_either(&receiver, &receiver));
        drop(sender);
        assert_eq!(selecting.join().unwrap(), None);
    });
    on(&[Some(0), Some(1)], 2, |sender, receiver| {
        drop(sender.try_send(Token::new(0)));
        let selecting = spawn(move || send_either(&sender, &sender, 1));
        drop(receiver);
        assert!(!selecting.join().unwrap());
    });
}

#[test]
fn ready_sees_a_sender_and_keeps_no_wake_up_from_a_receiver() {
    fn watch(receiver: &Receiver<Token>) -> Select<'_> {
        let mut select = Select::new();
        select.recv(receiver);
        select
    }

    on(SMALL, 1, |sender, receiver| {
        let sending = spawn(move || (send(&sender, 1), sender));
        assert_eq!((watch(&receiver).ready(), receiver.try_recv().unwrap().read()), (0, 1));
        sending.join().unwrap();
    });
    on(&[Some(1), None], 1, |sender, receiver| {
        let other = receiver.clone();
        let watching = spawn(move || watch(&other).ready());
        let blocked = spawn(move || receiver.recv().unwrap().read());
        send(&sender, 1);
        assert_eq!(blocked.join().unwrap(), 1);
        drop(sender);
        watching.join().unwrap();
    });
}

#[test]
fn the_default_arm_does_not_run_while_one_channel_or_the_other_has_a_value() {
    on(&[Some(1), None], 3, |a, from_a| {
        let (b, from_b) = bounded(1);
        send(&a, 1);
        let moves = [(&b, &from_a), (&a, &from_b), (&b, &from_a)];
        let moves = moves.map(|(to, from)| (to.clone(), from.clone()));
        // The value moves once between every two attempts of the select.
        let moving = spawn(move || {
            for (to, from) in &moves {
                drop((to.try_send(Token::new(2)), from.try_recv()));
                yield_now();
            }
            moves
        });
        assert!(select! { recv(from_b) -> _ => true, recv(from_a) -> _ => true, default => false });
        moving.join().unwrap();
    });
}

/// The sender outlives the check, so the values must have gone with the receiver or the `select`.
#[test]
fn values_behind_a_selected_send_are_dropped_once_the_receiver_is_gone() {
    for is_withdrawn in [false, true] {
        on(&[Some(2)], 2, move |sender, receiver| {
            let dropping = spawn(move || drop(receiver));
            let overtake = || drop(sender.send(Token::new(2)));
            if is_withdrawn {
                withdraw(&sender, overtake);
            } else {
                select! { send(sender, { overtake(); Token::new(1) }) -> sent => drop(sent) }
            }
            dropping.join().unwrap();
            assert!(sender.is_empty());
        });
    }
}
