//! The standard traits of the exact counters. Each reads the count once and defers to the integer,
//! so they all agree.

use core::cmp::Ordering;
use core::hash::{Hash, Hasher};
use core::{fmt, ops, ptr};

use super::order::Order;
use super::{Counter, Integer, MonotonicCounter, Unsigned};

macro_rules! like_its_integer {
    ($counter:ident, $bound:ident: $($wider:ty)*) => {
        impl<T: $bound, O: Order> From<T> for $counter<T, O> {
            fn from(value: T) -> Self {
                Self::with_order(value)
            }
        }

        impl<T: $bound, O: Order> Default for $counter<T, O> {
            fn default() -> Self {
                Self::with_order(T::ZERO)
            }
        }

        impl<T: $bound, O: Order> Clone for $counter<T, O> {
            fn clone(&self) -> Self {
                Self::with_order(self.get())
            }
        }

        impl<T: $bound, O: Order> fmt::Debug for $counter<T, O> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.get(), f)
            }
        }

        impl<T: $bound, O: Order> fmt::Display for $counter<T, O> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&self.get(), f)
            }
        }

        impl<T: $bound, O: Order> Ord for $counter<T, O> {
            fn cmp(&self, other: &Self) -> Ordering {
                // A counter equals itself even while other threads change it.
                if ptr::eq(self, other) { Ordering::Equal } else { self.get().cmp(&other.get()) }
            }
        }

        impl<T: $bound, O: Order> PartialOrd for $counter<T, O> {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl<T: $bound, O: Order> PartialEq for $counter<T, O> {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl<T: $bound, O: Order> Eq for $counter<T, O> {}

        impl<T: $bound, O: Order> Hash for $counter<T, O> {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.get().hash(state);
            }
        }

        #[cfg(feature = "serde")]
        impl<T: $bound + serde::Serialize, O: Order> serde::Serialize for $counter<T, O> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.get().serialize(serializer)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de, T: $bound + serde::Deserialize<'de>, O: Order> serde::Deserialize<'de>
            for $counter<T, O>
        {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                T::deserialize(deserializer).map(Self::with_order)
            }
        }

        $(
            impl<T: $bound + Into<$wider>, O: Order> From<&$counter<T, O>> for $wider {
                fn from(counter: &$counter<T, O>) -> Self {
                    counter.get().into()
                }
            }

            impl<T: $bound + Into<$wider>, O: Order> From<$counter<T, O>> for $wider {
                fn from(counter: $counter<T, O>) -> Self {
                    counter.get().into()
                }
            }
        )*
    };
}

like_its_integer!(Counter, Integer: u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);
like_its_integer!(MonotonicCounter, Unsigned: u8 u16 u32 u64 u128 usize i16 i32 i64 i128 isize);

macro_rules! operators {
    ($($operator:ident $method:ident $saturating:ident),*) => {$(
        impl<T: Integer, O: Order> ops::$operator for &Counter<T, O> {
            type Output = Counter<T, O>;

            #[track_caller]
            fn $method(self, other: Self) -> Counter<T, O> {
                Counter::with_order(self.get().$saturating(other.get()))
            }
        }

        impl<T: Integer, O: Order> ops::$operator for Counter<T, O> {
            type Output = Self;

            #[track_caller]
            fn $method(self, other: Self) -> Self {
                ops::$operator::$method(&self, &other)
            }
        }
    )*};
}

operators!(Add add saturating_add, Sub sub saturating_sub, Mul mul saturating_mul, Div div saturating_div);
