//! The greatest or least value seen so far.
//!
//! An empty mark holds the *floor*, the value that every other beats, so the usual case needs no
//! test for emptiness. Only the floor itself needs more: a second cell tells whether it was seen.

use core::fmt;
use core::marker::PhantomData;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::atomic::{Atom, Atomic, Local, MaybeAtomic};
use crate::sys::const_fn;

mod private {
    pub trait Bounds {
        const LOWEST: Self;
        const HIGHEST: Self;
    }
}

/// An integer or a float. The trait is sealed.
///
/// ```
/// use atomkit::counter::{HighWater, Level};
///
/// fn records<T: Level>(values: &[T]) -> usize {
///     let best = HighWater::empty();
///     values.iter().filter(|&&value| best.observe(value)).count()
/// }
/// assert_eq!((records(&[0, 2, 1]), records(&[1.5, 0.5])), (2, 1));
/// ```
pub trait Level: private::Bounds + Atom + PartialOrd + Send + Sync + 'static {}

macro_rules! levels {
    ($lowest:ident $highest:ident: $($number:ty)*) => {$(
        impl private::Bounds for $number {
            const LOWEST: Self = Self::$lowest;
            const HIGHEST: Self = Self::$highest;
        }

        impl Level for $number {}
    )*};
}

levels!(MIN MAX: u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);
levels!(NEG_INFINITY INFINITY: f32 f64);

/// The greatest value seen so far. Its methods are those of [`Watermark`].
///
/// ```
/// let peak = atomkit::counter::HighWater::new(5);
/// assert!(peak.observe(8) && !peak.observe(6));
/// assert_eq!(peak.get(), 8);
/// ```
#[doc(alias = "fetch_max", alias = "peak")]
pub type HighWater<T, C = Atomic<T>> = Watermark<T, C, true>;

/// The least value seen so far. Its methods are those of [`Watermark`].
///
/// ```
/// let fastest = atomkit::counter::LowWater::new(5);
/// assert!(fastest.observe(2) && !fastest.observe(3));
/// assert_eq!(fastest.get(), 2);
/// ```
#[doc(alias = "fetch_min")]
pub type LowWater<T, C = Atomic<T>> = Watermark<T, C, false>;

/// A record that threads try to beat: a peak, a newest sequence number, a best time. Name it as
/// [`HighWater`] or [`LowWater`].
///
/// ```
/// use atomkit::counter::{HighWater, LowWater};
///
/// static NEWEST: HighWater<u64> = HighWater::empty();
///
/// assert!(NEWEST.observe(0));
/// assert!(NEWEST.observe(7));
/// assert!(!NEWEST.observe(7));
/// assert_eq!(NEWEST.get(), 7);
///
/// let fastest = LowWater::new(1.5);
/// assert!(!fastest.observe(f64::NAN));
/// assert!(fastest.observe(0.25));
/// ```
///
/// Reads acquire, and a new record also releases. `C` is the cell, which can be any
/// [`MaybeAtomic`]: `HighWater<u32, Local<u32>>` uses no atomics.
///
/// # Cost
///
/// A value that sets no record costs one load and writes nothing, so threads do not slow each other
/// down. A record costs one locked instruction. The mark is twice the size of its value.
///
/// # When to pick something else
///
/// For a mark per key, use `HighWaterMap`.
pub struct Watermark<T, C, const HIGH: bool> {
    record: C,
    /// Holds the floor until the floor is observed or the mark is given a value.
    started: C,
    level: PhantomData<T>,
}

impl<T: Level, const HIGH: bool> Watermark<T, Atomic<T>, HIGH> {
    const_fn! {
        /// Makes a mark at `value`, which only a value beyond it beats.
        #[inline]
        #[must_use]
        pub const fn new(value: T) -> Self {
            Self::of(Atomic::new(value), Atomic::new(Self::STARTED))
        }
    }

    const_fn! {
        /// Makes a mark that any first value beats.
        #[inline]
        #[must_use]
        pub const fn empty() -> Self {
            Self::of(Atomic::new(Self::FLOOR), Atomic::new(Self::FLOOR))
        }
    }
}

impl<T: Level, const HIGH: bool> Watermark<T, Local<T>, HIGH> {
    /// Makes a mark at `value` for one thread. For any other cell, use `from` or `default`.
    #[inline]
    #[must_use]
    pub const fn local(value: T) -> Self {
        Self::of(Local::new(value), Local::new(Self::STARTED))
    }
}

impl<T: Level, C: MaybeAtomic<Value = T>, const HIGH: bool> Watermark<T, C, HIGH> {
    const FLOOR: T = if HIGH { T::LOWEST } else { T::HIGHEST };
    const STARTED: T = if HIGH { T::HIGHEST } else { T::LOWEST };

    const fn of(record: C, started: C) -> Self {
        Self { record, started, level: PhantomData }
    }

    /// Offers a value, and returns whether it set a new record.
    ///
    /// Of the threads that offer the same value, at most one is told so. A NaN is never a record,
    /// any number beats one, and `0.0` and `-0.0` tie.
    #[inline]
    pub fn observe(&self, value: T) -> bool {
        let record = self.record.load(Acquire);
        let behind = if HIGH { value < record } else { value > record };
        if behind || (value == record && value != Self::FLOOR) {
            return false;
        }
        self.contest(value)
    }

    fn contest(&self, value: T) -> bool {
        let is_number = |value: T| value.partial_cmp(&value).is_some();
        let beats = |record: T| {
            let beyond = if HIGH { value > record } else { value < record };
            beyond || (is_number(value) && !is_number(record))
        };
        match self.record.try_update(AcqRel, Acquire, |record| beats(record).then_some(value)) {
            Ok(_) => true,
            Err(record) if record == Self::FLOOR && value == Self::FLOOR => {
                let start = |started| (started == Self::FLOOR).then_some(Self::STARTED);
                self.started.try_update(AcqRel, Acquire, start).is_ok()
            }
            Err(_) => false,
        }
    }

    /// Returns the record. An empty mark gives the value that all others beat, such as `T::MIN`.
    #[inline]
    #[must_use]
    pub fn get(&self) -> T {
        self.record.load(Acquire)
    }

    /// Returns the record, or `None` if the mark is empty.
    #[inline]
    #[must_use]
    pub fn try_get(&self) -> Option<T> {
        let record = self.get();
        (record != Self::FLOOR || self.started.load(Acquire) != Self::FLOOR).then_some(record)
    }

    /// Starts over at `value`, and returns what [`get`](Self::get) would have. Every racing record
    /// is in either the result or the new mark.
    #[inline]
    pub fn reset(&self, value: T) -> T {
        self.started.store(Self::STARTED, Relaxed);
        // Release pairs with the loads of the record, and passes on the store above.
        self.record.swap(value, AcqRel)
    }
}

impl<T: Level, C: MaybeAtomic<Value = T>, const HIGH: bool> From<T> for Watermark<T, C, HIGH> {
    fn from(value: T) -> Self {
        Self::of(C::new(value), C::new(Self::STARTED))
    }
}

/// An empty mark.
impl<T: Level, C: MaybeAtomic<Value = T>, const HIGH: bool> Default for Watermark<T, C, HIGH> {
    fn default() -> Self {
        Self::of(C::new(Self::FLOOR), C::new(Self::FLOOR))
    }
}

impl<T, C, const HIGH: bool> fmt::Debug for Watermark<T, C, HIGH>
where
    T: Level + fmt::Debug,
    C: MaybeAtomic<Value = T>,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(if HIGH { "HighWater" } else { "LowWater" }).field(&self.try_get()).finish()
    }
}
