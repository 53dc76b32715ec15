//! Words, the sequence lock, and bytes.

use atomkit::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use atomkit::bytes::AtomicBytes;
use atomkit::{Atom, Atomic, AtomicCell};

use crate::support::{Data, fails, model, race};

/// Thread 0 writes data and then stores `set`. Thread 1 reads the data if it loads that.
fn pass_message<T: Atom + PartialEq + 'static>(unset: T, set: T, store: Ordering, load: Ordering) {
    let shared = (Data::default(), Atomic::from(unset), Atomic::from(set), store, load);
    race(shared, 2, |(data, flag, set, store, load), thread| {
        if thread == 0 {
            data.bump();
            flag.store(set.load(Relaxed), *store);
        } else if flag.load(*load) == set.load(Relaxed) {
            assert_eq!(data.get(), 1);
        }
    });
}

#[test]
fn a_users_missing_ordering_is_found_at_every_word_size() {
    fn check<T: Atom + PartialEq + Send + Sync + 'static>(unset: T, set: T) {
        model(move || pass_message(unset, set, Release, Acquire));
        assert!(fails(move || pass_message(unset, set, Relaxed, Acquire)));
        assert!(fails(move || pass_message(unset, set, Release, Relaxed)));
    }
    check(false, true);
    check(None, Some(0u32));
    check(0u128, u128::MAX);
}

#[test]
fn modelled_words_compute_as_real_ones_do() {
    model(|| {
        let small = Atomic::new(-100i8);
        small.fetch_sub(100, Relaxed);
        assert_eq!((small.fetch_min(-3, Relaxed), small.fetch_nand(6, Relaxed)), (56, -3));
        assert_eq!(small.into_inner(), !(-3 & 6));
        let (wide, _) =
            race(Atomic::new(u128::from(u64::MAX)), 2, |wide, _| wide.fetch_add(1, Relaxed));
        assert_eq!(wide.into_inner(), u128::from(u64::MAX) + 2);
    });
}

#[test]
fn a_large_value_is_never_torn() {
    // A split sequence number wraps at every second write: here the first to race, or the last.
    for earlier_writes in 0..2 {
        model(move || {
            let value = Atomic::new([0u64; 3]);
            (0..earlier_writes).for_each(|_| value.store([0; 3], Relaxed));
            race(value, 2, |value, thread| {
                if thread == 0 {
                    value.store([1; 3], Relaxed);
                    value.store([2; 3], Relaxed);
                } else {
                    let seen = value.load(Relaxed);
                    assert_eq!(seen, [seen[0]; 3]);
                }
            });
        });
    }
}

#[test]
fn large_writers_exclude_each_other() {
    for order in [Relaxed, SeqCst] {
        model(move || {
            let ((value, _), old) =
                race((Atomic::new([0u64; 3]), order), 2, |(value, order), thread| match thread {
                    0 => Ok(value.swap([1; 3], *order)),
                    _ => value.compare_exchange([0; 3], [2; 3], *order, *order),
                });
            assert!(old == [Ok([0; 3]), Err([1; 3])] || old == [Ok([2; 3]), Ok([0; 3])], "{old:?}");
            assert_eq!(value.into_inner(), [1; 3]);
        });
    }
}

#[test]
fn a_large_value_passes_a_message() {
    model(|| pass_message([0u8; 17], [1; 17], Release, Acquire));
    model(|| pass_message([0u8; 17], [1; 17], SeqCst, SeqCst));
}

#[test]
fn a_cell_passes_a_message_through_every_operation() {
    type Step = fn(&AtomicCell<u8>) -> u8;
    let writes: [Step; 9] = [
        |cell| (cell.store(1), 0).1,
        |cell| cell.swap(1),
        |cell| cell.fetch_add(1),
        |cell| cell.compare_exchange(0, 1).unwrap_or(0),
        |cell| cell.compare_exchange_weak(0, 1).unwrap_or(0),
        |cell| cell.update_and_get(|_| 1),
        |cell| cell.update(|_| 1),
        |cell| cell.try_update(|_| Some(1)).unwrap_or(0),
        |cell| cell.fetch_not(),
    ];
    let reads: [Step; 7] = [
        AtomicCell::load,
        |cell| cell.update(|value| value),
        |cell| cell.fetch_or(0),
        |cell| cell.compare_exchange(9, 9).unwrap_err(),
        |cell| cell.compare_exchange_weak(9, 9).unwrap_err(),
        |cell| cell.try_update(|_| None).unwrap_err(),
        |cell| cell.transact(|value| Err::<(), _>(*value)).unwrap_err(),
    ];
    for (write, read) in writes.into_iter().flat_map(|write| reads.map(|read| (write, read))) {
        model(move || {
            race(
                (Data::default(), AtomicCell::new(0), write, read),
                2,
                |(data, cell, write, read), thread| {
                    if thread == 0 {
                        data.bump();
                        write(cell);
                    } else if read(cell) != 0 {
                        data.get();
                    }
                },
            );
        });
    }
}

#[test]
fn a_cell_passes_a_message_to_the_closure_of_an_update() {
    model(|| {
        race((Data::default(), AtomicCell::new(0)), 2, |(data, cell), thread| {
            if thread == 0 {
                data.bump();
                cell.store(1);
            } else {
                cell.update(|value| if value == 0 { 0 } else { data.get() });
            }
        });
    });
}

#[test]
fn bytes_pass_a_message_only_with_both_orderings() {
    let pass = |write: Ordering, read: Ordering| {
        move || {
            race(
                (Data::default(), AtomicBytes::zeroed(2), write, read),
                2,
                |(data, bytes, write, read), thread| {
                    let mut seen = [0];
                    if thread == 0 {
                        data.bump();
                        bytes.write(0, &[1, 1], *write);
                    } else {
                        bytes.read(1, &mut seen, *read);
                        assert!(seen == [0] || data.get() == 1);
                    }
                },
            );
        }
    };
    model(pass(Release, Acquire));
    assert!(fails(pass(Relaxed, Acquire)) && fails(pass(Release, Relaxed)));
}

#[test]
fn seq_cst_bytes_forbid_store_buffering() {
    model(|| {
        let (_, seen) = race(AtomicBytes::zeroed(2), 2, |bytes, thread| {
            bytes.write(thread, &[1], SeqCst);
            bytes.to_vec(SeqCst)[1 - thread]
        });
        assert_ne!(seen, [0, 0]);
    });
}

#[test]
fn seq_cst_bytes_are_in_one_order_with_seq_cst_words() {
    model(|| {
        let (_, seen) =
            race((AtomicBytes::zeroed(1), Atomic::new(0)), 2, |(bytes, word), thread| {
                if thread == 0 {
                    word.store(1, SeqCst);
                    bytes.to_vec(SeqCst)[0]
                } else {
                    bytes.write(0, &[1], SeqCst);
                    word.load(SeqCst)
                }
            });
        assert_ne!(seen, [0, 0]);
    });
}

#[test]
fn transactions_are_not_lost() {
    model(|| {
        let (pair, _) = race(Atomic::new([0u8; 2]), 3, |pair, thread| {
            pair.transact(AcqRel, Acquire, |pair| {
                pair[thread % 2] += 1;
                Ok::<_, ()>(())
            })
        });
        assert_eq!(pair.into_inner(), [2, 1]);
    });
}
