//! `Notify` and `CancellationToken`.

use std::sync::Mutex;

use atomkit::event::{CancellationToken, Notify};

use crate::support::{
    ANY_TIME, Data, assert_publishes, finish, model, model_bounded, pair, poll_once, race, run_task,
};

fn take_stored(notify: &Notify) -> bool {
    Box::pin(notify.notified()).as_mut().enable()
}

#[test]
fn a_notification_reaches_a_thread_or_a_task_and_publishes() {
    for is_task in [false, true] {
        model(move || {
            race(
                (Notify::new(), Data::default(), is_task),
                2,
                |(notify, data, is_task), me| match (me, is_task) {
                    (0, _) => (data.bump(), notify.notify_one()).1,
                    (_, true) => (run_task(notify.notified()), data.bump()).1,
                    (_, false) => (notify.wait(), data.bump()).1,
                },
            );
        });
    }
}

#[test]
fn a_notification_that_joins_a_stored_one_still_publishes() {
    let ways: [fn(&Notify); 2] = [Notify::wait, |notify| assert!(take_stored(notify))];
    for (take, notifier) in ways.into_iter().flat_map(|take| [(take, 0), (take, 1)]) {
        model(move || {
            let notify = Notify::new();
            notify.notify_one();
            let shared = (notify, atomkit::AtomicBool::new(false), take, notifier);
            let ((notify, ..), saw) =
                race(shared, 2, |(notify, flag, take, notifier), me| match me == *notifier {
                    true => {
                        (flag.store(true, atomkit::Ordering::Relaxed), notify.notify_one(), false).2
                    }
                    false => (take(notify), flag.load(atomkit::Ordering::Relaxed)).1,
                });
            assert!(saw.contains(&true) || take_stored(&notify));
        });
    }
}

#[test]
fn a_waiter_that_gives_up_loses_no_notification() {
    for is_task in [false, true] {
        model(move || {
            let ((notify, _), took) =
                race((Notify::new(), is_task), 2, |(notify, is_task), me| match (me, is_task) {
                    (0, _) => (notify.notify_last(), false).1,
                    (_, true) => poll_once(&mut Box::pin(notify.notified())).0.is_ready(),
                    (_, false) => notify.wait_timeout(ANY_TIME),
                });
            assert!(took[1] != take_stored(&notify));
        });
    }
}

#[test]
fn waking_all_reaches_a_future_that_is_joining() {
    model(|| {
        let shared = std::sync::Arc::new((Notify::new(), Data::default()));
        let (notified, other) = (shared.0.notified(), shared.clone());
        let thread = loom::thread::spawn(move || (other.1.bump(), other.0.notify_waiters()));
        run_task(notified);
        shared.1.bump();
        thread.join().unwrap();
    });
}

#[test]
fn a_waiter_of_an_earlier_round_takes_no_notification_from_a_later_one() {
    model_bounded(2, || {
        let notify = std::sync::Arc::new(Notify::new());
        let [mut first, mut second] = [(); 2].map(|()| Box::pin(notify.notified()));
        assert!(!first.as_mut().enable() && !second.as_mut().enable());
        let other = notify.clone();
        let thread = loom::thread::spawn(move || other.notify_waiters());
        run_task(first);
        let mut later = Box::pin(notify.notified());
        let poll = poll_once(&mut later);
        notify.notify_one();
        assert!(second.as_mut().enable());
        finish(later, poll);
        thread.join().unwrap();
    });
}

#[test]
fn cancelling_reaches_each_kind_of_waiter_on_a_new_child() {
    for kind in 0..4 {
        model(move || {
            let shared = (CancellationToken::new(), Data::default(), kind);
            race(shared, 2, |(root, data, kind), me| {
                if me == 0 {
                    return (data.bump(), root.cancel()).1;
                }
                let child = root.child_token();
                match kind {
                    0 => child.wait(),
                    1 => run_task(child.cancelled()),
                    2 => assert!(child.as_receiver().recv().is_err()),
                    _ => return drop(poll_once(&mut Box::pin(child.cancelled()))),
                }
                data.bump();
            });
        });
    }
}

