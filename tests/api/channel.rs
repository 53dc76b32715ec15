//! The queues, at each kind of capacity.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use atomkit::channel::{
    Receiver, RecvError, RecvTimeoutError, SendError, SendTimeoutError, Sender, TryRecvError,
    TrySendError, bounded, bounded_preallocated, unbounded,
};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{
    Census, allocations_in, assert_frees_all, assert_times_out, at_thread_exit, bytes_held_by,
    must_finish, panic_of, race, released_by, scaled, seeded, spin_until,
};

pub fn channel<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(unbounded, bounded)
}

/// A limit so high that the channel is a list of blocks, whatever its values.
pub const LARGE: usize = 2100;

/// Filling the larger ones takes Miri minutes.
fn capacities() -> impl Iterator<Item = usize> {
    [0, 1, 3, 64, LARGE].into_iter().filter(|&size| size < 64 || !cfg!(miri))
}

pub fn on_each(test: fn(Option<usize>)) {
    for capacity in capacities().map(Some).chain([None]) {
        must_finish(move || test(capacity));
    }
}

/// Runs `test` on each bounded channel, filled with zeroes.
pub fn on_each_full(test: fn(Sender<usize>, Receiver<usize>)) {
    for capacity in capacities() {
        must_finish(move || {
            let (sender, receiver) = bounded(capacity);
            (0..capacity).for_each(|_| sender.send(0).unwrap());
            test(sender, receiver);
        });
    }
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn it_matches_a_deque(capacity in proptest::option::of(0..9usize), bursts in vec((any::<bool>(), 0..if cfg!(miri) { 10 } else { 200 }), 0..12)) {
        let ((sender, receiver), mut plain) = (channel(capacity), VecDeque::new());
        prop_assert_eq!((sender.capacity(), receiver.capacity()), (capacity, capacity));
        for (value, sends) in bursts.into_iter().flat_map(|(sends, count)| (0..count).map(move |_| sends)).enumerate() {
            if !sends {
                prop_assert_eq!(receiver.try_recv(), plain.pop_front().ok_or(TryRecvError::Empty));
            } else if Some(plain.len()) == capacity {
                prop_assert_eq!(sender.try_send(value), Err(TrySendError::Full(value)));
            } else {
                prop_assert_eq!(sender.try_send(value), Ok(()));
                plain.push_back(value);
            }
            prop_assert_eq!((sender.len(), receiver.is_empty()), (plain.len(), plain.is_empty()));
            prop_assert_eq!((receiver.len(), sender.is_empty()), (plain.len(), plain.is_empty()));
        }
        drop(sender);
        prop_assert!(receiver.clone().into_iter().take(1).chain(receiver.try_iter()).eq(plain));
        prop_assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    }
}

#[test]
fn every_value_arrives_once_and_in_its_senders_order() {
    on_each(|capacity| {
        let each: usize = scaled(5000);
        let census = Census::default();
        let (sender, receiver) = channel(capacity);
        let senders = Mutex::new(vec![sender; 4]);
        let soon = |step: usize| Duration::from_micros(step as u64 % 20);
        let received = race(8, |index| {
            let mut ids = Vec::new();
            if index < 4 {
                let sender = senders.lock().unwrap().pop().unwrap();
                for step in 0..each {
                    let sent = sender.send_timeout(census.token(index * each + step), soon(step));
                    sent.or_else(|error| sender.send(error.into_inner())).unwrap();
                }
            } else if index < 6 {
                ids.extend(receiver.iter().map(|token| token.id()));
            } else {
                let attempts = (0..).map(|step| receiver.recv_timeout(soon(step)));
                let open = attempts
                    .take_while(|result| !matches!(result, Err(RecvTimeoutError::Disconnected)));
                ids.extend(open.flatten().map(|token| token.id()));
            }
            assert!((0..4).all(|sender| ids.iter().filter(|&id| id / each == sender).is_sorted()));
            ids
        });
        let mut all = received.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..4 * each));
    });
}

