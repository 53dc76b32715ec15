//! `after`, `at`, `tick` and `never`. A timer may be late, so only being early is a failure.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use atomkit::channel::{TryRecvError, after, at, never, select, tick};

use crate::support::{MOMENT, Task, assert_times_out, must_finish, race, scaled, spin_until};

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn a_timer_delivers_its_time_once_and_never_disconnects() {
    must_finish(|| {
        let when = Instant::now() + MOMENT;
        let timer = at(when);
        assert_eq!(timer.recv(), Ok(when));
        assert!(Instant::now() >= when && timer.is_empty());
        assert_eq!(timer.try_recv(), Err(TryRecvError::Empty));
        assert_times_out(|timeout| timer.recv_timeout(timeout).is_ok());

        let due = after(Duration::ZERO);
        assert_eq!((due.len(), due.is_full(), due.capacity()), (1, true, Some(1)));
        assert_eq!(race(4, |_| due.clone().try_recv()).into_iter().flatten().count(), 1);
    });
}

#[test]
fn a_timer_that_is_not_due_is_empty() {
    for timer in [after(HOUR), after(Duration::MAX), tick(HOUR), tick(Duration::MAX), never()] {
        assert_eq!((timer.len(), timer.try_recv()), (0, Err(TryRecvError::Empty)));
        assert_times_out(|timeout| timer.recv_timeout(timeout).is_ok());
        assert!(timer.same_channel(&timer.clone()) && !timer.same_channel(&after(HOUR)));
        assert!(Task::calm().poll(&mut pin!(timer.recv_async())).is_pending());
    }
}

#[test]
fn ticks_are_a_period_apart_whoever_receives_them() {
    must_finish(|| {
        let (start, period) = (Instant::now(), Duration::from_millis(2));
        let ticker = tick(period);
        let mut ticks = race(3, |_| Vec::from_iter(ticker.iter().take(5))).concat();
        ticks.push(start);
        ticks.sort();
        assert!(ticks.windows(2).all(|pair| pair[1] - pair[0] >= period), "{ticks:?}");
        assert!(ticks[15] <= Instant::now());
    });
}

#[test]
fn a_select_wakes_for_its_earliest_timer() {
    must_finish(|| {
        let start = Instant::now();
        select! {
            recv(after(HOUR)) -> _ => panic!(),
            recv(tick(MOMENT)) -> time => assert!(time.unwrap() >= start + MOMENT),
            default(HOUR) => panic!(),
        }
        assert!(start.elapsed() >= MOMENT);
    });
}

/// Polls only after a wake-up, so a missing one hangs.
fn await_by_hand<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        let task = Task::calm();
        match task.poll(&mut future) {
            Poll::Ready(output) => return output,
            Poll::Pending => {
                while task.wakes() == 0 {
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
        }
    }
}

#[test]
fn an_awaited_timer_is_not_held_up_by_a_later_one_and_a_dropped_one_lets_its_waker_go() {
    must_finish(|| {
        let (late, first, second) = (after(HOUR), Task::calm(), Task::calm());
        let mut waiting = Box::pin(late.recv_async());
        assert!(first.poll(&mut waiting).is_pending() && second.poll(&mut waiting).is_pending());

        let ticker = tick(MOMENT);
        for _ in 0..3 {
            assert!(await_by_hand(ticker.recv_async()).unwrap() <= Instant::now());
        }
        drop(waiting);
        spin_until(|| first.wakers() + second.wakers() == 0);
    });
}

#[test]
fn ten_thousand_awaited_timers_all_fire() {
    must_finish(|| {
        let delays = (0..scaled(10_000)).map(|index| MOMENT * (1 + index % 7));
        let timers = Vec::from_iter(delays.map(after));
        let mut futures = Vec::from_iter(timers.iter().map(|timer| Box::pin(timer.recv_async())));
        let task = Task::calm();
        futures.retain_mut(|future| task.poll(future).is_pending());
        spin_until(|| task.wakes() >= futures.len());
        assert!(futures.iter_mut().all(|future| task.poll(future).is_ready()));
    });
}

