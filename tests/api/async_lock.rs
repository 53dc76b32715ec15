//! `AsyncMutex` and `AsyncRwLock`.

mod bias;
mod progress;

use std::cell::Cell;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Poll;
use std::thread;

use atomkit::lock::{
    AsyncMutex, AsyncMutexGuard, AsyncRwLock, AsyncRwLockReadGuard, AsyncRwLockWriteGuard,
};
use impls::impls;
use tokio::runtime::Builder;
use tokio::task::yield_now;

use crate::support::{
    Task, allocations_in, must_finish, panic_of, race, released_by, scaled, spin_until,
};

#[track_caller]
fn ready<T>(poll: Poll<T>) -> T {
    let Poll::Ready(output) = poll else { panic!("the future should be ready") };
    output
}

/// Starts `future` on a task of its own, and checks that it has to wait.
#[track_caller]
fn waiting<F: Future>(future: F) -> (Task, std::pin::Pin<Box<F>>) {
    let (task, mut future) = (Task::calm(), Box::pin(future));
    assert!(task.poll(&mut future).is_pending());
    (task, future)
}

fn in_both_orders<T: Clone>(value: T) -> [AsyncRwLock<T>; 2] {
    [AsyncRwLock::new(value.clone()), AsyncRwLock::new_fifo(value)]
}

#[test]
fn threads_tasks_and_cancelled_waits_share_a_lock() {
    in_both_orders([0, 0]).into_iter().for_each(share);
}

fn share(lock: AsyncRwLock<[usize; 2]>) {
    must_finish(move || {
        let rounds = scaled(1500);
        race(8, |index| {
            for round in 0..rounds {
                let pause = || (round % 64 == index).then(thread::yield_now);
                drop(Task::calm().poll(&mut pin!(lock.write())));
                let mut writer = match index % 2 {
                    0 => lock.write_blocking(),
                    _ => Task::block_on(lock.write()),
                };
                writer[0] += 1;
                pause();
                writer[1] += 1;
                let reader = match round % 3 {
                    0 => AsyncRwLockWriteGuard::downgrade(writer),
                    1 => (drop(writer), lock.read_blocking()).1,
                    _ => (drop(writer), Task::block_on(lock.read())).1,
                };
                drop(Task::calm().poll(&mut pin!(lock.read())));
                pause();
                assert_eq!(reader[0], reader[1]);
            }
        });
        assert_eq!(*lock.try_write().unwrap(), [8 * rounds; 2]);
    });
}

#[test]
fn guards_are_held_across_awaits_on_tokio() {
    must_finish(|| {
        let runtime = Builder::new_multi_thread().worker_threads(2).build().unwrap();
        let (mutex, rounds) = (Arc::new(AsyncMutex::new(Cell::new(0))), scaled(1000));
        let tasks = [(); 8].map(|()| {
            let mutex = mutex.clone();
            runtime.spawn(async move {
                let text = String::from("borrowed");
                let local = AsyncRwLock::new(text.as_str());
                for _ in 0..rounds {
                    let (count, name) = (mutex.lock().await, local.read().await);
                    let before = count.get();
                    yield_now().await;
                    count.set(before + 1);
                    drop(name);
                    let _writer = local.write().await;
                    drop(count);
                    yield_now().await;
                }
            })
        });
        (0..rounds).for_each(|_| mutex.lock_blocking().update(|count| count + 1));
        tasks.into_iter().for_each(|task| runtime.block_on(task).unwrap());
        assert_eq!(runtime.block_on(runtime.spawn(mutex.lock_arc())).unwrap().get(), 9 * rounds);
    });
}

