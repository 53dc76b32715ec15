//! `Rcu`.

use std::fmt::Display;
use std::sync::{Arc, LazyLock};

use atomkit::share::RcuGuard;
use atomkit::{AtomicCell, Rcu};
use impls::impls;

use crate::support::{
    Census, Token, assert_frees_all, at_thread_exit, must_finish, panic_of, race, scaled,
};

/// Reads the value often enough that its readers stop fencing, where they can.
fn read_often<T>(rcu: &Rcu<T>) {
    atomkit::fence::enable_asymmetric();
    (0..if cfg!(miri) { 10 } else { 5000 }).for_each(|_| drop(rcu.read()));
}

/// Readers and writers at once. Also run where `membarrier` is refused.
pub fn stress() {
    let census = Census::default();
    let (rcu, writing) = (Rcu::new(census.token(0)), AtomicCell::new(3));
    race(7, |index| {
        if index < 3 {
            for _ in 0..scaled(20_000) {
                rcu.update(|old| census.token(old.id() + 1));
                assert!(census.live() <= 30, "{} values are pending", census.live());
            }
            writing.fetch_sub(1);
        }
        while index >= 3 && writing.load() > 0 {
            let held = rcu.read();
            let id = held.id();
            assert!(rcu.read().id() >= id && rcu.load().id() >= id && held.id() == id);
        }
    });
    assert_eq!((rcu.read().id(), census.live()), (scaled(60_000), 1));
}

#[test]
fn readers_never_see_a_dropped_value_and_updates_are_not_lost() {
    must_finish(stress);
}

#[test]
fn the_store_or_the_last_guard_drops_the_old_value_however_often_it_was_read() {
    let census = Census::default();
    let rcu = Rcu::new(census.token(0));
    // A value after one that was read often starts with fewer fences, so all pairs are tried.
    for (id, often) in [false, true, true, false, false].repeat(2).into_iter().enumerate() {
        if often {
            read_often(&rcu);
        }
        let mut guards: Vec<_> = (0..id / 5 * 3).map(|_| rcu.read()).collect();
        rcu.store(census.token(id + 1));
        while let Some(guard) = guards.pop() {
            assert_eq!((guard.id(), census.live()), (id, 2));
        }
        assert_eq!(census.live(), 1);
    }
}

#[test]
fn guards_that_end_during_a_store_leave_nothing_behind() {
    must_finish(|| {
        let census = Census::default();
        let (rcu, turn) = (Rcu::new(census.token(0)), std::sync::Barrier::new(3));
        let left_behind = race(3, |index| {
            let round = |round: &usize| {
                if index == 0 && round.is_multiple_of(3) {
                    read_often(&rcu);
                }
                turn.wait();
                match index {
                    0 => (0..3).for_each(|_| rcu.store(census.token(*round))),
                    _ => (0..100).for_each(|_| _ = rcu.read().id()),
                }
                turn.wait();
                index == 0 && census.live() != 1
            };
            (0..scaled(1000)).filter(round).count()
        });
        assert_eq!(left_behind, [0; 3]);
    });
}

#[test]
fn a_leaked_guard_holds_back_nothing_of_a_later_cell() {
    let census = Census::default();
    // The thread's slots stay taken for good, so it is not one that runs other tests.
    race(1, |_| {
        for _ in 0..4 {
            let rcu = Rcu::new(census.token(0));
            rcu.store(census.token(1));
            assert_eq!(census.live(), 1);
            std::mem::forget(rcu.read());
            rcu.store(census.token(2));
            std::mem::forget(rcu.read());
            assert_eq!(census.live(), 2);
        }
    });
}

