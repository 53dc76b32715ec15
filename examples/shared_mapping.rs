//! Two processes share a 512-byte value through a mapped file. One rewrites it as fast as it can,
//! and the other checks that it never sees half of a write.
//!
//! `cargo run --release --example shared_mapping`

use std::error::Error;
use std::fs::File;
use std::path::Path;
use std::process::Command;

use atomkit::Ordering::{Acquire, Release};
use atomkit::{Atom, Atomic};
use memmap2::MmapRaw;

const LAST: u64 = 1_000_000;

/// `repr(C)` gives every program the same layout.
#[derive(Atom, Clone, Copy, PartialEq)]
#[repr(C)]
struct Frame {
    number: u64,
    samples: [u64; 63],
}

impl Frame {
    fn numbered(number: u64) -> Self {
        Self { number, samples: std::array::from_fn(|index| number * index as u64) }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    if let Some(path) = std::env::args_os().nth(1) {
        return with_frame(path.as_ref(), |frame| {
            (1..=LAST).for_each(|number| frame.store(Frame::numbered(number), Release));
            Ok(())
        });
    }

    let file = tempfile::NamedTempFile::new()?;
    file.as_file().set_len(size_of::<Atomic<Frame>>() as u64)?;
    with_frame(file.path(), |frame| {
        let mut writer = Command::new(std::env::current_exe()?).arg(file.path()).spawn()?;
        let (mut loads, mut torn) = (0u64, 0u64);
        while writer.try_wait()?.is_none() {
            let seen = frame.load(Acquire);
            torn += u64::from(seen != Frame::numbered(seen.number));
            loads += 1;
        }
        println!("{loads} loads, {torn} torn, last frame {}", frame.load(Acquire).number);
        if torn == 0 && writer.wait()?.success() { Ok(()) } else { Err("sharing failed".into()) }
    })
}

fn with_frame(
    path: &Path,
    action: impl FnOnce(&Atomic<Frame>) -> Result<(), Box<dyn Error>>,
) -> Result<(), Box<dyn Error>> {
    let mapping = MmapRaw::map_raw(&File::options().read(true).write(true).open(path)?)?;
    if mapping.len() != size_of::<Atomic<Frame>>() {
        return Err(format!("{} is not a frame file", path.display()).into());
    }
    // SAFETY: the mapping is page-aligned, has the right size, and outlives the borrow. The file
    // started as zeros, and both processes use it only through this atomic.
    action(unsafe { Atomic::from_mapping(mapping.as_mut_ptr()) })
}
