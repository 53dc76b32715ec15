//! The single-producer channel.

use std::collections::VecDeque;
use std::task::Poll;
use std::time::{Duration, Instant};

use atomkit::channel::spsc::{Receiver, Sender, bounded};
use atomkit::channel::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
use atomkit::fence;
use proptest::prelude::*;

use crate::support::{
    Census, Task, allocations_in, assert_frees_all, assert_panics, assert_times_out, bytes_held_by,
    must_finish, panic_of, released_by, scaled, seeded,
};

/// A channel that has been busy for long enough to make no fences, where the system allows that.
fn unfenced<T>(capacity: usize, value: impl Fn() -> T) -> (Sender<T>, Receiver<T>) {
    fence::enable_asymmetric();
    let (mut sender, mut receiver) = bounded(capacity);
    for _ in 0..if cfg!(miri) { 3 } else { 2100 } {
        assert!(sender.try_send(value()).is_ok() && receiver.try_recv().is_ok());
    }
    (sender, receiver)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    #[cfg_attr(miri, ignore = "too slow")]
    fn it_behaves_like_a_queue_of_exactly_its_capacity(
        capacity in 1..9usize,
        steps in prop::collection::vec((0..6, 0..12usize), 0..100),
    ) {
        let ((mut sender, mut receiver), mut oracle) = (bounded(capacity), VecDeque::new());
        for (index, (step, count)) in steps.into_iter().enumerate() {
            let mut values: Vec<_> = (0..count).map(|offset| 100 * index + offset).collect();
            let (room, queued) = (count.min(capacity - oracle.len()), count.min(oracle.len()));
            match step {
                0 if oracle.len() == capacity => {
                    prop_assert_eq!(sender.try_send(index), Err(TrySendError::Full(index)));
                }
                0 => (sender.try_send(index).unwrap(), oracle.push_back(index)).0,
                1 => prop_assert_eq!(receiver.try_recv().ok(), oracle.pop_front()),
                2 => {
                    let expected = (room > 0 || count == 0).then_some(room);
                    prop_assert_eq!(sender.try_send_slice(&values).ok(), expected);
                    oracle.extend(&values[..room]);
                }
                3 => {
                    let expected = (queued > 0 || count == 0).then_some(queued);
                    prop_assert_eq!(receiver.try_recv_slice(&mut values).ok(), expected);
                    prop_assert!(oracle.drain(..queued).eq(values[..queued].iter().copied()));
                }
                4 => {
                    let rest = values[room..].to_vec();
                    oracle.extend(&values[..room]);
                    let poll = Task::calm().poll(&mut Box::pin(sender.send_many_async(&mut values)));
                    prop_assert_eq!((poll.is_ready(), values), (rest.is_empty(), rest));
                }
                _ if queued == 0 && count > 0 => {}
                _ => {
                    prop_assert_eq!(receiver.recv_many(&mut values, count), Ok(queued));
                    prop_assert!(oracle.drain(..queued).eq(values.drain(count..)));
                }
            }
            let expected = (oracle.len(), oracle.is_empty(), oracle.len() == capacity);
            prop_assert_eq!((sender.len(), sender.is_empty(), sender.is_full()), expected);
            prop_assert_eq!((receiver.len(), receiver.is_empty(), receiver.is_full()), expected);
        }
    }
}

#[test]
fn a_bad_capacity_panics() {
    assert_panics("at least 1", || bounded::<u8>(0));
    assert_panics("cannot allocate", || bounded::<u64>(usize::MAX / 4));
    assert_panics("cannot allocate", || bounded::<()>(usize::MAX));
    let (mut sender, mut receiver) = bounded(isize::MAX as usize);
    assert_eq!((sender.try_send_slice(&[(); 3]), receiver.try_iter().count()), (Ok(3), 3));
    assert_eq!(format!("{:?}", bounded::<u8>(3).0), "Sender { len: 0, capacity: 3 }");
}

