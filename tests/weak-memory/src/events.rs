use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use atomkit::event::{CancellationToken, Notify};

use crate::{beside, block_on, cancel, race};

#[test]
fn a_notification_publishes_and_outlives_a_dropped_future() {
    let (notify, flag) = (Notify::new(), AtomicBool::new(false));
    race::<3, _>(|me| {
        match me {
            0 => flag.store(true, Relaxed),
            1 => notify.wait(),
            _ => cancel(notify.notified()).unwrap_or_else(|| block_on(notify.notified())),
        }
        assert!(flag.load(Relaxed));
        notify.notify_one();
    });
}

#[test]
fn waking_all_is_not_missed_between_a_check_and_a_wait() {
    let (notify, flag) = (Notify::new(), AtomicBool::new(false));
    race::<3, _>(|me| {
        let notified = notify.notified();
        match me {
            0 => (flag.store(true, Relaxed), notify.notify_waiters()).1,
            _ if flag.load(Relaxed) => {}
            1 => notified.wait(),
            _ => block_on(notified),
        }
        assert!(flag.load(Relaxed));
    });
}

#[test]
fn cancelling_publishes_through_a_tree_that_is_changing() {
    let (root, flag) = (CancellationToken::new(), AtomicBool::new(false));
    let middle = root.child_token();
    let leaf = middle.child_token();
    let wait = |me| {
        match me {
            0 => (flag.store(true, Relaxed), root.cancel()).1,
            1 => block_on(leaf.child_token().cancelled_owned()),
            _ => assert!(leaf.as_receiver().recv().is_err()),
        }
        assert!(flag.load(Relaxed) && leaf.is_cancelled());
    };
    beside(|| drop(middle), || race::<3, _>(wait));
}
