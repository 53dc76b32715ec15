//! Waking a task without unbounded recursion.
//!
//! A waker may drop its future, as those of an executor that has shut down do. That future may pass
//! its wake-up on to the next, and so on through the whole queue. So past some depth a waker is put
//! on a list, which the call at that depth works through in a loop.

use core::task::Waker;

/// Wakes a task, before the outermost call of this function on the thread returns.
#[inline]
pub fn wake(waker: Waker) {
    cfg_select! {
        // loom's threads share the real thread's locals.
        all(feature = "std", not(loom)) => nested::wake(waker),
        _ => waker.wake(),
    }
}

/// Like [`wake`], for a waker that is kept.
#[cfg(feature = "std")]
#[inline]
pub fn wake_by_ref(waker: &Waker) {
    cfg_select! {
        not(loom) => nested::wake_by_ref(waker),
        _ => waker.wake_by_ref(),
    }
}

#[cfg(all(feature = "std", not(loom)))]
mod nested {
    use core::cell::{Cell, RefCell};
    use core::task::Waker;
    use std::collections::VecDeque;

    use crate::drain::drain;

    /// Deep enough for wakers that poll their tasks, and far from the end of a small stack.
    const DEEPEST: u8 = 16;

    std::thread_local! {
        /// How many wakers are running on this thread.
        static DEPTH: Cell<u8> = const { Cell::new(0) };
        /// Empty, with no allocation, unless `DEPTH` is above `DEEPEST`. It has no destructor, so
        /// that it still works while the thread's other locals are dropped.
        static POSTPONED: RefCell<core::mem::ManuallyDrop<VecDeque<Waker>>> =
            const { RefCell::new(core::mem::ManuallyDrop::new(VecDeque::new())) };
    }

    /// Restores the depth, also when a waker panics.
    struct Level(u8);

    impl Drop for Level {
        #[inline]
        fn drop(&mut self) {
            DEPTH.set(self.0);
        }
    }

    struct WakeOnDrop(Option<Waker>);

    impl Drop for WakeOnDrop {
        fn drop(&mut self) {
            self.0.take().into_iter().for_each(Waker::wake);
        }
    }

    #[inline]
    pub fn wake(waker: Waker) {
        let level = Level(DEPTH.replace(DEPTH.get() + 1));
        if level.0 < DEEPEST { waker.wake() } else { wake_in_turn(waker, level.0 == DEEPEST) }
    }

    #[inline]
    pub fn wake_by_ref(waker: &Waker) {
        if DEPTH.get() < DEEPEST {
            let _level = Level(DEPTH.replace(DEPTH.get() + 1));
            waker.wake_by_ref();
        } else {
            wake(waker.clone());
        }
    }

    #[cold]
    fn wake_in_turn(waker: Waker, is_first: bool) {
        POSTPONED.with_borrow_mut(|list| list.push_back(waker));
        if is_first {
            let next = |list: &mut VecDeque<Waker>| {
                list.pop_front().or_else(|| (*list = VecDeque::new(), None).1)
            };
            drain(|| {
                POSTPONED.with_borrow_mut(|list| next(list)).map(|waker| WakeOnDrop(Some(waker)))
            });
        }
    }
}
