//! What users store. These bytes must mean the same in every later release.

use atomkit::Ordering::SeqCst;
use atomkit::{Atom, Atomic};

#[test]
fn a_large_value_is_followed_by_its_sequence_number() {
    #[derive(Atom, Clone, Copy)]
    #[repr(C)]
    struct Record {
        kind: u8,
        numbers: [u32; 4],
    }
    let atomic = Atomic::new(Record { kind: 0, numbers: [0; 4] });
    atomic.store(Record { kind: 9, numbers: [1, 2, 3, 4] }, SeqCst);

    assert_eq!(size_of_val(&atomic), 32);
    // SAFETY: the value and the number are set throughout, and no other thread has the atomic.
    let (value, sequence) = unsafe {
        let start = (&raw const atomic).cast::<u8>();
        (start.cast::<[u8; 20]>().read(), start.add(24).cast::<[u8; 8]>().read())
    };
    let numbers = [1u32, 2, 3, 4].map(u32::to_ne_bytes).concat();
    assert_eq!(value[..], [&[9, 0, 0, 0], &numbers[..]].concat());
    if cfg!(any(target_has_atomic = "64", target_endian = "little")) {
        assert_eq!(sequence, 2u64.to_ne_bytes());
    }
}

#[test]
#[cfg(feature = "serde")]
fn cells_and_counters_are_stored_as_their_value() {
    use atomkit::atomic::{Pack, Packed};
    use atomkit::counter::{Counter, MonotonicCounter};
    use atomkit::{AtomicCell, Local};
    use serde::{Deserialize, Serialize};

    #[derive(Pack, Clone, Copy, Serialize, Deserialize)]
    #[pack(u8)]
    struct Nibble(#[bits(4)] u8, bool);

    type All = (
        Atomic<Option<u32>>,
        AtomicCell<[i8; 2]>,
        Local<bool>,
        Counter<i64>,
        MonotonicCounter<u8>,
        Packed<Nibble>,
    );
    let stored = "[null,[1,-2],true,-5,200,[15,false]]";
    let opened: All = serde_json::from_str(stored).unwrap();
    assert_eq!((opened.1.load(), opened.3.get()), ([1, -2], -5));
    assert_eq!(serde_json::to_string(&opened).unwrap(), stored);

    let too_wide = serde_json::from_str::<Packed<Nibble>>("[16,false]").err().unwrap();
    assert!(too_wide.to_string().contains("does not fit in 4 bits"));
}

#[test]
#[cfg(feature = "bytemuck")]
fn pods_are_atoms_and_atomics_can_be_zeroed() {
    use atomkit::atomic::Plain;

    #[derive(bytemuck::Pod, bytemuck::Zeroable, Clone, Copy, Debug, PartialEq)]
    #[repr(C)]
    struct Pixel([u8; 4]);

    let pixel = Atomic::new(Plain(Pixel([1; 4])));
    assert_eq!(pixel.swap(Plain(Pixel([2; 4])), SeqCst).0, Pixel([1; 4]));
    assert!(Atomic::<Plain<Pixel>>::is_lock_free());
    assert_eq!(<Atomic<[u64; 4]> as bytemuck::Zeroable>::zeroed().into_inner(), [0; 4]);
}
