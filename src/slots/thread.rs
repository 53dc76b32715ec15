//! The calling thread's index in the registry of this copy of the crate.
//!
//! | `key` | meaning |
//! |---|---|
//! | `UNASSIGNED` | the thread has not asked for an index |
//! | `CLAIMING` | it is inside `claim`, which has called back into us through an allocator |
//! | the registry's address, plus a bucket | it owns that position of the registry's tables |
//! | `EXITING` | it is ending and has given its index up, but other destructors may still run |
//!
//! So one load tells a thread both its bucket, and whether an object belongs to another copy of the
//! crate.
//!
//! No two live threads have the same index, and all that one owner did happens before the next gets
//! it. Entries outlive their threads: the next owner carries on with what it finds.

use core::cell::Cell;
use core::ffi::c_void;
use core::ptr;
use core::sync::atomic::Ordering::SeqCst;

use super::registry::{Home, Record, Registry};
use super::table::{BUCKETS, Position};
use crate::sys::atomic::compiler_fence;
use crate::sys::{exit_hook, per_thread};

// These are too high to be a bucket, and too low to be any registry's address.
const UNASSIGNED: usize = BUCKETS;
const CLAIMING: usize = BUCKETS + 1;
const EXITING: usize = BUCKETS + 2;

/// The part of a key that is not a registry's address.
const BUCKET_BITS: usize = align_of::<Registry>() - 1;
const _: () = assert!(EXITING <= BUCKET_BITS);

/// The offset means something only while the key names a registry. The record is null otherwise.
struct Identity {
    key: Cell<usize>,
    offset: Cell<usize>,
    record: Cell<*const Record>,
}

per_thread! {
    /// Has no destructor, so reading a field is one load, and works to the thread's very end.
    static IDENTITY: Identity = Identity {
        key: Cell::new(UNASSIGNED),
        offset: Cell::new(0),
        record: Cell::new(ptr::null()),
    };
}
per_thread! {
    static LEASE: Lease = Lease(Cell::new(None));
}

/// Gives the index up when the thread ends.
struct Lease(Cell<Option<(usize, &'static Registry)>>);

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((index, registry)) = self.0.take() {
            leave(index, registry);
        }
    }
}

/// Does the same where the platform has a hook. The argument is one more than the index.
extern "C" fn at_exit(argument: *mut c_void) {
    leave(argument.addr() - 1, Registry::own().expect("the index came from it"));
}

fn leave(index: usize, registry: &Registry) {
    set_key(EXITING);
    let _ = IDENTITY.try_with(|identity| identity.record.set(ptr::null()));
    // As in `set_key`.
    compiler_fence(SeqCst);
    registry.release_index(index);
}

fn set_key(key: usize) {
    // The fences pair with a signal handler's call of `identity`.
    compiler_fence(SeqCst);
    let _ = IDENTITY.try_with(|identity| identity.key.set(key));
    compiler_fence(SeqCst);
}

/// The thread's key, offset and record.
#[inline(always)]
fn identity() -> (usize, usize, *const Record) {
    let read = |identity: &Identity| {
        let key = identity.key.get();
        // The key comes first, in case a signal handler claims an index between the loads.
        compiler_fence(SeqCst);
        (key, identity.offset.get(), identity.record.get())
    };
    IDENTITY.try_with(read).unwrap_or((EXITING, 0, ptr::null()))
}

#[inline(always)]
fn position_in(registry: *const Registry) -> Position {
    let (key, offset, _) = identity();
    // A predicted branch lets the CPU find the caller's entry before the registry's address has loaded.
    // A thread with no index passes this test if the registry is null, but its bucket is then too high.
    if key & !BUCKET_BITS != registry.addr() {
        core::hint::cold_path();
        // With the same offset on both paths, the compiler need not repeat the test.
        return Position { offset, ..Position::NOWHERE };
    }
    Position { bucket: key & BUCKET_BITS, offset }
}

/// This thread's position in an object's tables. If it has none, the result is in no table.
#[inline(always)]
pub fn position(home: &Home) -> Position {
    position_in(home.peek())
}

/// This thread's hazard slots, if it has an index. The caller must check that it wants this copy's.
#[inline(always)]
pub fn own_record() -> Option<&'static Record> {
    // SAFETY: it is null or a record, and records are never freed.
    unsafe { IDENTITY.try_with(|identity| identity.record.get()).ok()?.as_ref() }
}

/// This thread's hazard slots in `registry`, if it has an index there.
#[inline(always)]
pub fn record(registry: &'static Registry) -> Option<&'static Record> {
    record_in(registry)
}

/// The same for an object that may not have a registry yet.
#[inline(always)]
pub fn record_at(home: &Home) -> Option<&'static Record> {
    record_in(home.peek())
}

#[inline(always)]
fn record_in(registry: *const Registry) -> Option<&'static Record> {
    let (key, _, record) = identity();
    // SAFETY: `claim` sets the record before the key, and records are never freed.
    (key.wrapping_sub(registry.addr()) < BUCKETS).then(|| unsafe { &*record })
}

/// This thread's position in `registry`. It first takes an index, if it has none and can have one:
/// the registry must be this copy's, and the thread must not be ending.
pub fn claim(registry: &'static Registry) -> Position {
    let unassigned = IDENTITY.try_with(|identity| identity.key.get() == UNASSIGNED);
    if unassigned.unwrap_or(false) && registry.is_own() {
        set_key(CLAIMING);
        registry.collect_abandoned();
        let taken = registry.take_index();
        set_key(taken.map_or(UNASSIGNED, |(index, record)| lease(registry, index, record)));
    }
    position_in(registry)
}

/// Arranges for the index to be given up, which may allocate, and returns the thread's new key.
fn lease(registry: &'static Registry, index: usize, record: &Record) -> usize {
    // Where thread-locals are emulated, `IDENTITY` can be made anew while the lease still lives.
    let by_destructor = |lease: &Lease| {
        lease.0.get().is_none() && lease.0.replace(Some((index, registry))).is_none()
    };
    if !exit_hook::register(at_exit, ptr::without_provenance_mut(index + 1))
        && !LEASE.try_with(by_destructor).unwrap_or(false)
    {
        registry.release_index(index);
        return EXITING;
    }
    let position = Position::of(index);
    let assign = |identity: &Identity| {
        identity.offset.set(position.offset);
        identity.record.set(record);
        ptr::from_ref(registry).addr() + position.bucket
    };
    IDENTITY.try_with(assign).unwrap_or(EXITING)
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn indices_come_back_from_ended_threads_and_from_borrowers() {
        let (own, home) = (Registry::own().unwrap(), Home::new());
        let use_both = || {
            assert!(!position(&home).exists() && record(own).is_none());
            assert!(claim(own).exists() && !position(&home).exists());
            assert!(!ptr::eq(own.borrow_index().unwrap().record, record(own).unwrap()));
        };
        for _ in 0..200 {
            std::thread::scope(|scope| scope.spawn(use_both).join()).unwrap();
        }
        // Other tests' threads have indices too, but far fewer than this many at a time.
        assert!(own.threads.peak() < 100);
    }

    #[test]
    fn a_thread_has_no_index_in_another_copys_registry() {
        static OTHER: std::sync::LazyLock<Registry> = std::sync::LazyLock::new(Registry::default);
        assert!(!claim(&OTHER).exists());
        assert!(claim(Registry::own().unwrap()).exists());
        assert!(!claim(&OTHER).exists() && record(&OTHER).is_none());
    }
}
