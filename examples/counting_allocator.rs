//! A global allocator that counts what the program allocates, with no locked instruction.
//!
//! `cargo run --release --example counting_allocator`

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::thread;

use atomkit::counter::ShardedCounter;

struct Counting {
    allocations: ShardedCounter,
    live_bytes: ShardedCounter,
}

// SAFETY: every request goes to `System` unchanged, and the counters neither unwind nor allocate
// through this allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: our caller's duties are those of `System`'s.
        let block = unsafe { System.alloc(layout) };
        if !block.is_null() {
            self.allocations.inc();
            self.live_bytes.add(layout.size() as i64);
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.live_bytes.sub(layout.size() as i64);
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static HEAP: Counting =
    Counting { allocations: ShardedCounter::new(), live_bytes: ShardedCounter::new() };

fn main() {
    println!("shards: {:?}", ShardedCounter::sharding());
    let live_before = HEAP.live_bytes.sum();
    HEAP.allocations.take();

    let allocate = || (0..250_000).for_each(|number| drop(black_box(Box::new(number))));
    for worker in [(); 4].map(|()| thread::spawn(allocate)) {
        worker.join().expect("a worker panicked");
    }

    let (allocations, leaked) = (HEAP.allocations.sum(), HEAP.live_bytes.sum() - live_before);
    println!("allocations: {allocations}");
    println!("bytes still live: {leaked}");
}
