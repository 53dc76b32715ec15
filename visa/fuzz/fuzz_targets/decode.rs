//! Whatever decodes survives both round trips at the same length, and needs its last byte.

#![no_main]

mod round_trip;

use atomkit_visa::{Instruction, decode_all};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut start = 0;
    for result in decode_all(bytes) {
        match result {
            Ok(instruction) => {
                let len = round_trip::check(instruction).len();
                assert_eq!(Instruction::decode(&bytes[start..]), Ok((instruction, len)));
                assert!(Instruction::decode(&bytes[start..start + len - 1]).is_err());
                start += len;
            }
            Err(error) => return assert!((start..=bytes.len()).contains(&error.offset())),
        }
    }
    assert_eq!(start, bytes.len());
});
