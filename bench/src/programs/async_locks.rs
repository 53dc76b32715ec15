//! Locks and semaphores that tasks await.

use std::hint::black_box;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use atomkit::lock::{AsyncMutex, AsyncRwLock, Semaphore};
use atomkit_bench::locks::is_write;
use atomkit_bench::real_time_case;
use crossbeam_utils::CachePadded;
use fibre::sync::{HybridMutex, HybridRwLock, v2};
use harness::{Case, Goal, Run, Sample, Section, Work};
use tokio::task::yield_now;

/// A lock around a count of its writes. A mutex takes its one lock for both kinds of access.
trait Lock: Send + Sync + 'static {
    fn make() -> Self;
    fn writing(&self) -> impl Future<Output: DerefMut<Target = u64> + Send> + Send;
    fn reading(&self) -> impl Future<Output: Deref<Target = u64> + Send> + Send;
}

macro_rules! locks {
    ($($lock:ty, $write:ident, $read:ident;)*) => {$(
        impl Lock for $lock {
            fn make() -> Self {
                Self::new(0)
            }

            #[inline(always)]
            fn writing(&self) -> impl Future<Output: DerefMut<Target = u64> + Send> + Send {
                self.$write()
            }

            #[inline(always)]
            fn reading(&self) -> impl Future<Output: Deref<Target = u64> + Send> + Send {
                self.$read()
            }
        }
    )*};
}

locks! {
    AsyncMutex<u64>, lock, lock;
    tokio::sync::Mutex<u64>, lock, lock;
    async_lock::Mutex<u64>, lock, lock;
    asyncband::mutex::Mutex<u64>, lock, lock;
    HybridMutex<u64>, lock_async, lock_async;
    AsyncRwLock<u64>, write, read;
    tokio::sync::RwLock<u64>, write, read;
    async_lock::RwLock<u64>, write, read;
    asyncband::rwlock::RwLock<u64>, write, read;
    HybridRwLock<u64>, write_async, read_async;
    v2::HybridRwLock<u64>, write_async, read_async;
}

#[derive(Clone, Copy)]
enum Usage {
    /// Every task takes the lock in a loop.
    Loop { writes_per_thousand: u64, yields: bool },
    /// One task comes once a millisecond, and the others hold the lock for 100 µs at a time.
    Visit { visitor_writes: bool, holders_write: bool, yields: bool },
}

fn contender<L: Lock>(usage: Usage) -> impl Fn(Run) -> Sample {
    move |run| match usage {
        Usage::Loop { writes_per_thousand, yields } => {
            contend::<L>(run, writes_per_thousand, yields)
        }
        Usage::Visit { visitor_writes, holders_write, yields } => {
            visit::<L>(run, visitor_writes, holders_write, yields)
        }
    }
}

fn contend<L: Lock>(run: Run, writes_per_thousand: u64, yields: bool) -> Sample {
    let lock = Arc::new(CachePadded::new(L::make()));
    let (sample, writes) = run.tasks(Box::new(|index, mut pace| {
        let lock = Arc::clone(&lock);
        Box::pin(async move {
            let mut writes = 0;
            while let Some(step) = pace.next_step().await {
                if is_write(step, index, writes_per_thousand) {
                    let mut guard = lock.writing().await;
                    let seen = *guard;
                    if yields {
                        yield_now().await;
                    }
                    *guard = seen + 1;
                    writes += 1;
                } else {
                    black_box(*lock.reading().await);
                }
            }
            (pace, writes)
        })
    }));
    let runtime = tokio::runtime::Builder::new_current_thread().build().expect("it starts");
    assert_eq!(*runtime.block_on(lock.reading()), writes.iter().sum::<u64>(), "writes were lost");
    sample
}

/// Holds whatever `guard` protects for 100 µs.
async fn hold(guard: impl Send, yields: bool) {
    Work::of(Duration::from_micros(100)).perform();
    if yields {
        yield_now().await;
    }
    drop(guard);
}

fn visit<L: Lock>(run: Run, visitor_writes: bool, holders_write: bool, yields: bool) -> Sample {
    let lock = Arc::new(L::make());
    let (sample, _) = run.tasks(Box::new(|index, mut pace| {
        let lock = Arc::clone(&lock);
        Box::pin(async move {
            loop {
                if index == 0 {
                    tokio::time::sleep(Duration::from_millis(1)).await;
                    let start = Instant::now();
                    match visitor_writes {
                        true => drop(lock.writing().await),
                        false => drop(lock.reading().await),
                    }
                    pace.record(start.elapsed());
                } else if holders_write {
                    hold(lock.writing().await, yields).await;
                } else {
                    hold(lock.reading().await, yields).await;
                }
                if !pace.running() {
                    return (pace, 0);
                }
            }
        })
    }));
    sample.worst_wait()
}

fn mutex_case(section: &mut Section, label: &str, tasks: usize, usage: Usage) -> Case<'static> {
    section
        .case(&format!("`AsyncMutex`{label}"), tasks, contender::<AsyncMutex<_>>(usage))
        .of_tasks()
        .peer("tokio", Goal::Shown, contender::<tokio::sync::Mutex<_>>(usage))
        .has_budget("tokio")
        .peer("async-lock", Goal::Shown, contender::<async_lock::Mutex<_>>(usage))
        .peer("asyncband", Goal::Shown, contender::<asyncband::mutex::Mutex<_>>(usage))
        .peer("fibre", Goal::Shown, contender::<HybridMutex<_>>(usage))
}