#[test]
fn blocked_calls_time_out_and_are_woken() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        assert_times_out(|timeout| {
            receiver.recv_timeout(timeout) != Err(RecvTimeoutError::Timeout)
        });
        assert_eq!(receiver.recv_deadline(Instant::now()), Err(RecvTimeoutError::Timeout));
        let all = || race(3, |_| receiver.recv_timeout(Duration::MAX));
        assert_eq!(released_by(all, || (0..3).for_each(|_| sender.send(1).unwrap())), [Ok(1); 3]);

        let Some(capacity) = capacity else { return };
        (0..capacity).for_each(|_| sender.send(2).unwrap());
        assert_times_out(|timeout| {
            sender.send_timeout(9, timeout) != Err(SendTimeoutError::Timeout(9))
        });
        assert_eq!(sender.send_deadline(9, Instant::now()), Err(SendTimeoutError::Timeout(9)));
        let all = || race(3, |_| sender.send_timeout(2, Duration::MAX));
        assert_eq!(
            released_by(all, || assert_eq!(receiver.iter().take(3).sum::<i32>(), 6)),
            [Ok(()); 3]
        );
    });
}

#[test]
fn the_last_end_releases_every_blocked_call() {
    on_each(|capacity| {
        let (sender, receiver) = channel::<u8>(capacity);
        drop(sender.clone());
        assert_eq!(
            released_by(|| race(3, |_| receiver.recv()), || drop(sender)),
            [Err(RecvError); 3]
        );

        let Some(capacity) = capacity else { return };
        let (sender, receiver) = bounded(capacity);
        drop(receiver.clone());
        (0..capacity).for_each(|_| sender.send(0).unwrap());
        let refused = released_by(|| race(3, |index| sender.send(index)), || drop(receiver));
        assert_eq!(refused, [0, 1, 2].map(|index| Err(SendError(index))));
    });
}

#[test]
fn an_owned_iterator_gives_every_value_and_then_ends() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let send = move || (0..5).for_each(|value| sender.send(value).unwrap());
        assert_eq!(released_by(|| Vec::from_iter(receiver), send), [0, 1, 2, 3, 4]);
    });
}

#[test]
fn a_rendezvous_try_succeeds_once_the_other_side_waits() {
    must_finish(|| {
        let (sender, receiver) = bounded(0);
        assert_eq!(released_by(|| receiver.recv(), || while sender.try_send(1).is_err() {}), Ok(1));
        assert_eq!(
            released_by(|| sender.send(2), || while receiver.try_recv() != Ok(2) {}),
            Ok(())
        );
    });
}

#[test]
fn the_last_receiver_drops_what_is_queued_even_past_a_panic() {
    for capacity in [Some(1000), None] {
        let census = Census::default();
        let (sender, receiver) = channel(capacity);
        for id in 0..if cfg!(miri) { 80 } else { 1000 } {
            sender.send(if id == 50 { census.bomb() } else { census.token(id) }).unwrap();
        }
        assert!(panic_of(|| drop(receiver)).is_some());
        assert_eq!(census.live(), 0);
        assert!(
            matches!(sender.try_send(census.token(7)), Err(TrySendError::Disconnected(token)) if token.id() == 7)
        );
    }
}

#[test]
fn a_receiver_dropped_under_senders_leaks_nothing() {
    on_each(|capacity| {
        let rounds = if cfg!(miri) { 1 } else { scaled(200) };
        for _ in 0..rounds {
            let (census, (sender, receiver)) = (Census::default(), channel(capacity));
            let receiver = Mutex::new(Some(receiver));
            race(3, |index| match index {
                0 => receiver.lock().unwrap().take().into_iter().flatten().take(20).for_each(drop),
                _ => while sender.send(census.token(0)).is_ok() {},
            });
            assert_eq!(census.live(), 0);
        }
    });
}

#[test]
fn large_empty_and_very_many_values_work() {
    let (sender, receiver) = unbounded();
    sender.send([7u8; 40_000]).unwrap();
    assert_eq!(receiver.recv().unwrap()[39_999], 7);

    let (sender, receiver) = unbounded();
    (0..scaled(1_000_000)).for_each(|_| sender.send(()).unwrap());
    assert_eq!(receiver.len(), scaled(1_000_000));
    assert!(panic_of(|| bounded_preallocated::<u8>(usize::MAX)).is_some());
    let (sender, receiver) = bounded(usize::MAX);
    assert_eq!((sender.try_send(1), receiver.room()), (Ok(()), Some(usize::MAX - 1)));
}