fn chain<const N: usize>() -> [Mutex<Option<CancellationToken>>; N] {
    let mut last = None::<CancellationToken>;
    [(); N].map(|()| {
        last = Some(last.as_ref().map_or_else(CancellationToken::new, |last| last.child_token()));
        Mutex::new(last.clone())
    })
}

fn take(slot: &Mutex<Option<CancellationToken>>) -> CancellationToken {
    slot.lock().unwrap().take().unwrap()
}

#[test]
fn each_cancel_reaches_a_grandchild_whose_parent_is_being_dropped() {
    model_bounded(2, || {
        let [root, middle, leaf] = chain();
        race((take(&root), middle, take(&leaf)), 2, |(root, middle, leaf), me| {
            if me == 1 {
                drop(take(middle));
            }
            root.cancel();
            assert!(leaf.is_cancelled());
        });
    });
}

/// loom reports a node that is never freed.
#[test]
fn neighbours_that_are_dropped_together_are_freed_and_keep_the_line_whole() {
    model(|| {
        let (tokens, _) = race(chain::<4>(), 2, |tokens, me| drop(take(&tokens[1 + me])));
        take(&tokens[0]).cancel();
        assert!(take(&tokens[3]).is_cancelled());
    });
    model_bounded(2, || _ = race(chain::<3>(), 3, |tokens, me| drop(take(&tokens[me]))));
}

#[test]
fn each_way_to_a_notification_publishes() {
    // A waiter that has gone leaves its flag, which sends the notifier to the queue.
    let after_a_waiter = || {
        let notify = Notify::new();
        assert!(!take_stored(&notify));
        notify
    };
    let poll = |notify: &Notify| poll_once(&mut Box::pin(notify.notified())).0.is_ready();
    assert_publishes(after_a_waiter, Notify::notify_one, poll);
    assert_publishes(Notify::new, Notify::notify_one, take_stored);
    let with_a_future = || {
        let notify = std::sync::Arc::new(Notify::new());
        (Mutex::new(Box::pin(notify.clone().notified_owned())), notify)
    };
    assert_publishes(
        with_a_future,
        |(_, notify)| notify.notify_waiters(),
        |(future, _)| poll_once(&mut *future.lock().unwrap()).0.is_ready(),
    );
}

#[test]
fn a_future_that_is_made_after_waking_all_sees_the_news() {
    type Shared = (Notify, atomkit::AtomicBool);
    let announce = |(notify, flag): &Shared| {
        flag.store(true, atomkit::Ordering::Relaxed);
        notify.notify_waiters();
    };
    let wait = |(notify, flag): &Shared| {
        let notified = notify.notified();
        if !flag.load(atomkit::Ordering::Relaxed) {
            notified.wait();
        }
    };
    pair(2, Shared::default, [announce, wait]);
}

/// The thread that waits does not look at the round, so it relies on whoever serves it.
#[test]
fn a_notifier_that_serves_an_earlier_round_passes_its_news_on() {
    model_bounded(1, || {
        let shared = std::sync::Arc::new((Notify::new(), Data::default()));
        let spawn = |work: fn(&Notify, &Data)| {
            let shared = shared.clone();
            loom::thread::spawn(move || work(&shared.0, &shared.1))
        };
        // This one is first in the queue, and so has any single notification of this round.
        let mut first = Box::pin(shared.0.notified());
        assert!(!first.as_mut().enable());
        let notified = shared.0.notified();
        let threads = [
            spawn(|notify, _| notify.notify_one()),
            spawn(|notify, data| (data.bump(), notify.notify_waiters()).1),
        ];
        notified.wait();
        shared.1.bump();
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn a_node_is_freed_after_every_clone_is_done_with_it() {
    model(|| {
        let token = CancellationToken::new();
        let clones = [token.clone(), token].map(|token| Mutex::new(Some(token)));
        race(clones, 2, |clones, me| assert!(!take(&clones[me]).is_cancelled()));
    });
}
