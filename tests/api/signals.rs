//! What the table in `docs/architecture.md` says works in a signal handler.

#![cfg(all(
    target_os = "linux",
    target_has_atomic = "64",
    not(any(miri, atomkit_sanitize, atomkit_emulated))
))]

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use atomkit::bytes::AtomicBytes;
use atomkit::channel::spsc;
use atomkit::counter::{
    ApproxCounter, Counter, HighWater, IdGenerator, LowWater, MonotonicCounter, ShardedCounter,
    ShardedIdGenerator,
};
use atomkit::event::CancellationToken;
use atomkit::lock::SpinLock;
use atomkit::lockfree::OnceSlot;
use atomkit::{Arc, Atomic, AtomicCell, fence, wait};

use crate::support::{allocations_in, linux, must_finish, scaled};

thread_local! {
    /// Points to a `&dyn Fn()` while the thread accepts signals.
    static HANDLER: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

extern "C" fn run_handler(_: i32) {
    // SAFETY: `interrupt` clears the pointer before its closure goes out of scope.
    if let Some(handler) = unsafe { HANDLER.get().cast::<&dyn Fn()>().as_ref() } {
        handler();
    }
}

/// Runs `work` once, and then repeats it while signals run `handler` on the same thread. The handler
/// must return `true` and must not allocate. Returns how often the two ran in all.
#[track_caller]
fn interrupt(work: impl Fn(), handler: impl Fn() -> bool) -> i64 {
    linux::handle(libc::SIGURG, run_handler);
    let (handled, has_failed) = (AtomicI64::new(0), AtomicBool::new(false));
    let handler: &dyn Fn() = &|| {
        let mut held = false;
        let allocations = allocations_in(|| held = handler());
        has_failed.fetch_or(!held || allocations > 0, SeqCst);
        handled.fetch_add(1, SeqCst);
    };
    // SAFETY: the call has no preconditions.
    let target = unsafe { libc::pthread_self() } as usize;
    let (stop, mut runs) = (AtomicBool::new(false), 1);
    work();
    thread::scope(|scope| {
        scope.spawn(|| {
            while !stop.load(SeqCst) {
                // SAFETY: the target waits for this thread at the end of the scope.
                unsafe { libc::pthread_kill(target as libc::pthread_t, libc::SIGURG) };
                thread::sleep(Duration::from_micros(20));
            }
        });
        HANDLER.set(ptr::from_ref(&handler).cast());
        while handled.load(SeqCst) < scaled(200) {
            work();
            runs += 1;
        }
        HANDLER.set(ptr::null());
        stop.store(true, SeqCst);
    });
    assert!(!has_failed.load(SeqCst), "the handler failed or allocated");
    runs + handled.load(SeqCst)
}

/// No `add` is lost when a handler adds and reads in the middle of the thread's own calls.
#[track_caller]
fn counts_exactly(add: impl Fn(), read: impl Fn() -> i64) {
    let both = || (add(), read() > 0).1;
    assert_eq!(interrupt(|| _ = both(), both), read());
}

#[test]
fn lock_free_atomics_work() {
    must_finish(|| {
        let (atomic, cell) = (Atomic::new(0), AtomicCell::new((0u32, 0u16)));
        counts_exactly(|| _ = atomic.fetch_add(1, SeqCst), || atomic.load(SeqCst));
        let add = || _ = cell.update(|(count, tag)| (count + 1, !tag));
        counts_exactly(add, || cell.load().0.into());
        if Atomic::<i128>::is_lock_free() {
            let wide = Atomic::new(0i128);
            counts_exactly(|| _ = wide.fetch_add(1, SeqCst), || wide.load(SeqCst) as i64);
        }
        if Atomic::<Instant>::is_lock_free() {
            let (start, step) = (Instant::now(), Duration::from_nanos(1));
            let time = AtomicCell::from(start);
            let read = || (time.load() - start).as_nanos() as i64;
            counts_exactly(|| _ = time.update(|time| time + step), read);
        }
    });
}

#[test]
fn atomic_bytes_work() {
    must_finish(|| {
        let bytes = AtomicBytes::zeroed(100);
        let handler = || {
            let mut copy = [0; 100];
            bytes.write(0, &[2; 100], SeqCst);
            bytes.read(0, &mut copy, SeqCst);
            copy == [2; 100]
        };
        interrupt(|| bytes.write(0, &[1; 100], SeqCst), handler);
    });
}

#[test]
fn counters_in_one_atomic_work() {
    must_finish(|| {
        let (counter, monotonic) = (Counter::new(0i64), MonotonicCounter::new(0u64));
        counts_exactly(|| _ = counter.inc(), || counter.get());
        counts_exactly(|| _ = monotonic.inc(), || monotonic.get().cast_signed());
        let (ids, high, low) = (IdGenerator::new(1), HighWater::new(0i64), LowWater::new(0i64));
        let observe = || {
            let id = ids.next().cast_signed();
            high.observe(id);
            low.observe(-id);
        };
        counts_exactly(observe, || high.get());
        assert_eq!(low.get(), -high.get());
    });
}

#[test]
fn sharded_counters_work_after_one_add() {
    must_finish(|| {
        let (exact, approx) = (ShardedCounter::new(), ApproxCounter::new(8));
        counts_exactly(|| exact.inc(), || exact.sum());
        counts_exactly(|| approx.inc(), || approx.sum());
    });
}

#[test]
fn an_approximate_counter_works_in_the_middle_of_a_flush() {
    must_finish(|| {
        let counter = ApproxCounter::new(8);
        let handler = || (counter.inc(), counter.sum() > 0).1;
        assert_eq!(interrupt(|| (counter.inc(), counter.flush()).0, handler), counter.sum());
    });
}

#[test]
fn sharded_ids_stay_unique_after_the_first() {
    must_finish(|| {
        let ids = ShardedIdGenerator::new(0);
        let (taken, count) = ([const { Atomic::new(0u64) }; 1000], Atomic::new(0));
        let all = Mutex::new(Vec::new());
        let handler = || {
            if let Some(place) = taken.get(count.fetch_add(1, SeqCst)) {
                place.store(ids.next(), SeqCst);
            }
            true
        };
        interrupt(|| all.lock().unwrap().push(ids.next()), handler);
        let mut all = all.into_inner().unwrap();
        all.extend(taken.iter().take(count.load(SeqCst)).map(|id| id.load(SeqCst)));
        all.sort();
        assert!(all.is_sorted_by(|a, b| a < b));
    });
}

#[test]
fn an_arc_can_be_cloned() {
    must_finish(|| {
        let arc = Arc::new(7);
        let weak = Arc::downgrade(&arc);
        let clone = || *arc.clone() == 7 && weak.clone().upgrade().is_some();
        interrupt(|| _ = clone(), clone);
        assert_eq!((Arc::strong_count(&arc), Arc::weak_count(&arc)), (1, 1));
    });
}

#[test]
fn a_once_slot_can_be_read() {
    must_finish(|| {
        let slot = OnceSlot::new();
        interrupt(|| drop(slot.reserve()), || slot.get().is_none());
        interrupt(|| _ = slot.set(7), || slot.get() == Some(&7));
    });
}

#[test]
fn a_spin_lock_can_be_tried() {
    must_finish(|| {
        let (lock, refused) = (SpinLock::new(0), AtomicI64::new(0));
        let handler = || {
            match lock.try_lock() {
                Some(mut count) => *count += 1,
                None => _ = refused.fetch_add(1, SeqCst),
            }
            true
        };
        assert_eq!(interrupt(|| *lock.lock() += 1, handler), *lock.lock() + refused.load(SeqCst));
    });
}

#[test]
fn a_token_can_be_asked_whether_it_is_cancelled() {
    must_finish(|| {
        let token = CancellationToken::new();
        interrupt(|| token.child_token().cancel(), || !token.is_cancelled());
        interrupt(|| token.cancel(), || token.is_cancelled());
    });
}

#[test]
fn an_spsc_end_can_try_while_the_interrupted_thread_uses_the_other() {
    must_finish(|| {
        // The thread and its handler never use the same mutex at once.
        let (sender, receiver) = spsc::bounded(4);
        let (sender, receiver) = (Mutex::new(sender), Mutex::new(receiver));
        let (sent, received) = (AtomicI64::new(0), AtomicI64::new(0));
        let is_in_order = AtomicBool::new(true);
        let note_sent = |is_sent: bool| _ = sent.fetch_add(is_sent.into(), SeqCst);
        let note = |value: i64| {
            is_in_order.fetch_and(value == received.fetch_add(1, SeqCst), SeqCst);
        };
        let timeout = Duration::from_millis(1);

        let receive = || _ = receiver.lock().unwrap().recv_timeout(timeout).map(note);
        let try_send = || note_sent(sender.lock().unwrap().try_send(sent.load(SeqCst)).is_ok());
        interrupt(receive, || (try_send(), true).1);
        let send = || sender.lock().unwrap().send_timeout(sent.load(SeqCst), timeout).is_ok();
        let try_receive = || _ = receiver.lock().unwrap().try_recv().map(note);
        interrupt(|| note_sent(send()), || (try_receive(), true).1);

        receiver.lock().unwrap().try_iter().for_each(note);
        assert!(is_in_order.load(SeqCst));
        assert_eq!(sent.load(SeqCst), received.load(SeqCst));
    });
}

#[test]
fn a_handler_can_wake_a_thread_that_waits_on_a_word() {
    must_finish(|| {
        for wake in [wait::wake_one::<u32>, wait::wake_all::<u32>] {
            let (word, stop) = (Atomic::new(0u32), AtomicBool::new(false));
            let (seen, change) = (Atomic::new(0), || (word.fetch_add(1, SeqCst), wake(&word)).1);
            thread::scope(|scope| {
                scope.spawn(|| {
                    while !stop.load(SeqCst) {
                        seen.store(wait::wait(&word, seen.load(SeqCst)), SeqCst);
                    }
                });
                interrupt(|| (), || (change(), true).1);
                // Only the handler has woken the waiter, which must have seen the last change.
                crate::support::spin_until(|| seen.load(SeqCst) == word.load(SeqCst));
                stop.store(true, SeqCst);
                change();
            });
        }
    });
}

#[test]
fn fences_work_once_the_barrier_is_enabled() {
    must_finish(|| {
        fence::enable_asymmetric();
        let both = || (fence::light(), fence::heavy()).0;
        interrupt(both, || (both(), true).1);
    });
}
