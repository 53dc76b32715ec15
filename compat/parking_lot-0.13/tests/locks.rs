//! What parking_lot 0.13 has added, and its own tests can check only through private state.

use std::panic::catch_unwind;
use std::thread;
use std::time::Duration;

use parking_lot::{Once, RecursiveRwLock, RwLock};

const PAUSE: Duration = Duration::from_millis(50);

#[test]
fn only_a_recursive_lock_lets_a_reader_past_a_waiting_writer() {
    let (plain, recursive) = (RwLock::new(0), RecursiveRwLock::new(0));
    thread::scope(|scope| {
        let _reading = (plain.read(), recursive.read());
        scope.spawn(|| *plain.write() += 1);
        scope.spawn(|| *recursive.write() += 1);
        while plain.try_read().is_some() {
            thread::yield_now();
        }
        thread::sleep(PAUSE);
        assert_eq!((*recursive.read(), *recursive.try_read().unwrap()), (0, 0));
    });
    assert_eq!((plain.into_inner(), recursive.into_inner()), (1, 1));
}

#[test]
fn poison_ends_a_wait_but_not_a_forced_one() {
    let once = Once::new();
    thread::scope(|scope| {
        let (plain, forced) = (scope.spawn(|| once.wait()), scope.spawn(|| once.wait_force()));
        thread::sleep(PAUSE);
        assert!(catch_unwind(|| once.call_once(|| panic!("on purpose"))).is_err());
        assert!(plain.join().is_err());
        thread::sleep(PAUSE);
        assert!(!forced.is_finished());
        once.call_once_force(|state| assert!(state.is_poisoned()));
    });
    assert!(once.is_completed() && Once::new_completed().is_completed());
}

#[test]
#[cfg(feature = "send_guard")]
fn a_read_guard_can_be_sent() {
    let lock = RwLock::new(1);
    let reading = lock.read();
    assert_eq!(thread::scope(|scope| scope.spawn(move || *reading).join().unwrap()), 1);
    assert!(lock.try_write().is_some());
}
