//! The model of a signal that several queues share. The driver's models cover the rest of the queue.

use core::pin::pin;
use core::time::Duration;
use std::sync::Arc;

use super::{Departure, End, Signal, WaitQueue, Waiter};
use crate::wait::Deadline;
use crate::wait::driver::models::model;

#[test]
fn a_thread_in_two_queues_is_served_by_exactly_one() {
    for deadline in [Deadline::NEVER, Deadline::after(Duration::from_secs(1))] {
        model(move || {
            let (queues, signal) = (Arc::new([WaitQueue::new(), WaitQueue::new()]), Signal::new());
            // SAFETY: the signal outlives the waiters, and each joins once.
            let waiter = |index: usize| unsafe { Waiter::sharing(&queues[index], (), &signal) };
            let mut waiters = [pin!(waiter(0)), pin!(waiter(1))];
            for (waiter, queue) in waiters.iter_mut().zip(&*queues) {
                waiter.as_mut().join(&mut queue.lock(), End::Back, None);
            }
            let notifiers = [0, 1].map(|index| {
                let queues = queues.clone();
                loom::thread::spawn(move || {
                    let wakeup = queues[index].lock().serve_first();
                    wakeup.is_some()
                })
            });
            let in_time = signal.wait(deadline, crate::backoff::UNKNOWN);
            let served = waiters.map(|waiter| matches!(waiter.leave(), Departure::Served));
            assert_eq!(served, notifiers.map(|notifier| notifier.join().unwrap()));
            assert!(served != [true; 2] && (!in_time || served.contains(&true)));
        });
    }
}

#[test]
fn spurious_wake_ups_are_explored() {
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::Relaxed;

    use crate::atomic::Atomic;
    use crate::wait::{Address, sleep};

    static WAS_SPURIOUS: AtomicBool = AtomicBool::new(false);
    let sleeper = |word: &Atomic<u32>| {
        sleep(word, 0, Deadline::NEVER);
        // An exchange reads the newest value.
        WAS_SPURIOUS.fetch_or(word.swap(2, Relaxed) == 0, Relaxed);
    };
    let waker = |word: &Atomic<u32>| {
        word.swap(1, Relaxed);
        Address::of(word).wake_all();
    };
    let make = || {
        // The first use of a global must not race.
        Address::of(&Atomic::new(0u32)).wake_all();
        Atomic::new(0)
    };
    crate::sys::race(make, [sleeper, waker], |_| ());
    assert!(WAS_SPURIOUS.load(Relaxed));
}
