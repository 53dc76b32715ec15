//! `channel::broadcast`. `fanout` has the rules of progress, which it shares with `watch`.

use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use atomkit::channel::SendError;
use atomkit::channel::broadcast::{
    Receiver, RecvError, RecvTimeoutError, Sender, TryRecvError, channel, channel_unsync,
};
use proptest::prelude::*;

use crate::support::{
    Census, Task, assert_panics, assert_times_out, bytes_held_by, must_finish, panic_of, race,
    released_by, scaled, seeded, spin_until,
};

/// A channel with cursors, and one with counted slots.
fn both_kinds<T: Sync>(capacity: usize) -> [(Sender<T>, Receiver<T>); 2] {
    [channel(capacity), channel_unsync(capacity)]
}

/// Each step is a kind of call, and a number that picks a receiver or a length.
fn follows_tokio<T>(capacity: usize, steps: &[(u8, usize)], make: fn(usize) -> T)
where
    T: Clone + Debug + PartialEq + Sync,
{
    use tokio::sync::broadcast::{self as theirs, error::TryRecvError as Theirs};

    let (ours, theirs) = (channel(capacity), theirs::channel(capacity));
    let (mut receivers, mut sent) = (vec![(ours.1, theirs.1)], 0);
    let senders = (ours.0, theirs.0);
    for &(kind, number) in steps {
        let index = number.checked_rem(receivers.len());
        match (kind, index) {
            (0, _) => receivers.push((senders.0.subscribe(), senders.1.subscribe())),
            (1, Some(index)) => drop(receivers.swap_remove(index)),
            (2..5, Some(index)) => (0..number).for_each(|_| {
                let expected = receivers[index].1.try_recv().map_err(|error| match error {
                    Theirs::Empty => TryRecvError::Empty,
                    Theirs::Closed => TryRecvError::Disconnected,
                    Theirs::Lagged(missed) => TryRecvError::Lagged(missed),
                });
                assert_eq!(receivers[index].0.try_recv(), expected);
            }),
            _ => (0..number / 3).for_each(|_| {
                sent += 1;
                assert_eq!(senders.0.send(make(sent)).ok(), senders.1.send(make(sent)).ok());
            }),
        }
        assert_eq!(senders.0.len(), senders.1.len());
        assert_eq!(senders.0.is_empty(), senders.1.is_empty());
        assert!(receivers.iter().all(|(ours, theirs)| ours.len() == theirs.len()));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    #[cfg_attr(miri, ignore = "takes thousands of steps")]
    fn any_calls_give_what_tokios_channel_gives(
        power in 0..5u32,
        steps in prop::collection::vec((0..7u8, 0..20usize), 0..60),
    ) {
        follows_tokio(1 << power, &steps, |number| number);
        follows_tokio(1 << power, &steps, Box::new);
    }
}

#[test]
fn the_capacity_and_the_count_of_missed_values_are_exact() {
    for capacity in [1, 3, 8, 11] {
        for (sender, mut receiver) in both_kinds(capacity) {
            assert_eq!((sender.capacity(), receiver.capacity()), (capacity, capacity));
            for missed in [0, 1, 0, 40] {
                (0..capacity + missed).for_each(|number| _ = sender.send(number));
                assert_eq!((sender.len(), receiver.len()), (capacity, capacity + missed));
                if missed > 0 {
                    assert_eq!(receiver.recv(), Err(RecvError::Lagged(missed as u64)));
                }
                assert!((missed..capacity + missed).all(|number| receiver.recv() == Ok(number)));
                assert!(receiver.is_empty() && sender.is_empty());
            }
        }
    }
}

#[test]
fn a_bad_capacity_panics() {
    assert_panics("at least 1", || channel::<u8>(0));
    assert_panics("at least 1", || channel_unsync::<u8>(0));
    assert_panics("no memory", || channel::<()>(usize::MAX));
    assert_panics("no memory", || channel::<u64>(usize::MAX / 4));
    assert_panics("no memory", || channel::<String>(usize::MAX / 4));
}

#[test]
fn disconnection_replaces_no_value_and_reaches_later_receivers() {
    for (sender, mut receiver) in both_kinds(8) {
        let weak = sender.downgrade();
        (0..8).for_each(|number| _ = weak.upgrade().unwrap().send(number));
        assert_eq!(weak.clone().weak_sender_count(), 2);
        assert_eq!(sender.weak_sender_count(), 1);
        assert_eq!((weak.sender_count(), receiver.weak_sender_count()), (1, 1));
        drop(sender);
        assert!(weak.upgrade().is_none() && receiver.is_disconnected());
        assert_eq!(receiver.resubscribe().recv(), Err(RecvError::Disconnected));
        assert!((0..8).all(|number| receiver.recv() == Ok(number)));
        assert_eq!(receiver.recv_timeout(Duration::MAX), Err(RecvTimeoutError::Disconnected));
    }
}

#[test]
fn with_no_receiver_a_value_is_handed_back() {
    for (sender, receiver) in both_kinds(8) {
        drop(receiver);
        assert_eq!(sender.send(1), Err(SendError(1)));
        let mut receiver = sender.subscribe();
        assert_eq!((sender.send(2), receiver.recv()), (Ok(1), Ok(2)));
    }
}

#[test]
fn a_receive_blocks_until_a_send_or_its_deadline() {
    for (sender, mut receiver) in both_kinds(8) {
        assert_times_out(|time| receiver.recv_timeout(time).is_ok());
        assert_times_out(|time| receiver.recv_deadline(Instant::now() + time).is_ok());
        assert_eq!(released_by(|| receiver.recv(), || _ = sender.send(1)), Ok(1));
        assert_eq!(released_by(|| receiver.recv(), || drop(sender)), Err(RecvError::Disconnected));
    }
}

#[test]
fn a_value_goes_with_its_last_receiver() {
    let (census, (sender, mut first)) = (Census::default(), channel(8));
    let (mut second, third) = (sender.subscribe(), sender.subscribe());
    (0..3).for_each(|id| _ = sender.send(Arc::new(census.token(id))));
    let _late = sender.subscribe();
    drop(third);
    assert_eq!((first.recv().unwrap().id(), census.live()), (0, 3));
    assert_eq!(Arc::into_inner(second.recv().unwrap()).unwrap().id(), 0);
    assert_eq!((second.recv().unwrap().id(), census.live()), (1, 2));
    drop(first);
    assert_eq!(census.live(), 1);
    drop(second);
    assert_eq!(census.live(), 0);
}

#[test]
fn a_panic_in_a_destructor_loses_nothing_else() {
    let (census, (sender, receiver)) = (Census::default(), channel(3));
    [census.bomb(), census.bomb(), census.bomb()]
        .into_iter()
        .for_each(|bomb| _ = sender.send(bomb));
    assert!(panic_of(|| sender.send(census.token(1))).is_some());
    assert_eq!((census.live(), receiver.len()), (3, 4));

    let (task, mut gone) = (Task::calm(), Box::pin(sender.wait_disconnected_async()));
    assert!(task.poll(&mut gone).is_pending());
    assert!(panic_of(|| drop(receiver)).is_some());
    assert_eq!((census.live(), task.wakes()), (0, 1));
}

#[test]
fn a_panic_in_clone_skips_that_value() {
    #[derive(Debug, PartialEq)]
    struct Touchy(u8);
    impl Clone for Touchy {
        fn clone(&self) -> Self {
            Self(self.0.checked_sub(1).unwrap() + 1)
        }
    }
    must_finish(|| {
        for (sender, mut receiver) in both_kinds(8) {
            (0..2).for_each(|number| _ = sender.send(Touchy(number)));
            assert!(panic_of(|| receiver.recv()).is_some());
            assert_eq!(sender.len(), 1);
            (2..9).for_each(|number| _ = sender.send(Touchy(number)));
            assert_eq!(receiver.recv(), Ok(Touchy(1)));
        }
    });
}

#[test]
fn a_replaced_value_may_use_the_channel_as_it_is_dropped() {
    struct Echo(Option<Sender<Echo>>);
    impl Drop for Echo {
        fn drop(&mut self) {
            self.0.iter().for_each(|sender| _ = sender.send(Echo(None)));
        }
    }
    must_finish(|| {
        let (sender, receiver) = channel(1);
        [Some(sender.clone()), None].into_iter().for_each(|echo| _ = sender.send(Echo(echo)));
        assert_eq!(receiver.len(), 3);
        assert!(sender.send(Echo(Some(sender.clone()))).is_ok());
        drop(receiver);
        assert_eq!(sender.sender_count(), 1);
    });
}

#[test]
fn receivers_take_turns_to_clone_a_value_that_is_not_sync() {
    struct Tally(RefCell<()>, Cell<usize>);
    impl Clone for Tally {
        fn clone(&self) -> Self {
            let _alone = self.0.borrow_mut();
            thread::yield_now();
            Self(RefCell::new(()), Cell::new(self.1.replace(self.1.get() + 1)))
        }
    }
    let (sender, _) = channel_unsync(100);
    let receivers = [(); 3].map(|()| std::sync::Mutex::new(sender.subscribe()));
    (0..100).for_each(|_| _ = sender.send(Tally(RefCell::new(()), Cell::new(0))));
    let sums = race(3, |me| {
        (0..100).map(|_| receivers[me].lock().unwrap().recv().unwrap().1.get()).sum::<usize>()
    });
    assert_eq!(sums.iter().sum::<usize>(), 100 * (1 + 2));
}

#[test]
fn a_sender_waits_for_the_clone_of_the_value_that_it_replaces() {
    /// Whether a clone has begun, and whether it may end.
    struct Slow<'a>(u32, &'a [AtomicBool; 2]);
    impl Clone for Slow<'_> {
        fn clone(&self) -> Self {
            self.1[0].store(true, Relaxed);
            spin_until(|| self.1[1].load(Relaxed));
            Self(*std::hint::black_box(&self.0), self.1)
        }
    }
    atomkit::fence::enable_asymmetric();
    // After enough values, a receiver has changed to the light fence.
    for (earlier, kind) in [(0, 0), (scaled(3000), 0), (0, 1)] {
        let (open, flags) = ([true, true].map(AtomicBool::new), Default::default());
        let (sender, mut receiver) = both_kinds(8).into_iter().nth(kind).unwrap();
        assert!(
            (0..earlier).all(|_| sender.send(Slow(0, &open)).is_ok() && receiver.recv().is_ok())
        );
        (1..=8).for_each(|number| _ = sender.send(Slow(number, &flags)));
        thread::scope(|scope| {
            let received = scope.spawn(|| receiver.recv().unwrap().0);
            spin_until(|| flags[0].load(Relaxed));
            released_by(|| _ = sender.send(Slow(9, &flags)), || flags[1].store(true, Relaxed));
            assert_eq!(received.join().unwrap(), 1);
        });
        assert_eq!(receiver.recv().unwrap().0, 2);
    }
}