#[test]
fn a_mapped_guard_keeps_and_drops_the_whole_value() {
    let census = Census::default();
    let rcu = Rcu::new((census.token(0), "old".to_owned()));
    // Some of these count a reference.
    let names = [(); 14].map(|()| RcuGuard::map(rcu.read(), |(_, name)| name));
    let names = names.map(|name| RcuGuard::map(name, |name| &name[1..]));
    assert!(panic_of(|| RcuGuard::map(rcu.read(), |_| -> &u8 { panic!() })).is_some());
    rcu.store((census.token(1), "new".to_owned()));
    assert!(names.iter().all(|name| name.to_string() == "ld") && census.live() == 2);
    drop(names);
    assert_eq!(census.live(), 1);

    assert!(impls!(RcuGuard<'static, u8, (u8, String)>: Send & Sync));
    assert!(impls!(RcuGuard<'static, u8, (u8, std::rc::Rc<u8>)>: !Send));
    assert!(impls!(RcuGuard<'static, std::cell::Cell<u8>, u8>: !Send & !Sync));
}

#[test]
fn a_guard_is_covariant_and_a_cell_is_small() {
    fn shorten<'a>(guard: RcuGuard<'a, &'static str>) -> RcuGuard<'a, &'a str> {
        guard
    }
    assert_eq!(*shorten(Rcu::new("text").read()), "text");
    assert!(size_of::<Rcu<str>>() <= 64);
}

#[test]
fn a_failed_update_stores_nothing_and_a_raced_one_runs_again() {
    let rcu = Rcu::new(1);
    assert_eq!(rcu.try_update(|_| Err("no")), Err("no"));
    let raced = rcu.try_update(|&old| {
        if old == 1 {
            rcu.store(5);
        }
        Ok::<_, ()>(old * 2)
    });
    assert_eq!((raced, *rcu.read()), (Ok(Arc::new(5)), 10));
}

#[test]
#[cfg(feature = "serde")]
fn a_cell_is_stored_as_its_value() {
    let list: Rcu<Vec<u8>> = serde_json::from_str("[1,2]").unwrap();
    assert_eq!(serde_json::to_string(&list).unwrap(), "[1,2]");
    assert_eq!(serde_json::to_string(&Rcu::<str>::from_arc("a".into())).unwrap(), r#""a""#);
}

#[test]
fn a_stalled_reader_holds_back_only_its_own_value() {
    let census = Census::default();
    let rcu = Rcu::new(census.token(0));
    let stalled = rcu.read();
    let most = (1..20_000).map(|id| (rcu.store(census.token(id)), census.live()).1).max().unwrap();
    rcu.reclaim();
    assert_eq!((stalled.id(), most, census.live()), (0, 2, 2));
    drop(stalled);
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
    assert_eq!(census.live(), 1);
}

#[test]
fn a_guard_outlives_its_thread_and_destructors_can_read() {
    static RCU: LazyLock<Rcu<String>> = LazyLock::new(|| Rcu::new("old".to_owned()));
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
        assert!(panic_of(|| drop(held)).is_some());
        assert_eq!((rcu.read().id(), census.live()), (1, 1));

        rcu.store(census.bomb());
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
    let rcu = Rcu::new(String::new());
    rcu.store("text".into());
    let value = rcu.load();
    assert_eq!(race(1, |_| (rcu.read(), Arc::strong_count(&value)).1), [2]);
}

#[test]
#[cfg(all(target_os = "linux", not(any(miri, atomkit_sanitize, atomkit_emulated))))]
fn a_forked_child_can_store_whatever_other_threads_were_doing() {
    let (rcu, stop) = (Rcu::new(0), AtomicCell::new(false));
    race(3, |index| {
        while index > 0 && !stop.load() {
            rcu.update(|old| old % 100 + 1);
        }
        if index == 0 {
            let in_child = || (rcu.store(-1), *rcu.read()).1 == -1;
            let held = (0..30).all(|_| crate::support::linux::holds_after_fork(in_child));
            stop.store(true);
            assert!(held);
        }
    });
}

#[cfg(all(
    target_os = "linux",
    not(any(miri, atomkit_portable, atomkit_sanitize, atomkit_emulated))
))]
mod sandboxed {
    use atomkit::fence;
    use libc::{SYS_membarrier, SYS_sched_setaffinity};

    use super::{Census, Rcu, race, read_often};
    use crate::support::linux::sandbox::{KILL, REFUSE, enter, in_own_process};

    #[test]
    fn readers_and_stores_to_seldom_read_cells_make_no_barrier() {
        in_own_process(|| {
            let cells: Vec<_> = (0..5000).map(|_| Rcu::new(0)).collect();
            let busy = Rcu::new(0);
            read_often(&busy);
            let last_guard = busy.read();
            busy.store(1);

            enter(&[SYS_membarrier], KILL);
            drop(last_guard);
            read_often(&busy);
            for round in 0..20 {
                for cell in &cells {
                    let held = cell.read();
                    cell.store(round + 1);
                    assert_eq!(*held, round);
                }
            }
        });
    }

    #[test]
    fn a_refused_barrier_leaves_one_value_in_doubt_until_another_succeeds() {
        in_own_process(|| {
            let census = Census::default();
            let [kept, dropped] = [0, 1].map(|id| Rcu::new(census.token(id)));
            [&kept, &dropped].into_iter().for_each(read_often);
            let in_doubt = isize::from(fence::enable_asymmetric());
            race(1, |_| {
                enter(&[SYS_membarrier], REFUSE);
                enter(&[SYS_sched_setaffinity], KILL);
                for id in 2..10 {
                    for rcu in [&kept, &dropped] {
                        rcu.store(census.token(id));
                        read_often(rcu);
                    }
                    assert_eq!(census.live(), 2 + 2 * in_doubt);
                }
            });
            drop(dropped);
            assert_eq!(census.live(), 1 + in_doubt);
            kept.reclaim();
            assert_eq!((kept.read().id(), census.live()), (9, 1));
        });
    }

    #[test]
    fn disabling_the_barrier_late_leaves_no_value_in_doubt() {
        in_own_process(|| {
            let census = Census::default();
            let rcu = Rcu::new(census.token(0));
            read_often(&rcu);
            fence::disable_asymmetric();
            enter(&[SYS_membarrier, SYS_sched_setaffinity], KILL);
            for id in 1..4 {
                read_often(&rcu);
                rcu.store(census.token(id));
                assert_eq!(census.live(), 1);
            }
        });
    }
}

#[test]
fn a_cell_whose_old_values_had_guards_frees_all_its_memory() {
    assert_frees_all(|| {
        let cell = Rcu::new(0);
        let guards = [1, 2].map(|next| (cell.read(), cell.store(next)).0);
        assert_eq!(guards.map(|guard| *guard), [0, 1]);
    });
}
