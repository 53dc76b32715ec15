//! The buffers with a send or a receive stopped between its claim and its stamp. The public API cannot
//! hold a thread there.

use core::time::Duration;

use super::flavor::buffer::{Buffer, IfBusy, Refusal, Shortage, Unfinished};
use super::flavor::slot::Run;
use super::{Blocks, Buffered, Ring};

fn begin_send<B: Buffer>(channel: &Buffered<B>) -> Run<B::Value> {
    channel.room_now().ok().expect("there is room")
}

fn finish_send(run: Run<u8>) {
    // SAFETY: every run here is a claim of one slot for sending.
    unsafe { run.fill(0, 7) }
}

fn receive<B: Buffer<Value = u8>>(channel: &Buffered<B>) {
    // SAFETY: the claim is this channel's, and for one value.
    assert_eq!(unsafe { channel.recv(channel.value_now(), |error| error) }, Ok(7));
}

/// Runs `test` at several positions, which include both sides of the end of a lap and of a block.
fn at_each_position<B: Buffer<Value = u8>>(make: fn() -> B, test: fn(&Buffered<B>)) {
    for position in [0, 1, 2, 30, 31, 32, 63] {
        let channel = Buffered::new(make());
        for _ in 0..position {
            finish_send(begin_send(&channel));
            receive(&channel);
        }
        test(&channel);
    }
}

macro_rules! on_both_buffers {
    ($test:expr) => {
        at_each_position(|| Ring::new(3), $test);
        at_each_position(Blocks::new, $test);
    };
}

#[test]
fn unfinished_sends_are_passed_over_until_a_later_one_finishes() {
    on_both_buffers!(|channel| {
        let sends = [(); 3].map(|()| begin_send(channel));
        assert!(!channel.buffer.is_empty(Unfinished::Count));
        assert!(channel.value_now().err() == Some(Shortage::Empty));
        for send in sends.into_iter().rev() {
            finish_send(send);
            assert!(!channel.buffer.is_empty(Unfinished::Ignore));
        }
        (0..3).for_each(|_| receive(channel));
    });
}

#[test]
fn an_unfinished_send_is_not_passed_over_once_it_has_been_counted() {
    on_both_buffers!(|channel| {
        let first = begin_send(channel);
        assert_eq!(channel.len(), 1);
        assert!(!channel.buffer.is_empty(Unfinished::Ignore));
        let second = begin_send(channel);
        finish_send(first);
        receive(channel);
        assert!(channel.buffer.is_empty(Unfinished::Ignore));
        finish_send(second);
        receive(channel);
    });
}

#[test]
fn a_channel_with_an_unfinished_send_is_not_yet_disconnected() {
    on_both_buffers!(|channel| {
        let send = begin_send(channel);
        channel.disconnect_senders();
        assert!(channel.values_weakly(1, IfBusy::Fail).err() == Some(Shortage::Empty));
        finish_send(send);
        receive(channel);
        assert!(channel.value_now().err() == Some(Shortage::Disconnected));
    });
}

#[test]
fn the_last_receiver_waits_for_an_unfinished_send_and_drops_its_value() {
    struct Claim(Run<u8>);
    // SAFETY: a claim of a slot for a `u8` is not tied to a thread.
    unsafe impl Send for Claim {}

    on_both_buffers!(|channel| {
        let claim = Claim(begin_send(channel));
        std::thread::scope(|scope| {
            scope.spawn(move || {
                std::thread::sleep(Duration::from_millis(2));
                finish_send({ claim }.0);
            });
            channel.disconnect_receivers();
        });
        assert_eq!(channel.len(), 0);
    });
}

#[test]
fn an_unfinished_receive_leaves_a_ring_full_until_it_has_been_counted() {
    at_each_position(
        || Ring::new(3),
        |channel| {
            (0..3).for_each(|_| finish_send(begin_send(channel)));
            let run = channel.value_now().ok().expect("there is a value");
            assert!(!channel.buffer.is_full(Unfinished::Count));
            assert!(channel.room_now().err() == Some(Refusal::Full));
            assert_eq!(channel.len(), 2);
            assert!(!channel.buffer.is_full(Unfinished::Ignore));
            // SAFETY: the claim is this channel's, and for one value.
            assert_eq!(unsafe { channel.recv(Ok(run), |error| error) }, Ok(7));
        },
    );
}

#[test]
fn a_weak_receive_does_not_wait_for_another_receiver_of_an_unbounded_channel() {
    let channel = Buffered::new(Blocks::new());
    (0..2).for_each(|_| finish_send(begin_send(&channel)));
    let first = channel.value_now();
    assert!(channel.values_weakly(1, IfBusy::Fail).err() == Some(Shortage::Empty));
    // SAFETY: the claim is this channel's, and for one value.
    assert_eq!(unsafe { channel.recv(first, |error| error) }, Ok(7));
    receive(&channel);
}