#[test]
fn the_last_values_come_before_the_disconnection() {
    let (mut sender, mut receiver) = bounded(3);
    sender.send_many(&mut vec![1, 2]).unwrap();
    drop(sender);
    assert!(receiver.is_disconnected() && receiver.iter().eq([1, 2]));
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    assert_eq!(receiver.try_recv_slice(&mut [0]), Err(TryRecvError::Disconnected));
    assert_eq!(receiver.recv_timeout(Duration::MAX), Err(RecvTimeoutError::Disconnected));
    assert_eq!(Task::block_on(receiver.recv_many_async(&mut vec![], 1)), Err(RecvError));
}

#[test]
fn a_refused_value_is_handed_back() {
    let (mut sender, receiver) = bounded(2);
    let mut values = vec![1, 2, 3, 4];
    let sent = released_by(|| sender.send_many(&mut values), || drop(receiver));
    assert_eq!((sent, values), (Err(SendError(())), vec![3, 4]));
    assert!(sender.is_disconnected());
    assert_eq!(sender.send(5), Err(SendError(5)));
    assert_eq!(sender.try_send(6), Err(TrySendError::Disconnected(6)));
    assert_eq!(sender.try_send_slice(&[7]), Err(TrySendError::Disconnected(())));
    assert_eq!(sender.send_timeout(8, Duration::MAX), Err(SendTimeoutError::Disconnected(8)));
    let mut future = sender.send_async(9);
    assert_eq!(Task::calm().poll(&mut future), Poll::Ready(Err(SendError(9))));
    assert!(panic_of(|| Task::calm().poll(&mut future)).is_some());
}

fn assert_both_ends_wait((mut sender, mut receiver): (Sender<u8>, Receiver<u8>)) {
    assert_times_out(|time| receiver.recv_timeout(time).is_ok());
    assert_times_out(|time| receiver.recv_deadline(Instant::now() + time).is_ok());
    assert_eq!(released_by(|| receiver.recv(), || sender.send(1).unwrap()), Ok(1));
    sender.send(2).unwrap();
    assert_times_out(|time| sender.send_timeout(3, time) != Err(SendTimeoutError::Timeout(3)));
    assert_times_out(|time| sender.send_deadline(3, Instant::now() + time).is_ok());
    let receive = || assert_eq!(receiver.recv(), Ok(2));
    released_by(|| Task::block_on(sender.send_async(3)), receive).unwrap();
    assert_eq!(released_by(|| receiver.iter().last(), || drop(sender)), Some(3));
}

#[test]
fn both_ends_wait_whether_or_not_the_ring_is_fenced() {
    must_finish(|| [bounded(1), unfenced(1, || 0)].into_iter().for_each(assert_both_ends_wait));
}

#[cfg(all(
    target_os = "linux",
    not(any(miri, atomkit_portable, atomkit_sanitize, atomkit_emulated))
))]
#[test]
fn both_ends_wait_in_a_sandbox_that_begins_while_the_ring_is_unfenced() {
    use crate::support::linux::sandbox::{KILL, REFUSE, enter, in_own_process};

    in_own_process(|| {
        let [refused, disabled] = [(); 2].map(|()| unfenced(1, || 0));
        let sandboxed = || (enter(&[libc::SYS_membarrier], REFUSE), assert_both_ends_wait(refused));
        std::thread::scope(|scope| _ = scope.spawn(sandboxed));
        fence::disable_asymmetric();
        enter(&[libc::SYS_membarrier], KILL);
        assert_both_ends_wait(disabled);
    });
}

