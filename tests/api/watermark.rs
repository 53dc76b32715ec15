//! `HighWater`, `LowWater` and `HighWaterMap`.

use std::cell::Cell;

use atomkit::counter::{HighWater, LowWater};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{race, seeded};

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn marks_match_a_plain_option(values in vec(prop_oneof![any::<i8>(), Just(i8::MIN), Just(i8::MAX)], 0..12)) {
        let (high, low) = (HighWater::empty(), LowWater::empty());
        let plain = HighWater::<i8, Cell<i8>>::default();
        for (index, &value) in values.iter().enumerate() {
            let (most, least) = (values[..index].iter().max(), values[..index].iter().min());
            prop_assert_eq!((high.try_get(), low.try_get()), (most.copied(), least.copied()));
            prop_assert_eq!(high.observe(value), most.is_none_or(|&most| value > most));
            prop_assert_eq!(plain.observe(value), most.is_none_or(|&most| value > most));
            prop_assert_eq!(low.observe(value), least.is_none_or(|&least| value < least));
        }
    }
}

#[test]
fn a_starting_value_is_not_new_again() {
    assert!(!HighWater::new(0u8).observe(0) && !HighWater::local(0u8).observe(0));
    let mark = HighWater::<u8>::empty();
    assert_eq!((mark.reset(0), mark.observe(0), mark.observe(4)), (0, false, true));
    assert_eq!((mark.reset(1), mark.get(), &*format!("{mark:?}")), (4, 1, "HighWater(Some(1))"));
}

#[test]
fn nan_is_never_a_record() {
    let mark = HighWater::empty();
    assert!(!mark.observe(f32::NAN) && mark.try_get().is_none());
    assert!(mark.observe(f32::NEG_INFINITY) && mark.observe(-0.0) && !mark.observe(0.0));
    let from_nan = LowWater::new(f64::NAN);
    assert!(!from_nan.observe(f64::NAN) && from_nan.observe(f64::INFINITY));
}

#[test]
fn each_record_is_reported_to_exactly_one_thread() {
    let mark = HighWater::empty();
    let records =
        race(4, |_| (0..200_000u32).filter(|&value| mark.observe(value)).collect::<Vec<_>>());
    let mut records = records.concat();
    records.sort_unstable();
    assert!(records.into_iter().eq(0..200_000));
}
