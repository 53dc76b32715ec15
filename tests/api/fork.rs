//! What the table in `docs/architecture.md` says works in the child of a `fork`.

#![cfg(all(
    target_os = "linux",
    target_has_atomic = "64",
    not(any(miri, atomkit_sanitize, atomkit_emulated))
))]

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Barrier, Mutex};
use std::time::Duration;

use atomkit::bytes::AtomicBytes;
use atomkit::channel::spsc;
use atomkit::counter::{
    ApproxCounter, Counter, HighWater, IdGenerator, LowWater, MonotonicCounter, ShardedCounter,
    ShardedIdGenerator,
};
use atomkit::event::CancellationToken;
use atomkit::lockfree::{OnceSlot, Stack};
use atomkit::{Arc, Arena, Atomic, AtomicCell, Rcu, fence, wait};

use crate::support::linux::holds_after_fork;
use crate::support::{race, released_by, scaled, spin_until};

/// Forks again and again while another thread repeats `busy`, and runs `in_child` in each child.
#[track_caller]
fn beside_busy_thread(busy: impl Fn() + Sync, in_child: impl Fn() -> bool + Sync) {
    // The first call in a process takes the loader's lock, so it has to come before any fork.
    fence::enable_asymmetric();
    let (has_begun, stop) = (AtomicBool::new(false), AtomicBool::new(false));
    let results = race(2, |index| {
        if index == 0 {
            spin_until(|| has_begun.load(SeqCst));
            let held = (0..scaled(20)).all(|_| holds_after_fork(&in_child));
            stop.store(true, SeqCst);
            return held;
        }
        while !stop.load(SeqCst) {
            has_begun.store(true, SeqCst);
            busy();
        }
        true
    });
    assert!(results[0], "a child failed or hung");
}

/// Forks while another thread holds what `take` returns.
#[track_caller]
fn beside_holder<G>(take: impl Fn() -> G + Sync, in_child: impl Fn() -> bool + Sync) {
    fence::enable_asymmetric();
    let step = Barrier::new(2);
    let results = race(2, |index| {
        let _taken = (index == 1).then(&take);
        step.wait();
        let held = index == 1 || holds_after_fork(&in_child);
        step.wait();
        held
    });
    assert!(results[0], "the child failed or hung");
}

/// Each `add` raises `read` by one in the child, wherever the lost thread was in its own.
#[track_caller]
fn keeps_counting(add: impl Fn() + Sync, read: impl Fn() -> i64 + Sync) {
    let in_child = || {
        let before = read();
        (0..1000).for_each(|_| add());
        read() == before + 1000
    };
    beside_busy_thread(|| (add(), _ = read()).0, in_child);
}

#[test]
fn lock_free_atomics_work() {
    let (atomic, cell) = (Atomic::new(0), AtomicCell::new((0u32, 0u16)));
    keeps_counting(|| _ = atomic.fetch_add(1, SeqCst), || atomic.load(SeqCst));
    keeps_counting(|| _ = cell.update(|(count, tag)| (count + 1, !tag)), || cell.load().0.into());
    if Atomic::<i128>::is_lock_free() {
        let wide = Atomic::new(0i128);
        keeps_counting(|| _ = wide.fetch_add(1, SeqCst), || wide.load(SeqCst) as i64);
    }
}

#[test]
fn atomic_bytes_work() {
    let bytes = AtomicBytes::zeroed(100);
    let in_child = || {
        bytes.write(0, &[2; 100], SeqCst);
        bytes.to_vec(SeqCst) == [2; 100]
    };
    beside_busy_thread(|| bytes.write(0, &[1; 100], SeqCst), in_child);
}

#[test]
fn counters_in_one_atomic_work() {
    let (counter, monotonic) = (Counter::new(0i64), MonotonicCounter::new(0u64));
    keeps_counting(|| _ = counter.inc(), || counter.get());
    keeps_counting(|| _ = monotonic.inc(), || monotonic.get().cast_signed());
    let (high, low) = (HighWater::new(0i64), LowWater::new(0i64));
    keeps_counting(|| _ = high.observe(high.get() + 1), || high.get());
    keeps_counting(|| _ = low.observe(low.get() - 1), || -low.get());
    let ids = IdGenerator::new(0);
    keeps_counting(|| _ = ids.next(), || (!ids.remaining()).cast_signed());
}

#[test]
fn sharded_counters_work() {
    let (exact, approx) = (ShardedCounter::new(), ApproxCounter::new(8));
    keeps_counting(|| exact.inc(), || exact.sum());
    keeps_counting(|| approx.inc(), || approx.sum());
}

#[test]
fn an_approximate_counter_works_after_a_lost_flush() {
    let counter = ApproxCounter::new(8);
    let in_child = || {
        let before = counter.sum();
        (0..1000).for_each(|_| counter.inc());
        counter.sum() == before + 1000
    };
    beside_busy_thread(|| (counter.inc(), counter.flush()).0, in_child);
}

