//! Logging to a file through a background thread.

use std::fs::File;

use driver::{LOG, on_four_threads, scatter, time_paced_calls};
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};

/// Dropping the guard writes the lines that are still queued.
fn start_tracing() -> WorkerGuard {
    let file = File::create(LOG).unwrap();
    let (writer, guard) = NonBlockingBuilder::default().lossy(false).finish(file);
    tracing_subscriber::fmt().with_writer(writer).init();
    guard
}

fn trace(request: u64) -> u64 {
    tracing::info!(request, bytes = scatter(request), "answered");
    1
}

pub fn flood(size: u64) -> u64 {
    let _guard = start_tracing();
    on_four_threads(size, trace)
}

pub fn paced(size: u64) -> u64 {
    let _guard = start_tracing();
    time_paced_calls(size, trace)
}
