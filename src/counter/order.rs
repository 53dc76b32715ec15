//! The orderings as types, so that a [`Counter`](super::Counter) can have one and stay the size of
//! its integer.
//!
//! An update uses the whole ordering. A read uses its acquiring half and a write its releasing
//! half, so no choice can panic.

use core::sync::atomic::Ordering;

mod private {
    pub trait Sealed {}
}

/// One of the five orderings. The trait is sealed.
///
/// ```
/// use atomkit::counter::{Counter, order::{AcqRel, Order}};
///
/// fn is_last<O: Order>(users: &Counter<u32, O>) -> bool {
///     users.dec() == 0
/// }
/// assert!(is_last(&Counter::<u32, AcqRel>::with_order(1)));
/// ```
pub trait Order: private::Sealed + Send + Sync + Unpin + 'static {
    /// The ordering as a value.
    const ORDERING: Ordering;
}

macro_rules! orders {
    ($($name:ident)*) => {$(
        #[doc = concat!("[`Ordering::", stringify!($name), "`] as a type.")]
        ///
        /// ```
        #[doc = concat!("use atomkit::counter::{Counter, order::", stringify!($name), "};")]
        ///
        #[doc = concat!("assert_eq!(Counter::<u8, ", stringify!($name), ">::with_order(0).inc(), 1);")]
        /// ```
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl private::Sealed for $name {}

        impl Order for $name {
            const ORDERING: Ordering = Ordering::$name;
        }
    )*};
}

orders!(Relaxed Acquire Release AcqRel SeqCst);
