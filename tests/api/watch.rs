//! `channel::watch`. `fanout` has the rules of progress, which it shares with `broadcast`.

use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll::{Pending, Ready};
use std::thread;
use std::time::{Duration, Instant};

use atomkit::channel::watch::{Sender, channel};
use atomkit::channel::{RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError};

use crate::support::{
    Census, MOMENT, Task, assert_times_out, bytes_held_by, must_finish, panic_of, race,
    released_by, scaled, spin_until,
};

#[test]
fn each_receiver_remembers_what_it_has_seen() {
    let (sender, mut receiver) = channel(0);
    assert!(!receiver.has_changed() && !receiver.borrow().has_changed());
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));

    sender.send(1).unwrap();
    sender.send(2).unwrap();
    let (mut clone, late) = (receiver.clone(), sender.subscribe());
    assert!(receiver.borrow().has_changed() && receiver.has_changed());
    assert!(receiver.borrow_and_update().has_changed() && !receiver.has_changed());
    assert!(!late.has_changed() && !sender.borrow().has_changed());
    assert_eq!((clone.try_recv(), clone.try_recv()), (Ok(2), Err(TryRecvError::Empty)));

    receiver.mark_changed();
    assert_eq!((receiver.changed(), receiver.has_changed()), (Ok(()), false));
    sender.send(3).unwrap();
    receiver.mark_unchanged();
    assert!(!receiver.has_changed() && late.has_changed());
    assert_eq!(format!("{receiver:?} {0:?} {0}", late.borrow()), "Receiver { .. } 3 3");
}

#[test]
fn with_no_receiver_a_value_is_handed_back_or_stored() {
    let sender = Sender::<u8>::default();
    assert_eq!(sender.send(1), Err(SendError(1)));
    assert_eq!(sender.try_send(2), Err(TrySendError::Disconnected(2)));
    assert_eq!(sender.send_replace(3), 0);
    sender.send_modify(|value| *value += 1);
    let receiver = sender.subscribe();
    assert_eq!(*receiver.borrow(), 4);
    assert_eq!((sender.is_disconnected(), sender.send(5)), (false, Ok(())));
}

#[test]
fn the_last_value_comes_before_the_disconnection() {
    let (sender, mut receiver) = channel(0);
    let (mut second, mut third, clone) = (receiver.clone(), receiver.clone(), sender.clone());
    assert_eq!((receiver.sender_count(), sender.receiver_count()), (2, 3));
    assert!(sender.same_channel(&clone) && !receiver.same_channel(&channel(0).1));
    sender.send(1).unwrap();
    drop((sender, clone));

    assert!(receiver.is_disconnected() && receiver.has_changed());
    assert_eq!((receiver.changed(), receiver.changed()), (Ok(()), Err(RecvError)));
    assert_eq!(Task::block_on(second.recv_async()), Ok(1));
    assert_eq!(second.try_recv(), Err(TryRecvError::Disconnected));
    assert_eq!(second.recv_timeout(Duration::MAX), Err(RecvTimeoutError::Disconnected));
    assert!(third.wait_for(|&value| value == 2).is_err());
    assert_eq!(*third.wait_for(|&value| value == 1).unwrap(), 1);
    assert_eq!(*Task::block_on(third.wait_for_async(|&value| value == 1)).unwrap(), 1);
    let late = third.wait_for_timeout(Duration::ZERO, |_| false);
    assert_eq!(late.unwrap_err(), RecvTimeoutError::Disconnected);
}

#[test]
fn waits_block_until_a_send_or_their_deadline() {
    let (sender, mut receiver) = channel(0);
    assert_times_out(|time| receiver.changed_timeout(time).is_ok());
    assert_times_out(|time| receiver.changed_deadline(Instant::now() + time).is_ok());
    assert_times_out(|time| receiver.recv_timeout(time).is_ok());
    assert_times_out(|time| receiver.recv_deadline(Instant::now() + time).is_ok());
    assert_times_out(|time| receiver.wait_for_deadline(Instant::now() + time, |_| false).is_ok());

    assert_eq!(released_by(|| receiver.recv(), || sender.send(1).unwrap()), Ok(1));
    let count_up = || (2..=4).for_each(|value| sender.send(value).unwrap());
    assert_eq!(released_by(|| *receiver.wait_for(|&value| value == 4).unwrap(), count_up), 4);
    assert_eq!(released_by(|| receiver.changed(), || drop(sender)), Err(RecvError));
}

#[test]
fn a_busy_sender_does_not_put_off_a_timeout() {
    must_finish(|| {
        let ((sender, mut receiver), is_over) = (channel(0u64), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Relaxed) {
                    sender.send_modify(|count| *count += 1);
                }
            });
            assert_times_out(|time| receiver.wait_for_timeout(time, |_| false).is_ok());
            is_over.store(true, Relaxed);
        });
    });
}

