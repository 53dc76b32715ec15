//! The oneshot channel: each thing a sender can do, against each thing a receiver can.

use atomkit::channel::oneshot::{Home, Receiver, Sender, Slot};
use atomkit::channel::{RecvTimeoutError, TryRecvError, oneshot};

use crate::support::{ANY_TIME, Token, block_on, model_bounded, poll_once};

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
        model_bounded(5, move || {
            let (sender, receiver) = oneshot();
            check(sender, receiver, sends, way);
        });
        model_bounded(5, move || {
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
