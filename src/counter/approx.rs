//! The sharded counter with a total that is one load away.
//!
//! Each shard has a lane for positive adds and one for negative adds. A lane is two words that
//! only grow, kept at twice their value so that the low bit of `moved` is free for a lock:
//!
//! | word | meaning | written by |
//! |---|---|---|
//! | `added` | all that was added through this lane | the shard's owner |
//! | `moved` | how much of that is in the total | whoever holds the lane's lock |
//!
//! The invariant is `0 <= added - moved <= slack`. An add that would break it goes straight to the
//! total, and takes the lane's remainder along unless another thread is moving that. `moved` rises
//! only after the total has, and a stale `moved` only makes an add more careful. So the bound holds
//! even while a mover is descheduled, and the two lanes err in opposite directions.

use core::fmt;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::atomic::Atomic;
use crate::backoff::Backoff;
use crate::slots::{Column, Shard};
use crate::sys::atomic::AtomicU64;
use crate::sys::shard::{per_cpu, per_thread};
use crate::sys::{Padded, const_fn};

const LOCKED: u64 = 1;
/// Keeps doubled amounts and their sums clear of wrapping.
const MAX_SLACK: u64 = 1 << 60;

#[derive(Clone, Copy)]
enum Sign {
    Plus = 0,
    Minus = 1,
}

impl Sign {
    const BOTH: [Self; 2] = [Self::Plus, Self::Minus];

    #[inline(always)]
    fn of(amount: i64) -> Self {
        if amount < 0 { Self::Minus } else { Self::Plus }
    }

    #[inline(always)]
    fn lane(self, shard: &[AtomicU64; 4]) -> &[AtomicU64; 2] {
        &shard.as_chunks().0[self as usize]
    }

    /// The count that lies between two readings of a lane's words.
    fn between(self, moved: u64, added: u64) -> i64 {
        let magnitude = (added.wrapping_sub(moved) / 2).cast_signed();
        match self {
            Self::Plus => magnitude,
            Self::Minus => -magnitude,
        }
    }
}

struct Lanes;

impl Shard<4> for Lanes {
    /// What each lane holds back, in the first two words.
    fn contribution(shard: &[AtomicU64; 4]) -> [u64; 4] {
        let [plus, minus] = Sign::BOTH.map(|sign| {
            let [added, moved] = sign.lane(shard);
            // Acquire pairs with `try_move`, so that `added` is seen no lower than `moved`.
            let moved = moved.load(Acquire) & !LOCKED;
            sign.between(moved, added.load(Relaxed)).cast_unsigned()
        });
        [plus, minus, 0, 0]
    }
}

/// A sharded counter that is cheap both to update and to read, at the price of a bounded error. It
/// suits a memory budget, a progress bar or a load estimate.
///
/// Each CPU or thread adds to its own [shard](super#shards). When the amount in a shard reaches the
/// threshold, it is moved to a shared total, which [`approx`](Self::approx) reads.
///
/// ```
/// use atomkit::counter::ApproxCounter;
///
/// static CACHED_BYTES: ApproxCounter = ApproxCounter::new(1024);
///
/// (0..1000).for_each(|_| CACHED_BYTES.add(100));
/// assert!(CACHED_BYTES.approx().abs_diff(100_000) <= CACHED_BYTES.max_error());
/// assert_eq!(CACHED_BYTES.sum(), 100_000);
///
/// CACHED_BYTES.flush();
/// assert_eq!(CACHED_BYTES.approx(), 100_000);
/// ```
///
/// The count wraps on overflow, and adds are `Relaxed`. You can add in the same contexts as with a
/// [`ShardedCounter`](super::ShardedCounter), such as inside a global allocator.
///
/// # Cost
///
/// Most adds are those of a `ShardedCounter` plus a comparison. An add that reaches the threshold
/// takes two atomic read-modify-write operations. The counter takes 256 bytes, plus 32 per shard.
///
/// # When to pick something else
///
/// If the count is rarely read, use a `ShardedCounter`, which is smaller and has no error.
#[doc(alias = "sloppy", alias = "percpu_counter")]
pub struct ApproxCounter {
    column: Column<4, Lanes>,
    /// Twice the slack, which is one less than the threshold.
    limit: u64,
    /// Apart from the fields that every add reads.
    total: Padded<Atomic<i64>>,
}

impl ApproxCounter {
    const_fn! {
        /// Creates a counter that starts at zero. Each shard holds back less than `threshold` from
        /// the total, so a threshold of 0 or 1 makes the counter exact.
        #[inline]
        #[must_use]
        pub const fn new(threshold: u64) -> Self {
            let slack = if threshold > MAX_SLACK { MAX_SLACK } else { threshold.saturating_sub(1) };
            Self { column: Column::new(), limit: 2 * slack, total: Padded(Atomic::new(0)) }
        }
    }

    /// Adds `amount`, which may be negative.
    #[inline(always)]
    pub fn add(&self, amount: i64) {
        if amount.unsigned_abs() > MAX_SLACK || !self.add_to_shard(amount) {
            self.add_slowly(amount);
        }
    }

    /// Subtracts `amount`.
    #[inline(always)]
    pub fn sub(&self, amount: i64) {
        self.add(amount.wrapping_neg());
    }