fn rwlock_case(section: &mut Section, label: &str, tasks: usize, usage: Usage) -> Case<'static> {
    section
        .case(&format!("`AsyncRwLock`{label}"), tasks, contender::<AsyncRwLock<_>>(usage))
        .of_tasks()
        .peer("tokio", Goal::Shown, contender::<tokio::sync::RwLock<_>>(usage))
        .has_budget("tokio")
        .peer("async-lock", Goal::Shown, contender::<async_lock::RwLock<_>>(usage))
        .peer("asyncband", Goal::Shown, contender::<asyncband::rwlock::RwLock<_>>(usage))
        .peer("fibre", Goal::Shown, contender::<HybridRwLock<_>>(usage))
        .peer("fibre v2", Goal::Shown, contender::<v2::HybridRwLock<_>>(usage))
}

/// One contender with one permit. With `$visits`, the first task is a visitor.
macro_rules! semaphore {
    ($semaphore:ty, $visits:ident, $yields:ident, $($acquire:tt)+) => {
        move |run: Run| {
            let semaphore = Arc::new(CachePadded::new(<$semaphore>::new(1)));
            let (sample, _) = run.tasks(Box::new(|index, mut pace| {
                let semaphore = Arc::clone(&semaphore);
                Box::pin(async move {
                    while !$visits && pace.next_step().await.is_some() {
                        let _permit = semaphore.$($acquire)+.await;
                        if $yields {
                            yield_now().await;
                        }
                    }
                    while $visits {
                        if index == 0 {
                            tokio::time::sleep(Duration::from_millis(1)).await;
                            let start = Instant::now();
                            drop(semaphore.$($acquire)+.await);
                            pace.record(start.elapsed());
                        } else {
                            hold(semaphore.$($acquire)+.await, $yields).await;
                        }
                        if !pace.running() {
                            break;
                        }
                    }
                    (pace, 0)
                })
            }));
            if $visits { sample.worst_wait() } else { sample }
        }
    };
}

fn semaphore_case(
    section: &mut Section,
    label: &str,
    tasks: usize,
    visits: bool,
    yields: bool,
) -> Case<'static> {
    let ours = semaphore!(Semaphore, visits, yields, acquire_async());
    section
        .case(&format!("`Semaphore`{label}"), tasks, ours)
        .of_tasks()
        .peer("tokio", Goal::Shown, semaphore!(tokio::sync::Semaphore, visits, yields, acquire()))
        .has_budget("tokio")
        .peer(
            "async-lock",
            Goal::Shown,
            semaphore!(async_lock::Semaphore, visits, yields, acquire()),
        )
        .peer(
            "asyncband",
            Goal::Shown,
            semaphore!(asyncband::semaphore::Semaphore, visits, yields, acquire(1)),
        )
}

fn throughput(section: &mut Section) {
    let finish = |case: Case<'_>, over_tokio| {
        case.against_best(Goal::Level).target("tokio", over_tokio).with_waits().measure();
    };
    let writing = |writes_per_thousand| Usage::Loop { writes_per_thousand, yields: false };
    let (across, held) =
        (", held across a yield", Usage::Loop { writes_per_thousand: 1000, yields: true });
    for tasks in [1, 8] {
        finish(mutex_case(section, "", tasks, writing(1000)), Goal::Faster(3.0));
    }
    finish(mutex_case(section, across, 8, held), Goal::Shown);
    for (label, writes) in [(", reads only", 0), (", 10% writes", 100)] {
        for tasks in [1, 8] {
            finish(rwlock_case(section, label, tasks, writing(writes)), Goal::Faster(2.0));
        }
    }
    for tasks in [1, 8] {
        finish(semaphore_case(section, "", tasks, false, false), Goal::Faster(2.0));
    }
    semaphore_case(section, across, 8, false, true).with_waits().measure();
}

fn visitors(section: &mut Section) {
    let finish = |case: Case<'_>| {
        let goal = Goal::LongerBy(Duration::from_millis(2));
        case.target("tokio", goal).lasting(Duration::from_millis(100)).most_rounds(5).measure();
    };
    let usage = |visitor_writes, holders_write, yields| Usage::Visit {
        visitor_writes,
        holders_write,
        yields,
    };
    finish(mutex_case(section, ", a visitor", 2, usage(true, true, false)));
    finish(mutex_case(section, ", a visitor, holders yield", 4, usage(true, true, true)));
    finish(rwlock_case(section, ", a visiting reader", 2, usage(false, true, false)));
    finish(rwlock_case(section, ", a visiting writer", 4, usage(true, false, true)));
    finish(semaphore_case(section, ", a visitor", 2, true, false));
}

fn real_time(section: &mut Section) {
    let (mutex, rwlock) = (AsyncMutex::new(0u64), AsyncRwLock::new(0u64));
    let operations: [(&str, &(dyn Fn() + Sync)); 2] = [
        ("real-time wait, `AsyncMutex`", &|| *mutex.lock_blocking() += 1),
        ("real-time wait, `AsyncRwLock`", &|| {
            *rwlock.write_blocking() += 1;
            black_box(*rwlock.read_blocking());
        }),
    ];
    for (label, operation) in operations {
        real_time_case(section, label, |run| run.real_time(operation, operation)).measure();
    }
}

fn measure(section: &mut Section) {
    throughput(section);
    visitors(section);
    real_time(section);
}

fn main() {
    harness::serve(&[("async-locks", measure)]);
}
