//! Programs on tokio's runtime. The two builds differ only in what `sync` names.

mod channels;
mod clients;
mod events;
mod locks;
mod server;

use std::ops::Range;

#[cfg(feature = "switched")]
use atomkit_tokio::sync::{self, CancellationToken, PollSender};
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;
#[cfg(not(feature = "switched"))]
use {
    tokio::sync,
    tokio_util::sync::{CancellationToken, PollSender},
};

/// Runs `main` as a task, so that all the work is on the runtime's workers, one for each core.
fn on_runtime(main: impl Future<Output = u64> + Send + 'static) -> u64 {
    let runtime = Runtime::new().unwrap();
    runtime.block_on(runtime.spawn(main)).unwrap()
}

/// Tasks that are running.
struct Tasks(Vec<JoinHandle<u64>>);

impl Tasks {
    async fn sum(self) -> u64 {
        let mut sum = 0;
        for task in self.0 {
            sum += task.await.unwrap();
        }
        sum
    }
}

fn spawn_all(tasks: impl Iterator<Item: Future<Output = u64> + Send + 'static>) -> Tasks {
    Tasks(tasks.map(tokio::spawn).collect())
}

/// Shares `0..size` among five tasks.
fn on_five_tasks<F: Future<Output = u64> + Send + 'static>(
    size: u64,
    task: impl FnMut(Range<u64>) -> F,
) -> Tasks {
    spawn_all(driver::shares(5, size).map(task))
}

fn main() {
    driver::run(&[
        ("server", clients::flood),
        ("server/paced", clients::paced),
        ("sync/mpsc", |size| on_runtime(channels::bounded(size))),
        ("sync/unbounded", |size| on_runtime(channels::unbounded(size))),
        ("sync/PollSender", |size| on_runtime(channels::poll_sender(size))),
        ("sync/oneshot", |size| on_runtime(channels::replies(size))),
        ("sync/watch", |size| on_runtime(channels::latest(size))),
        ("sync/broadcast", |size| on_runtime(channels::bursts(size))),
        ("sync/Mutex", |size| on_runtime(locks::mutex(size))),
        ("sync/RwLock", |size| on_runtime(locks::rwlock(size))),
        ("sync/Semaphore", |size| on_runtime(locks::semaphore(size))),
        ("sync/Notify", |size| on_runtime(events::notify(size))),
        ("sync/Barrier", |size| on_runtime(events::barrier(size))),
        ("sync/OnceCell", |size| on_runtime(events::once_cell(size))),
        ("sync/SetOnce", |size| on_runtime(events::set_once(size))),
        ("sync/CancellationToken", |size| on_runtime(events::token(size))),
    ]);
}
