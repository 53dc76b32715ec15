//! One workload for each lock, which five tasks share.

use std::sync::Arc;

use driver::scatter;

use crate::on_five_tasks;
use crate::sync::{Mutex, RwLock, Semaphore};

pub async fn mutex(size: u64) -> u64 {
    let total = Arc::new(Mutex::new(0));
    let tasks = on_five_tasks(size, |share| {
        let total = Arc::clone(&total);
        async move {
            for index in share {
                *total.lock().await += scatter(index);
            }
            0
        }
    });
    tasks.sum().await + *total.lock().await
}

/// One operation in a hundred writes. A reader checks that it sees no write half done.
pub async fn rwlock(size: u64) -> u64 {
    let pair = Arc::new(RwLock::new((0, 0)));
    let tasks = on_five_tasks(size, |share| {
        let pair = Arc::clone(&pair);
        async move {
            for index in share {
                if index.is_multiple_of(100) {
                    let mut pair = pair.write().await;
                    pair.0 += scatter(index);
                    pair.1 = pair.0;
                } else {
                    let pair = pair.read().await;
                    assert_eq!(pair.0, pair.1);
                }
            }
            0
        }
    });
    tasks.sum().await + pair.read().await.0
}

/// There are two permits. One holder in sixteen yields, so that the others have to wait.
pub async fn semaphore(size: u64) -> u64 {
    let semaphore = Arc::new(Semaphore::new(2));
    let tasks = on_five_tasks(size, |share| {
        let semaphore = Arc::clone(&semaphore);
        async move {
            let mut sum = 0;
            for index in share {
                let _permit = semaphore.acquire().await.unwrap();
                if index.is_multiple_of(16) {
                    tokio::task::yield_now().await;
                }
                sum += scatter(index);
            }
            sum
        }
    });
    tasks.sum().await + semaphore.available_permits() as u64
}
