//! The single-producer channel. Under loom, one operation that wakes nobody makes a bell unfenced.

use atomkit::channel::TryRecvError;
use atomkit::channel::spsc::{Receiver, Sender, bounded};
use atomkit::fence;
use loom::thread::{spawn, yield_now};

use crate::support::{ANY_TIME, Token, block_on, model, model_bounded, poll_once, run_task};

fn channel(capacity: usize, is_fenced: bool) -> (Sender<Token>, Receiver<Token>) {
    let (mut sender, mut receiver) = bounded(capacity);
    if !is_fenced {
        assert!(sender.try_send(Token::new(9)).is_ok() && receiver.try_recv().is_ok());
    }
    (sender, receiver)
}

/// The sender outlives the receives, so that its drop cannot make up for a lost wake-up.
fn beside_sends(count: u32, is_fenced: bool, receive: impl FnOnce(&mut Receiver<Token>)) {
    let (mut sender, mut receiver) = channel(2, is_fenced);
    let thread = spawn(move || {
        (0..count).for_each(|id| sender.try_send(Token::new(id)).unwrap());
        sender
    });
    receive(&mut receiver);
    thread.join().unwrap();
}

/// A fenced ring stops making fences at the send, unless the receiver gets there first. An unfenced
/// one is made fenced.
#[test]
fn no_wake_up_is_lost_while_the_ring_changes_between_fenced_and_unfenced() {
    for is_fenced in [true, false] {
        model(move || beside_sends(1, is_fenced, |receiver| drop(receiver.recv().unwrap())));
        model_bounded(2, move || {
            beside_sends(2, is_fenced, |receiver| {
                (0..2)
                    .for_each(|id| assert_eq!(run_task(receiver.recv_async()).unwrap().read(), id));
            });
        });
    }
}

#[test]
fn a_full_ring_wakes_its_sender_and_a_batch_wraps() {
    for is_fenced in [true, false] {
        model_bounded(2, move || {
            let (mut sender, mut receiver) = channel(2, is_fenced);
            sender.send_many(&mut (0..2).map(Token::new).collect()).unwrap();
            let thread = spawn(move || {
                sender.send_many(&mut (2..4).map(Token::new).collect()).unwrap();
                sender
            });
            let mut values = Vec::new();
            assert_eq!(receiver.recv_many(&mut values, 2), Ok(2));
            thread.join().unwrap();
            assert!(values.into_iter().chain(receiver.iter()).map(|it| it.read()).eq(0..4));
        });
    }
}

#[test]
fn a_waiter_that_gives_up_leaves_the_bell_usable() {
    for is_task in [true, false] {
        model_bounded(2, move || {
            beside_sends(1, true, |receiver| {
                let has_received = match is_task {
                    true => poll_once(&mut receiver.recv_async()).0.is_ready(),
                    false => receiver.recv_timeout(ANY_TIME).is_ok(),
                };
                assert!(has_received || block_on(receiver.recv_async()).is_ok());
            });
        });
    }
}

#[test]
fn the_last_value_is_seen_before_the_disconnection() {
    model(|| {
        let (mut sender, mut receiver) = channel(1, false);
        let thread = spawn(move || sender.try_send(Token::new(1)).unwrap());
        while receiver.try_recv().map_err(|error| assert_eq!(error, TryRecvError::Empty)).is_err() {
            yield_now();
        }
        assert!(receiver.recv().is_err());
        thread.join().unwrap();
    });
}

#[test]
fn a_value_that_races_with_the_receivers_drop_does_not_outlive_both() {
    for (is_fenced, has_barriers) in [(true, true), (false, true), (true, false)] {
        model(move || {
            if !has_barriers {
                fence::disable_asymmetric();
            }
            let (value, (mut sender, mut receiver)) = (std::sync::Arc::new(()), bounded(2));
            if !is_fenced {
                assert!(sender.send((Token::new(0), value.clone())).is_ok());
                assert!(receiver.recv().is_ok());
            }
            let thread = spawn(move || drop(receiver));
            drop(sender.try_send((Token::new(1), value.clone())));
            thread.join().unwrap();
            assert_eq!(std::sync::Arc::strong_count(&value), 1);
        });
    }
}

#[test]
fn a_slot_is_not_filled_again_while_its_value_is_being_discarded() {
    model(|| {
        let (mut sender, receiver) = channel(1, true);
        sender.try_send(Token::new(0)).unwrap();
        let thread = spawn(move || drop(receiver));
        assert!(sender.try_send(Token::new(1)).is_err());
        thread.join().unwrap();
    });
}

#[test]
fn no_wake_up_is_lost_while_barriers_are_being_disabled() {
    model_bounded(2, || {
        let (mut sender, mut receiver) = channel(1, false);
        let thread = spawn(move || (sender.try_send(Token::new(1)).unwrap(), sender));
        fence::disable_asymmetric();
        assert_eq!(run_task(receiver.recv_async()).unwrap().read(), 1);
        thread.join().unwrap();
    });
}

#[test]
fn the_ring_is_freed_after_both_ends_are_done_with_it() {
    model(|| {
        let (mut sender, receiver) = channel(1, true);
        sender.try_send(Token::new(0)).unwrap();
        let thread = spawn(move || drop(sender));
        drop(receiver);
        thread.join().unwrap();
    });
}
