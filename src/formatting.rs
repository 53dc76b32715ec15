//! Formatting for the types that stand for a value.

/// Implements `Debug` and `Display` by dereferencing to the `T` among the generics.
macro_rules! format_as_target {
    ([$($generics:tt)*] $type:ty) => {
        $crate::formatting::format_as_target!(@ Debug [$($generics)*] $type);
        $crate::formatting::format_as_target!(@ Display [$($generics)*] $type);
    };
    (@ $format:ident [$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> core::fmt::$format for $type
        where
            T: core::fmt::$format,
        {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::$format::fmt(&**self, f)
            }
        }
    };
}
pub(crate) use format_as_target;

/// Implements `Debug` as the type's name alone.
macro_rules! format_as_name {
    ([$($generics:tt)*] $type:ty, $name:literal) => {
        impl<$($generics)*> core::fmt::Debug for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct($name).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use format_as_name;
