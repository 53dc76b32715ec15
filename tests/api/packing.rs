//! Bit fields and tagged pointers.

use atomkit::Ordering::SeqCst;
use atomkit::atomic::{Pack, Packed, TagError, TaggedPtr};
use atomkit::{Atom, Atomic};
use proptest::prelude::*;

use crate::support::{assert_first_two_are_equal, race, seeded};

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
enum Mode {
    Off,
    On,
    Auto = 3,
    Unfit = 4,
}

#[derive(Pack, Clone, Copy, Debug, PartialEq)]
#[pack(u32)]
struct Fields {
    #[bits(5)]
    unsigned: u8,
    #[bits(7)]
    signed: i16,
    flag: bool,
    #[bits(2)]
    mode: Mode,
    whole: i8,
}

#[derive(Pack, Clone, Copy, Debug, PartialEq)]
#[pack(u128)]
struct Full(i128);

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn fields_fit_exactly_when_in_range(unsigned in 0..40u8, signed in -80..80i16, flag: bool, whole: i8, full: i128) {
        let fields = Fields { unsigned, signed, flag, mode: Mode::Auto, whole };
        match fields.pack() {
            Ok(packed) => {
                prop_assert!(unsigned < 32 && (-64..64).contains(&signed));
                prop_assert_eq!(packed.unpack(), fields);
            }
            Err(error) => {
                prop_assert!(unsigned >= 32 || !(-64..64).contains(&signed));
                prop_assert_eq!(error.field, if unsigned >= 32 { "unsigned" } else { "signed" });
                prop_assert_eq!(error.value, fields);
            }
        }
        prop_assert_eq!(Full(full).pack().map(Packed::unpack), Ok(Full(full)));
    }
}

const FIELDS: Fields = Fields { unsigned: 1, signed: -1, flag: false, mode: Mode::On, whole: 2 };

#[test]
fn the_first_field_takes_the_lowest_bits() {
    assert_eq!(FIELDS.pack().unwrap().to_bits(), 1 | 0x7f << 5 | 1 << 13 | 2 << 15);
    assert_eq!(size_of::<Atomic<Packed<Fields>>>(), 4);
}

#[test]
fn an_edit_that_does_not_fit_changes_nothing() {
    let mut packed = Packed::new(FIELDS).unwrap();
    assert_eq!(packed.edit(|fields| fields.mode = Mode::Unfit).unwrap_err().bits, 2);
    assert_eq!(packed.unpack(), FIELDS);
}

#[test]
fn a_narrow_field_fills_up_and_never_spills() {
    let atomic = Atomic::new(Fields { mode: Mode::Off, ..FIELDS }.pack().unwrap());
    let bump =
        || atomic.transact(SeqCst, SeqCst, |packed| packed.edit(|fields| fields.unsigned += 1));
    let accepted: usize = race(4, |_| (0..20).filter(|_| bump().is_ok()).count()).iter().sum();
    assert_eq!(accepted, 30);
    assert_eq!(atomic.into_inner().unpack(), Fields { unsigned: 31, mode: Mode::Off, ..FIELDS });
}

#[test]
fn tags_are_checked() {
    let mut value = 9u32;
    let pointer = &raw mut value;
    let tagged = Atomic::new(TaggedPtr::new(pointer, 3).unwrap()).into_inner();
    // SAFETY: `value` is alive.
    assert_eq!((unsafe { *tagged.ptr() }, tagged.tag()), (9, 3));
    assert_eq!(tagged.with_tag(0).map(TaggedPtr::tag), Ok(0));
    assert!(matches!(tagged.with_tag(4), Err(TagError::TooLarge { tag: 4, max: 3, .. })));
    let misaligned = TaggedPtr::new(pointer.wrapping_byte_add(1), 0);
    assert!(matches!(misaligned, Err(TagError::Misaligned { align: 4, .. })));
}

#[test]
fn values_compare_hash_and_print_by_their_contents() {
    let packed = [FIELDS, FIELDS, Fields { flag: true, ..FIELDS }].map(|each| each.pack().unwrap());
    assert_first_two_are_equal(packed);
    assert_eq!(format!("{:?}", packed[0]), format!("{FIELDS:?}"));
    let too_wide = Fields { unsigned: 32, ..FIELDS }.pack().unwrap_err();
    assert_eq!(too_wide.to_string(), "field `unsigned` does not fit in 5 bits");

    let at = |address, tag| TaggedPtr::<u32>::new(std::ptr::without_provenance_mut(address), tag);
    let tagged = at(8, 1).unwrap();
    assert_first_two_are_equal([tagged, Clone::clone(&tagged), at(8, 2).unwrap()]);
    assert_eq!(format!("{tagged:?}"), "TaggedPtr { ptr: 0x8, tag: 1 }");
    assert_eq!(at(9, 0).unwrap_err().to_string(), "address 0x9 is not aligned to 4 bytes");
    assert_eq!(at(8, 4).unwrap_err().to_string(), "tag 4 is above the maximum of 3");
}

#[test]
fn from_bits_accepts_exactly_the_words_that_a_struct_packs_to() {
    #[derive(Atom, Clone, Copy)]
    enum Signed {
        Low = -2,
        High = 1,
        TooHigh = 4,
    }
    #[derive(Atom, Clone, Copy)]
    enum Lone {
        Only = 9,
    }
    #[derive(Pack, Clone, Copy)]
    #[pack(u8)]
    struct Mixed(bool, #[bits(3)] Signed, Lone, #[bits(2)] i8);

    let mut packed = Vec::new();
    for flag in [false, true] {
        for signed in [Signed::Low, Signed::High, Signed::TooHigh] {
            let words =
                (-2..2).filter_map(|small| Mixed(flag, signed, Lone::Only, small).pack().ok());
            packed.extend(words.map(Packed::to_bits));
        }
    }
    assert_eq!(packed.len(), 16);
    for word in 0..=u8::MAX {
        let opened = Packed::<Mixed>::from_bits(word).map(|mixed| mixed.unpack().pack().ok());
        assert_eq!(opened.flatten().map(Packed::to_bits), packed.contains(&word).then_some(word));
        assert_eq!(opened.is_some(), packed.contains(&word));
    }
}

#[test]
fn from_bits_refuses_a_number_that_is_no_char() {
    #[derive(Pack, Clone, Copy)]
    #[pack(u32)]
    struct Letter(#[bits(21)] char);

    let letter = |word| Packed::<Letter>::from_bits(word).map(|packed| packed.unpack().0);
    let words = [0x41, 0x10_ffff, 0xd800, 0x11_0000, 1 << 21];
    assert_eq!(words.map(letter), [Some('A'), Some(char::MAX), None, None, None]);
}

/// The derive cannot evaluate such a discriminant, so the negative one does not come first.
#[test]
fn an_enum_whose_negative_discriminant_is_a_constant_is_signed() {
    const BELOW: isize = -2;

    #[derive(Atom, Clone, Copy, Debug, PartialEq)]
    enum Tilt {
        Up = 1,
        Down = BELOW,
    }

    #[derive(Pack, Clone, Copy, Debug, PartialEq)]
    #[pack(u8)]
    struct Axis {
        #[bits(2)]
        tilt: Tilt,
    }

    for axis in [Tilt::Up, Tilt::Down].map(|tilt| Axis { tilt }) {
        assert_eq!(axis.pack().unwrap().unpack(), axis);
    }
}
