//! `Notify` and `CancellationToken`.

mod notify;
mod token;

use std::pin::Pin;
use std::sync::{Arc, Mutex};

use crate::support::Task;

/// Polls each future with a waker that drops it, as an executor that has shut down does. Returns a
/// count of the futures that are left.
fn drop_when_woken<F: Future + Send + 'static>(
    futures: impl Iterator<Item = F>,
) -> impl Fn() -> usize {
    let start = |future| {
        let slot = Arc::new(Mutex::new(None::<Pin<Box<F>>>));
        let (mut future, own) = (Box::pin(future), slot.clone());
        let on_wake = move || {
            let future = own.lock().unwrap().take();
            drop(future);
        };
        assert!(Task::poll_with_hooks(&mut future, on_wake, || ()).is_pending());
        *slot.lock().unwrap() = Some(future);
        slot
    };
    let slots: Vec<_> = futures.map(start).collect();
    move || slots.iter().filter(|slot| slot.lock().unwrap().is_some()).count()
}

#[cfg(feature = "tokio")]
mod budget {
    use std::future::poll_fn;
    use std::pin::pin;

    use atomkit::event::{CancellationToken, Notify};
    use tokio::task::coop::consume_budget;

    /// Repeats `step` until another task on the same thread has run.
    async fn assert_yields(mut step: impl AsyncFnMut()) {
        let other = tokio::spawn(async {});
        for _ in 0..1000 {
            step().await;
        }
        assert!(other.is_finished());
    }

    #[tokio::test]
    async fn a_loop_of_ready_futures_lets_other_tasks_run() {
        let (notify, token) = (Notify::new(), CancellationToken::new());
        token.cancel();
        assert_yields(async || token.cancelled().await).await;
        assert_yields(async || assert_eq!(token.run_until_cancelled(async {}).await, None)).await;
        assert_yields(async || (notify.notify_one(), notify.notified().await).1).await;
        assert_yields(async || {
            let mut notified = pin!(notify.notified());
            notify.notify_waiters();
            assert!(notified.as_mut().enable());
            notified.await;
        })
        .await;
    }

    #[tokio::test]
    async fn an_event_is_noticed_beside_a_future_that_uses_up_the_budget() {
        async fn assert_noticed(event: impl Future<Output = ()>) {
            let (mut event, mut polls) = (pin!(event), 0);
            poll_fn(|context| {
                while pin!(consume_budget()).poll(context).is_ready() {}
                polls += 1;
                assert!(polls <= 2);
                event.as_mut().poll(context)
            })
            .await;
        }

        let (notify, token) = (Notify::new(), CancellationToken::new());
        notify.notify_one();
        token.cancel();
        assert_noticed(notify.notified()).await;
        assert_noticed(token.cancelled()).await;
    }
}
