//! One workload for each type on which tasks wait for something to happen.

use std::sync::Arc;

use driver::scatter;

use crate::sync::{Barrier, Notify, OnceCell, SetOnce};
use crate::{CancellationToken, on_five_tasks, spawn_all};

/// Two tasks wake each other in turn.
pub async fn notify(size: u64) -> u64 {
    let turns = Arc::new([Notify::new(), Notify::new()]);
    turns[0].notify_one();
    let tasks = spawn_all((0..2).map(|side| {
        let turns = Arc::clone(&turns);
        async move {
            for _ in 0..size {
                turns[side].notified().await;
                turns[1 - side].notify_one();
            }
            size
        }
    }));
    tasks.sum().await
}

/// Five tasks meet again and again, and the result counts each meeting's leader.
pub async fn barrier(size: u64) -> u64 {
    let barrier = Arc::new(Barrier::new(5));
    let tasks = spawn_all((0..5).map(|_| {
        let barrier = Arc::clone(&barrier);
        async move {
            let mut sum = 0;
            for meeting in 0..size {
                sum += scatter(meeting) * u64::from(barrier.wait().await.is_leader());
            }
            sum
        }
    }));
    tasks.sum().await
}

/// Makes `size` cells, 1,024 at a time, and has five tasks `visit` each batch.
async fn visit_cells<C: Default, F: Future<Output = u64> + Send + 'static>(
    size: u64,
    visit: impl Fn(u64, Arc<[(u64, C)]>) -> F,
) -> u64 {
    let mut sum = 0;
    for first in (0..size).step_by(1024) {
        let batch = first..size.min(first + 1024);
        let cells: Arc<[_]> = batch.map(|index| (scatter(index), C::default())).collect();
        sum += spawn_all((0..5).map(|task| visit(task, Arc::clone(&cells)))).sum().await;
    }
    sum
}

/// Five tasks race to initialise each cell.
pub async fn once_cell(size: u64) -> u64 {
    let visit = |_, cells: Arc<[(u64, OnceCell<u64>)]>| async move {
        let mut sum = 0;
        for (value, cell) in cells.iter() {
            sum += cell.get_or_init(|| async { *value }).await;
        }
        sum
    };
    visit_cells(size, visit).await
}

/// Five tasks take turns to set a cell, and all of them wait for each.
pub async fn set_once(size: u64) -> u64 {
    let visit = |task, cells: Arc<[(u64, SetOnce<u64>)]>| async move {
        let mut sum = 0;
        for (value, cell) in cells.iter() {
            if value % 5 == task {
                cell.set(*value).unwrap();
            }
            sum += cell.wait().await;
        }
        sum
    };
    visit_cells(size, visit).await
}

/// Each request gets a child of one shared token and selects on it. One in sixteen is cancelled.
pub async fn token(size: u64) -> u64 {
    let shutdown = CancellationToken::new();
    let tasks = on_five_tasks(size, |share| {
        let shutdown = shutdown.clone();
        async move {
            let mut sum = 0;
            for index in share {
                let request = shutdown.child_token();
                if index.is_multiple_of(16) {
                    request.cancel();
                    tokio::task::yield_now().await;
                }
                tokio::select! {
                    biased;
                    () = request.cancelled() => {}
                    value = async { scatter(index) } => sum += value,
                }
            }
            sum
        }
    });
    tasks.sum().await
}
