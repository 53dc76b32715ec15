//! Where a blocking call is allowed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use atomkit_tokio::sync::{Mutex, RwLock, Semaphore, broadcast, mpsc, oneshot};
use tokio::runtime::Builder;
use tokio::task::{block_in_place, spawn_blocking};

/// One call of each kind, none of which has to wait.
const CALLS: [fn(); 9] = [
    || drop(Mutex::new(()).blocking_lock()),
    || drop(Arc::new(Mutex::new(())).blocking_lock_owned()),
    || drop(RwLock::new(()).blocking_read()),
    || drop(Arc::new(RwLock::with_max_readers((), 2)).blocking_write_owned()),
    || drop(Semaphore::new(1).blocking_acquire()),
    || _ = mpsc::channel(1).0.blocking_send(()),
    || _ = { mpsc::unbounded_channel::<()>().1 }.blocking_recv_many(&mut Vec::new(), 0),
    || {
        let (_, mut receiver) = broadcast::channel::<()>(1);
        receiver.blocking_recv().unwrap_err();
    },
    || {
        let (sender, receiver) = oneshot::channel();
        sender.send(()).unwrap();
        receiver.blocking_recv().unwrap();
    },
];

fn panics() -> usize {
    CALLS.iter().filter(|call| catch_unwind(AssertUnwindSafe(call)).is_err()).count()
}

#[test]
fn a_blocking_call_panics_only_on_a_thread_that_is_driving_tasks() {
    let runtime = Builder::new_multi_thread().worker_threads(1).build().unwrap();
    assert_eq!(panics(), 0);
    runtime.block_on(async {
        assert_eq!(panics(), CALLS.len());
        assert_eq!(tokio::spawn(async { panics() }).await.unwrap(), CALLS.len());
        assert_eq!(tokio::spawn(async { block_in_place(panics) }).await.unwrap(), 0);
        assert_eq!(spawn_blocking(panics).await.unwrap(), 0);
    });
    let _entered = runtime.enter();
    assert_eq!(panics(), 0);
}

#[test]
fn closing_a_semaphore_ends_a_blocked_request() {
    let semaphore = Semaphore::new(1);
    std::thread::scope(|scope| {
        let blocked = scope.spawn(|| semaphore.blocking_acquire_many(2).is_err());
        // The free permit is due to the request once that waits.
        while semaphore.available_permits() > 0 {
            std::thread::yield_now();
        }
        semaphore.close();
        assert!(blocked.join().unwrap());
    });
    assert_eq!(semaphore.available_permits(), 1);
}
