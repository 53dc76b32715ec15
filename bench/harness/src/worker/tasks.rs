//! One run of tasks, on a tokio runtime with two pinned workers or on one pinned thread.

use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use super::conditions::BackgroundLoad;
use super::pace::{Pace, StopFlag, summarise};
use super::run::{Run, pin_to};
use super::usage;
use crate::protocol::{Sample, Usage};

const WORKERS: usize = 2;

/// A task hands its `Pace` back, with a number for the contender's check.
pub type Task = Pin<Box<dyn Future<Output = (Pace, u64)> + Send>>;

/// What each of a runtime's threads has used. A thread adds to it as it ends.
type Usages = Arc<Mutex<Vec<Usage>>>;

fn with_workers(usages: &Usages) -> Runtime {
    let (started, usages) = (AtomicUsize::new(0), Arc::clone(usages));
    Builder::new_multi_thread()
        .worker_threads(WORKERS)
        .enable_time()
        .on_thread_start(move || {
            pin_to(started.fetch_add(1, Relaxed));
            usage::start();
        })
        .on_thread_stop(move || usages.lock().unwrap().extend(usage::since_start()))
        .build()
        .expect("the runtime starts")
}

impl Run {
    /// Like `collect`, with a task in place of each thread. `make` is dropped before they start.
    /// On one core, the runtime is tokio's current-thread one.
    pub fn tasks(self, mut make: Box<dyn FnMut(usize, Pace) -> Task + '_>) -> (Sample, Vec<u64>) {
        let _load = self.loaded.then(BackgroundLoad::start);
        let (usages, stop) = (Usages::default(), StopFlag::default());
        let runtime = match self.cores {
            1 => Builder::new_current_thread().enable_time().build().expect("the runtime starts"),
            _ => with_workers(&usages),
        };

        let tasks: Vec<_> =
            (0..self.threads).map(|index| make(index, Pace::new(self, &stop))).collect();
        drop(make);
        let spawn_all = || -> Vec<_> {
            let start = Instant::now();
            let timed = |task: Task| async move {
                let (mut pace, result) = task.await;
                pace.finish(start);
                (pace, result)
            };
            tasks.into_iter().map(|task| runtime.spawn(timed(task))).collect()
        };
        let join = |task: JoinHandle<_>| runtime.block_on(task).expect("a check failed");
        let let_time_pass = || {
            thread::sleep(self.length());
            stop.store(true, Relaxed);
        };
        let (paces, results): (Vec<_>, Vec<_>) = if self.cores == 1 {
            thread::scope(|scope| {
                let only_thread = scope.spawn(|| {
                    pin_to(0);
                    usage::start();
                    let outcomes = spawn_all().into_iter().map(join).unzip();
                    usages.lock().unwrap().extend(usage::since_start());
                    outcomes
                });
                let_time_pass();
                only_thread.join().expect("a check failed")
            })
        } else {
            let handles = spawn_all();
            let_time_pass();
            handles.into_iter().map(join).unzip()
        };
        // This waits for the workers to end.
        drop(runtime);
        (summarise(&paces, &usages.lock().unwrap(), WORKERS.min(self.cores)), results)
    }
}
