//! Lets a unit test watch or stop one thread at chosen points. No other build has any of this.
#![cfg_attr(any(loom, miri), allow(dead_code, reason = "the tests of progress do not run there"))]

use core::cell::Cell;
use std::boxed::Box;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Point {
    /// Before a yield, which the hook can skip.
    Yield,
    /// Before a sleep between two polls.
    Nap,
    /// Before a sleep on a word. If the hook skips it, that is a spurious wake-up.
    Sleep,
    /// After a sleep on a word that did not time out.
    Woken,
    /// Before a channel's slot is looked at.
    Scan,
    /// Between claiming a channel's slot and passing it on to the other side.
    Stamp,
    /// Between claiming the first slot of a block and linking that block.
    Link,
    /// Before a `select` tries a case.
    Case,
}

/// Returns whether to skip what follows the point.
type Hook = Box<dyn FnMut(Point) -> bool>;

std::thread_local! {
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
}

/// Calls `hook` at each point that `work` reaches on this thread. The hook itself reaches none.
pub fn with_hook<R>(hook: impl FnMut(Point) -> bool + 'static, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Hook>);

    impl Drop for Restore {
        fn drop(&mut self) {
            HOOK.set(self.0.take());
        }
    }

    let _restore = Restore(HOOK.replace(Some(Box::new(hook))));
    work()
}

/// How often `work` would have yielded.
pub fn yields_in(work: impl FnOnce()) -> usize {
    let count = std::rc::Rc::new(Cell::new(0));
    let counter = count.clone();
    with_hook(
        move |point| (point == Point::Yield).then(|| counter.update(|n| n + 1)).is_some(),
        work,
    );
    count.get()
}

pub fn reach(point: Point) {
    skips(point);
}

/// Like [`reach`], before something that the hook can skip.
pub fn skips(point: Point) -> bool {
    let Ok(Some(mut hook)) = HOOK.try_with(Cell::take) else { return false };
    let skips = hook(point);
    HOOK.set(Some(hook));
    skips
}
