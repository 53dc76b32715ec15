//! `Arc`, `Weak` and `MappedArc`.

use std::borrow::Cow;
use std::collections::HashSet;
use std::error::Error;
use std::fmt::{self, Debug};

use atomkit::share::MappedArc;
use atomkit::{Arc, Weak};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{
    Census, Token, allocations_in, assert_first_two_are_equal, assert_frees_all, assert_panics,
    panic_of, race, scaled, seeded,
};

#[derive(Clone, Debug, PartialEq)]
#[repr(align(256))]
struct Aligned(String);

/// Runs a program on `$arc`, and returns all that it could observe.
macro_rules! trace {
    ($arc:ident, $steps:expr) => {{
        let (mut strong, mut weak, mut seen) = (vec![$arc::new(0u32)], Vec::new(), Vec::new());
        for &(operation, pick) in $steps {
            let Some(last) = strong.len().checked_sub(1) else { break };
            strong.swap(pick % (last + 1), last);
            let mut arc = strong.pop().unwrap();
            match operation % 9 {
                0 | 1 => strong.push(arc.clone()),
                2 => weak.push($arc::downgrade(&arc)),
                3 => strong.extend(weak.pop().and_then(|weak| weak.clone().upgrade())),
                4 => seen.push($arc::get_mut(&mut arc).map(|value| *value as usize)),
                5 => *$arc::make_mut(&mut arc) += 1,
                6 => arc = $arc::try_unwrap(arc).map_or_else(|shared| shared, $arc::new),
                7 => arc = $arc::new($arc::into_inner(arc).unwrap_or(100)),
                _ => arc = $arc::new($arc::unwrap_or_clone(arc)),
            }
            seen.extend(
                [*arc as usize, $arc::strong_count(&arc), $arc::weak_count(&arc)].map(Some),
            );
            seen.extend(
                weak.iter().flat_map(|weak| [Some(weak.strong_count()), Some(weak.weak_count())]),
            );
            strong.push(arc);
        }
        seen
    }};
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn it_matches_stds(steps in vec(any::<(u8, usize)>(), 0..40)) {
        use std::sync::Arc as StdArc;
        prop_assert_eq!(trace!(Arc, &steps), trace!(StdArc, &steps));
    }
}

#[test]
fn racing_upgrades_and_drops_drop_the_value_once() {
    let census = Census::default();
    let owners: Vec<_> = (0..scaled(20_000)).map(|id| Arc::new(census.token(id))).collect();
    let weak: Vec<_> = owners.iter().map(Arc::downgrade).collect();
    let owners = std::sync::Mutex::new(owners);
    race(3, |index| match index {
        0 => owners.lock().unwrap().clear(),
        _ => assert!(
            weak.iter().zip(0..).all(|(weak, id)| weak.upgrade().is_none_or(|arc| arc.id() == id))
        ),
    });
    assert_eq!(census.live(), 0);
}

#[test]
fn slices_and_strings() {
    let mut list: Arc<[Aligned]> = ["a", "b"].map(|text| Aligned(text.into())).into();
    let (copy, weak) = (list.clone(), Arc::downgrade(&list));
    Arc::make_mut(&mut list).reverse();
    assert!(list[0] == copy[1] && Arc::as_ptr(&list).cast::<Aligned>().is_aligned());
    assert!(
        std::ptr::eq(weak.as_ptr(), Arc::as_ptr(&copy))
            && weak.ptr_eq(&weak.clone())
            && !Arc::ptr_eq(&list, &copy)
    );

    let mut text = Arc::<str>::from(String::from("text"));
    let weak = Arc::downgrade(&text);
    Arc::make_mut(&mut text).make_ascii_uppercase();
    assert!(weak.upgrade().is_none() && HashSet::from([text.clone()]).contains("TEXT"));
    assert_eq!(format!("{text} {text:?} {}", Arc::<str>::default()), "TEXT \"TEXT\" ");
    assert!(
        (0..3).map(|_| ()).collect::<Arc<[()]>>().len() == 3 && Arc::<[u8]>::default().is_empty()
    );
}

