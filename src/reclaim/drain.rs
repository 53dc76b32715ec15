//! Dropping many values, one of whose destructors may panic.

/// Drops all that `next` gives. If one drop panics the rest still happen, as in a `Vec`.
pub fn drain<T>(next: impl FnMut() -> Option<T>) {
    struct Rest<I: Iterator>(I);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    Rest(core::iter::from_fn(next).fuse()).0.by_ref().for_each(drop);
}