#[test]
fn sharded_ids_stay_unique_in_the_child_and_repeat_the_parents() {
    let ids = ShardedIdGenerator::new(0);
    let first = ids.next();
    assert!(holds_after_fork(|| ids.next() == first + 1));
    assert_eq!(ids.next(), first + 1);
    let in_child = || BTreeSet::from_iter((0..3000).map(|_| ids.next())).len() == 3000;
    beside_busy_thread(|| _ = ids.next(), in_child);
}

#[test]
fn a_lost_guard_keeps_its_value_until_the_rcu_is_dropped() {
    let value = std::sync::Arc::new(1);
    let cell = std::sync::Arc::new(Rcu::from_arc(value.clone()));
    let in_child = || {
        cell.store(2);
        let is_kept = *cell.read() == 2 && std::sync::Arc::strong_count(&value) > 1;
        // SAFETY: the guard's thread does not exist here, and the child ends without using `cell`.
        drop(unsafe { std::ptr::read(&cell) });
        is_kept && std::sync::Arc::strong_count(&value) == 1
    };
    beside_holder(|| cell.read(), in_child);
}

#[test]
fn a_stack_loses_only_the_value_that_was_being_popped() {
    let stack = Stack::from_iter([0, 0]);
    let in_child = || {
        (1..=200).for_each(|value| stack.push(value));
        let is_in_order = (1..=200).rev().all(|value| stack.pop() == Some(value));
        is_in_order && matches!(stack.pop_all().count(), 1 | 2)
    };
    beside_busy_thread(|| stack.push(stack.pop().unwrap()), in_child);
}

#[test]
fn an_arena_works() {
    // The values of the busy thread would fill the memory if nothing limited them.
    let arena = Arena::with_limit(1 << 22);
    let busy = || {
        if arena.len() < 1 << 21 {
            arena.alloc(0u16);
        }
    };
    let in_child = || {
        let values = Vec::from_iter((1..=5000).map(|value| arena.alloc(value)));
        values.into_iter().map(|value| *value).eq(1..=5000)
    };
    beside_busy_thread(busy, in_child);
}

#[test]
fn an_arc_works_and_keeps_the_references_of_lost_threads() {
    let arc = Arc::new(7);
    let works = || Arc::downgrade(&arc.clone()).upgrade().is_some_and(|arc| *arc == 7);
    beside_busy_thread(|| _ = works(), works);
    beside_holder(|| arc.clone(), || works() && Arc::strong_count(&arc) == 2);
}

#[test]
fn a_once_slot_can_be_read_and_keeps_a_lost_reservation() {
    let slot = OnceSlot::new();
    beside_holder(|| slot.reserve().unwrap(), || slot.get().is_none() && slot.set(1).is_err());
    slot.set(2).unwrap();
    beside_busy_thread(|| _ = slot.set(3), || slot.get() == Some(&2));
}

#[test]
fn a_token_can_be_asked_whether_it_is_cancelled() {
    let token = CancellationToken::new();
    beside_busy_thread(|| token.child_token().cancel(), || !token.is_cancelled());
    token.cancel();
    beside_busy_thread(|| token.child_token().cancel(), || token.is_cancelled());
}

#[test]
fn an_spsc_end_can_try_while_the_other_end_is_lost() {
    // Only one thread uses each mutex, so the child finds its own free.
    let (sender, receiver) = spsc::bounded(4);
    let (sender, receiver) = (Mutex::new(sender), Mutex::new(receiver));
    let send = || sender.lock().unwrap().try_send(7).is_ok();
    let receive = || receiver.lock().unwrap().try_recv() == Ok(7);
    beside_busy_thread(|| _ = send(), || (0..9).take_while(|_| receive()).count() <= 4);
    beside_busy_thread(|| _ = receive(), || (0..9).take_while(|_| send()).count() <= 4);
}

#[test]
fn waiting_on_a_word_works_beside_a_lost_sleeper() {
    let word = Atomic::new(0u32);
    let in_child = || {
        let timed_out = wait::wait_timeout(&word, 0, Duration::from_millis(1)).is_none();
        word.store(2, SeqCst);
        wait::wake_one(&word);
        wait::wake_all(&word);
        timed_out && wait::wait(&word, 0) == 2
    };
    let mut held = false;
    let fork_and_wake = || {
        held = holds_after_fork(in_child);
        word.store(1, SeqCst);
        wait::wake_all(&word);
    };
    assert_eq!(released_by(|| wait::wait(&word, 0), fork_and_wake), 1);
    assert!(held);
}

#[test]
fn fences_work() {
    let both = || (fence::light(), fence::heavy()).0;
    beside_busy_thread(both, || (both(), true).1);
}
