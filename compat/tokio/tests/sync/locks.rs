//! The locks, the cells and the barrier.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use atomkit_tokio::sync::{
    Barrier, Mutex, OnceCell, OwnedMappedMutexGuard, OwnedMutexGuard, OwnedRwLockMappedWriteGuard,
    OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock, SetOnce,
};
use tokio::task::{JoinSet, yield_now};

use crate::{poll, ready};

#[test]
fn a_limit_on_readers_keeps_the_order_and_survives_a_downgrade() {
    static LOCK: RwLock<u8> = RwLock::const_with_max_readers(0, 2);
    let reader = LOCK.try_write().unwrap().downgrade();
    let second = LOCK.try_read().unwrap();
    let (mut third, mut writer, mut last) =
        (pin!(LOCK.read()), pin!(LOCK.write()), pin!(LOCK.read()));
    assert!(poll(third.as_mut()).is_pending() && poll(writer.as_mut()).is_pending());
    assert!(poll(last.as_mut()).is_pending());
    drop((reader, second));
    assert!(poll(writer.as_mut()).is_pending() && poll(last.as_mut()).is_pending());
    drop(ready(third));
    *ready(writer) = 1;
    assert_eq!(*ready(last), 1);
}

#[test]
fn an_owned_mutex_guard_holds_its_mutex_through_every_mapping() {
    let mutex: Arc<Mutex<[[u8; 2]]>> = Arc::new(Mutex::new([[1, 2], [3, 4]]));
    let guard = mutex.clone().try_lock_owned().unwrap();
    let guard = OwnedMutexGuard::try_map(guard, |rows| rows.get_mut(2)).unwrap_err();
    assert!(Arc::ptr_eq(OwnedMutexGuard::mutex(&guard), &mutex));
    let row = OwnedMutexGuard::map(guard, |rows| &mut rows[1]);
    let mut cell = OwnedMappedMutexGuard::map(row, |row| &mut row[0]);
    *cell = 9;
    assert!(mutex.try_lock().is_err() && Arc::strong_count(&mutex) == 2);
    drop(cell);
    assert_eq!(*mutex.try_lock().unwrap(), [[1, 2], [9, 4]]);
}

#[test]
fn an_owned_rwlock_guard_holds_its_lock_through_every_mapping() {
    for lock in [RwLock::new((1, 2)), RwLock::with_max_readers((1, 2), 2)].map(Arc::new) {
        let write = || lock.clone().try_write_owned().unwrap();
        let whole = OwnedRwLockWriteGuard::into_mapped(write());
        let mut part = OwnedRwLockMappedWriteGuard::map(whole, |pair| &mut pair.1);
        *part = 5;
        assert!(lock.try_read().is_err());
        drop(part);
        let part = OwnedRwLockWriteGuard::downgrade_map(write(), |pair| &pair.1);
        assert!(*part == 5 && lock.try_read().is_ok() && lock.try_write().is_err());
        assert!(Arc::ptr_eq(OwnedRwLockReadGuard::rwlock(&part), &lock));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_barrier_keeps_its_rounds_apart_and_each_has_one_leader() {
    const TASKS: usize = 4;
    const ROUNDS: usize = 500;
    let shared = Arc::new((Barrier::new(TASKS), AtomicUsize::new(0)));
    let tasks = JoinSet::from_iter([(); TASKS].map(|()| shared.clone()).map(|shared| async move {
        let mut led = 0;
        for round in 1..=ROUNDS {
            shared.1.fetch_add(1, Relaxed);
            led += usize::from(shared.0.wait().await.is_leader());
            assert_eq!(shared.1.load(Relaxed) / TASKS, round);
        }
        led
    }));
    assert_eq!(tasks.join_all().await.iter().sum::<usize>(), ROUNDS);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn racing_tasks_run_one_initialiser_and_all_see_its_value() {
    for _ in 0..200 {
        let cells = Arc::new((OnceCell::new(), SetOnce::new()));
        let tasks = JoinSet::from_iter((0..4).map(|task| {
            let cells = cells.clone();
            async move {
                let initialise = || async {
                    yield_now().await;
                    cells.1.set(task).unwrap();
                    task
                };
                let (set, made) = tokio::join!(cells.1.wait(), cells.0.get_or_init(initialise));
                assert_eq!(set, made);
            }
        }));
        tasks.join_all().await;
    }
}
