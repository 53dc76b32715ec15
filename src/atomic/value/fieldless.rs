//! The table of a fieldless enum's variants, and finding a variant by its number.
//!
//! The derive only lists the variants. Code with a branch for each would take the compiler seconds
//! for a large enum.

use core::marker::PhantomData;

/// An enum with no payloads.
pub trait Fieldless: Copy + 'static {
    /// Every variant: in ascending order, if the derive could work out their numbers.
    const VARIANTS: VariantTable<Self>;

    /// What the numbers of `VARIANTS` are like.
    const NUMBERING: Numbering;

    /// The discriminant, cast with `as`.
    fn number(self) -> i128;
}

/// A value that the compiler does not look into when it checks a constant.
///
/// It checks an enum's value by a linear search of the variants, so a plain array of all of them
/// takes quadratic time.
#[expect(missing_debug_implementations, reason = "it exists only inside a constant")]
#[repr(C)]
pub union Opaque<T: Copy> {
    value: T,
}

impl<T: Copy> Opaque<T> {
    /// Hides `value`.
    pub const fn new(value: T) -> Self {
        Self { value }
    }
}

/// A `&'static [E]` that points into an [`Opaque`] array.
#[derive(Clone, Copy, Debug)]
pub struct VariantTable<E: 'static>(*const [E], PhantomData<&'static [E]>);

impl<E: Copy> VariantTable<E> {
    /// The table of all of `array`.
    #[must_use]
    pub const fn new<const N: usize>(array: &'static Opaque<[E; N]>) -> Self {
        Self(&raw const array.value as *const [E], PhantomData)
    }

    /// The entries.
    #[inline(always)]
    #[must_use]
    pub const fn entries(self) -> &'static [E] {
        // SAFETY: this came from a static borrow of an `Opaque`, which always holds its value.
        unsafe { &*self.0 }
    }
}

/// What is known about a sequence of discriminants.
#[derive(Clone, Copy, Debug)]
pub struct Numbering {
    first: i128,
    ascending: bool,
    consecutive: bool,
    /// Whether any of them is below zero.
    pub negative: bool,
}

impl Numbering {
    /// Describes `numbers`, which must not be empty.
    #[must_use]
    pub const fn of(numbers: &[i128]) -> Self {
        let [first, ref rest @ ..] = *numbers else { panic!("an enum has a variant") };
        let mut found = Self { first, ascending: true, consecutive: true, negative: first < 0 };
        let (mut last, mut rest) = (first, rest);
        while let [number, ref after @ ..] = *rest {
            found.ascending &= number > last;
            found.consecutive &= found.ascending && number - 1 == last;
            found.negative |= number < 0;
            (last, rest) = (number, after);
        }
        found
    }
}

/// The variant with this number.
#[inline]
pub fn find_variant<E: Fieldless>(number: i128) -> Option<E> {
    let variants = E::VARIANTS.entries();
    let index = if E::NUMBERING.consecutive {
        usize::try_from(number.checked_sub(E::NUMBERING.first)?).ok()?
    } else if E::NUMBERING.ascending {
        variants.binary_search_by_key(&number, |variant| variant.number()).ok()?
    } else {
        variants.iter().position(|variant| variant.number() == number)?
    };
    variants.get(index).copied()
}
