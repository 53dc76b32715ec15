use atomkit::channel::spsc::bounded;

use crate::{beside, block_on, cancel};

#[test]
fn values_pass_in_order_up_to_the_disconnection() {
    let (mut sender, mut receiver) = bounded(2);
    let send = move || {
        sender.send(Box::new(0)).unwrap();
        sender.send_many(&mut (1..5).map(Box::new).collect()).unwrap();
        block_on(sender.send_async(Box::new(5))).unwrap();
    };
    let mut received = Vec::new();
    beside(send, || {
        received.extend(cancel(receiver.recv_async()).and_then(Result::ok));
        while block_on(receiver.recv_many_async(&mut received, 2)).is_ok() {
            received.extend(receiver.recv());
        }
    });
    assert!(received.into_iter().map(|number| *number).eq(0..6));
}

#[test]
fn a_receiver_is_dropped_during_the_sends() {
    let (value, (mut sender, receiver)) = (std::sync::Arc::new(()), bounded(2));
    beside(|| drop(receiver), || while sender.send(value.clone()).is_ok() {});
    assert_eq!(std::sync::Arc::strong_count(&value), 1);
}
