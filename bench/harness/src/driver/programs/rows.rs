//! The list of rows. Their code is in `bench/programs`, under the same names.

use anyhow::{Result, ensure};

/// What is built for a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Package {
    /// `bench/programs/crates`, which the patches switch.
    Crates,
    /// The published fd-find, which the patches switch.
    Fd,
    /// `bench/programs/tasks`, which a feature switches to `atomkit_tokio::sync`.
    Tasks,
}

/// What a row's size counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    /// Operations with no pause between them, and at least this many.
    Flood(u64),
    /// Walks of the generated tree.
    Walks,
    /// Operations that come once a millisecond.
    Paced,
}

#[derive(Debug)]
pub struct Row {
    pub name: &'static str,
    pub package: Package,
    /// The published crate that it measures, which is also a feature of [`Package::Crates`].
    pub subject: &'static str,
    pub size: Size,
}

const FLOOD: Size = Size::Flood(100);

const fn published(name: &'static str, subject: &'static str, size: Size) -> Row {
    Row { name, package: Package::Crates, subject, size }
}

const fn flood(name: &'static str) -> Row {
    published(name, name, FLOOD)
}

const fn tasks(name: &'static str) -> Row {
    Row { name, package: Package::Tasks, subject: "tokio", size: FLOOD }
}

pub const ROWS: &[Row] = &[
    flood("lsp-server"),
    flood("prometheus"),
    flood("tracing-appender"),
    flood("log4rs"),
    published("spawn_blocking", "tokio", FLOOD),
    flood("moka"),
    published("jwalk", "jwalk", Size::Walks),
    flood("rusty_pool"),
    // Opening and closing the database waits for the disk, which must not be most of the run.
    published("sled", "sled", Size::Flood(50_000)),
    flood("r2d2"),
    flood("scheduled-thread-pool"),
    Row { name: "fd", package: Package::Fd, subject: "fd-find", size: Size::Walks },
    published("lsp-server/paced", "lsp-server", Size::Paced),
    published("tracing-appender/paced", "tracing-appender", Size::Paced),
    published("spawn_blocking/paced", "tokio", Size::Paced),
    published("rusty_pool/paced", "rusty_pool", Size::Paced),
    published("scheduled-thread-pool/paced", "scheduled-thread-pool", Size::Paced),
    tasks("server"),
    Row { size: Size::Paced, ..tasks("server/paced") },
    tasks("sync/mpsc"),
    tasks("sync/unbounded"),
    Row { subject: "tokio-util", ..tasks("sync/PollSender") },
    tasks("sync/oneshot"),
    tasks("sync/watch"),
    tasks("sync/broadcast"),
    tasks("sync/Mutex"),
    tasks("sync/RwLock"),
    tasks("sync/Semaphore"),
    tasks("sync/Notify"),
    tasks("sync/Barrier"),
    tasks("sync/OnceCell"),
    tasks("sync/SetOnce"),
    Row { subject: "tokio-util", ..tasks("sync/CancellationToken") },
];

pub fn choose(filters: &[String]) -> Result<Vec<&'static Row>> {
    let matches = |row: &Row, filter: &str| {
        let exact = ROWS.iter().any(|row| row.name == filter);
        if exact { row.name == filter } else { row.name.contains(filter) }
    };
    for filter in filters {
        let names: Vec<_> = ROWS.iter().map(|row| row.name).collect();
        let known = ROWS.iter().any(|row| matches(row, filter));
        ensure!(known, "no row matches `{filter}`; there are: {}", names.join(", "));
    }
    Ok(ROWS.iter().filter(|row| filters.iter().any(|filter| matches(row, filter))).collect())
}