#[test]
fn a_raw_pointer_round_trips_and_can_become_dyn() {
    let census = Census::default();
    let raw = Arc::into_raw(Arc::new((census.token(1), 0u128))) as *const dyn Debug;
    // SAFETY: it came from `into_raw`, and is used once.
    let arc = unsafe { Arc::from_raw(raw) };
    assert!(format!("{arc:?}").starts_with("(Token"));
}

#[test]
fn a_raw_pointer_can_be_counted() {
    let census = Census::default();
    let arc: Arc<[Token]> = [census.token(0), census.token(1)].into();
    let (weak, raw) = (Arc::downgrade(&arc), Arc::into_raw(arc));
    // SAFETY: it came from `into_raw`, gets a second count, and gives up both.
    unsafe {
        Arc::increment_strong_count(raw);
        assert_eq!(weak.strong_count(), 2);
        Arc::decrement_strong_count(raw);
        assert_eq!((weak.strong_count(), census.live()), (1, 2));
        Arc::decrement_strong_count(raw);
    }
    assert_eq!(census.live(), 0);
}

#[test]
fn a_weak_pointer_round_trips_with_or_without_its_value() {
    fn check<T: Clone>(value: T) {
        assert_frees_all(|| {
            let arc = Arc::new(value.clone());
            let [early, late] = [(); 2].map(|()| Arc::downgrade(&arc).into_raw());
            assert_eq!((early, Arc::weak_count(&arc)), (Arc::as_ptr(&arc), 2));
            // SAFETY: each came from `into_raw`, and is used once.
            unsafe {
                assert!(Arc::ptr_eq(&Weak::from_raw(early).upgrade().unwrap(), &arc));
                drop(arc);
                assert!(Weak::from_raw(late).upgrade().is_none());
                assert!(Weak::<T>::from_raw(Weak::new().into_raw()).ptr_eq(&Weak::new()));
            }
        });
    }
    check(());
    check(7u8);
    check(Aligned("text".into()));
}

#[test]
fn values_can_be_written_in_place() {
    assert_frees_all(|| {
        let census = Census::default();
        let (mut one, mut many) = (Arc::new_uninit(), Arc::new_uninit_slice(3));
        Arc::get_mut(&mut one).unwrap().write(census.token(7));
        for (place, id) in Arc::get_mut(&mut many).unwrap().iter_mut().zip(0..) {
            place.write(census.token(id));
        }
        // SAFETY: all have been written.
        let (one, many) = unsafe { (one.assume_init(), many.assume_init()) };
        assert!(one.id() == 7 && many.iter().map(Token::id).eq(0..3));

        let unwritten = Arc::<[Aligned]>::new_uninit_slice(2);
        assert!(unwritten.as_ptr().is_aligned() && Arc::<[u8]>::new_uninit_slice(0).is_empty());
    });
}

#[test]
fn zeroed_values_do_not_pass_over_the_stack() {
    // Twice each, as the tests' allocator then hands out a block that it has overwritten.
    for _ in 0..2 {
        // SAFETY: zeros are integers.
        let (one, many) = unsafe {
            (
                Arc::<[u64; 3]>::new_zeroed().assume_init(),
                Arc::<[u64]>::new_zeroed_slice(5).assume_init(),
            )
        };
        assert!(*one == [0; 3] && *many == [0; 5]);
    }
    assert_eq!(size_of_val(&*Arc::<[u8; 32 << 20]>::new_zeroed()), 32 << 20);
    // The first overflows by itself, and the second with the counts.
    assert_panics("too large", || Arc::<[u16]>::new_uninit_slice(usize::MAX));
    assert_panics("too large", || Arc::<[u8]>::new_zeroed_slice(isize::MAX as usize));
}

