//! A futex for loom. A timed wait may time out at any step, and each thread may once wake for no
//! reason.

use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Instant;
use std::vec::Vec;

use loom::sync::Notify;
use loom::sync::atomic::AtomicU32;

#[cfg(atomkit_portable)]
pub use super::bed::{Bed, Parked};
use super::{Memory, global, per_thread};
#[cfg(not(atomkit_portable))]
pub use crate::sys::no_bed::{Bed, Parked};
pub use crate::sys::word::{Role, Scope, Wake};

struct Sleeper {
    address: usize,
    role: Role,
    bell: Arc<Notify>,
    /// A timed wait does not block, and must leave no ring behind for the thread's next wait.
    blocks: bool,
}

/// The sleepers. loom runs one thread at a time, and cannot see std's lock, so the
/// kernel orders no memory.
#[derive(Default)]
struct Kernel {
    sleepers: Mutex<Vec<Sleeper>>,
    calls: AtomicU32,
}

global! {
    fn kernel() -> &Kernel = Kernel::default();
}
per_thread! {
    static BELL: Arc<Notify> = Arc::default();
}

impl Kernel {
    /// A step that loom tries in every order against the other threads' calls.
    fn enter(&self) {
        self.calls.fetch_add(1, Relaxed);
    }

    fn sleepers(&self) -> std::sync::MutexGuard<'_, Vec<Sleeper>> {
        self.sleepers.lock().expect("no panic under this lock")
    }
}

/// # Safety
/// The memory's extent must be a word of four bytes.
pub unsafe fn wait<S>(
    memory: &Memory<S>,
    expected: u32,
    deadline: Option<Instant>,
    _: Scope,
    role: Role,
) -> bool {
    let (kernel, bell) = (kernel(), BELL.try_with(Arc::clone).unwrap_or_default());
    kernel.enter();
    if memory.model_word().load_newest::<u32>(Relaxed) != expected {
        return true;
    }
    let address = ptr::from_ref(memory).addr();
    kernel.sleepers().push(Sleeper {
        address,
        role,
        bell: bell.clone(),
        blocks: deadline.is_none(),
    });
    match deadline {
        Some(_) => kernel.enter(),
        None => bell.wait(),
    }
    let mut sleepers = kernel.sleepers();
    let unwoken = sleepers.extract_if(.., |other| Arc::ptr_eq(&other.bell, &bell)).count() > 0;
    deadline.is_none() || !unwoken
}

pub fn wake(address: *const (), wake: Wake, _: Scope) {
    if std::thread::panicking() {
        return;
    }
    kernel().enter();
    let count = if wake == Wake::All { usize::MAX } else { 1 };
    // Off Linux an heir sleeps at another address, where only its own wake reaches it.
    ring(address, count, |role| match wake {
        Wake::Heir => role.is_heir(),
        Wake::One | Wake::All => CAN_WATCH || !role.is_heir(),
    });
}

pub fn summon(address: *const ()) -> bool {
    kernel().enter();
    CAN_WATCH && ring(address, 1, |_| true) > 0
}

/// `--cfg atomkit_portable` models the systems other than Linux.
pub const CAN_REQUEUE: bool = !cfg!(atomkit_portable);
pub const CAN_WATCH: bool = !cfg!(atomkit_portable);

/// # Safety
/// `from` must be the address of a live word of four bytes.
pub unsafe fn requeue(from: *const (), expected: u32, to: *const ()) -> bool {
    kernel().enter();
    // SAFETY: the caller's promise. A word's address is that of its memory, whose
    // layout does not depend on its parameter.
    let word = unsafe { &*from.cast::<Memory<()>>() }.model_word();
    if word.load_newest::<u32>(Relaxed) != expected {
        return false;
    }
    let mut sleepers = kernel().sleepers();
    if let Some(index) = sleepers.iter().position(|sleeper| sleeper.address == from.addr()) {
        let sleeper = sleepers.remove(index);
        sleepers.push(Sleeper { address: to.addr(), ..sleeper });
    }
    true
}

/// A watcher's timer fires at some time after the store that it may have missed. The store and the
/// watcher's comparison are steps on the same word, so loom tries them in both orders.
pub fn let_timers_fire(address: *const ()) {
    if !std::thread::panicking() {
        ring(address, usize::MAX, |role| matches!(role, Role::Contender { watcher: true, .. }));
    }
}

fn ring(address: *const (), count: usize, chosen: impl Fn(Role) -> bool) -> usize {
    let woken: Vec<_> = kernel()
        .sleepers()
        .extract_if(.., |sleeper| sleeper.address == address.addr() && chosen(sleeper.role))
        .take(count)
        .collect();
    woken.iter().filter(|sleeper| sleeper.blocks).for_each(|sleeper| sleeper.bell.notify());
    woken.len()
}
