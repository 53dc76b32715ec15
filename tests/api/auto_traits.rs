//! `Send`, `Sync` and unwind safety of every public type, in both directions. `cargo xtask api`
//! checks that no type is left out.
//!
//! Each pair of traits is stated by whether the type has it `Owned` (`Send`, `UnwindSafe`), `Shared`
//! (`Sync`, `RefUnwindSafe`), in `Both` ways or `Neither`.

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

use Has::{Both, Neither, Owned, Shared};
use atomkit::Arena;
use atomkit::arena::{AllocError, AllocFailure, IterMut};
use atomkit::atomic::*;
use atomkit::bytes::{AtomicBytes, OutOfRange};
use atomkit::channel::*;
use atomkit::counter::*;
use atomkit::event::*;
use atomkit::fence::MemFlags;
use atomkit::lock::*;
use atomkit::lock::{OwnedPermit, Permit};
use atomkit::lockfree::*;
use atomkit::share::*;
use impls::impls;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Has {
    Neither,
    Owned,
    Shared,
    Both,
}

type OnlyOwned = Cell<u8>;
type OnlyShared = (std::sync::MutexGuard<'static, u8>, &'static mut u8);
type Unsafe = Rc<Cell<u8>>;

#[derive(Pack, Clone, Copy)]
#[pack(u8)]
struct Flag(bool);

macro_rules! has {
    ($type:ty: $owned:ident, $shared:ident) => {
        [[Neither, Owned], [Shared, Both]][usize::from(impls!($type: $shared))]
            [usize::from(impls!($type: $owned))]
    };
}

/// A row gives threads and then unwinding, for a `T` that is itself `Both`, `Owned`, `Shared` and
/// `Neither`. It evaluates to the types that differ.
macro_rules! table {
    ($($($type:ty),+ => $threads:expr, $unwinding:expr;)*) => {
        [$($({
            type Of<T> = <($type, T) as First>::First;
            let found = [table!(@ Send, Sync), table!(@ UnwindSafe, RefUnwindSafe)];
            (found != [$threads, $unwinding]).then(|| format!("{} is {found:?}", stringify!($type)))
        }),+),*]
    };
    (@ $owned:ident, $shared:ident) => {[
        has!(Of<u8>: $owned, $shared),
        has!(Of<OnlyOwned>: $owned, $shared),
        has!(Of<OnlyShared>: $owned, $shared),
        has!(Of<Unsafe>: $owned, $shared),
    ]};
}

/// Lets a type alias ignore its parameter.
trait First {
    type First;
}

impl<A, B> First for (A, B) {
    type First = A;
}

const ALWAYS: [Has; 4] = [Both; 4];
const LIKE_VALUE: [Has; 4] = [Both, Owned, Shared, Neither];
/// One thread at a time has the value.
const MOVES: [Has; 4] = [Both, Both, Neither, Neither];
/// Any handle shares the value, and may be the one to drop it.
const CO_OWNS: [Has; 4] = [Both, Neither, Neither, Neither];
const BORROWS: [Has; 4] = [Both, Neither, Both, Neither];
const GUARDS: [Has; 4] = [Shared, Neither, Shared, Neither];