#[test]
fn racing_receivers_account_for_every_value_in_one_order() {
    atomkit::fence::enable_asymmetric();
    must_finish(|| {
        let rounds = scaled(20_000);
        for (sender, first) in [1, 9, scaled(5000)].into_iter().flat_map(both_kinds::<[u64; 6]>) {
            let receivers =
                [first, sender.subscribe(), sender.subscribe()].map(std::sync::Mutex::new);
            let logs = race(5, |me| {
                let Some(receiver) = receivers.get(me) else {
                    (0..rounds).for_each(|round| _ = sender.send([round * 2 + me as u64 % 2; 6]));
                    return Vec::new();
                };
                let (mut receiver, mut log) = (receiver.lock().unwrap(), Vec::new());
                while (log.len() as u64) < 2 * rounds {
                    match if me == 0 {
                        receiver.recv()
                    } else {
                        Task::block_on(receiver.recv_async())
                    } {
                        Ok(words) if words == [words[0]; 6] => log.push(Some(words[0])),
                        Err(RecvError::Lagged(missed)) => log.extend((0..missed).map(|_| None)),
                        other => panic!("{other:?}"),
                    }
                }
                assert!(receiver.is_empty() && log.len() as u64 == 2 * rounds);
                log
            });
            for (log, other) in logs[..3].iter().zip(logs[1..3].iter().chain(&logs[..1])) {
                assert!(log.iter().zip(other).all(|(a, b)| a.zip(*b).is_none_or(|(a, b)| a == b)));
                let of_one_sender = log.iter().flatten().filter(|&number| number % 2 == 0);
                assert!(of_one_sender.is_sorted_by(|a, b| a < b));
            }
        }
    });
}