#[test]
fn a_future_that_is_abandoned_in_any_state_loses_nothing() {
    let ((mut sender, mut receiver), first, second) = (bounded(1), Task::calm(), Task::calm());
    drop(receiver.recv_async());
    assert!(first.poll(&mut receiver.recv_async()).is_pending() && first.wakers() == 0);
    let mut leaked = receiver.recv_async();
    assert!(first.poll(&mut leaked).is_pending());
    std::mem::forget(leaked);
    let mut woken = receiver.recv_async();
    assert!(first.poll(&mut woken).is_pending() && second.poll(&mut woken).is_pending());
    sender.send(1).unwrap();
    drop(woken);
    assert_eq!([first.wakes(), first.wakers(), second.wakes(), second.wakers()], [0, 0, 1, 0]);

    let mut unsent = sender.send_async(2);
    assert!(first.poll(&mut unsent).is_pending());
    assert_eq!((receiver.try_recv(), first.wakes()), (Ok(1), 1));
    drop(unsent);
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn a_waker_that_panics_leaves_the_channel_usable() {
    let ((mut sender, mut receiver), faulty) = (bounded(1), Task::faulty());
    let mut future = receiver.recv_async();
    assert!(faulty.poll(&mut future).is_pending() && panic_of(|| sender.send(1)).is_some());
    assert_eq!(faulty.poll(&mut future), Poll::Ready(Ok(1)));
    assert!(faulty.poll(&mut future).is_pending() && panic_of(|| drop(sender)).is_some());
    assert_eq!(faulty.poll(&mut future), Poll::Ready(Err(RecvError)));
}

#[test]
fn the_receiver_drops_each_queued_value_once_even_if_one_panics() {
    let census = Census::default();
    let (mut sender, receiver) = unfenced(8, || census.token(0));
    let mut values: Vec<_> = (0..6).map(|id| census.token(id)).collect();
    values.splice(2..2, [census.bomb(), census.bomb()]);
    sender.send_many(&mut values).unwrap();
    assert!(panic_of(|| drop(receiver)).is_some());
    assert!(census.live() == 0 && sender.is_disconnected());
}

#[test]
fn trying_never_allocates_and_the_memory_comes_back() {
    let (mut sender, mut receiver) = bounded(4);
    let use_it = || {
        for _ in 0..scaled(5000) {
            assert!(sender.try_send(1).is_ok() && sender.try_send_slice(&[2, 3]) == Ok(2));
            assert!(receiver.try_recv().is_ok() && receiver.try_recv_slice(&mut [0; 4]) == Ok(2));
        }
    };
    assert_eq!(allocations_in(use_it), 0);
    assert!(bytes_held_by(|| bounded::<u64>(5)) <= 384 + 40);
    assert_frees_all(|| bounded(2).0.send(Box::new(1)).map_or((), drop));
}

#[test]
fn a_stream_with_pauses_arrives_in_order() {
    fence::enable_asymmetric();
    for (capacity, count) in [(1, 2000), (7, 20_000), (4096, 200_000)] {
        must_finish(move || {
            let ((mut sender, mut receiver), count) = (bounded(capacity), scaled(count));
            let thread = std::thread::spawn(move || {
                for number in 0..count {
                    match number % 5003 {
                        0 => {
                            (std::thread::sleep(Duration::from_micros(300)), sender.send(number)).1
                        }
                        1..100 => Task::block_on(sender.send_async(number)),
                        _ => sender.send(number),
                    }
                    .unwrap();
                }
            });
            let mut values = Vec::new();
            while Task::block_on(receiver.recv_many_async(&mut values, 3)).is_ok() {
                values.extend(receiver.iter().take(3));
            }
            assert!(values.into_iter().eq(0..count));
            thread.join().unwrap();
        });
    }
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn a_task_that_is_always_ready_lets_others_run() {
    let (mut sender, mut receiver) = bounded(1000);
    let other = tokio::spawn(async {});
    while !other.is_finished() {
        assert!(sender.send_async(0).await.is_ok() && !sender.is_full());
    }
    let other = tokio::spawn(async {});
    sender.try_send_slice(&[0; 1000]).unwrap();
    while !other.is_finished() {
        assert!(receiver.recv_async().await.is_ok() && !receiver.is_empty());
    }
}

#[test]
fn the_receiver_and_the_futures_describe_themselves() {
    let (mut sender, mut receiver) = bounded(2);
    sender.try_send(1).unwrap();
    assert_eq!(format!("{receiver:?}"), "Receiver { len: 1, capacity: 2 }");
    assert_eq!(format!("{:?}", receiver.recv_async()), "RecvFuture { .. }");
    assert_eq!(format!("{:?}", sender.send_async(2)), "SendFuture { .. }");
}
