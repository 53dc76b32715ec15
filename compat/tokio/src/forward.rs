//! What every wrapper needs to pass a call on to atomkit.

use std::pin::Pin;
use std::task::{Context, Poll};

pin_project_lite::pin_project! {
    struct Converted<F, C> {
        #[pin]
        future: F,
        convert: C,
    }
}

impl<F: Future, C: Fn(F::Output) -> R, R> Future for Converted<F, C> {
    type Output = R;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        let this = self.project();
        this.future.poll(context).map(this.convert)
    }
}

/// Converts a future's output. An `async fn` would hold its arguments twice, and its polling would
/// stay a call instead of being inlined.
#[inline(always)]
pub fn converted<F: Future, R>(
    future: F,
    convert: impl Fn(F::Output) -> R,
) -> impl Future<Output = R> {
    Converted { future, convert }
}

/// Implements `Debug` as a fixed text.
macro_rules! debug_as {
    ($($type:ty => $text:literal),+ $(,)?) => {$(
        impl<T> std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($text)
            }
        }
    )+};
}

/// Makes a guard act as the value behind its field `inner`. `mut` adds `DerefMut`.
macro_rules! guard_of {
    (mut [$($generics:tt)*] $guard:ty => $target:ident) => {
        $crate::forward::guard_of!([$($generics)*] $guard => $target);

        impl<$($generics)*> std::ops::DerefMut for $guard {
            #[inline]
            fn deref_mut(&mut self) -> &mut $target {
                &mut self.inner
            }
        }
    };
    ([$($generics:tt)*] $guard:ty => $target:ident) => {
        impl<$($generics)*> std::ops::Deref for $guard {
            type Target = $target;

            #[inline]
            fn deref(&self) -> &$target {
                &self.inner
            }
        }

        impl<$($generics)*> std::fmt::Debug for $guard where $target: std::fmt::Debug {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Debug::fmt(&**self, f)
            }
        }

        impl<$($generics)*> std::fmt::Display for $guard where $target: std::fmt::Display {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&**self, f)
            }
        }
    };
}

/// Defines an error that carries nothing. tokio's own cannot be made outside tokio.
macro_rules! plain_error {
    ($(#[$attribute:meta])* $name:ident: $message:literal) => {
        $(#[$attribute])*
        #[derive(Debug)]
        pub struct $name(pub(crate) ());

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($message)
            }
        }

        impl std::error::Error for $name {}
    };
}

pub(crate) use {debug_as, guard_of, plain_error};
