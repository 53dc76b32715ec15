//! The traits of the types and their messages, beside tokio's.

use std::cell::Cell;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

use impls::impls;

macro_rules! compare {
    ($($type:ty),+ $(,)?) => {$({
        let (ours, theirs) = (compare!(@ atomkit_tokio, $type), compare!(@ tokio, $type));
        for ((name, ours), (_, theirs)) in ours.into_iter().zip(theirs) {
            assert!(ours || !theirs, "{} is not {name}", stringify!($type));
        }
    })+};
    (@ $source:ident, $type:ty) => {{
        use $source::sync::*;
        compare!(@ $type: Send Sync Unpin UnwindSafe RefUnwindSafe Clone Default Eq Debug Display Error)
    }};
    (@ $type:ty: $($trait:ident)+) => { [$((stringify!($trait), impls!($type: $trait))),+] };
}

macro_rules! compare_generic {
    ($($value:ty),+) => {$({
        type T = $value;
        compare! {
            Mutex<T>, MutexGuard<'static, T>, MappedMutexGuard<'static, T>, OwnedMutexGuard<T>,
            OwnedMappedMutexGuard<T>, RwLock<T>, RwLockReadGuard<'static, T>,
            RwLockWriteGuard<'static, T>, RwLockMappedWriteGuard<'static, T>, OwnedRwLockReadGuard<T>,
            OwnedRwLockWriteGuard<T>, OwnedRwLockMappedWriteGuard<T>, OnceCell<T>, SetOnce<T>,
            mpsc::Sender<T>, mpsc::Receiver<T>, mpsc::WeakSender<T>, mpsc::UnboundedSender<T>,
            mpsc::UnboundedReceiver<T>, mpsc::WeakUnboundedSender<T>, mpsc::Permit<'static, T>,
            mpsc::OwnedPermit<T>, mpsc::PermitIterator<'static, T>, oneshot::Sender<T>,
            oneshot::Receiver<T>, watch::Sender<T>, watch::Receiver<T>, watch::Ref<'static, T>,
            broadcast::Sender<T>, broadcast::Receiver<T>, broadcast::WeakSender<T>,
        }
    })+};
}

#[test]
fn each_type_has_every_trait_that_tokios_has() {
    compare_generic!(u8, Cell<u8>, Rc<u8>, std::marker::PhantomPinned, &'static mut u8);
    compare! {
        Barrier, BarrierWaitResult, Notify, futures::Notified<'static>, futures::OwnedNotified,
        Semaphore, SemaphorePermit<'static>, OwnedSemaphorePermit, AcquireError, TryLockError,
        oneshot::error::RecvError, watch::error::RecvError,
    }
}

#[test]
fn errors_and_values_print_as_tokios_do() {
    macro_rules! printed {
        ($source:ident) => {{
            use $source::sync::*;
            let (mutex, semaphore) = (Mutex::new(1), Semaphore::new(0));
            let _held = mutex.try_lock();
            semaphore.close();
            let (_, reply) = oneshot::channel::<()>();
            let (_, watcher) = watch::channel(());
            let errors: [&dyn Error; 4] = [
                &mutex.try_lock().unwrap_err(),
                &crate::ready(std::pin::pin!(semaphore.acquire())).unwrap_err(),
                &reply.blocking_recv().unwrap_err(),
                &watcher.has_changed().unwrap_err(),
            ];
            let values = (&mutex, RwLock::new(2), OnceCell::from(3), SetOnce::<u8>::new());
            (errors.map(|error| format!("{error} {error:?}")), format!("{values:?}"))
        }};
    }
    assert_eq!(printed!(atomkit_tokio), printed!(tokio));
}

/// A value whose type hides a lifetime can defeat the compiler's proof that a task is `Send`.
#[tokio::test]
async fn a_spawned_task_can_await_each_future_for_a_trait_object() {
    use std::sync::Arc;

    use atomkit_tokio::sync::*;

    type Value = Arc<dyn Fn(&str) -> usize + Send + Sync>;
    let value: Value = Arc::new(str::len);
    let task = tokio::spawn(async move {
        let (mutex, lock) = (Arc::new(Mutex::new(value.clone())), Arc::new(RwLock::new(value)));
        let value = mutex.lock().await.clone();
        *mutex.lock_owned().await = lock.read().await.clone();
        *lock.write().await = value;
        let value = lock.clone().write_owned().await.clone();
        drop(lock.read_owned().await);

        let (sender, mut receiver) = mpsc::channel::<Value>(8);
        sender.send(value.clone()).await.unwrap();
        sender.send_timeout(value.clone(), std::time::Duration::MAX).await.unwrap();
        drop((sender.reserve().await, sender.reserve_many(2).await));
        let sender = sender.reserve_owned().await.unwrap().release();
        receiver.recv_many(&mut Vec::new(), 1).await;
        let value = receiver.recv().await.unwrap();
        receiver.close();
        sender.closed().await;

        let (sender, mut receiver) = watch::channel::<Value>(value.clone());
        sender.send_replace(value);
        receiver.changed().await.unwrap();
        let value = receiver.wait_for(|value| value("") == 0).await.unwrap().clone();
        let (sender, mut receiver) = broadcast::channel::<Value>(1);
        _ = sender.send(value);
        let value = receiver.recv().await.unwrap();
        let (sender, receiver) = oneshot::channel::<Value>();
        _ = sender.send(value);
        let cell = SetOnce::from(receiver.await.unwrap());
        OnceCell::<Value>::new().get_or_init(|| async { cell.wait().await.clone() }).await("four")
    });
    assert_eq!(task.await.unwrap(), 4);
}
