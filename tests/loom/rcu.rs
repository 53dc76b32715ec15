//! `Rcu`. Under loom its first store is occasional, a burst sweeps every second store, and a thread
//! has one guard that does not count a reference.

use atomkit::Rcu;

use crate::support::{Token, model, model_bounded, race};

fn warmed<T>(value: T) -> Rcu<T> {
    let rcu = Rcu::new(value);
    drop(rcu.read());
    rcu
}

#[test]
fn a_reader_keeps_its_value_through_stores_and_sweeps() {
    model(|| {
        race(warmed(Token::new(0)), 2, |rcu, thread| {
            if thread == 0 {
                let first = rcu.read().read();
                assert!(first <= rcu.read().read());
            } else {
                (1..=3).for_each(|id| rcu.store(Token::new(id)));
            }
        });
    });
}

#[test]
fn a_new_threads_first_load_is_protected() {
    model(|| {
        race(warmed(0), 2, |rcu, thread| match thread {
            0 => rcu.store(1),
            _ => assert!(*rcu.load() <= 1),
        });
    });
}

#[test]
fn a_guard_can_end_on_another_thread() {
    model(|| {
        let rcu = Box::into_raw(Box::new(warmed(Token::new(0))));
        // SAFETY: loom has no scoped threads, but the guard is gone by the join.
        unsafe {
            let guard = (*rcu).read();
            let other = loom::thread::spawn(move || guard.read());
            drop((*rcu).read());
            (*rcu).store(Token::new(1));
            assert_eq!(other.join().unwrap(), 0);
            drop(Box::from_raw(rcu));
        }
    });
}

#[test]
fn a_slot_emptied_by_one_thread_and_refilled_by_another_tells_a_third() {
    model_bounded(2, || {
        let rcu = Box::into_raw(Box::new(warmed(Token::new(0))));
        // SAFETY: loom has no scoped threads, but every borrow is gone by the joins.
        unsafe {
            let shared = &*rcu;
            let guard = shared.read();
            shared.store(Token::new(1));
            let reader = loom::thread::spawn(move || guard.read());
            let freer = loom::thread::spawn(move || shared.reclaim());
            assert_eq!(shared.read().read(), 1);
            assert_eq!(reader.join().unwrap(), 0);
            freer.join().unwrap();
            drop(Box::from_raw(rcu));
        }
    });
}

#[test]
fn updates_are_not_lost() {
    model_bounded(2, || {
        let (rcu, _) = race(warmed(0), 2, |rcu, _| {
            let _held = rcu.read();
            rcu.update(|old| old + 1);
        });
        assert_eq!(*rcu.into_inner(), 2);
    });
}
