use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use atomkit::AtomicCell;
use atomkit::event::{Notified, Notify, OwnedNotified};

use super::drop_when_woken;
use crate::support::{
    Task, allocations_in, assert_times_out, must_finish, panic_of, race, released_by, scaled,
};

fn waiting(notify: &Notify) -> (Task, Pin<Box<Notified<'_>>>) {
    let (task, mut future) = (Task::calm(), Box::pin(notify.notified()));
    assert!(task.poll(&mut future).is_pending());
    (task, future)
}

fn take_stored(notify: &Notify) -> bool {
    notify.wait_timeout(Duration::ZERO)
}

#[test]
fn at_most_one_notification_is_stored_and_only_for_one() {
    let notify = Notify::default();
    notify.notify_waiters();
    assert!(!take_stored(&notify));
    notify.notify_one();
    notify.notify_last();
    notify.notify_waiters();
    drop(notify.notified());
    assert_eq!(format!("{notify:?}"), "Notify { has_stored: true, .. }");
    assert!(take_stored(&notify) && !take_stored(&notify));
}

#[test]
fn one_is_served_from_either_end_and_a_dropped_future_repeats_the_call() {
    let notify = Notify::new();
    let (tasks, futures): (Vec<_>, Vec<_>) = (0..5).map(|_| waiting(&notify)).unzip();
    let mut futures: Vec<_> = futures.into_iter().map(Some).collect();
    let wakes = || tasks.iter().map(Task::wakes).collect::<Vec<_>>();
    notify.notify_one();
    notify.notify_last();
    assert_eq!(wakes(), [1, 0, 0, 0, 1]);
    futures[4] = None;
    assert_eq!(wakes(), [1, 0, 0, 1, 1]);
    futures[0] = None;
    assert_eq!(wakes(), [1, 1, 0, 1, 1]);
    futures[2] = None;
    assert!(tasks[1].poll(futures[1].as_mut().unwrap()).is_ready() && !take_stored(&notify));
    futures.clear();
    assert!(take_stored(&notify) && tasks.iter().all(|task| task.wakers() == 0));
}

#[test]
fn waking_all_reaches_exactly_the_futures_that_exist() {
    let notify = Notify::new();
    let ((task, mut polled), mut unpolled) = (waiting(&notify), Box::pin(notify.notified()));
    let (dropped, blocking) = (waiting(&notify), notify.notified());
    notify.notify_waiters();
    let (later_task, later) = waiting(&notify);
    drop(dropped);
    assert_eq!((task.wakes(), later_task.wakes()), (1, 0));
    drop(later);
    notify.notify_one();
    for _ in 0..2 {
        assert!(task.poll(&mut polled).is_ready() && task.poll(&mut unpolled).is_ready());
    }
    blocking.wait();
    assert!(take_stored(&notify));
}