#[test]
fn a_task_tests_each_value_once() {
    let ((sender, mut receiver), task, mut tested) = (channel(0), Task::calm(), Vec::new());
    {
        let mut wait = pin!(receiver.wait_for_async(|&value| (tested.push(value), value == 2).1));
        assert!(task.poll(&mut wait).is_pending() && task.poll(&mut wait).is_pending());
        sender.send(1).unwrap();
        assert!(task.poll(&mut wait).is_pending());
        sender.send(2).unwrap();
        assert!(matches!(task.poll(&mut wait), Ready(Ok(value)) if value.has_changed()));
    }
    assert_eq!((tested, task.wakes(), receiver.has_changed()), (vec![0, 1, 2], 2, false));
}

#[test]
fn only_a_reported_change_wakes_anybody() {
    let ((sender, mut receiver), task) = (channel(0), Task::calm());
    let mut changed = pin!(receiver.changed_async());
    assert_eq!(task.poll(&mut changed), Pending);
    assert!(!sender.send_if_modified(|_| false));
    let fail_halfway = |value: &mut _| {
        *value = 1;
        panic!();
    };
    assert!(panic_of(|| sender.send_modify(fail_halfway)).is_some());
    assert_eq!((task.wakes(), task.poll(&mut changed), *sender.borrow()), (0, Pending, 1));
    assert!(sender.send_if_modified(|_| true));
    assert_eq!((task.wakes(), task.poll(&mut changed)), (1, Ready(Ok(()))));
}

#[test]
fn a_panic_in_a_test_or_a_destructor_leaves_the_channel_usable() {
    let census = Census::default();
    let (sender, mut receiver) = channel(census.bomb());
    assert!(panic_of(|| receiver.wait_for(|_| panic!()).is_ok()).is_some());
    assert!(panic_of(|| sender.send(census.token(1))).is_some());
    assert!(receiver.has_changed() && receiver.borrow().id() == 1);
    assert!(sender.try_send(census.token(2)).is_ok() && census.live() == 1);
}

#[test]
fn a_replaced_value_may_use_the_channel_as_it_is_dropped() {
    struct Peek(Option<Sender<Peek>>);
    impl Drop for Peek {
        fn drop(&mut self) {
            assert!(self.0.as_ref().is_none_or(|sender| sender.borrow().0.is_none()));
        }
    }
    must_finish(|| {
        let (sender, _receiver) = channel(Peek(None));
        sender.send_replace(Peek(Some(sender.clone())));
        assert!(sender.send(Peek(None)).is_ok());
        sender.send_replace(Peek(Some(sender.clone())));
        assert!(sender.try_send(Peek(None)).is_ok());
    });
}

#[test]
fn a_nested_borrow_passes_a_waiting_sender() {
    must_finish(|| {
        let (sender, receiver) = channel(0);
        thread::scope(|scope| {
            let outer = receiver.borrow();
            assert_eq!(sender.try_send(1), Err(TrySendError::Full(1)));
            let send = scope.spawn(|| sender.send(1));
            thread::sleep(MOMENT);
            // If each of these waited for long, the test would not finish.
            assert!((0..1000).all(|_| *receiver.borrow() == 0 && *sender.borrow() == 0));

            let inner = receiver.borrow();
            drop(outer);
            thread::sleep(MOMENT);
            assert!(*inner == 0 && *receiver.borrow() == 0 && !send.is_finished());
            assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
        });
        assert_eq!(*receiver.borrow(), 1);
    });
}

#[test]
fn a_borrower_can_wait_for_another_thread_that_borrows() {
    must_finish(|| {
        let (sender, receiver) = channel(0);
        thread::scope(|scope| {
            let _held = receiver.borrow();
            scope.spawn(|| sender.send(1));
            thread::sleep(MOMENT);
            assert_eq!(scope.spawn(|| *receiver.borrow()).join().unwrap(), 0);
        });
    });
}

#[test]
fn borrows_of_two_channels_in_any_order_see_whole_values_and_let_senders_in() {
    must_finish(|| {
        let (rounds, channels) = (scaled(5000), [channel([0u32; 8]), channel([0; 8])]);
        race(5, |me| {
            let [(sender, first), (_, second)] = [&channels[me % 2], &channels[1 - me % 2]];
            if me < 2 {
                return (1..=rounds).for_each(|round| sender.send([round; 8]).unwrap());
            }
            loop {
                let (outer, other, inner) = (first.borrow(), second.borrow(), first.borrow());
                assert!(*outer == *inner && *outer == [outer[0]; 8] && *other == [other[0]; 8]);
                if outer[0] == rounds && other[0] == rounds {
                    return;
                }
            }
        });
    });
}

