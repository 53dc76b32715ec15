//! Keeps a value off its neighbours' cache lines.

use core::ops::Deref;

/// A value on cache lines of its own.
///
/// The large 64-bit CPUs either have 128-byte lines or fetch 64-byte lines in pairs. A
/// microcontroller has no lines to share, and no memory to spare.
#[derive(Default)]
#[cfg_attr(target_pointer_width = "64", repr(align(128)))]
#[cfg_attr(not(any(target_pointer_width = "64", target_os = "none")), repr(align(64)))]
pub struct Padded<T>(pub T);

impl<T> Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}
