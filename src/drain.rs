//! Finishing a job although a destructor or a waker panics on the way.

/// Runs a closure when it is dropped, and so also after a panic.
#[cfg(feature = "std")]
pub struct Finally<F: FnMut()>(pub F);

#[cfg(feature = "std")]
impl<F: FnMut()> Drop for Finally<F> {
    #[inline]
    fn drop(&mut self) {
        self.0();
    }
}

/// Drops all that `next` gives, even if some of the drops panic. The first panic then goes on,
/// unless the thread is unwinding already. `next` itself should not panic.
#[cfg(feature = "std")]
pub fn drain<T>(next: impl FnMut() -> Option<T>) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    let mut first_panic = None;
    for value in core::iter::from_fn(next) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| drop(value))) {
            first_panic.get_or_insert(panic);
        }
    }
    if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
        resume_unwind(panic);
    }
}

/// Drops all that `next` gives. If one drop panics the rest still happen, as in a `Vec`.
#[cfg(not(feature = "std"))]
pub fn drain<T>(next: impl FnMut() -> Option<T>) {
    struct Rest<I: Iterator>(I);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    Rest(core::iter::from_fn(next).fuse()).0.by_ref().for_each(drop);
}