#[test]
fn borrowed_and_owned_values_convert() {
    let (mut list, mut text) = ([1, 2], String::from("text"));
    let lists: [Arc<[u8]>; 3] =
        [list.as_mut_slice().into(), Cow::from(&list[..]).into(), Cow::from(vec![1, 2]).into()];
    let texts: [Arc<str>; 3] =
        [text.as_mut_str().into(), Cow::from("text").into(), Cow::from(text).into()];
    assert!(
        lists.iter().all(|list| **list == [1, 2]) && texts.iter().all(|text| &**text == "text")
    );
}

#[test]
fn a_mapped_handle_keeps_the_whole_value() {
    let census = Census::default();
    let whole: Arc<[Token]> = (0..3).map(|id| census.token(id)).collect();
    let tail = Arc::map_ref(whole.clone(), |tokens| &tokens[1..]);
    let tail = MappedArc::filter_map(tail, |tail| tail.get(9)).unwrap_err();
    let last = MappedArc::map(tail.clone(), |tail| &tail[1]);
    assert_eq!(Arc::strong_count(&whole), 3);
    drop((whole, tail));
    assert_eq!((last.id(), census.live()), (2, 3));
}

#[test]
fn panics_leak_nothing_and_drop_nothing_twice() {
    struct Uncloneable(#[expect(dead_code, reason = "only its drop matters")] Token);
    impl Clone for Uncloneable {
        fn clone(&self) -> Self {
            panic!()
        }
    }
    let census = Census::default();
    let mut escaped = Weak::new();
    let cyclic = |weak: &Weak<Token>| {
        escaped = weak.clone();
        panic!()
    };
    assert!(panic_of(|| Arc::new_cyclic(cyclic)).is_some() && escaped.upgrade().is_none());
    assert!(panic_of(|| Arc::<std::convert::Infallible>::new_cyclic(|_| panic!())).is_some());
    assert!(panic_of(|| Arc::map_ref::<u8>(Arc::new(census.token(0)), |_| panic!())).is_some());
    assert!(panic_of(|| drop(Arc::<[Token]>::from([census.bomb(), census.token(1)]))).is_some());

    let shared = Arc::new(Uncloneable(census.token(2)));
    assert!(panic_of(|| _ = Arc::make_mut(&mut shared.clone())).is_some());
    assert_eq!((Arc::strong_count(&shared), census.live()), (1, 1));
}

#[test]
fn an_empty_weak_allocates_nothing() {
    let check = || {
        let weak = Weak::<u64>::new().clone();
        assert!(weak.upgrade().is_none() && weak.strong_count() + weak.weak_count() == 0);
    };
    assert_eq!(allocations_in(check), 0);
}

#[test]
fn comparing_hashing_and_errors_go_to_the_value() {
    #[derive(Debug)]
    struct Outer(fmt::Error);
    impl fmt::Display for Outer {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("outer")
        }
    }
    impl Error for Outer {
        fn source(&self) -> Option<&(dyn Error + 'static)> {
            Some(&self.0)
        }
    }

    assert_first_two_are_equal([1, 1, 2].map(Arc::new));
    let (one, two) = (Arc::new(1), Arc::new(2));
    assert!(one < two && two.cmp(&one).is_gt() && *Arc::as_ref(&two) == 2);
    assert_eq!(format!("{one:p} {:?}", Arc::downgrade(&one)), format!("{:p} (Weak)", &*one));
    assert!(Error::source(&Arc::new(Outer(fmt::Error))).is_some_and(|it| it.is::<fmt::Error>()));
}

#[test]
fn make_mut_moves_away_from_weak_handles_without_cloning() {
    let mut arc = Arc::new(vec![1]);
    let (weak, buffer) = (Arc::downgrade(&arc), arc[..].as_ptr());
    assert_eq!(Arc::make_mut(&mut arc).as_ptr(), buffer);
    assert!(Arc::ptr_eq(&arc, &arc.clone()) && !weak.ptr_eq(&Arc::downgrade(&arc)));
    assert_frees_all(|| drop(Arc::downgrade(&Arc::<str>::from("outlived"))));
    assert_eq!(*Arc::<[u8]>::from(Box::<[u8]>::from([1, 2])), [1, 2]);
    assert_eq!(&*Arc::<str>::from(Box::<str>::from("text")), "text");
}
