//! The oneshot channel: each thing a sender can do, against each thing a receiver can.

use atomkit::channel::oneshot::{Home, Receiver, Sender, Slot};
use atomkit::channel::{RecvTimeoutError, TryRecvError, oneshot};

use crate::support::{
    ANY_TIME, Token, assert_publishes, block_on, finish, model_bounded, poll_once,
};

/// Returns whether it got the value, or `None` if it gave up.
fn receive<H: Home>(mut receiver: Receiver<Token, H>, way: usize) -> Option<bool> {
    let got = |result: Option<Token>| Some(result.is_some_and(|token| token.read() == 1));
    // Ways 5 and up first leave a waker behind.
    if way >= 5
        && let (std::task::Poll::Ready(result), _) = poll_once(&mut receiver)
    {
        return got(result.ok());
    }
    match way % 5 {
        0 => None,
        1 => got(receiver.recv().ok()),
        2 => got(block_on(receiver).ok()),
        3 => Some(receiver.try_recv())
            .filter(|result| !matches!(result, Err(TryRecvError::Empty)))
            .and_then(|result| got(result.ok())),
        _ => match receiver.recv_timeout(ANY_TIME) {
            Err(RecvTimeoutError::Timeout) => None,
            result => got(result.ok()),
        },
    }
}

fn check<H: Home + 'static>(
    sender: Sender<Token, H>,
    receiver: Receiver<Token, H>,
    sends: bool,
    way: usize,
) {
    let sending = loom::thread::spawn(move || {
        sends.then(|| sender.send(Token::new(1)).map_err(|error| error.0.read()))
    });
    let received = receive(receiver, way);
    let sent = sending.join().unwrap();
    assert!(received.is_none_or(|got| got == sends && sent.is_none_or(|sent| sent.is_ok())));
}

#[test]
fn every_sender_against_every_receiver() {
    for (sends, way) in (0..20).map(|case| (case % 2 == 0, case / 2)) {
        model_bounded(3, move || {
            let (sender, receiver) = oneshot();
            check(sender, receiver, sends, way);
        });
        model_bounded(3, move || {
            let slot = Box::into_raw(Box::new(Slot::new()));
            // SAFETY: loom has no scoped threads, but both ends are gone when `check` returns.
            unsafe {
                let (sender, receiver) = (*slot).split();
                check(sender, receiver, sends, way);
                drop(Box::from_raw(slot));
            }
        });
    }
}

#[test]
fn a_close_leaves_the_value_with_exactly_one_end() {
    for polls in 0..3 {
        model_bounded(3, move || {
            let (sender, mut receiver) = oneshot();
            (0..polls).for_each(|_| assert!(poll_once(&mut receiver).0.is_pending()));
            let sending = loom::thread::spawn(move || {
                sender.send(Token::new(1)).err().map(|error| error.0.read())
            });
            receiver.close();
            let received = receiver.try_recv().map(|token| token.read());
            drop(receiver);
            match sending.join().unwrap() {
                Some(refused) => {
                    assert_eq!((refused, received), (1, Err(TryRecvError::Disconnected)))
                }
                None => assert_eq!(received, Ok(1)),
            }
        });
    }
}

#[test]
fn every_wait_of_the_sender_sees_the_disconnection() {
    for (closes, way) in (0..10).map(|case| (case % 2 == 0, case / 2)) {
        model_bounded(3, move || {
            let (mut sender, receiver) = oneshot::<Token>();
            let leaving = loom::thread::spawn(move || closes.then(|| (receiver.close(), receiver)));
            let has_seen = match way {
                0 => (sender.wait_disconnected(), true).1,
                1 => (block_on(sender.wait_disconnected_async()), true).1,
                2 => sender.wait_disconnected_timeout(ANY_TIME),
                _ => {
                    (2..way).any(|_| poll_once(&mut sender.wait_disconnected_async()).0.is_ready())
                }
            };
            assert!(sender.send(Token::new(1)).is_err() || !has_seen);
            drop(leaving.join().unwrap());
        });
    }
}

/// The state is the same before and after the second replacement, so an exchange cannot notice it.
#[test]
fn the_sender_wakes_the_last_of_three_wakers() {
    model_bounded(3, || {
        let (sender, mut receiver) = oneshot();
        assert!(poll_once(&mut receiver).0.is_pending());
        let sending = loom::thread::spawn(move || drop(sender.send(Token::new(1))));
        let mut latest = poll_once(&mut receiver);
        if latest.0.is_pending() {
            latest = poll_once(&mut receiver);
        }
        assert_eq!(finish(receiver, latest).unwrap().read(), 1);
        sending.join().unwrap();
    });
}

#[test]
fn a_sender_that_learns_of_the_disconnection_sees_what_came_before() {
    assert_publishes(
        || {
            let (sender, receiver) = oneshot::<u8>();
            (std::sync::Mutex::new(sender), std::sync::Mutex::new(receiver))
        },
        |(_, receiver)| receiver.lock().unwrap().close(),
        |(sender, _)| poll_once(&mut sender.lock().unwrap().wait_disconnected_async()).0.is_ready(),
    );
}
