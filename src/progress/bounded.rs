//! Rule 5: every retry loop and every chain of wake-ups is bounded, in time and in stack.

use core::cell::Cell;
use core::task::Context;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::task::Wake;
use std::vec::Vec;
use std::{thread, vec};

use super::gate::Sharing::*;
use super::gate::{Gate, Passage};
use super::table::for_each_gate;
use crate::channel::{self, Select};
use crate::sys::probe::{self, Point};

/// A task whose executor has shut down, so that waking it drops its future.
struct Orphan(Mutex<Option<Passage>>);

impl Wake for Orphan {
    fn wake(self: Arc<Self>) {
        let future = self.0.lock().unwrap().take();
        drop(future);
    }
}

#[test]
fn ten_thousand_wakers_may_drop_their_futures() {
    let test = |gate: &Gate| {
        let orphan = |_| {
            let (mut future, orphan) = (gate.future(), Arc::new(Orphan(Mutex::new(None))));
            let waker = orphan.clone().into();
            assert!(future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
            *orphan.0.lock().unwrap() = Some(future);
            orphan
        };
        let count = if cfg!(any(atomkit_emulated, atomkit_sanitize)) { 1000 } else { 10_000 };
        let orphans: Vec<_> = (0..count).map(orphan).collect();
        let openings = if gate.sharing == Finished { orphans.len() } else { 1 };
        thread::scope(|scope| {
            let open = || (0..openings).for_each(|_| assert!(gate.open()));
            thread::Builder::new().stack_size(512 << 10).spawn_scoped(scope, open).unwrap();
        });
        assert!(orphans.iter().all(|orphan| orphan.0.lock().unwrap().is_none()));
    };
    for_each_gate(|gate| gate.serves_tasks() && !matches!(gate.sharing, Alone | Open), test);
}

/// Checks that `work` reaches `point` fewer than `limit` times, though `rival` acts at every `period`th.
///
/// The rival stands for another thread. It runs on this one, so that it wins every race.
#[track_caller]
fn assert_bounded(
    (point, period, limit): (Point, usize, usize),
    mut rival: impl FnMut() + 'static,
    work: impl FnOnce(),
) {
    let steps = Rc::new(Cell::new(0_usize));
    let counted = steps.clone();
    let hook = move |reached| {
        if reached == point {
            counted.set(counted.get() + 1);
            if counted.get() < limit && counted.get().is_multiple_of(period) {
                rival();
            }
        }
        false
    };
    probe::with_hook(hook, work);
    assert!((period..limit).contains(&steps.get()), "it took {} steps", steps.get());
}

const BATCH: usize = 4096;
/// A rival that acts after every 64 slots makes each value cost some 32 looks.
const SCANS: (Point, usize, usize) = (Point::Scan, 64, 64 * BATCH);

/// Only in a ring does a sender look at slots before it claims them.
#[test]
fn send_many_finishes_beside_a_sender_that_keeps_sending() {
    let (sender, receiver) = channel::bounded_preallocated(4 * BATCH);
    let rival = sender.clone();
    let send = || sender.send_many(&mut vec![true; BATCH]).unwrap();
    assert_bounded(SCANS, move || rival.try_send(false).unwrap(), send);
    assert_eq!(receiver.try_iter().filter(|&is_ours| is_ours).count(), BATCH);
}

#[test]
fn recv_many_finishes_beside_a_receiver_that_keeps_receiving() {
    for (sender, receiver) in [channel::bounded_preallocated(4 * BATCH), channel::unbounded()] {
        sender.send_many(&mut vec![0; 4 * BATCH]).unwrap();
        let rival = receiver.clone();
        let receive = || assert_eq!(receiver.recv_many(&mut vec![], BATCH), Ok(BATCH));
        assert_bounded(SCANS, move || _ = rival.try_recv_weak(), receive);
    }
}

#[test]
fn recv_many_does_not_chase_a_sender_that_keeps_sending() {
    for (sender, receiver) in [channel::bounded(64), channel::unbounded()] {
        sender.send_many(&mut vec![0; 8]).unwrap();
        let receive = || assert!(receiver.recv_many(&mut vec![], usize::MAX).unwrap() >= 8);
        assert_bounded((Point::Scan, 1, 64), move || _ = sender.try_send_weak(0), receive);
    }
}

#[test]
fn a_wide_try_select_finishes_beside_a_thread_that_keeps_using_a_channel() {
    for width in [2, 64, 2000] {
        let channels: Vec<_> = (0..width).map(|_| channel::bounded(1)).collect();
        let mut select = Select::new();
        channels.iter().for_each(|(_, receiver)| _ = select.recv(receiver));
        let (sender, receiver) = channels[0].clone();
        let rival = move || assert!(sender.try_send(()).is_ok() && receiver.try_recv().is_ok());
        let limits = (Point::Case, 1, 2048 + 2 * width);
        assert_bounded(limits, rival, || assert!(select.try_select().is_err()));
    }
}
