//! A parallel walk of the tree that the benchmark generates beside the working folder.

pub fn flood(walks: u64) -> u64 {
    let entries = (0..walks).flat_map(|_| jwalk::WalkDir::new("../tree").sort(true));
    // The entries are sorted, so the checksum can depend on their order.
    entries.fold(0, |checksum, entry| {
        let entry = entry.unwrap();
        let name = entry.file_name().as_encoded_bytes();
        driver::scatter(checksum + name.iter().map(|&byte| u64::from(byte)).sum::<u64>())
    })
}
