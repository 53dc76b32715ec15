//! Checks that memory stays flat.
//!
//! The first quarter of the run is a warm-up. The median of the last quarter may exceed that of the
//! second by an allowance. Those are half of the run apart: five minutes of the default ten.

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::os;

const KIB: usize = 1024;
/// A leak of 24 bytes passes this after 22,000 threads or operations.
const HEAP_ALLOWANCE: usize = 512 * KIB;
/// For mapped pages, which the heap's count misses. It has to cover the allocator's and the stack
/// cache's own drift. A leak of 24 bytes passes this after 175,000 threads or operations.
const RESIDENT_ALLOWANCE: usize = 4096 * KIB;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller meets the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `alloc` had the block from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

#[derive(Clone, Copy)]
pub struct Sample {
    heap: usize,
    resident: Option<usize>,
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "heap {} KiB", self.heap / KIB)?;
        self.resident.map_or(Ok(()), |bytes| write!(f, ", resident {} KiB", bytes / KIB))
    }
}

pub struct Samples(Vec<Sample>);

impl Samples {
    /// How many to take, evenly over the run.
    pub const COUNT: u32 = 200;

    pub fn new() -> Self {
        Self(Vec::with_capacity(Self::COUNT as usize))
    }

    pub fn take(&mut self) -> Sample {
        let sample = Sample { heap: LIVE_BYTES.load(Relaxed), resident: os::resident_bytes() };
        self.0.push(sample);
        sample
    }

    /// Prints the figures, and fails if either grew too much.
    pub fn judge(&self) {
        let heap = self.is_flat("live heap", HEAP_ALLOWANCE, |sample| Some(sample.heap));
        let resident = self.is_flat("resident size", RESIDENT_ALLOWANCE, |sample| sample.resident);
        assert!(heap && resident, "memory grew by more than its allowance");
    }

    fn is_flat(&self, name: &str, allowance: usize, measure: fn(&Sample) -> Option<usize>) -> bool {
        let median = |quarter| {
            let samples = self.0.chunks(self.0.len() / 4).nth(quarter)?;
            let mut sizes = samples.iter().map(measure).collect::<Option<Vec<_>>>()?;
            sizes.sort_unstable();
            Some(sizes[sizes.len() / 2])
        };
        let Some((early, late)) = median(1).zip(median(3)) else {
            println!("{name}: not measured on this system");
            return true;
        };
        let flat = late <= early + allowance;
        let verdict = if flat { "flat" } else { "GREW" };
        let [early, late, allowance] = [early, late, allowance].map(|bytes| bytes / KIB);
        println!(
            "{name}: {early} KiB early, {late} KiB late, allowance {allowance} KiB: {verdict}"
        );
        flat
    }
}
