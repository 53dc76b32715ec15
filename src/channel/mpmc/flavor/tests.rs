//! The buffers with a send or a receive stopped between its claim and its stamp. The public API cannot
//! hold a thread there.

use core::time::Duration;

use super::buffer::Unfinished;
use super::{Blocks, Buffer, Buffered, Effort, Permits, Refusal, Ring, Run, Shape};

const SHAPE: Shape = Shape::of::<u8>();

/// As `try_send` does, it starts with a weak attempt, which counts no earlier send.
fn room_now(buffer: &impl Buffer) -> Result<Run, Refusal> {
    let claim = |effort| buffer.insist_on_room(1, effort, || buffer.claim_room(1, effort));
    claim(Effort::Patient).or_else(|_| claim(Effort::Exact))
}

fn value_now(buffer: &impl Buffer) -> Result<Run, Refusal> {
    buffer.claim_value(Effort::Exact, || buffer.is_closed())
}

fn begin_send(buffer: &impl Buffer) -> Run {
    room_now(buffer).expect("there is room")
}

fn finish_send(run: Run) {
    // SAFETY: every run here is a claim of one slot for sending.
    unsafe { run.fill(0, 7u8) }
}

fn finish_receive(buffer: &impl Buffer, run: Run) {
    // SAFETY: the claim is this buffer's, and for one value.
    unsafe {
        assert_eq!(run.take::<u8>(0), 7);
        buffer.release(&run);
    }
}

fn receive(buffer: &impl Buffer) {
    finish_receive(buffer, value_now(buffer).expect("there is a value"));
}

/// Runs `test` at several positions, which include both sides of the end of a lap and of a block.
fn at_each_position<B: Buffer>(make: fn() -> B, test: fn(&B)) {
    for position in [0, 1, 2, 30, 31, 32, 63] {
        let buffer = make();
        for _ in 0..position {
            finish_send(begin_send(&buffer));
            receive(&buffer);
        }
        test(&buffer);
    }
}

macro_rules! on_each_buffer {
    ($test:expr) => {
        at_each_position(|| Ring::new(SHAPE, 3), $test);
        at_each_position(|| Blocks::new(SHAPE, Some(3)), $test);
        at_each_position(|| Blocks::new(SHAPE, None), $test);
    };
}

#[test]
fn unfinished_sends_are_passed_over_until_a_later_one_finishes() {
    on_each_buffer!(|buffer| {
        let sends = [(); 3].map(|()| begin_send(buffer));
        assert!(!buffer.is_empty(Unfinished::Count));
        assert_eq!(value_now(buffer).err(), Some(Refusal::NotNow));
        for send in sends.into_iter().rev() {
            finish_send(send);
            assert!(!buffer.is_empty(Unfinished::Ignore));
        }
        (0..3).for_each(|_| receive(buffer));
    });
}

#[test]
fn an_unfinished_send_is_not_passed_over_once_it_has_been_counted() {
    on_each_buffer!(|buffer| {
        let first = begin_send(buffer);
        assert_eq!(buffer.len(), 1);
        assert!(!buffer.is_empty(Unfinished::Ignore));
        let second = begin_send(buffer);
        finish_send(first);
        receive(buffer);
        assert!(buffer.is_empty(Unfinished::Ignore));
        finish_send(second);
        receive(buffer);
    });
}

#[test]
fn a_closed_buffer_with_an_unfinished_send_is_not_yet_at_its_end() {
    on_each_buffer!(|buffer| {
        let send = begin_send(buffer);
        assert!(buffer.close());
        assert_eq!(buffer.claim_value(Effort::Weak, || true).err(), Some(Refusal::NotNow));
        finish_send(send);
        receive(buffer);
        assert_eq!(value_now(buffer).err(), Some(Refusal::Disconnected));
    });
}

#[test]
fn try_recv_and_the_last_receiver_wait_for_a_send_that_is_unfinished_at_the_close() {
    struct Claim(Run);
    // SAFETY: a claim of a slot for a `u8` is not tied to a thread.
    unsafe impl Send for Claim {}

    on_each_buffer!(|buffer| {
        let claims = [(); 2].map(|()| Claim(begin_send(buffer)));
        std::thread::scope(|scope| {
            scope.spawn(move || {
                for claim in claims {
                    std::thread::sleep(Duration::from_millis(2));
                    finish_send(claim.0);
                }
            });
            buffer.close();
            receive(buffer);
            finish_receive(buffer, buffer.claim_leftover().expect("one was sent"));
        });
        assert!(buffer.claim_leftover().is_none());
    });
}

#[test]
fn an_unfinished_receive_leaves_a_ring_full_until_it_has_been_counted() {
    at_each_position(
        || Ring::new(SHAPE, 3),
        |ring| {
            (0..3).for_each(|_| finish_send(begin_send(ring)));
            let run = value_now(ring).expect("there is a value");
            assert!(!ring.lacks_room(1, Unfinished::Count));
            assert_eq!(room_now(ring).err(), Some(Refusal::NotNow));
            assert_eq!(ring.len(), 2);
            assert!(!ring.lacks_room(1, Unfinished::Ignore));
            finish_receive(ring, run);
        },
    );
}

/// Or the send with that permit would have to wait.
#[test]
fn no_permit_is_given_for_a_slot_that_a_receiver_is_still_emptying() {
    at_each_position(
        || Ring::new(SHAPE, 3),
        |ring| {
            (0..3).for_each(|_| finish_send(begin_send(ring)));
            let slow = value_now(ring).expect("there is a value");
            receive(ring);
            assert_eq!(ring.reserve(1, Effort::Patient), Err(Refusal::NotNow));
            finish_receive(ring, slow);
            let reserve = |count| ring.reserve(count, Effort::Patient).is_ok();
            assert_eq!([3, 2, 1].map(reserve), [false, true, false]);
        },
    );
}

#[test]
fn a_weak_receive_does_not_wait_for_another_receiver_of_a_list_of_blocks() {
    let blocks = Blocks::new(SHAPE, None);
    (0..2).for_each(|_| finish_send(begin_send(&blocks)));
    let first = value_now(&blocks).expect("there is a value");
    assert!(blocks.claim_values(1, Effort::Weak).is_none());
    finish_receive(&blocks, first);
    receive(&blocks);
}
