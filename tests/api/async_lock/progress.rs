//! No waiter starves, and none depends on another being polled.

use std::sync::Arc;
use std::time::Duration;

use atomkit::AtomicCell;
use atomkit::lock::{AsyncMutex, AsyncRwLock};
use tokio::runtime::Builder;
use tokio::task::yield_now;
use tokio::time::{sleep, timeout};

use super::{ready, waiting};
use crate::support::{Task, must_finish, released_by};

/// How often a newcomer gets the mutex at its first poll, up to `limit`.
fn overtakes(mutex: &AsyncMutex<()>, limit: usize) -> usize {
    (0..limit).take_while(|_| Task::calm().poll(&mut Box::pin(mutex.lock())).is_ready()).count()
}

#[test]
fn a_woken_task_is_overtaken_a_number_of_times_that_depends_only_on_how_many_wait() {
    let mutex = AsyncMutex::new(());
    for (others, expected) in [(0, 1), (2, 16), (4, 256), (9, 256), (0, 1)] {
        let held = mutex.try_lock().unwrap();
        let (task, mut future) = waiting(mutex.lock());
        let behind = Vec::from_iter((0..others).map(|_| waiting(mutex.lock())));
        drop(held);
        assert_eq!(overtakes(&mutex, 1000), expected);
        assert!(!mutex.is_locked() && mutex.try_lock().is_none());
        drop(behind);
        assert!(task.wakes() == 1 && task.poll(&mut future).is_ready());
        assert_eq!(overtakes(&mutex, 1000), 1000);
    }
}

#[test]
fn a_task_that_was_woken_in_vain_keeps_its_place_and_goes_next() {
    let mutex = AsyncMutex::new(());
    let held = mutex.try_lock().unwrap();
    let [(one, mut first), (two, mut second)] = [(); 2].map(|()| waiting(mutex.lock()));
    drop(held);
    let held = mutex.try_lock().unwrap();
    assert!(one.poll(&mut first).is_pending());
    drop(held);
    assert_eq!((one.wakes(), two.wakes(), overtakes(&mutex, 1)), (2, 0, 0));
    // A waiter that is polled meanwhile gives way too, and stays ahead of later ones.
    assert!(two.poll(&mut second).is_pending());
    let held = ready(one.poll(&mut first));
    let ((three, _third), wakes) = (waiting(mutex.lock()), two.wakes());
    drop(held);
    assert!((two.wakes(), three.wakes()) == (wakes + 1, 0) && two.poll(&mut second).is_ready());
}

#[test]
fn a_future_that_is_never_polled_again_delays_newcomers_only_for_a_while() {
    must_finish(|| {
        for (reads, woken_in_vain) in [(false, false), (false, true), (true, false), (true, true)] {
            let lock = AsyncRwLock::new(());
            let mut held = lock.try_write();
            let (task, mut idle) = waiting(async {
                if reads { drop(lock.read().await) } else { drop(lock.write().await) }
            });
            if woken_in_vain {
                held = (drop(held), lock.try_write()).1;
                assert!(task.poll(&mut idle).is_pending());
            }
            drop(held);
            drop(Task::block_on(lock.write()));
            drop(lock.write_blocking());
            let refusals = || (0..3000).filter(|_| lock.try_write().is_none()).count();
            assert!((1..=1024).contains(&refusals()));
            assert_eq!(refusals(), 0);
            assert!(task.poll(&mut idle).is_ready());
        }
    });
}

#[test]
fn those_behind_a_future_that_is_never_polled_get_the_lock() {
    must_finish(|| {
        let mutex = AsyncMutex::new(());
        let held = mutex.try_lock();
        let [_idle, (polled, mut second), (woken, mut third)] =
            [(); 3].map(|()| waiting(mutex.lock()));
        drop(held);
        assert!(polled.wakes() == 0 && polled.poll(&mut second).is_ready());
        assert!(woken.wakes() == 1 && woken.poll(&mut third).is_ready());

        let held = mutex.try_lock();
        let _idle = waiting(mutex.lock());
        released_by(|| drop(mutex.lock_blocking()), || drop((drop(held), mutex.try_lock())));
    });
}

#[test]
fn readers_share_the_lock_beside_a_woken_writer_that_is_never_polled() {
    let lock = AsyncRwLock::new(());
    let held = lock.try_read();
    let (_idle, (reader, mut read)) = (waiting(lock.write()), waiting(lock.read()));
    drop(held);
    let [_one, two] = [(); 2].map(|()| lock.try_read().unwrap());
    drop(two);
    assert!(reader.wakes() == 1 && reader.poll(&mut read).is_ready());
}

#[test]
fn a_task_that_never_yields_starves_neither_a_reader_nor_a_writer() {
    must_finish(|| {
        let runtime = Builder::new_current_thread().build().unwrap();
        for (busy_reads, visitor_reads) in [(false, false), (false, true), (true, false)] {
            let (lock, visited) = (AsyncRwLock::new(()), AtomicCell::new(false));
            let take = async |reads| {
                if reads { drop(lock.read().await) } else { drop(lock.write().await) }
            };
            let busy = async {
                let held = lock.write().await;
                yield_now().await;
                drop(held);
                while !visited.load() {
                    take(busy_reads).await;
                }
            };
            let visitor = async {
                take(visitor_reads).await;
                visited.store(true);
            };
            runtime.block_on(async { tokio::join!(busy, visitor) });
            assert!(lock.try_write().is_some());
        }
    });
}

#[test]
fn a_waiter_behind_long_holds_needs_no_wall_clock() {
    must_finish(|| {
        let runtime = Builder::new_current_thread().enable_time().start_paused(true).build();
        runtime.unwrap().block_on(async {
            let mutex = Arc::new(AsyncMutex::new(()));
            let busy = mutex.clone();
            tokio::spawn(async move {
                loop {
                    let _held = busy.lock().await;
                    sleep(Duration::from_secs(1)).await;
                }
            });
            for _ in 0..3 {
                while !mutex.is_locked() {
                    yield_now().await;
                }
                assert!(timeout(Duration::from_secs(4), mutex.lock()).await.is_ok());
            }
        });
    });
}

#[cfg(feature = "tokio")]
#[test]
fn a_task_that_is_out_of_budget_takes_its_place_in_a_strict_order() {
    let mutex = AsyncMutex::new_fifo(());
    let (task, mut future) = (Task::calm(), Box::pin(mutex.lock()));
    let held = crate::support::out_of_budget(|| {
        assert!(task.poll(&mut future).is_pending());
        let held = mutex.try_lock().unwrap();
        assert!(task.poll(&mut future).is_pending());
        held
    });
    drop(held);
    assert!(mutex.try_lock().is_none() && task.poll(&mut future).is_ready());
}