#[test]
fn every_public_type_has_exactly_these() {
    let faults = table! {
        Atomic<*mut T>, AtomicCell<TaggedPtr<T>>, Packed<Flag>, TagError, AtomicBytes, OutOfRange,
            MemFlags => ALWAYS, ALWAYS;
        Counter<u8>, MonotonicCounter<u8>, ShardedCounter, Sharding, ApproxCounter, IdGenerator,
            IdRange<T>, ShardedIdGenerator, Watermark<f32, Atomic<f32>, true>, order::Relaxed,
            order::Acquire, order::Release, order::AcqRel, order::SeqCst => ALWAYS, ALWAYS;
        Condvar, WaitTimeoutResult, Semaphore, Permit<'static>, OwnedPermit, RawMutex, RawSpinLock,
            RawRwLock => ALWAYS, ALWAYS;
        RecvError, TryRecvError, RecvTimeoutError, oneshot::Boxed, oneshot::Borrowed<'static>,
            AllocFailure, SlotError, ShutdownBarrier, Worker<&'static ShutdownBarrier>,
            WaitFuture<'static>, Outcome, Ended => ALWAYS, ALWAYS;
        TrySelectError, SelectTimeoutError, TryReadyError, ReadyTimeoutError => ALWAYS, ALWAYS;
        Notify, Notified<'static>, OwnedNotified, CancellationToken, Cancelled<'static>,
            OwnedCancelled, DropGuard, DropGuardRef<'static> => ALWAYS, ALWAYS;
        Select<'static> => ALWAYS, [Neither; 4];
        SelectedOperation<'static> => [Neither; 4], [Neither; 4];
        Local<u8>, HighWater<u8, Local<u8>> => [Owned; 4], [Owned; 4];
        TaggedPtr<T> => [Neither; 4], BORROWS;
        ReadToken => [Shared; 4], ALWAYS;

        SendError<T>, TrySendError<T>, SendTimeoutError<T>, SetError<T>, OffsetOverflow<T>,
            AllocError<T>, TooWide<T>, UnknownVariant<T>, PopAll<T> => LIKE_VALUE, LIKE_VALUE;
        IterMut<'static, T> => LIKE_VALUE, GUARDS;

        Lock<RawMutex, T>, SpinLock<T>, Sender<T>, Receiver<T>, Iter<'static, T>,
            TryIter<'static, T>, IntoIter<T>, oneshot::Sender<T>, Stack<T>, ClaimQueue<T>,
            Claim<'static, T>, Batch<'static, T>, Pushed<'static, T> => MOVES, ALWAYS;
        WeakSender<T> => MOVES, ALWAYS;
        spsc::Sender<T>, spsc::Receiver<T> => MOVES, ALWAYS;
        spsc::RecvFuture<'static, T> => MOVES, [Shared; 4];
        spsc::SendFuture<'static, T> => [Both, Owned, Neither, Neither], GUARDS;
        SendFuture<'static, T>, RecvFuture<'static, T>, ReserveFuture<'static, T> => MOVES, [Neither; 4];
        DisconnectedFuture<'static> => ALWAYS, [Neither; 4];
        atomkit::channel::Permit<'static, T>, atomkit::channel::OwnedPermit<T>,
            Permits<'static, T> => MOVES, ALWAYS;
        oneshot::Receiver<T> => [Owned, Owned, Neither, Neither], ALWAYS;
        oneshot::DisconnectedFuture<'static, T> => MOVES, [Shared; 4];
        oneshot::Slot<T> => [Both, Both, Shared, Shared], ALWAYS;
        broadcast::Sender<T>, broadcast::WeakSender<T>, broadcast::Receiver<T> => MOVES, ALWAYS;
        broadcast::RecvError, broadcast::TryRecvError, broadcast::RecvTimeoutError => ALWAYS, ALWAYS;
        watch::Sender<T>, watch::Receiver<T> => CO_OWNS, ALWAYS;
        watch::Ref<'static, T> => GUARDS, BORROWS;
        Arena<T> => MOVES, LIKE_VALUE;
        RwLock<T>, HighWaterMap<T, u8> => [Both, Owned, Neither, Neither], ALWAYS;
        OnceSlot<T> => [Both, Owned, Neither, Neither], LIKE_VALUE;

        Guard<'static, RawMutex, T>, RwLockWriteGuard<'static, T> => GUARDS, ALWAYS;
        RwLockUpgradableReadGuard<'static, T>, ReentrantMutexGuard<'static, T>,
            ArcGuard<RawMutex, T>, ArcRwLockWriteGuard<RawRwLock, T>,
            ArcRwLockReadGuard<RawRwLock, T> => GUARDS, ALWAYS;
        ReentrantMutex<T>, AsyncMutex<T> => MOVES, ALWAYS;
        AsyncRwLock<T> => [Both, Owned, Neither, Neither], ALWAYS;
        AsyncMutexGuard<'static, T> => LIKE_VALUE, BORROWS;
        AsyncRwLockWriteGuard<'static, T> => [Both, Neither, Shared, Neither], BORROWS;
        AsyncRwLockReadGuard<'static, T> => BORROWS, BORROWS;
        ArcAsyncMutexGuard<T> => [Both, Owned, Neither, Neither], BORROWS;
        ArcAsyncRwLockReadGuard<T>, ArcAsyncRwLockWriteGuard<T> => CO_OWNS, BORROWS;
        MappedGuard<'static, RawMutex, T> => GUARDS, GUARDS;
        RwLockReadGuard<'static, T> => GUARDS, BORROWS;

        Arc<T>, Weak<T>, Rcu<T>, Conflict<T>, Reservation<'static, T> => CO_OWNS, BORROWS;
        RcuGuard<'static, T> => [Both, Neither, Shared, Neither], BORROWS;
        MappedArc<T> => BORROWS, BORROWS;
    };
    #[cfg(feature = "bytemuck")]
    let faults = [&faults[..], &table! { Plain<T> => LIKE_VALUE, LIKE_VALUE; }].concat();
    #[cfg(feature = "futures")]
    let faults = [&faults[..], &table! { RecvStream<T> => MOVES, ALWAYS; }].concat();
    let faults: Vec<_> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_guards_of_lock_api_stay_on_their_thread_too() {
    use lock_api::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};

    assert!(impls!(MutexGuard<'static, RawMutex, u8>: Sync & !Send));
    assert!(impls!(MutexGuard<'static, RawSpinLock, u8>: Sync & !Send));
    assert!(impls!(RwLockReadGuard<'static, RawRwLock, u8>: Sync & !Send));
    assert!(impls!(RwLockWriteGuard<'static, RawRwLock, u8>: Sync & !Send));
}

/// An `impl Future` has whatever auto traits its state happens to have, and programs come to rely on them.
#[test]
fn unnamed_futures_are_send_and_sync() {
    use std::sync::Arc;

    use atomkit::lock::{AsyncMutex, AsyncRwLock, Semaphore};

    fn both(_: impl Future + Send + Sync) {}
    let mutex = Arc::new(AsyncMutex::new(std::cell::Cell::new(0)));
    _ = (both(mutex.lock()), both(mutex.lock_arc()));
    let lock = Arc::new(AsyncRwLock::new(0));
    _ = (both(lock.read()), both(lock.write()), both(lock.read_arc()), both(lock.write_arc()));
    let permits = Arc::new(Semaphore::new(1));
    _ = (both(permits.acquire_async()), both(permits.acquire_many_async(1)));
    _ = (both(permits.acquire_owned_async()), both(permits.acquire_many_owned_async(1)));
    let ((sender, receiver), mut values) = (atomkit::channel::unbounded::<u8>(), Vec::new());
    both(sender.send_many_async(&mut values));
    _ = (both(sender.reserve_many_async(2)), both(sender.reserve_owned_async()));
    both(receiver.recv_many_async(&mut values, 1));
    let (sender, mut receiver) = watch::channel(0);
    _ = (both(sender.wait_disconnected_async()), both(receiver.wait_disconnected_async()));
    _ = (both(receiver.changed_async()), both(receiver.recv_async()));
    both(receiver.wait_for_async(|_| true));
    let (sender, mut receiver) = broadcast::channel_unsync::<OnlyOwned>(1);
    _ = (both(sender.wait_disconnected_async()), both(receiver.wait_disconnected_async()));
    both(receiver.recv_async());
}