#[test]
fn a_waker_can_panic_or_set_a_timer_without_stopping_the_others() {
    struct SetsATimer;

    impl Wake for SetsATimer {
        fn wake(self: Arc<Self>) {
            assert!(Task::calm().poll(&mut pin!(after(HOUR).recv_async())).is_pending());
        }
    }

    must_finish(|| {
        let timers = [after(MOMENT), after(MOMENT)];
        let [mut faulty, mut nested] = timers.each_ref().map(|timer| Box::pin(timer.recv_async()));
        _ = Task::faulty().poll(&mut faulty);
        _ = nested.as_mut().poll(&mut Context::from_waker(&Waker::from(Arc::new(SetsATimer))));
        assert!(await_by_hand(after(2 * MOMENT).recv_async()).is_ok());
    });
}

#[cfg(all(
    target_os = "linux",
    not(any(miri, atomkit_portable, atomkit_sanitize, atomkit_emulated))
))]
mod in_a_child_process {
    use std::{fs, thread};

    use super::*;
    use crate::support::linux::{holds_after_fork, sandbox};

    fn threads() -> usize {
        fs::read_dir("/proc/self/task").unwrap().count()
    }

    #[test]
    fn the_thread_exists_only_while_a_task_waits() {
        sandbox::in_own_process(|| {
            let before = threads();
            after(MOMENT).recv().unwrap();
            await_by_hand(after(Duration::ZERO).recv_async()).unwrap();
            for _ in 0..2 {
                assert_eq!(threads(), before);
                let timer = after(HOUR);
                let mut waiting = Box::pin(timer.recv_async());
                assert!(Task::calm().poll(&mut waiting).is_pending());
                await_by_hand(after(MOMENT).recv_async()).unwrap();
                assert_eq!(threads(), before + 1);
                drop(waiting);
                while threads() > before {
                    thread::sleep(MOMENT);
                }
            }
        });
    }

    #[test]
    fn a_forked_child_gets_a_thread_of_its_own() {
        sandbox::in_own_process(|| {
            let timer = after(HOUR);
            let mut waiting = Box::pin(timer.recv_async());
            assert!(Task::calm().poll(&mut waiting).is_pending());
            // The parent's thread has finished starting once it has woken a task.
            await_by_hand(after(10 * MOMENT).recv_async()).unwrap();
            assert!(holds_after_fork(|| {
                drop(waiting);
                await_by_hand(after(MOMENT).recv_async()).is_ok()
            }));
        });
    }

    #[test]
    fn a_task_finishes_although_no_thread_can_be_started() {
        sandbox::in_own_process(|| {
            sandbox::enter(&[libc::SYS_clone, libc::SYS_clone3], sandbox::REFUSE);
            assert!(thread::Builder::new().spawn(|| ()).is_err());
            assert!(await_by_hand(after(MOMENT).recv_async()).unwrap() <= Instant::now());
        });
    }
}

#[test]
fn awaited_ticks_keep_to_their_grid_however_they_are_received() {
    const PERIOD: Duration = Duration::from_millis(5);
    let receives: [fn(&atomkit::channel::Receiver<Instant>) -> Instant; 3] = [
        |ticks| ticks.recv().unwrap(),
        |ticks| atomkit::channel::select! { recv(ticks) -> due => due.unwrap() },
        |ticks| crate::support::Task::block_on(ticks.recv_async()).unwrap(),
    ];
    for receive in receives {
        let (ticks, mut last) = (tick(PERIOD), None);
        // A tick that a loaded machine makes a whole period late starts a new grid, so one gap will do.
        let gaps =
            (0..2000).map(|_| receive(&ticks)).filter_map(|due| Some(due - last.replace(due)?));
        assert!(gaps.inspect(|&gap| assert!(gap >= PERIOD)).any(|gap| gap == PERIOD));
    }
}
