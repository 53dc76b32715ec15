//! Atomics of each size: no update is lost, and no value is torn.

use std::sync::Mutex;

use atomkit::Ordering::{AcqRel, Acquire, Relaxed, Release};
use atomkit::bytes::AtomicBytes;
use atomkit::{Atom, Atomic, AtomicCell};

use super::{Census, Tally, Worker, Workload, untorn};

#[derive(Default)]
pub struct Word(Atomic<u64>);

impl Workload for Word {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let amount = worker.amount();
        let old = if worker.one_in(2) {
            self.0.fetch_add(amount, Relaxed)
        } else {
            self.0.update(AcqRel, Acquire, |old| old + amount)
        };
        assert!(self.0.load(Relaxed) >= old + amount, "the word went back");
        amount
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.0.into_inner(), tally.total, "an update was lost");
    }
}

/// Arrays of `N` equal words.
pub struct Wide<const N: usize> {
    sum: Atomic<[u64; N]>,
    latest: Atomic<[u64; N]>,
}

impl<const N: usize> Default for Wide<N> {
    fn default() -> Self {
        Self { sum: Atomic::new([0; N]), latest: Atomic::new([0; N]) }
    }
}

impl<const N: usize> Workload for Wide<N> {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let amount = worker.amount();
        let old = self.sum.update(AcqRel, Acquire, |old| [untorn(&old) + amount; N]);
        assert!(untorn(&self.sum.load(Acquire)) >= old[0] + amount, "the sum went back");
        match worker.below(4) {
            0 => self.latest.store([worker.stamp(); N], Release),
            1 => _ = untorn(&self.latest.swap([worker.stamp(); N], AcqRel)),
            _ => _ = untorn(&self.latest.load(Relaxed)),
        }
        amount
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.sum.into_inner(), [tally.total; N], "an update was lost");
    }
}

/// A number and its lowest byte, with padding between them.
#[derive(Atom, Clone, Copy, Default)]
struct Checked {
    low: u8,
    number: u64,
}

impl Checked {
    fn new(number: u64) -> Self {
        Self { low: number as u8, number }
    }

    fn get(self) -> u64 {
        assert_eq!(self.low, self.number as u8, "the value is torn");
        self.number
    }
}

/// Each step returns the change that it made.
#[derive(Default)]
pub struct Padded(AtomicCell<Checked>);

impl Workload for Padded {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let new = Checked::new(worker.stamp());
        let old = if worker.one_in(2) {
            Ok(self.0.swap(new))
        } else {
            self.0.compare_exchange(Checked::new(self.0.load().get()), new)
        };
        old.map_or(0, |old| new.get().wrapping_sub(old.get()))
    }

    fn finish(self: Box<Self>, tally: Tally) {
        assert_eq!(self.0.into_inner().get(), tally.total, "an exchange was lost");
    }
}

const LANES: usize = 16;
/// Odd, so that neighbouring lanes share words.
const LANE: usize = 83;

/// Lanes with one writer at a time, and racing readers. A byte's low half names its lane.
pub struct Bytes {
    buffer: AtomicBytes,
    copies: [Mutex<[u8; LANE]>; LANES],
}

impl Default for Bytes {
    fn default() -> Self {
        let lanes: [_; LANES] = std::array::from_fn(|lane| [lane as u8; LANE]);
        Self { buffer: lanes.concat().into(), copies: lanes.map(Mutex::new) }
    }
}

impl Workload for Bytes {
    fn step(&self, worker: &mut Worker, _: &'static Census) -> u64 {
        let mut seen = [0; LANE];
        let offset = worker.index(self.buffer.len() - LANE);
        self.buffer.read(offset, &mut seen, Acquire);
        for (at, byte) in (offset..).zip(seen) {
            assert_eq!(usize::from(byte) % LANES, at / LANE, "a byte is in the wrong lane");
        }

        let lane = worker.index(LANES);
        let Ok(mut copy) = self.copies[lane].try_lock() else { return 0 };
        let start = worker.index(LANE);
        let part = &mut copy[start..=start + worker.index(LANE - start)];
        part.fill((worker.index(16) * LANES + lane) as u8);
        self.buffer.write(lane * LANE + start, part, Release);
        self.buffer.read(lane * LANE, &mut seen, Relaxed);
        assert_eq!(seen, *copy, "a write was lost, or touched other bytes");
        0
    }

    fn finish(self: Box<Self>, _: Tally) {
        let copies = self.copies.map(|copy| copy.into_inner().unwrap());
        assert_eq!(self.buffer.to_vec(Relaxed), copies.concat(), "a write was lost");
    }
}
