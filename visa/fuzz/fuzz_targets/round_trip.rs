//! The property that both targets check.

use atomkit_visa::{Fence, Instruction};

/// Checks that the instruction survives its bytes and its text, and returns the bytes.
pub fn check(instruction: Instruction) -> Vec<u8> {
    let mut bytes = Vec::new();
    instruction.encode(&mut bytes);
    assert_eq!(Instruction::decode(&bytes), Ok((instruction, bytes.len())));

    let printed = match instruction {
        // The text `fence_sw` has no room for the other bits.
        Instruction::Fence(fence) if fence.contains(Fence::SOFTWARE) => {
            Instruction::Fence(Fence::SOFTWARE)
        }
        other => other,
    };
    assert_eq!(instruction.to_string().parse(), Ok(printed));
    bytes
}
