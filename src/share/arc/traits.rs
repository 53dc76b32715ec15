//! `Arc`'s conversions, and the traits that it passes on to its value.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::Arc;
use super::allocation::{Shaped, slice_at};
use crate::formatting::format_as_target;

impl<T> From<T> for Arc<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> From<Box<T>> for Arc<T> {
    fn from(value: Box<T>) -> Self {
        Self::new(*value)
    }
}

impl<T> From<Vec<T>> for Arc<[T]> {
    fn from(mut values: Vec<T>) -> Self {
        // SAFETY: the vector forgets the values that were moved, and the length is theirs.
        unsafe {
            let arc = Self::move_from(&values, |memory| slice_at(memory, values.len()));
            values.set_len(0);
            arc
        }
    }
}

impl<T> From<Box<[T]>> for Arc<[T]> {
    fn from(values: Box<[T]>) -> Self {
        values.into_vec().into()
    }
}

impl<T, const N: usize> From<[T; N]> for Arc<[T]> {
    fn from(values: [T; N]) -> Self {
        Vec::from(values).into()
    }
}

impl<T: Clone> From<&[T]> for Arc<[T]> {
    fn from(values: &[T]) -> Self {
        values.to_vec().into()
    }
}

impl<T: Clone> From<&mut [T]> for Arc<[T]> {
    fn from(values: &mut [T]) -> Self {
        Self::from(&*values)
    }
}

impl<T> FromIterator<T> for Arc<[T]> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Vec::from_iter(values).into()
    }
}

impl From<&str> for Arc<str> {
    fn from(text: &str) -> Self {
        // SAFETY: bytes can be copied freely, and the length is theirs.
        unsafe { Self::move_from(text, |memory| text.allocation_at(memory)) }
    }
}

impl From<&mut str> for Arc<str> {
    fn from(text: &mut str) -> Self {
        Self::from(&*text)
    }
}

impl From<String> for Arc<str> {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<Box<str>> for Arc<str> {
    fn from(text: Box<str>) -> Self {
        Self::from(&*text)
    }
}

impl<'a, T: ToOwned + ?Sized> From<Cow<'a, T>> for Arc<T>
where
    Self: From<&'a T> + From<T::Owned>,
{
    fn from(value: Cow<'a, T>) -> Self {
        match value {
            Cow::Borrowed(value) => value.into(),
            Cow::Owned(value) => value.into(),
        }
    }
}

impl<T: Default> Default for Arc<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Default for Arc<[T]> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl Default for Arc<str> {
    fn default() -> Self {
        "".into()
    }
}

impl<T: ?Sized> AsRef<T> for Arc<T> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized> Borrow<T> for Arc<T> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: ?Sized + PartialEq> PartialEq for Arc<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: ?Sized + Eq> Eq for Arc<T> {}

impl<T: ?Sized + PartialOrd> PartialOrd for Arc<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        T::partial_cmp(self, other)
    }
}

impl<T: ?Sized + Ord> Ord for Arc<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        T::cmp(self, other)
    }
}

impl<T: ?Sized + Hash> Hash for Arc<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        T::hash(self, state);
    }
}

format_as_target!([T: ?Sized] Arc<T>);

impl<T: ?Sized> fmt::Pointer for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&Self::as_ptr(self), f)
    }
}

impl<T: ?Sized> Unpin for Arc<T> {}
impl<T: ?Sized + RefUnwindSafe> UnwindSafe for Arc<T> {}

impl<T: ?Sized + core::error::Error> core::error::Error for Arc<T> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        T::source(self)
    }
}