#[test]
fn a_thread_local_destructor_can_use_a_channel() {
    let (sender, receiver) = unbounded();
    let (done, finished) = unbounded();
    race(4, |_| {
        let (own, sender, done) = (receiver.clone(), sender.clone(), done.clone());
        at_thread_exit(move || {
            (0..300).for_each(|_| sender.send(()).unwrap());
            done.send(own.iter().take(300).count()).unwrap();
        });
        // Takes a thread index, which the thread has given back by the time of the destructor above.
        assert!(finished.len() <= 4);
    });
    assert!(finished.try_iter().eq([300; 4]));
}

#[test]
fn errors_say_what_happened() {
    assert_eq!(format!("{0} {0:?}", TrySendError::Full(())), "sending on a full channel Full(..)");
    assert_eq!(SendTimeoutError::from(SendError(())).to_string(), SendError(()).to_string());
    assert_eq!(TryRecvError::from(RecvError).to_string(), RecvError.to_string());
    assert_eq!(RecvTimeoutError::Timeout.to_string(), "timed out waiting to receive");
    let closed = format!("{0} {0:?}", SendError(()));
    assert_eq!(closed, "sending on a channel with no receiver SendError(..)");
}

#[test]
fn every_block_is_freed() {
    on_each(|capacity| {
        assert_frees_all(|| {
            let (sender, receiver) = channel(capacity);
            let count = if cfg!(miri) { 100 } else { 3000 };
            let sent = (0..count).filter(|&value| sender.try_send(value).is_ok()).count();
            assert_eq!(receiver.try_iter().take(sent / 2).count(), sent / 2);
        });
    });
}

#[test]
fn errors_say_which_kind_they_are() {
    let sends = [TrySendError::Full(()), TrySendError::Disconnected(())];
    let timed_sends = [SendTimeoutError::Timeout(()), SendTimeoutError::Disconnected(())];
    let receives = [TryRecvError::Empty, TryRecvError::Disconnected];
    let timed_receives = [RecvTimeoutError::Timeout, RecvTimeoutError::Disconnected];
    let kinds = [
        sends.map(|error| (error.is_full(), error.is_disconnected())),
        timed_sends.map(|error| (error.is_timeout(), error.is_disconnected())),
        receives.map(|error| (error.is_empty(), error.is_disconnected())),
        timed_receives.map(|error| (error.is_timeout(), error.is_disconnected())),
    ];
    assert_eq!(kinds, [[(true, false), (false, true)]; 4]);
}

#[test]
fn two_destructors_that_panic_do_not_abort() {
    for capacity in [Some(100), None] {
        let (census, (sender, receiver)) = (Census::default(), channel(capacity));
        let tokens = [census.bomb(), census.token(1), census.bomb(), census.token(2)];
        tokens.into_iter().for_each(|token| sender.send(token).unwrap());
        assert!(panic_of(|| drop(receiver)).is_some());
        assert_eq!(census.live(), 0);
    }
}

#[test]
fn a_weak_sender_neither_keeps_a_channel_open_nor_reopens_it() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let weak = sender.downgrade().clone();
        let upgraded = weak.upgrade().unwrap();
        assert!(upgraded.same_channel(&sender) && !upgraded.same_channel(&channel(capacity).0));
        drop(sender);
        let send = move || upgraded.send(1).unwrap();
        assert_eq!(released_by(|| Vec::from_iter(&receiver), send), [1]);
        assert!(weak.upgrade().is_none());
    });
}

#[test]
fn weak_calls_are_exact_when_no_other_thread_is_in_the_way() {
    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let room = capacity.unwrap_or(100);
        assert!((0..room).all(|value| sender.try_send_weak(value).is_ok()));
        assert_eq!(
            (sender.is_full(), receiver.is_full()),
            (capacity.is_some(), capacity.is_some())
        );
        if capacity.is_some() {
            assert_eq!(sender.try_send_weak(7), Err(TrySendError::Full(7)));
        }
        assert!((0..room).all(|value| receiver.try_recv_weak() == Ok(value)));
        assert_eq!(receiver.try_recv_weak(), Err(TryRecvError::Empty));

        let send = || spin_until(|| sender.try_send_weak(1).is_ok());
        assert_eq!(released_by(|| receiver.recv(), send), Ok(1));
        drop(sender);
        assert_eq!(receiver.try_recv_weak(), Err(TryRecvError::Disconnected));
        let (sender, _) = channel(capacity);
        assert_eq!(sender.try_send_weak(7), Err(TrySendError::Disconnected(7)));
    });
}

