//! Freed nodes, kept from the allocator until the execution is over.

use core::alloc::Layout;
use std::sync::Mutex;
use std::vec::Vec;

use super::global;

struct Block(*mut u8, Layout);

// SAFETY: the memory is tied to no thread.
unsafe impl Send for Block {}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: `dealloc`'s caller vouched for this.
        unsafe { std::alloc::dealloc(self.0, self.1) }
    }
}

global! {
    fn blocks() -> &Mutex<Vec<Block>> = Mutex::default();
}

/// # Safety
/// As for `std::alloc::dealloc`.
pub unsafe fn dealloc(memory: *mut u8, layout: Layout) {
    if !std::thread::panicking() {
        blocks().lock().expect("no panic under this lock").push(Block(memory, layout));
    }
}
