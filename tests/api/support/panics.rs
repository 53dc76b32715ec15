//! Catching panics, and seeing what they said.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// What a panic said, and the file that it blamed.
#[derive(Debug, PartialEq)]
pub struct Panic {
    pub message: String,
    pub file: String,
}

/// Runs `action` and returns its panic, which is not printed.
pub fn panic_of<R>(action: impl FnOnce() -> R) -> Option<Panic> {
    thread_local!(static CAUGHT: RefCell<Option<Option<Panic>>> = const { RefCell::new(None) });
    static HOOK: Once = Once::new();

    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            CAUGHT.with_borrow_mut(|caught| match caught {
                Some(slot) => {
                    *slot = Some(Panic {
                        message: info.payload_as_str().unwrap_or_default().to_owned(),
                        file: info.location().map(|at| at.file().to_owned()).unwrap_or_default(),
                    });
                }
                None => print(info),
            });
        }));
    });
    CAUGHT.set(Some(None));
    let _ = panic::catch_unwind(AssertUnwindSafe(|| drop(action())));
    CAUGHT.take().flatten()
}

/// Checks that `action` panics with `text` in its message, and blames the calling file.
#[track_caller]
pub fn assert_panics<R>(text: &str, action: impl FnOnce() -> R) {
    let panic = panic_of(action).expect("there should have been a panic");
    assert!(panic.message.contains(text), "{panic:?}");
    assert_eq!(panic.file, panic::Location::caller().file());
}
