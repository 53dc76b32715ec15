//! Whatever parses survives both round trips, and whatever does not is blamed on a real line.

#![no_main]

mod round_trip;

use atomkit_visa::Program;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let results = [Program::parse(text), Program::parse_dump(text), Program::parse_hex(text)];
    for result in &results {
        match result {
            Ok(program) => {
                assert!(program.positions().is_sorted_by(|a, b| a.line < b.line));
                for &instruction in program.instructions() {
                    round_trip::check(instruction);
                }
            }
            Err(error) => {
                assert!(error.position().line as usize <= text.split(['\n', '\r']).count())
            }
        }
    }
    if let [Ok(strict), dump, _] = &results {
        assert_eq!(dump.as_ref().map(Program::instructions), Ok(strict.instructions()));
    }
});
