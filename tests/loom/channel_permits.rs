//! Closing a channel, and its permits.

use atomkit::channel::{Receiver, TryRecvError};
use loom::thread::spawn;

use crate::channel::{ALL, ids, on, send};
use crate::support::{Token, finish, poll_once};

const BUFFERS: &[Option<usize>] = &[Some(1), Some(2), None];

/// Runs `action` while a receive waits, so that a channel of capacity 0 has room.
fn beside_a_receive<R>(receiver: &Receiver<Token>, action: impl FnOnce() -> R) -> R {
    let mut receiving = Box::pin(receiver.recv_async());
    assert!(poll_once(&mut receiving).0.is_pending());
    action()
}

/// The sender stays, so only the close can end the channel.
#[test]
fn a_send_that_races_with_a_close_arrives_or_is_handed_back() {
    on(ALL, 2, |sender, receiver| {
        let other = receiver.clone();
        beside_a_receive(&other, || {
            let sending = spawn(move || (sender.send(Token::new(1)).is_ok(), sender));
            receiver.close();
            assert_eq!(ids(receiver).len(), usize::from(sending.join().unwrap().0));
        });
    });
}

#[test]
fn a_permit_that_races_with_a_close_is_refused_or_its_value_arrives() {
    on(BUFFERS, 2, |sender, receiver| {
        let send =
            move || (sender.try_reserve().map(|room| room.send(Token::new(1))).is_ok(), sender);
        let sending = spawn(send);
        receiver.close();
        assert_eq!(ids(receiver).len(), usize::from(sending.join().unwrap().0));
    });
}

#[test]
fn the_last_permit_ends_a_closed_channel_whether_it_is_used_or_dropped() {
    for is_used in [true, false] {
        on(ALL, 2, move |sender, receiver| {
            let permit = beside_a_receive(&receiver, || sender.try_reserve().unwrap().into_owned());
            let using =
                spawn(move || if is_used { permit.send(Token::new(1)) } else { permit.release() });
            receiver.close();
            assert_eq!(ids(receiver).len(), usize::from(is_used));
            using.join().unwrap();
        });
    }
}

/// The sender outlives the check, so the value must have gone with the receiver or the permit.
#[test]
fn a_value_sent_with_a_permit_is_dropped_once_the_receiver_is_gone() {
    on(ALL, 3, |sender, receiver| {
        let permit = beside_a_receive(&receiver, || sender.try_reserve().unwrap());
        let dropping = spawn(move || drop(receiver));
        permit.send(Token::new(1));
        dropping.join().unwrap();
        assert!(sender.is_empty());
    });
}

#[test]
fn a_permit_and_a_plain_send_never_share_the_last_slot() {
    on(&[Some(1), Some(2)], 3, |sender, receiver| {
        (1..sender.capacity().unwrap()).for_each(|_| send(&sender, 0));
        let other = sender.clone();
        let plain = spawn(move || (other.try_send(Token::new(1)).is_ok(), other));
        let reserved = sender.try_reserve().map(|room| room.send(Token::new(2))).is_ok();
        assert_ne!(reserved, plain.join().unwrap().0);
        assert_eq!(Some(receiver.try_iter().count()), sender.capacity());
    });
}

#[test]
fn a_dropped_permit_wakes_a_sender_and_a_used_one_hides_no_room() {
    for is_used in [true, false] {
        on(&[Some(2)], 2, move |sender, receiver| {
            let _kept = (!is_used).then(|| sender.try_reserve().unwrap());
            let (permit, other) = (sender.try_reserve().unwrap(), sender.clone());
            let sending = spawn(move || (send(&other, 1), other));
            if is_used {
                permit.send(Token::new(2))
            } else {
                drop(permit)
            }
            sending.join().unwrap();
            assert_eq!(receiver.try_iter().count(), 1 + usize::from(is_used));
        });
    }
}

#[test]
fn a_request_for_two_permits_and_a_send_behind_it_both_get_through() {
    on(&[Some(2)], 1, |sender, receiver| {
        send(&sender, 0);
        let mut single = Box::pin(sender.send_async(Token::new(1)));
        let other = sender.clone();
        let pair = spawn(move || (drop(other.reserve_many(2).unwrap()), other));
        let first = poll_once(&mut single);
        assert_eq!(receiver.recv().unwrap().read(), 0);
        finish(single, first).unwrap();
        assert_eq!(receiver.recv().unwrap().read(), 1);
        pair.join().unwrap();
        assert_eq!(receiver.try_recv().err(), Some(TryRecvError::Empty));
    });
}

#[test]
fn a_permit_at_capacity_0_waits_for_a_receiver() {
    on(&[Some(0)], 2, |sender, receiver| {
        let sending = spawn(move || (sender.reserve().unwrap().send(Token::new(1)), ()).0);
        assert_eq!(ids(receiver), [1]);
        sending.join().unwrap();
    });
}

#[test]
fn a_sender_learns_of_the_disconnection() {
    on(&[Some(0), Some(1), None], 2, |sender, receiver| {
        let dropping = spawn(move || drop(receiver));
        sender.wait_disconnected();
        assert!(sender.try_send(Token::new(1)).unwrap_err().is_disconnected());
        dropping.join().unwrap();
    });
}

#[test]
fn a_permit_is_used_in_a_block_that_another_sender_has_just_linked() {
    for earlier in 0..3 {
        on(&[None], 1, move |sender, receiver| {
            (0..earlier).for_each(|_| send(&sender, 0));
            let other = sender.clone();
            let reserving = spawn(move || other.reserve().unwrap().send(Token::new(2)));
            send(&sender, 1);
            reserving.join().unwrap();
            assert_eq!(receiver.try_iter().map(|token| token.read()).sum::<u32>(), 3);
        });
    }
}
