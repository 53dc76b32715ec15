//! Tests of the public API and the command.

mod auto_traits;
#[cfg(feature = "cli")]
mod command;
mod execute;
mod intel;
mod parse;
mod round_trip;
mod rt_read;

use atomkit_visa::Instruction;

const BLOCK_READ_DUMP: &str = include_str!("../fixtures/block_read.tgllp.visaasm");

#[track_caller]
fn instruction(text: &str) -> Instruction {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn to_hex(instruction: &Instruction) -> String {
    let mut bytes = Vec::new();
    instruction.encode(&mut bytes);
    hex::encode(bytes)
}
