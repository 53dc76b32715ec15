//! A user's own primitive, checked by loom through atomkit's types. `cargo xtask consumers` expects
//! the second test to fail.

use atomkit::Ordering::{self, Acquire, Relaxed, Release};
use atomkit::{Arc, AtomicBool, AtomicU32};

fn hand_over(publish: Ordering) {
    loom::model(move || {
        let ours = Arc::new((AtomicU32::new(0), AtomicBool::new(false)));
        let theirs = ours.clone();
        let writer = loom::thread::spawn(move || {
            theirs.0.store(42, Relaxed);
            theirs.1.store(true, publish);
        });
        if ours.1.load(Acquire) {
            assert_eq!(ours.0.load(Relaxed), 42, "the flag came before the data");
        }
        writer.join().unwrap();
    });
}

#[test]
fn with_release() {
    hand_over(Release);
}

#[test]
fn without_release() {
    hand_over(Relaxed);
}