    /// Adds `amount`. This is an alias of [`add`](Self::add) that matches
    /// [`Counter::inc_by`](super::Counter::inc_by).
    #[inline(always)]
    pub fn inc_by(&self, amount: i64) {
        self.add(amount);
    }

    /// Subtracts `amount`. This is an alias of [`sub`](Self::sub) that matches
    /// [`Counter::dec_by`](super::Counter::dec_by).
    #[inline(always)]
    pub fn dec_by(&self, amount: i64) {
        self.sub(amount);
    }

    /// Adds one.
    #[inline(always)]
    pub fn inc(&self) {
        self.add(1);
    }

    /// Subtracts one.
    #[inline(always)]
    pub fn dec(&self) {
        self.add(-1);
    }

    /// Returns the approximate count, which differs from the true count by at most
    /// [`max_error`](Self::max_error). This takes a single load.
    ///
    /// If all adds are positive, the result never exceeds the true count and never decreases.
    #[inline(always)]
    #[must_use]
    pub fn approx(&self) -> i64 {
        self.total.load(Relaxed)
    }

    /// Returns the largest possible error of [`approx`](Self::approx), which is the number of
    /// shards multiplied by `threshold - 1`. The bound holds even while other threads are adding.
    ///
    /// With [`Sharding::PerCpu`](super::Sharding::PerCpu), the result is constant. With per-thread
    /// shards, it grows whenever the number of live threads reaches a new maximum, so call this
    /// after `approx` and not before.
    #[must_use]
    pub fn max_error(&self) -> u64 {
        (self.limit / 2).saturating_mul(self.column.shard_bound() as u64)
    }

    /// Returns the count, including the amounts that are still in the shards. The result is exact
    /// if no add or flush is in progress, and an estimate otherwise, which can count an amount twice while
    /// it moves to the total.
    #[must_use]
    pub fn sum(&self) -> i64 {
        let total = self.approx();
        self.column.sum().into_iter().fold(total, i64::wrapping_add_unsigned)
    }

    /// Moves every add that happened before the call into the total that `approx` reads.
    ///
    /// This waits for any thread that is moving a shard's amount to the total. It can therefore
    /// deadlock, and must not be called, in a signal handler or in the child of a `fork` that may
    /// have interrupted such a move.
    pub fn flush(&self) {
        self.column.settle(|shard| {
            let [plus, minus] = Sign::BOTH.map(|sign| self.flush_lane(sign, sign.lane(shard)));
            plus || minus
        });
    }

    /// Returns whether the lane held anything back.
    fn flush_lane(&self, sign: Sign, lane @ [added, moved]: &[AtomicU64; 2]) -> bool {
        // Acquire pairs with `try_move`: what it moved is then seen in the total.
        let holds_back = || moved.load(Acquire) != added.load(Relaxed);
        if !holds_back() {
            return false;
        }
        let mut backoff = Backoff::new();
        while !self.try_move(sign, lane, 0) && holds_back() {
            backoff.wait();
        }
        true
    }

    /// `amount` must be within `MAX_SLACK`.
    #[inline(always)]
    fn add_to_shard(&self, amount: i64) -> bool {
        let (sign, step, limit) = (Sign::of(amount), 2 * amount.unsigned_abs(), self.limit);
        if let Some((cpus, first)) = self.column.on_first_cpu() {
            // SAFETY: the column gives out this pointer once its CPU rows exist, and both lanes lie
            // within its four words.
            let added = unsafe {
                per_cpu::add_within(cpus, first.as_ptr().add(2 * sign as usize), step, limit)
            };
            if added {
                return true;
            }
        }
        self.column.on_thread().is_some_and(|shard| {
            let [added, moved] = sign.lane(shard);
            // Acquire pairs with `try_move`: whoever learns of this add sees that move in the total.
            // The lock bit makes no difference, as the other numbers are even.
            per_thread::add_if(added, step, |sum| sum.wrapping_sub(moved.load(Acquire)) <= limit)
        })
    }

    #[cold]
    #[inline(never)]
    fn add_slowly(&self, amount: i64) {
        let sign = Sign::of(amount);
        let done = match self.column.on_own_shard() {
            _ if amount.unsigned_abs() > self.limit / 2 => false,
            Some(shard) => self.try_move(sign, sign.lane(shard), amount),
            None => self.column.prepare().is_some() && self.add_to_shard(amount),
        };
        if !done {
            self.total.fetch_add(amount, Relaxed);
        }
    }

    /// Adds the lane's remainder and `extra` to the total, unless the lane is locked.
    fn try_move(&self, sign: Sign, [added, moved]: &[AtomicU64; 2], extra: i64) -> bool {
        let before = moved.load(Relaxed) & !LOCKED;
        // Acquire pairs with the store below.
        if moved.compare_exchange(before, before | LOCKED, Acquire, Relaxed).is_err() {
            return false;
        }
        let after = added.load(Relaxed);
        self.total.fetch_add(sign.between(before, after) + extra, Relaxed);
        // Release pairs with every load of `moved`.
        moved.store(after, Release);
        true
    }
}

impl fmt::Debug for ApproxCounter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ApproxCounter")
            .field("approx", &self.approx())
            .field("max_error", &self.max_error())
            .finish()
    }
}