#[test]
#[cfg_attr(target_pointer_width = "32", ignore = "its positions have 64 bits on every target")]
fn an_idle_channel_is_no_larger_than_tokios() {
    use tokio::sync::broadcast::channel as theirs;

    for room in [1, 2, 8, 1024] {
        assert!(bytes_held_by(|| channel::<u64>(room)) <= bytes_held_by(|| theirs::<u64>(room)));
        let of_arcs = bytes_held_by(|| channel::<Arc<u8>>(room));
        assert!(of_arcs <= bytes_held_by(|| theirs::<Arc<u8>>(room)), "{of_arcs} for {room}");
    }
}

#[test]
fn errors_say_what_happened() {
    let lag = RecvError::Lagged(2);
    assert_eq!(TryRecvError::from(lag).to_string(), "the receiver fell behind and missed 2 values");
    assert_eq!(
        RecvTimeoutError::Lagged(1).to_string(),
        "the receiver fell behind and missed 1 value"
    );
    assert_eq!(RecvTimeoutError::Timeout.to_string(), "timed out waiting to receive");
    assert!(TryRecvError::Disconnected.to_string().ends_with("no sender"));
}

#[test]
fn every_end_counts_the_others_and_a_receiver_its_values() {
    let (sender, receiver) = channel(2);
    assert_eq!((sender.weak_sender_count(), receiver.weak_sender_count()), (0, 0));
    let (weak, _other) = ([(); 2].map(|()| sender.downgrade()), sender.clone());
    assert_eq!((sender.weak_sender_count(), receiver.weak_sender_count()), (2, 2));
    assert_eq!(weak[0].sender_count(), 2);
    assert!(receiver.is_empty() && sender.send(1).is_ok() && !receiver.is_empty());
}
