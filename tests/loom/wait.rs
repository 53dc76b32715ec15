//! Waiting on a word.

use atomkit::Ordering::Release;
use atomkit::{AtomicU32, wait};

use crate::support::{ANY_TIME, Data, model, race};

#[test]
fn every_waiter_sees_the_change_and_what_came_before() {
    model(|| {
        race((Data::default(), AtomicU32::new(0)), 3, |(data, word), thread| match thread {
            0 => {
                data.bump();
                word.store(7, Release);
                wait::wake_all(word);
            }
            1 => assert_eq!((wait::wait(word, 0), data.get()), (7, 1)),
            _ => assert!(
                wait::wait_timeout(word, 0, ANY_TIME)
                    .is_none_or(|seen| (seen, data.get()) == (7, 1))
            ),
        });
    });
}

#[test]
fn time_outs_are_explored_and_a_condvar_hides_spurious_wake_ups() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    static TIMED_OUT: AtomicBool = AtomicBool::new(false);

    model(|| {
        race(
            (atomkit::lock::Mutex::new(false), atomkit::lock::Condvar::new()),
            2,
            |(ready, changed), thread| {
                let mut ready = ready.lock();
                if thread == 0 {
                    *ready = true;
                    changed.notify_one();
                } else if !*ready {
                    let (ready, result) = changed.wait_timeout(ready, ANY_TIME);
                    TIMED_OUT.fetch_or(result.timed_out(), Relaxed);
                    assert!(*ready || *changed.wait(ready));
                }
            },
        );
    });
    assert!(TIMED_OUT.load(Relaxed));
}