#[test]
fn threads_and_tasks_follow_several_senders_to_the_end() {
    must_finish(|| {
        let (rounds, (sender, receiver)) = (scaled(10_000), channel(0u32));
        race(5, |me| {
            let (mut receiver, mut last) = (receiver.clone(), 0);
            if me < 2 {
                return (0..rounds).for_each(|_| sender.send_modify(|count| *count += 1));
            }
            receiver.mark_changed();
            while last < 2 * rounds {
                let next =
                    if me == 2 { receiver.recv() } else { Task::block_on(receiver.recv_async()) };
                let before = std::mem::replace(&mut last, next.unwrap());
                assert!(last > before || last == 0);
            }
        });
    });
}

#[test]
fn an_idle_channel_is_smaller_than_tokios() {
    assert!(bytes_held_by(|| channel(0u64)) < bytes_held_by(|| tokio::sync::watch::channel(0u64)));
}

/// Runs `check` while a sender waits for another thread's borrow, which lasts until `check` returns.
fn beside_a_waiting_sender(sender: &Sender<u32>, check: impl FnOnce() + Send) {
    thread::scope(|scope| {
        let _held = sender.borrow();
        scope.spawn(|| sender.send_modify(|value| *value += 1));
        let checker = scope.spawn(|| {
            let (mut probe, task) = (sender.subscribe(), Task::calm());
            spin_until(|| task.poll(&mut pin!(probe.wait_for_async(|_| true))).is_pending());
            check();
        });
        checker.join().unwrap();
    });
}

#[test]
fn only_a_call_that_cannot_wait_passes_a_waiting_sender_at_once() {
    must_finish(|| {
        let (sender, receiver) = channel(0);
        sender.send(1).unwrap();
        beside_a_waiting_sender(&sender, || {
            // If each of these gave way for long, the test would not finish.
            for _ in 0..scaled(200) {
                let (mut stale, task) = (receiver.clone(), Task::calm());
                assert!(task.poll(&mut pin!(stale.recv_async())).is_pending());
                assert!(task.poll(&mut pin!(stale.wait_for_async(|_| true))).is_pending());
                assert!(stale.wait_for_timeout(Duration::ZERO, |_| true).is_err());
                assert_eq!(stale.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Timeout));
                assert_eq!(stale.try_recv(), Ok(1));
            }
        });
    });
}

#[test]
fn a_borrower_can_wait_for_a_task_that_borrows() {
    must_finish(|| {
        let (sender, mut receiver) = channel(0);
        beside_a_waiting_sender(&sender, || {
            let (task, mut future) = (Task::calm(), pin!(receiver.wait_for_async(|_| true)));
            let polls = (1..).find(|_| task.poll(&mut future).is_ready()).unwrap();
            // Each poll replaces the alarm of the one before.
            assert!(polls > 1 && task.wakes() < 2 * polls && task.wakers() <= 2);
        });
    });
}

#[test]
fn a_slow_change_blocks_no_future_and_no_timed_call() {
    must_finish(|| {
        let (sender, mut receiver) = channel(0);
        sender.send(1).unwrap();
        // The closure changes nothing, so the sender wakes nobody when it leaves.
        let (task, mut other) = (Task::calm(), receiver.clone());
        let mut receiving = pin!(receiver.recv_async());
        sender.send_if_modified(|_| {
            assert!(task.poll(&mut receiving).is_pending());
            assert_eq!(other.recv_timeout(MOMENT), Err(RecvTimeoutError::Timeout));
            false
        });
        spin_until(|| task.wakes() > 0);
        assert_eq!(task.poll(&mut receiving), Ready(Ok(1)));
    });
}

#[test]
fn a_borrow_of_another_channel_is_no_reason_to_pass_a_waiting_sender() {
    must_finish(|| {
        let ((sender, mut receiver), (_, other)) = (channel(0), channel(0));
        beside_a_waiting_sender(&sender, || {
            let _other = other.borrow();
            assert!(Task::calm().poll(&mut pin!(receiver.wait_for_async(|_| true))).is_pending());
        });
    });
}

#[test]
fn the_last_nested_borrow_wakes_the_sender() {
    must_finish(|| {
        let (sender, receiver) = channel(0);
        thread::scope(|scope| {
            let outer = receiver.borrow();
            scope.spawn(|| sender.send(1));
            thread::sleep(MOMENT);
            let inner = receiver.borrow();
            drop(outer);
            thread::sleep(MOMENT);
            drop(inner);
        });
        assert_eq!(*receiver.borrow(), 1);
    });
}

/// The senders hand the lock to each other, so it is never free.
#[test]
#[cfg_attr(miri, ignore = "a poll there takes longer than a sender gives way")]
fn slow_senders_do_not_starve_a_task() {
    must_finish(|| {
        let ((sender, mut receiver), is_done) = (channel(0u32), AtomicBool::new(false));
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    while !is_done.load(Relaxed) {
                        sender.send_modify(|sends| (thread::sleep(MOMENT / 2), *sends += 1).1);
                    }
                });
            }
            let sends = [(); 3].map(|()| Task::block_on(receiver.recv_async()).unwrap());
            is_done.store(true, Relaxed);
            assert!(sends[2] < 150, "the task got in after {sends:?} sends");
        });
    });
}
