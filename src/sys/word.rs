//! The vocabulary shared by real and modelled atomic memory.

use core::sync::atomic::Ordering;

/// A read-modify-write that CPUs offer on integers.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Rmw {
    Add,
    Sub,
    And,
    Nand,
    Or,
    Xor,
    Max,
    Min,
    SignedMax,
    SignedMin,
}

/// How a piece of atomic memory is accessed.
#[derive(Clone, Copy)]
#[cfg_attr(not(loom), expect(dead_code, reason = "only the model needs to be told"))]
pub enum Extent {
    /// As one word of this many bytes.
    Word(usize),
    /// As this many bytes of data, and a sequence number at the next multiple of eight.
    Sequenced(usize),
}

/// A value that fits one atomic access: an unsigned integer or `*mut ()`.
pub trait Word: Copy + 'static {
    /// The atomic that holds it on the real target.
    type Native: AtomicWord<Self>;
    const ZERO: Self;
    const ALWAYS_LOCK_FREE: bool;

    fn is_lock_free() -> bool;

    /// The word as a number. A pointer's provenance is exposed.
    #[cfg(loom)]
    fn widen(self) -> u128;

    /// The inverse of [`widen`](Self::widen).
    #[cfg(loom)]
    fn narrow(wide: u128) -> Self;
}

/// The operations on one atomic word. Callers have checked the orderings.
pub trait AtomicWord<W> {
    fn load(&self, order: Ordering) -> W;
    fn store(&self, word: W, order: Ordering);
    fn swap(&self, word: W, order: Ordering) -> W;
    fn exchange(&self, current: W, new: W, success: Ordering, failure: Ordering) -> Result<W, W>;
    fn exchange_weak(
        &self,
        current: W,
        new: W,
        success: Ordering,
        failure: Ordering,
    ) -> Result<W, W>;

    /// Applies `op` and returns the old word, or does nothing if the caller must use a loop.
    fn fetch(&self, op: Rmw, operand: W, order: Ordering) -> Option<W>;
}

macro_rules! word {
    ($word:ty, $atomic:ty, $zero:expr, |$this:ident, $op:ident, $operand:ident, $order:ident| $fetch:expr) => {
        impl Word for $word {
            type Native = $atomic;
            const ZERO: Self = $zero;
            const ALWAYS_LOCK_FREE: bool = <$atomic>::is_always_lock_free();

            #[inline]
            fn is_lock_free() -> bool {
                <$atomic>::is_lock_free()
            }
            #[cfg(loom)]
            fn widen(self) -> u128 {
                self as u128
            }
            #[cfg(loom)]
            fn narrow(wide: u128) -> Self {
                wide as Self
            }
        }

        impl AtomicWord<$word> for $atomic {
            #[inline]
            fn load(&self, order: Ordering) -> $word {
                self.load(order)
            }
            #[inline]
            fn store(&self, word: $word, order: Ordering) {
                self.store(word, order);
            }
            #[inline]
            fn swap(&self, word: $word, order: Ordering) -> $word {
                self.swap(word, order)
            }
            #[inline]
            fn exchange(
                &self,
                current: $word,
                new: $word,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$word, $word> {
                self.compare_exchange(current, new, success, failure)
            }
            #[inline]
            fn exchange_weak(
                &self,
                current: $word,
                new: $word,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$word, $word> {
                self.compare_exchange_weak(current, new, success, failure)
            }
            #[inline]
            fn fetch(&self, $op: Rmw, $operand: $word, $order: Ordering) -> Option<$word> {
                let $this = self;
                Some($fetch)
            }
        }
    };
}

macro_rules! integer_words {
    ($($word:ident $atomic:ident $signed:ident),*) => {$(
        word!($word, portable_atomic::$atomic, 0, |atomic, op, operand, order| {
            // SAFETY: the signed atomic has the same size and alignment, so this is the same
            // location accessed at the same width, and every bit pattern is valid for both.
            let signed = unsafe { portable_atomic::$signed::from_ptr(atomic.as_ptr().cast()) };
            match op {
                Rmw::Add => atomic.fetch_add(operand, order),
                Rmw::Sub => atomic.fetch_sub(operand, order),
                Rmw::And => atomic.fetch_and(operand, order),
                Rmw::Nand => atomic.fetch_nand(operand, order),
                Rmw::Or => atomic.fetch_or(operand, order),
                Rmw::Xor => atomic.fetch_xor(operand, order),
                Rmw::Max => atomic.fetch_max(operand, order),
                Rmw::Min => atomic.fetch_min(operand, order),
                Rmw::SignedMax => signed.fetch_max(operand.cast_signed(), order).cast_unsigned(),
                Rmw::SignedMin => signed.fetch_min(operand.cast_signed(), order).cast_unsigned(),
            }
        });
    )*};
}

integer_words! {
    u8 AtomicU8 AtomicI8,
    u16 AtomicU16 AtomicI16,
    u32 AtomicU32 AtomicI32,
    u64 AtomicU64 AtomicI64,
    u128 AtomicU128 AtomicI128
}

word!(
    *mut (),
    portable_atomic::AtomicPtr<()>,
    core::ptr::null_mut(),
    |atomic, op, operand, order| match op {
        Rmw::Add => atomic.fetch_byte_add(operand.addr(), order),
        Rmw::Sub => atomic.fetch_byte_sub(operand.addr(), order),
        Rmw::And => atomic.fetch_and(operand.addr(), order),
        Rmw::Or => atomic.fetch_or(operand.addr(), order),
        Rmw::Xor => atomic.fetch_xor(operand.addr(), order),
        _ => return None,
    }
);

/// Whose threads sleep on a word.
#[cfg(feature = "std")]
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Process,
    /// Those of every process that maps it.
    System,
}

/// How many sleepers to wake.
#[cfg(feature = "std")]
#[derive(Clone, Copy, PartialEq)]
pub enum Wake {
    One,
    All,
    /// At least one of the sleepers that are an heir, if there is any.
    Heir,
}

/// What a sleeper is to the word that it sleeps on. The sleepers of one word are all of one variant.
#[cfg(feature = "std")]
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    /// Of a lock. Its heir can be woken out of turn, and its watchers sleep with a timer.
    Contender {
        heir: bool,
        watcher: bool,
    },
}

#[cfg(feature = "std")]
impl Role {
    pub fn is_heir(self) -> bool {
        matches!(self, Self::Contender { heir: true, .. })
    }
}
