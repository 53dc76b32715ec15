//! Four threads share a database.

use driver::{on_four_threads, scatter};

/// Each operation inserts a key, reads it back, and adds to one of a few shared counters.
pub fn flood(size: u64) -> u64 {
    let number = |bytes: &[u8]| u64::from_be_bytes(bytes.try_into().unwrap());
    let original: sled::Db = sled::open("database").unwrap();
    // A handle is not `Sync`, so each thread gets a clone of this one.
    let database = original.clone();
    let read_back = on_four_threads(size, move |index| {
        let key = [scatter(index).to_be_bytes(), index.to_be_bytes()].concat();
        database.insert(&key, &scatter(index).to_be_bytes()[..]).unwrap();
        let add = |old: Option<&[u8]>| Some((old.map_or(0, number) + 1).to_be_bytes().to_vec());
        database.update_and_fetch([index as u8 % 16], add).unwrap();
        number(&database.get(&key).unwrap().unwrap())
    });
    let counters = (0..16u8).filter_map(|counter| original.get([counter]).unwrap());
    assert_eq!(counters.map(|count| number(&count)).sum::<u64>(), size);
    read_back
}
