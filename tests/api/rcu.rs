//! `Rcu`.

use std::fmt::Display;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use atomkit::{AtomicCell, Rcu};

use crate::support::{Census, Token, at_thread_exit, must_finish, panic_of, race, scaled};

/// Guards that outlive their threads fill the hazard slots that later threads inherit. The test
/// which makes such guards takes turns with those that need a free slot.
fn hazard_slots() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Readers and writers at once. Also run where `membarrier` is refused.
pub fn stress() {
    let census = Census::default();
    let (rcu, writing) = (Rcu::new(census.token(0)), AtomicCell::new(3));
    race(7, |index| {
        if index < 3 {
            for _ in 0..scaled(20_000) {
                rcu.update(|old| census.token(old.id() + 1));
                assert!(census.live() <= 1000, "{} values are pending", census.live());
            }
            writing.fetch_sub(1);
        }
        while index >= 3 && writing.load() > 0 {
            let held = rcu.read();
            let id = held.id();
            assert!(rcu.read().id() >= id && rcu.load().id() >= id && held.id() == id);
        }
    });
    rcu.reclaim();
    assert_eq!((rcu.read().id(), census.live()), (scaled(60_000), 1));
}

#[test]
fn readers_never_see_a_dropped_value_and_updates_are_not_lost() {
    must_finish(stress);
}

#[test]
fn an_occasional_store_drops_the_old_value_at_once() {
    let census = Census::default();
    let rcu = Rcu::new(census.token(0));
    for id in 1..40 {
        std::thread::sleep(std::time::Duration::from_millis(2));
        rcu.store(census.token(id));
        assert_eq!(census.live(), 1);
    }
}

#[test]
fn an_occasional_store_also_drops_what_readers_have_let_go() {
    let _turn = hazard_slots();
    let census = Census::default();
    let rcu = Rcu::new(census.token(0));
    let guards = [1, 2, 3].map(|id| (rcu.read(), rcu.store(census.token(id))).0);
    assert_eq!(census.live(), 4);
    drop(guards);
    rcu.store(census.token(4));
    assert_eq!(census.live(), 1);
}

#[test]
fn a_stalled_reader_holds_back_only_its_own_value() {
    let census = Census::default();
    let rcu = Rcu::new(census.token(0));
    let stalled = rcu.read();
    let most = (1..20_000).map(|id| (rcu.store(census.token(id)), census.live()).1).max().unwrap();
    assert!(most <= 1000, "{most} values were pending");
    rcu.reclaim();
    assert_eq!((stalled.id(), census.live()), (0, 2));
    drop(stalled);
    rcu.reclaim();
    assert_eq!(census.live(), 1);
}

#[test]
fn a_thread_can_hold_any_number_of_guards_and_store_meanwhile() {
    let census = Census::default();
    let rcu = Rcu::new(census.token(0));
    let guards: Vec<_> =
        (1..=scaled(5000)).map(|id| (rcu.read(), rcu.store(census.token(id))).0).collect();
    rcu.reclaim();
    assert!(guards.iter().map(|guard| guard.id()).eq(0..scaled(5000)));
    std::thread::scope(|scope| drop(scope.spawn(|| drop(guards))));
    rcu.reclaim();
    assert_eq!(census.live(), 1);
}

#[test]
fn a_guard_outlives_its_thread_and_destructors_can_read() {
    static RCU: LazyLock<Rcu<String>> = LazyLock::new(|| Rcu::new("old".to_owned()));
    let _turn = hazard_slots();
    let read = |_| {
        at_thread_exit(|| assert_eq!([RCU.read().len(), RCU.load().len()], [3; 2]));
        drop(RCU.read());
        RCU.read()
    };
    let guards: Vec<_> = (0..30).flat_map(|_| race(2, read)).collect();
    RCU.store("new".to_owned());
    RCU.reclaim();
    assert!(guards.iter().all(|guard| **guard == "old"));
}

#[test]
fn an_exchange_goes_by_identity_and_hands_the_value_back() {
    let rcu = Rcu::new(1);
    let first = rcu.swap_arc(Arc::new(1));
    let conflict = rcu.compare_exchange(&first, 5).unwrap_err();
    assert_eq!((*conflict.current, *conflict.new), (1, 5));
    assert_eq!(conflict.to_string(), "the cell holds another value");
    assert!(Arc::ptr_eq(
        &rcu.compare_exchange(&rcu.read(), conflict.new).unwrap(),
        &conflict.current
    ));
    assert_eq!((format!("{rcu:?}"), *rcu.into_inner()), ("Rcu(5)".to_owned(), 5));
}

#[test]
fn unsized_values() {
    let (text, list) = (Rcu::<str>::default(), Rcu::<[u8]>::from_arc([1].into()));
    let shown = Rcu::<dyn Display + Send + Sync>::from_arc(Arc::new(1));
    text.store_arc("text");
    list.update_arc(|old| [old, &[2]].concat());
    shown.store_arc(Arc::new('c') as Arc<dyn Display + Send + Sync>);
    assert_eq!(format!("{} {:?} {}", text.read(), list.read(), shown.read()), "text [1, 2] c");
}

#[test]
fn panics_leave_the_cell_usable_and_drop_everything_once() {
    must_finish(|| {
        let census = Census::default();
        let rcu = Rcu::new(census.bomb());
        assert!(panic_of(|| rcu.update(|_| -> Token { panic!() })).is_some());
        assert!(panic_of(|| rcu.store(census.bomb())).is_some());

        let held = rcu.read();
        rcu.store(census.token(1));
        drop(held);
        assert!(panic_of(|| drop(rcu)).is_some());
    });
}

#[test]
fn a_destructor_can_use_its_own_cell() {
    struct Meddler(bool);
    static RCU: LazyLock<Rcu<Meddler>> = LazyLock::new(|| Rcu::new(Meddler(true)));
    impl Drop for Meddler {
        fn drop(&mut self) {
            if self.0 {
                RCU.store(Meddler(!RCU.read().0));
            }
        }
    }
    must_finish(|| {
        RCU.store(Meddler(false));
        assert!(RCU.read().0);
    });
}

#[test]
fn a_new_threads_first_guard_counts_no_reference() {
    let _turn = hazard_slots();
    let rcu = Rcu::new(String::new());
    rcu.store("text".into());
    let value = rcu.load();
    assert_eq!(race(1, |_| (rcu.read(), Arc::strong_count(&value)).1), [2]);
}