#[test]
fn guards_are_send_where_the_value_allows() {
    assert!(impls!(AsyncMutex<Cell<u8>>: Sync) && impls!(AsyncRwLock<Cell<u8>>: Send & !Sync));
    assert!(impls!(AsyncMutexGuard<'static, Cell<u8>>: Send & !Sync));
    assert!(impls!(AsyncRwLockWriteGuard<'static, Cell<u8>>: !Send & !Sync));
    assert!(impls!(AsyncRwLockReadGuard<'static, Cell<u8>>: !Send & !Sync));
    assert!(impls!(atomkit::lock::ArcAsyncMutexGuard<(u8, Rc<u8>), u8>: !Send & !Sync));
}

#[test]
fn waiters_go_in_order_and_neighbouring_readers_together() {
    for lock in in_both_orders(()) {
        let held = lock.try_read().unwrap();
        let (writer, mut write) = waiting(lock.write());
        assert!(lock.try_read().is_none());
        let [(one, mut first), (two, mut second)] = [(); 2].map(|()| waiting(lock.read()));
        let (last, mut last_write) = waiting(lock.write());
        let wakes = || [&writer, &one, &two, &last].map(Task::wakes);

        drop(held);
        assert_eq!(wakes(), [1, 0, 0, 0]);
        drop(ready(writer.poll(&mut write)));
        assert_eq!(wakes(), [1, 1, 1, 0]);
        let readers = (ready(two.poll(&mut second)), ready(one.poll(&mut first)));
        drop(readers.0);
        assert!(last.wakes() == 0 && last.poll(&mut last_write).is_pending());
        drop(readers.1);
        assert!(wakes() == [1; 4] && last.poll(&mut last_write).is_ready());
        assert!(lock.try_write().is_some());
    }
}

#[test]
fn a_strict_order_hands_the_lock_over_and_lets_nobody_overtake() {
    static MUTEX: AsyncMutex<()> = AsyncMutex::new_fifo(());
    let held = MUTEX.try_lock();
    let [(one, mut first), (two, mut second)] = [(); 2].map(|()| waiting(MUTEX.lock()));
    drop(held);
    assert!(MUTEX.is_locked() && (0..10_000).all(|_| MUTEX.try_lock().is_none()));
    let (three, mut third) = waiting(MUTEX.lock());
    assert!(two.poll(&mut second).is_pending() && one.poll(&mut first).is_ready());
    assert!(three.poll(&mut third).is_pending() && two.poll(&mut second).is_ready());
    assert!(three.poll(&mut third).is_ready() && !MUTEX.is_locked());
}

#[test]
fn a_downgrade_lets_readers_in_and_no_writer() {
    for lock in in_both_orders(()) {
        let held = lock.try_write().unwrap();
        let ((reader, mut read), (writer, mut write)) =
            (waiting(lock.read()), waiting(lock.write()));
        let held = AsyncRwLockWriteGuard::downgrade(held);
        assert!(reader.wakes() == 1 && reader.poll(&mut read).is_ready() && writer.wakes() == 0);
        drop(held);
        assert!(writer.wakes() == 1 && writer.poll(&mut write).is_ready());
    }
}

#[test]
fn a_dropped_future_passes_its_turn_on() {
    for (reads, woken) in [(false, false), (false, true), (true, false), (true, true)] {
        for lock in in_both_orders(()) {
            let mut held = lock.try_write();
            let (dropped, future) = waiting(async {
                if reads { drop(lock.read().await) } else { drop(lock.write().await) }
            });
            let (next, mut write) = waiting(lock.write());
            held.take_if(|_| woken);
            assert_eq!((dropped.wakes(), next.wakes()), (woken.into(), 0));
            drop((future, held));
            assert!(dropped.wakers() == 0 && next.wakes() == 1 && next.poll(&mut write).is_ready());
            assert!(lock.try_write().is_some());
        }
    }
}

#[test]
fn a_dropped_writer_lets_in_the_readers_behind_it_even_if_its_waker_panics() {
    for waker_panics in [false, true] {
        for lock in in_both_orders(()) {
            let (_held, mut write) = (lock.try_read(), Box::pin(lock.write()));
            let on_drop = move || assert!(!waker_panics);
            assert!(Task::poll_with_hooks(&mut write, || {}, on_drop).is_pending());
            let (reader, mut read) = waiting(lock.read());
            assert_eq!(panic_of(|| drop(write)).is_some(), waker_panics);
            assert!(reader.wakes() == 1 && reader.poll(&mut read).is_ready());
            assert!(lock.try_read().is_some());
        }
    }
}

#[test]
fn a_waker_that_panics_or_calls_back_stops_no_other() {
    static LOCK: AsyncRwLock<()> = AsyncRwLock::new(());
    must_finish(|| {
        let (held, mut reads) =
            (LOCK.try_write().unwrap(), [(); 3].map(|()| Box::pin(LOCK.read())));
        let (task, call_back) = (Task::calm(), || drop(waiting(LOCK.write())));
        assert!(Task::faulty().poll(&mut reads[0]).is_pending());
        assert!(Task::poll_with_hooks(&mut reads[1], call_back, call_back).is_pending());
        assert!(task.poll(&mut reads[2]).is_pending());
        let panic = panic_of(|| AsyncRwLockWriteGuard::downgrade(held)).unwrap();
        assert_eq!((&*panic.message, task.wakes()), ("a faulty waker", 1));
        assert!(reads.iter_mut().all(|read| task.poll(read).is_ready()));
        assert!(LOCK.try_write().is_some());
    });
}

#[test]
fn a_leaked_future_is_harmless_to_a_lock_that_is_moved_or_dropped() {
    let (mutex, waker) = (Box::new(AsyncMutex::new(1)), std::task::Waker::noop());
    let held = mutex.try_lock();
    // On the stack, so that no checker reports a leak. It stays in place until the test ends.
    let mut slot = std::mem::ManuallyDrop::new(mutex.lock());
    // SAFETY: the future is never moved, and its memory outlives the mutex.
    let future = unsafe { std::pin::Pin::new_unchecked(&mut *slot) };
    assert!(future.poll(&mut std::task::Context::from_waker(waker)).is_pending());
    std::mem::forget(held);
    let mut moved = *mutex;
    assert!(moved.try_lock().is_none() && *moved.get_mut() == 1);
    drop(waiting(moved.lock()));
    assert_eq!(moved.into_inner(), 1);
}

#[test]
fn nothing_allocates() {
    must_finish(|| {
        let (lock, task) = (Arc::new(AsyncRwLock::new(0)), Task::calm());
        let allocations = allocations_in(|| {
            let held = lock.write_arc_blocking();
            let (mut write, mut read) = (pin!(lock.write_arc()), pin!(lock.read()));
            assert!(task.poll(&mut write).is_pending() && task.poll(&mut read).is_pending());
            drop(held);
            assert!(task.poll(&mut write).is_ready() && task.poll(&mut read).is_ready());
        });
        let held = lock.read_blocking();
        let release = || (spin_until(|| lock.try_read().is_none()), drop(held)).1;
        let blocked = released_by(|| allocations_in(|| drop(lock.write_blocking())), release);
        assert_eq!((allocations, blocked), (0, 0));
    });
}

#[test]
fn an_owned_guard_outlives_its_handle_and_unlocks_on_any_thread() {
    let mutex = Arc::new(AsyncMutex::new((1, vec![2])));
    let part = AsyncMutexGuard::map(mutex.lock_arc_blocking(), |pair| &mut pair.1[..]);
    assert!(mutex.try_lock_arc().is_none());
    let ((task, mut next), weak) = (waiting(mutex.lock_arc()), Arc::downgrade(&mutex));
    drop(mutex);
    thread::spawn(move || { part }[0] += 1).join().unwrap();
    assert_eq!(*ready(task.poll(&mut next)), (1, vec![3]));
    assert_eq!(weak.strong_count(), 0);

    let lock = Arc::new(AsyncRwLock::new(1));
    let reader = AsyncRwLockWriteGuard::downgrade(lock.try_write_arc().unwrap());
    let others = [lock.try_read_arc().unwrap(), lock.read_arc_blocking()];
    assert!(lock.try_write_arc().is_none() && Arc::strong_count(&lock) == 4);
    drop(lock);
    assert_eq!(*reader + *others[0] + *others[1], 3);
}

#[test]
fn an_owned_guard_of_a_borrowing_value_can_be_mapped() {
    let name = String::from("root");
    let mutex = Arc::new(AsyncMutex::new((name.as_str(), 0)));
    *AsyncMutexGuard::map(mutex.lock_arc_blocking(), |user| &mut user.1) += 1;
    let lock = Arc::new(AsyncRwLock::new(*mutex.lock_blocking()));
    assert_eq!(&*AsyncRwLockReadGuard::map(lock.read_arc_blocking(), |user| user.0), "root");
    assert_eq!(lock.read_blocking().1, 1);
}

#[test]
fn mapping_keeps_the_lock_or_hands_the_guard_back_or_unlocks_on_a_panic() {
    let lock: &AsyncRwLock<[u8]> = &AsyncRwLock::new([1, 2]);
    let writer = lock.write_blocking();
    let writer = AsyncRwLockWriteGuard::filter_map(writer, |all| all.get_mut(2)).unwrap_err();
    let mut last = AsyncRwLockWriteGuard::filter_map(writer, <[u8]>::last_mut).unwrap();
    *last = 5;
    assert!(lock.try_read().is_none());
    drop(last);

    let reader = AsyncRwLockReadGuard::filter_map(lock.read_blocking(), |all| all.get(2));
    let last = AsyncRwLockReadGuard::filter_map(reader.unwrap_err(), <[u8]>::last).unwrap();
    assert!(last.to_string() == "5" && lock.try_write().is_none());
    assert!(panic_of(|| AsyncRwLockReadGuard::map::<u8>(last, |_| panic!())).is_some());
    let writer = lock.try_write().unwrap();
    assert!(panic_of(|| AsyncRwLockWriteGuard::map::<u8>(writer, |_| panic!())).is_some());
    assert!(!lock.is_locked());
}

#[test]
fn the_usual_traits_never_wait() {
    let (mutex, mut lock) = (AsyncMutex::<u8>::default(), AsyncRwLock::from(1));
    *lock.get_mut() += 1;
    assert_eq!(format!("{mutex:?} {lock:?}"), "AsyncMutex(0) AsyncRwLock(2)");
    let held = (mutex.lock_blocking(), lock.write_blocking());
    assert_eq!(
        format!("{held:?} {mutex:?} {lock:?}"),
        "(0, 2) AsyncMutex(<locked>) AsyncRwLock(<locked>)"
    );
    assert!(mutex.is_locked() && lock.is_locked());
    if cfg!(all(target_os = "linux", target_pointer_width = "64")) {
        assert_eq!((size_of::<AsyncMutex<()>>(), size_of::<AsyncRwLock<()>>()), (40, 56));
    }
}

#[test]
fn an_owned_try_succeeds_only_on_a_free_mutex() {
    let mutex = Arc::new(AsyncMutex::new(3));
    let guard = mutex.try_lock_arc().unwrap();
    assert!(*guard == 3 && mutex.try_lock_arc().is_none());
}

#[test]
fn a_guard_keeps_the_owner_of_its_lock_alive() {
    let (owner, task) = (Arc::new((AsyncMutex::new(1), AsyncRwLock::new(2))), Task::calm());
    let locked = AsyncMutex::try_lock_via(owner.clone(), |it| &it.0).unwrap();
    let written = AsyncRwLock::try_write_via(owner.clone(), |it| &it.1).unwrap();
    assert!(AsyncMutex::try_lock_via(owner.clone(), |it| &it.0).is_none());
    assert!(AsyncRwLock::try_read_via(owner.clone(), |it| &it.1).is_none());
    assert!(Arc::ptr_eq(AsyncMutexGuard::owner(&locked), AsyncRwLockWriteGuard::owner(&written)));

    let mut cancelled = Box::pin(AsyncMutex::lock_via(owner.clone(), |it| &it.0));
    let mut reading = pin!(AsyncRwLock::read_via(owner, |it| &it.1));
    assert!(task.poll(&mut cancelled).is_pending() && task.poll(&mut reading).is_pending());
    drop((cancelled, locked, written));
    let read = ready(task.poll(&mut reading));
    assert_eq!((*read, Arc::strong_count(AsyncRwLockReadGuard::owner(&read))), (2, 1));
}

#[test]
fn a_downgrade_that_is_declined_lets_no_reader_in() {
    let lock = AsyncRwLock::new([1, 2]);
    let guard = AsyncRwLockWriteGuard::filter_downgrade(lock.write_blocking(), |it| it.get(2));
    assert!(lock.try_read().is_none());
    let part = AsyncRwLockWriteGuard::filter_downgrade(guard.unwrap_err(), |it| it.get(1)).unwrap();
    assert!(*part == 2 && lock.try_read().is_some() && lock.try_write().is_none());
}