#[test]
fn a_notifier_that_is_paused_while_waking_all_holds_nobody_up() {
    static NOTIFY: Notify = Notify::new();
    let mut first = Box::pin(NOTIFY.notified());
    let others = Arc::new(Mutex::new(Vec::new()));
    let shared = others.clone();
    let meanwhile = move || {
        let mut others = shared.lock().unwrap();
        let (task, mut unreached): (Task, Pin<Box<Notified<'_>>>) = others.pop().unwrap();
        assert!(task.wakes() == 0 && task.poll(&mut unreached).is_ready());
        NOTIFY.notify_last();
        assert!(take_stored(&NOTIFY));
        let (task, mut later) = waiting(&NOTIFY);
        NOTIFY.notify_one();
        assert!(task.wakes() == 1 && task.poll(&mut later).is_ready());
    };
    assert!(Task::poll_with_hooks(&mut first, meanwhile, || ()).is_pending());
    others.lock().unwrap().extend((0..3).map(|_| waiting(&NOTIFY)));
    NOTIFY.notify_waiters();
    assert!(others.lock().unwrap().iter().all(|(task, _)| task.wakes() == 1));
    assert!(!take_stored(&NOTIFY));
}

#[test]
fn enabling_joins_the_queue_and_keeps_the_waker() {
    let notify = Notify::new();
    notify.notify_one();
    let [mut stored, mut first, mut second] = [(); 3].map(|()| Box::pin(notify.notified()));
    assert!(stored.as_mut().enable() && !first.as_mut().enable() && !second.as_mut().enable());
    let task = Task::calm();
    assert!(task.poll(&mut stored).is_ready() && task.poll(&mut second).is_pending());
    assert!(!second.as_mut().enable());
    notify.notify_one();
    notify.notify_one();
    assert!(task.wakes() == 1 && first.as_mut().enable() && task.poll(&mut second).is_ready());
    drop((stored, first, second));
    assert!(!take_stored(&notify));
}

#[test]
fn an_owned_future_keeps_its_notify_alive() {
    let notify = Arc::new(Notify::new());
    let [mut first, mut second]: [Pin<Box<OwnedNotified>>; 2] =
        [(); 2].map(|()| Box::pin(notify.clone().notified_owned()));
    assert!(!first.as_mut().enable() && !second.as_mut().enable());
    notify.notify_one();
    notify.notify_waiters();
    drop(notify);
    Task::block_on(first);
    Task::block_on(second);
}

#[test]
fn a_thread_blocks_and_times_out() {
    let notify = Notify::new();
    assert_times_out(|time| notify.wait_timeout(time));
    assert_times_out(|time| notify.wait_deadline(Instant::now() + time));
    released_by(|| notify.wait(), || notify.notify_one());
    let notified = notify.notified();
    assert!(released_by(|| notified.wait_timeout(Duration::MAX), || notify.notify_waiters()));
}

#[test]
fn a_waker_that_panics_keeps_nobody_asleep() {
    let notify = Notify::new();
    let (faulty, mut future) = (Task::faulty(), Box::pin(notify.notified()));
    assert!(faulty.poll(&mut future).is_pending());
    let (task, _behind) = waiting(&notify);
    assert!(panic_of(|| notify.notify_waiters()).is_some());
    assert!(task.wakes() == 1 && faulty.poll(&mut future).is_ready());
}

#[test]
fn a_notification_passes_through_many_wakers_that_drop_their_futures() {
    for wake in [Notify::notify_one, Notify::notify_last] {
        let notify = Arc::new(Notify::new());
        let left = drop_when_woken((0..scaled(10_000)).map(|_| notify.clone().notified_owned()));
        wake(&notify);
        assert!(left() == 0 && take_stored(&notify));
    }
}

#[test]
fn it_is_small_and_never_allocates() {
    assert!(size_of::<Notify>() <= 24);
    let notify = Notify::new();
    let use_it = || {
        let mut notified = std::pin::pin!(notify.notified());
        assert!(!notified.as_mut().enable());
        notify.notify_one();
    };
    assert_eq!(allocations_in(use_it), 0);
}

#[test]
fn a_thread_and_a_task_take_turns() {
    must_finish(|| {
        let (turns, count) = ([Notify::new(), Notify::new()], AtomicCell::new(0u32));
        turns[0].notify_one();
        race(2, |me| {
            for round in 0..scaled(5000) {
                if me == 0 {
                    turns[0].wait()
                } else {
                    Task::block_on(turns[1].notified())
                }
                assert_eq!(count.fetch_add(1), 2 * round + me as u32);
                turns[1 - me].notify_one();
            }
        });
    });
}

#[test]
fn a_notify_shows_whether_it_has_stored_a_notification() {
    let notify = Arc::new(Notify::new());
    assert_eq!(format!("{notify:?}"), "Notify { has_stored: false, .. }");
    notify.notify_one();
    let mut owned = Box::pin(notify.clone().notified_owned());
    assert_eq!(
        format!("{owned:?} {:?}", notify.notified()),
        "OwnedNotified { .. } Notified { .. }"
    );
    assert!(owned.as_mut().enable() && !take_stored(&notify));
}

/// The first waker runs while most of the round's waiters are still in the queue.
#[test]
fn a_waker_finds_the_round_over_and_can_notify_the_next() {
    let notify = Arc::new(Notify::new());
    let owned = || Box::pin(notify.clone().notified_owned());
    let (mut first, mut crowd) = (owned(), Vec::from_iter((0..100).map(|_| owned())));
    let (last, theirs) = (Arc::new(Mutex::new(owned())), notify.clone());
    let on_wake = {
        let last = last.clone();
        move || {
            assert!(Task::calm().poll(&mut *last.lock().unwrap()).is_ready());
            let (task, mut later) = waiting(&theirs);
            theirs.notify_one();
            assert!(task.wakes() == 1 && task.poll(&mut later).is_ready());
        }
    };
    assert!(Task::poll_with_hooks(&mut first, on_wake, || ()).is_pending());
    let task = Task::calm();
    assert!(crowd.iter_mut().all(|future| task.poll(future).is_pending()));
    assert!(!last.lock().unwrap().as_mut().enable());
    notify.notify_waiters();
    assert_eq!(task.wakes(), 100);
    assert!(!take_stored(&notify));
}

#[cfg(feature = "tokio")]
#[test]
fn a_task_that_is_out_of_budget_keeps_its_place() {
    let (notify, task) = (Notify::new(), Task::calm());
    let mut first = Box::pin(notify.notified());
    assert!(crate::support::out_of_budget(|| task.poll(&mut first)).is_pending());
    let (later_task, _later) = waiting(&notify);
    notify.notify_one();
    assert!(task.poll(&mut first).is_ready() && later_task.wakes() == 0);
}
