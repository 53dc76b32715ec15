//! Items that exist only on some targets.

/// Expands `$each!(Atomic, value)` for each of core's integer atomics that has compare-and-swap.
macro_rules! for_core_integers {
    ($each:ident) => {
        $crate::sys::for_core_integers! { $each:
            "8" AtomicU8 u8, "8" AtomicI8 i8, "16" AtomicU16 u16, "16" AtomicI16 i16,
            "32" AtomicU32 u32, "32" AtomicI32 i32, "64" AtomicU64 u64, "64" AtomicI64 i64,
            "ptr" AtomicUsize usize, "ptr" AtomicIsize isize
        }
    };
    ($each:ident: $($width:literal $atomic:ident $value:ident),*) => {$(
        #[cfg(target_has_atomic = $width)]
        $each!(core::sync::atomic::$atomic, $value);
    )*};
}
pub(crate) use for_core_integers;

/// Keeps the first group of items if the target has compare-and-swap, and else the second.
macro_rules! if_target_has_cas {
    ({ $($then:item)* } else { $($otherwise:item)* }) => {
        $(#[cfg(target_has_atomic = "ptr")] $then)*
        $(#[cfg(not(target_has_atomic = "ptr"))] $otherwise)*
    };
}
pub(crate) use if_target_has_cas;

/// Leaves the items out under loom.
macro_rules! unless_modelled {
    ($($item:item)*) => { $(#[cfg(not(loom))] $item)* };
}
pub(crate) use unless_modelled;