#[test]
fn an_unused_or_drained_channel_is_small() {
    let after = |count| {
        bytes_held_by(|| {
            let (sender, receiver) = unbounded();
            (0..count).for_each(|_| sender.send([0u8; 256]).unwrap());
            assert_eq!(receiver.try_iter().count(), count);
            (sender, receiver)
        })
    };
    let (unused, drained) = (after(0), after(scaled(10_000)));
    assert!(unused <= 600 && drained <= unused + 4300, "{unused} and {drained} bytes");
    assert!(bytes_held_by(|| bounded::<[u8; 256]>(0)) <= 256);
}

#[test]
fn a_high_limit_costs_only_what_is_queued_unless_it_is_preallocated() {
    let pass_through = |(sender, receiver): &(Sender<[u8; 1024]>, Receiver<_>)| {
        (0..scaled(3000))
            .for_each(|_| assert!(sender.send([0; _]).is_ok() && receiver.recv().is_ok()));
    };
    let held = bytes_held_by(|| Some(bounded(100_000)).inspect(pass_through));
    assert!(held <= 16 << 10, "{held} bytes");
    let ends = bounded_preallocated(1000);
    assert_eq!(allocations_in(|| pass_through(&ends)), 0);
}

#[test]
fn a_receive_future_has_no_room_for_a_value_and_a_send_future_has_one() {
    let (sender, receiver) = bounded::<[u8; 4096]>(1);
    assert!(size_of_val(&receiver.recv_async()) <= 256);
    assert!(size_of_val(&sender.send_async([0; _])) <= 4096 + 256);
}

#[test]
fn values_keep_their_alignment_and_their_bytes_on_every_path() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(Box<usize>, u8);

    on_each(|capacity| {
        let (sender, receiver) = channel(capacity);
        let values = Vec::from_iter((0..scaled(300)).map(|number| Aligned(Box::new(number), 7)));
        let sent = values.clone();
        let send = move || sent.into_iter().all(|value| sender.send(value).is_ok());
        let sending = std::thread::spawn(send);
        let receive = |turn| match turn % 3 {
            0 => receiver.recv(),
            1 => crate::support::Task::block_on(receiver.recv_async()),
            _ => atomkit::channel::select! { recv(receiver) -> value => value },
        };
        assert!((0..).map_while(|turn| receive(turn).ok()).eq(values));
        assert!(sending.join().unwrap());
    });
}

#[test]
#[cfg_attr(miri, ignore = "needs a thread to spin and to fall asleep within 20 ms")]
fn a_thread_whose_spins_fail_finishes_the_operation_of_a_blocked_thread() {
    let (sender, receiver) = bounded(1);
    (0..5).for_each(|_| assert!(receiver.recv_timeout(Duration::from_millis(20)).is_err()));
    let send = || assert_eq!((sender.send(1), sender.len()), (Ok(()), 0));
    assert_eq!(released_by(|| receiver.recv(), send), Ok(1));
    sender.send(2).unwrap();
    let receive = || assert_eq!((receiver.recv(), receiver.try_recv()), (Ok(2), Ok(3)));
    assert_eq!(released_by(|| sender.send(3), receive), Ok(()));
}

#[cfg(all(
    target_os = "linux",
    not(any(miri, atomkit_portable, atomkit_sanitize, atomkit_emulated))
))]
#[test]
fn a_large_bounded_channel_is_not_touched_until_it_is_used() {
    fn resident_kib() -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim_end_matches("kB").trim().parse().unwrap()
    }

    crate::support::linux::sandbox::in_own_process(|| {
        let before = resident_kib();
        let (sender, receiver) = bounded(262_144);
        sender.send([1u8; 256]).unwrap();
        drop((sender, receiver));
        // The buffer is 66 MiB. Huge pages of it, and of this program's code, may have been mapped.
        assert!(resident_kib() < before + 32 * 1024);
    });
}

#[test]
fn receivers_know_their_channel() {
    on_each(|capacity| {
        let [(_, receiver), (_, other)] = [(); 2].map(|()| channel::<u8>(capacity));
        assert!(receiver.same_channel(&receiver.clone()) && !receiver.same_channel(&other));
    });
}

#[test]
#[cfg(target_pointer_width = "64")]
fn an_unused_unbounded_channel_holds_about_half_a_kibibyte() {
    let bytes = crate::support::bytes_held_by(unbounded::<[u8; 256]>);
    assert!((1..=552).contains(&bytes), "{bytes}");
}
