//! The rules of progress, and disconnection, for the channels in which a send wakes every receiver.

/// `$new` makes a channel of `u64`. A receiver of either kind gets a lone value by `recv`.
macro_rules! rules {
    ($name:ident, $new:expr) => {
        mod $name {
            use std::pin::{Pin, pin};
            use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
            use std::sync::{Arc, Mutex};
            use std::task::Poll::{Pending, Ready};
            use std::time::Instant;

            use crate::support::*;

            type Parked = Arc<Mutex<Option<Pin<Box<dyn Future<Output = ()> + Send>>>>>;

            /// Polls the future with a waker that drops it.
            fn drop_when_woken(future: impl Future<Output = ()> + Send + 'static) -> Parked {
                let (parked, mut future) = (Parked::default(), Box::pin(future));
                let held = parked.clone();
                let on_wake = move || drop({ held.lock().unwrap().take() });
                assert!(Task::poll_with_hooks(&mut future, on_wake, || ()).is_pending());
                *parked.lock().unwrap() = Some(future);
                parked
            }

            #[test]
            fn a_future_that_is_abandoned_in_any_state_loses_nothing() {
                let ((sender, mut receiver), task) = ($new, Task::calm());
                drop(receiver.recv_async());
                assert_eq!(task.poll(&mut pin!(receiver.recv_async())), Pending);
                sender.send(1).unwrap();
                assert_eq!((task.wakes(), receiver.try_recv()), (0, Ok(1)));

                let mut woken = Box::pin(receiver.recv_async());
                assert_eq!(task.poll(&mut woken), Pending);
                sender.send(2).unwrap();
                drop(woken);
                assert_eq!((task.wakes(), receiver.try_recv()), (1, Ok(2)));

                let mut leaked = std::mem::ManuallyDrop::new(receiver.recv_async());
                assert_eq!(task.poll(&mut *leaked), Pending);
                sender.send(3).unwrap();
                std::mem::forget(std::mem::ManuallyDrop::into_inner(leaked));
                assert_eq!(task.poll(&mut pin!(receiver.recv_async())), Ready(Ok(3)));
                drop(receiver);
                assert_eq!(task.wakers(), 0);
            }

            #[test]
            fn only_the_latest_waker_is_kept_and_woken() {
                let ((sender, mut receiver), old, new) = ($new, Task::calm(), Task::calm());
                let mut future = pin!(receiver.recv_async());
                assert!(old.poll(&mut future).is_pending() && new.poll(&mut future).is_pending());
                drop(sender);
                assert_eq!((old.wakers(), old.wakes(), new.wakes()), (0, 0, 1));
                assert!(matches!(new.poll(&mut future), Ready(Err(_))));
            }

            #[test]
            fn a_waker_that_panics_keeps_nobody_asleep() {
                let (sender, _) = $new;
                let tasks = [Task::calm(), Task::faulty(), Task::faulty(), Task::calm()];
                let mut receivers = tasks.each_ref().map(|_| sender.subscribe());
                for round in 1..=2 {
                    let mut futures = receivers.each_mut().map(|end| Box::pin(end.recv_async()));
                    assert!(tasks.iter().zip(&mut futures).all(|(t, f)| t.poll(f).is_pending()));
                    assert!(panic_of(|| sender.send(round)).is_some());
                    for (task, future) in tasks.iter().zip(&mut futures) {
                        assert_eq!(
                            (task.wakes() as u64, task.poll(future)),
                            (round, Ready(Ok(round)))
                        );
                    }
                }
            }

            #[test]
            fn a_waker_may_use_the_channel_when_it_is_woken_or_dropped() {
                must_finish(|| {
                    let ((sender, mut receiver), uses) = ($new, Arc::new(AtomicUsize::new(0)));
                    let (clone, count) = (sender.clone(), uses.clone());
                    let use_it = move || {
                        let mut other = clone.subscribe();
                        assert!(Task::calm().poll(&mut pin!(other.recv_async())).is_pending());
                        assert!(clone.send(2).is_ok());
                        count.fetch_add(1, Relaxed);
                    };
                    let mut future = Box::pin(receiver.recv_async());
                    assert!(
                        Task::poll_with_hooks(&mut future, use_it.clone(), use_it).is_pending()
                    );
                    sender.send(1).unwrap();
                    drop(future);
                    drop(receiver);
                    assert_eq!(uses.load(Relaxed), 2);
                });
            }

            #[test]
            fn a_long_chain_of_disconnections_does_not_overflow_the_stack() {
                must_finish(|| {
                    let (first, mut receiver) = $new;
                    for _ in 0..scaled(10_000) {
                        let (sender, next) = $new;
                        let mut previous = std::mem::replace(&mut receiver, next);
                        drop_when_woken(async move { _ = (previous.recv_async().await, sender) });
                    }
                    drop(first);
                    assert!(receiver.is_disconnected());
                });
            }

            /// There are enough of them for a sender to stop keeping track of those that do not wait.
            #[test]
            fn receivers_that_wait_again_after_a_long_pause_are_woken() {
                let ((sender, _), task) = ($new, Task::calm());
                let mut receivers = Vec::from_iter((0..300).map(|_| sender.subscribe()));
                for (waiting, value) in [300, 1, 2, 300, 1, 200].into_iter().zip(0..) {
                    let before = task.wakes();
                    let mut futures =
                        Vec::from_iter(receivers.iter_mut().map(|end| Box::pin(end.recv_async())));
                    assert!(futures[..waiting].iter_mut().all(|f| task.poll(f).is_pending()));
                    sender.send(value).unwrap();
                    assert_eq!(task.wakes() - before, waiting);
                    assert!(futures.iter_mut().all(|f| task.poll(f) == Ready(Ok(value))));
                }
            }

            #[test]
            fn later_waits_do_not_allocate_and_departed_receivers_leave_little() {
                let ((sender, mut receiver), task) = ($new, Task::calm());
                let mut round = || {
                    let mut future = pin!(receiver.recv_async());
                    assert!(task.poll(&mut future).is_pending() && sender.send(1).is_ok());
                    assert_eq!(task.poll(&mut future), Ready(Ok(1)));
                };
                round();
                assert_eq!(allocations_in(|| (0..100).for_each(|_| round())), 0);

                let come_and_go = || {
                    let mut crowd = Vec::from_iter((0..300).map(|_| sender.subscribe()));
                    crowd.iter_mut().for_each(|end| _ = task.poll(&mut pin!(end.recv_async())));
                };
                assert!((bytes_held_by(come_and_go) as isize) < 256);
            }

            #[test]
            fn either_end_can_wait_for_the_other_to_go() {
                let ((sender, receiver), task) = ($new, Task::calm());
                assert_times_out(|time| sender.wait_disconnected_timeout(time));
                assert_times_out(|time| receiver.wait_disconnected_deadline(Instant::now() + time));

                let mut gone = Box::pin(sender.wait_disconnected_async());
                assert!(task.poll(&mut gone).is_pending());
                drop(sender.subscribe());
                assert_eq!(task.wakes(), 0);
                drop(receiver);
                let again = sender.subscribe();
                assert_eq!((task.wakes(), task.poll(&mut gone)), (1, Pending));
                released_by(|| sender.wait_disconnected(), || drop(again));
                assert_eq!((task.wakes(), task.poll(&mut gone)), (2, Ready(())));

                drop(gone);
                let receiver = sender.subscribe();
                released_by(|| Task::block_on(receiver.wait_disconnected_async()), || drop(sender));
            }
        }
    };
}

rules!(watch, atomkit::channel::watch::channel(0u64));
rules!(broadcast_with_cursors, atomkit::channel::broadcast::channel::<u64>(8));
rules!(broadcast_with_counts, atomkit::channel::broadcast::channel_unsync::<u64>(8));
