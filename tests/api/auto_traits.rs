//! Which types may cross threads, in both directions. These checks run at compile time.

use std::cell::Cell;
use std::rc::Rc;

use atomkit::atomic::TaggedPtr;
use atomkit::bytes::AtomicBytes;
use atomkit::channel::{Receiver, Sender, oneshot};
use atomkit::counter::*;
use atomkit::lock::*;
use atomkit::lockfree::*;
use atomkit::share::{MappedArc, RcuGuard};
use atomkit::{Arc, Arena, Atomic, AtomicCell, Local, Rcu, Weak};
use static_assertions::{assert_impl_all, assert_not_impl_any};

type Both = u8;
type SendOnly = Cell<u8>;
type SyncOnly = std::sync::MutexGuard<'static, u8>;
type Neither = Rc<u8>;

macro_rules! is {
    ($type:ty: both) => { assert_impl_all!($type: Send, Sync); };
    ($type:ty: send) => { assert_impl_all!($type: Send); assert_not_impl_any!($type: Sync); };
    ($type:ty: sync) => { assert_impl_all!($type: Sync); assert_not_impl_any!($type: Send); };
    ($type:ty: neither) => { assert_not_impl_any!($type: Send, Sync); };
}

/// What each generic type is when `T` is `Both`, `SendOnly`, `SyncOnly` and `Neither`.
macro_rules! table {
    ($($($type:ty),+ => $both:ident $send:ident $sync:ident $neither:ident;)*) => {$($(
        const _: () = {
            type Of<T> = $type;
            is!(Of<Both>: $both);
            is!(Of<SendOnly>: $send);
            is!(Of<SyncOnly>: $sync);
            is!(Of<Neither>: $neither);
        };
    )+)*};
}

table! {
    Mutex<T>, SpinLock<T>, Sender<T>, Receiver<T>, oneshot::Sender<T>, Stack<T>, ClaimQueue<T>,
        Claim<'static, T>, Batch<'static, T>, Pushed<'static, T>, Arena<T> => both both neither neither;
    RwLock<T>, OnceSlot<T>, HighWaterMap<T, u8> => both send neither neither;
    Arc<T>, Weak<T>, Rcu<T>, Reservation<'static, T> => both neither neither neither;
    MutexGuard<'static, T>, MappedMutexGuard<'static, T>, SpinLockGuard<'static, T>,
        RwLockReadGuard<'static, T>, RwLockWriteGuard<'static, T> => sync neither sync neither;
    oneshot::Receiver<T> => send send neither neither;
    oneshot::Slot<T> => both both sync sync;
    RcuGuard<'static, T> => both neither sync neither;
    MappedArc<T> => both neither both neither;
    PopAll<T>, atomkit::arena::IterMut<'static, T> => both send sync neither;
    Atomic<*mut T>, AtomicCell<TaggedPtr<T>> => both both both both;
}

macro_rules! shareable {
    ($($type:ty),*) => { $(is!($type: both);)* };
}

shareable! {
    AtomicBytes, Counter<u8>, MonotonicCounter<u8>, ShardedCounter, ApproxCounter, HighWater<f32>,
    IdGenerator, IdRange, ShardedIdGenerator, Condvar, Semaphore, Permit<'static>, OwnedPermit,
    RawMutex, RawSpinLock, RawRwLock, ShutdownBarrier, Worker<&'static ShutdownBarrier>,
    WaitFuture<'static>
}
is!(Local<u8>: send);
is!(HighWater<u8, Local<u8>>: send);
is!(ReadToken: sync);
is!(TaggedPtr<u8>: neither);
