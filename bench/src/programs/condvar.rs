//! The context switches of threads that a condition variable wakes while the mutex is still held.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use harness::{Goal, Run, Section, Work};

/// How often the notifier looks whether every waiter is back.
const PAUSE: Duration = Duration::from_micros(200);

/// Longer than any contender spins for a mutex.
const HELD: Duration = Duration::from_millis(1);

#[derive(Default)]
struct Round {
    number: u64,
    is_last: bool,
}

/// One contender. Thread 0 notifies the others and then keeps the mutex for `HELD`. An operation
/// is one waiter's notification, and only the waiters' switches count.
macro_rules! contender {
    ($($module:ident)::+, |$mutex:ident| $lock:expr, |$condvar:ident, $guard:ident| $wait:expr) => {
        move |run: Run| {
            let $mutex = $($module)::+::Mutex::new(Round::default());
            let $condvar = $($module)::+::Condvar::new();
            // A waiter adds to this under the mutex, so it waits by the time the notifier has that.
            let (waiting, waiters) = (AtomicUsize::new(0), run.threads - 1);
            let work = Work::of(HELD);
            let (sample, _) = run.collect(|index, pace| {
                for next in 1.. {
                    if index == 0 {
                        pace.leave_out_usage();
                        std::thread::sleep(PAUSE);
                        while waiting.load(Relaxed) < waiters {
                            std::thread::sleep(PAUSE);
                        }
                    }
                    let mut $guard = $lock;
                    if index == 0 {
                        waiting.store(0, Relaxed);
                        *$guard = Round { number: next, is_last: !pace.running() };
                        match waiters {
                            1 => _ = $condvar.notify_one(),
                            _ => _ = $condvar.notify_all(),
                        }
                        work.perform();
                    } else {
                        waiting.fetch_add(1, Relaxed);
                        while $guard.number < next {
                            $wait;
                        }
                        pace.count(next);
                    }
                    if $guard.is_last {
                        return;
                    }
                }
            });
            sample.switches()
        }
    };
}

fn case(section: &mut Section, label: &str, waiters: usize) {
    macro_rules! by_reference {
        ($($module:ident)::+, $wait:ident) => {
            contender!($($module)::+, |mutex| mutex.lock(), |condvar, guard| condvar.$wait(&mut guard))
        };
    }
    let std = contender!(std::sync, |mutex| mutex.lock().unwrap(), |condvar, guard| {
        guard = condvar.wait(guard).unwrap()
    });
    section
        .case(label, waiters + 1, by_reference!(atomkit::lock, wait_mut))
        .peer("parking_lot", Goal::Within(1.2), by_reference!(parking_lot, wait))
        .peer("parking_lot 0.12", Goal::Shown, by_reference!(parking_lot_012, wait))
        .peer("std", Goal::Shown, std)
        .peer("usync", Goal::Shown, by_reference!(usync, wait))
        .in_switches()
        .lasting(Duration::from_millis(50))
        .most_rounds(5)
        .measure();
}

fn measure(section: &mut Section) {
    case(section, "`notify_one` under the lock", 1);
    for waiters in [7, 64] {
        case(section, "`notify_all` under the lock", waiters);
    }
}

fn main() {
    atomkit_bench::locks::prepare_peers();
    harness::serve(&[("condvar", measure)]);
}
