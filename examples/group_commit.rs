//! A log in a real file, where threads share the cost of syncing it to disk.
//!
//! `cargo run --release --example group_commit [PATH]` appends to PATH, or to a temporary file.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread;

use atomkit::channel::{self, oneshot};
use atomkit::counter::Counter;
use atomkit::lockfree::{ClaimQueue, OnceSlot};

struct Record {
    bytes: Vec<u8>,
    durable: oneshot::Sender<Result<(), io::ErrorKind>>,
}

struct Log {
    file: File,
    queue: ClaimQueue<Record>,
    /// After a failed write the offsets no longer match the file, so every later record fails too.
    failure: OnceSlot<io::ErrorKind>,
    syncs: Counter<u32>,
}

impl Log {
    fn open(path: &Path) -> io::Result<Self> {
        let file = File::options().create(true).append(true).open(path)?;
        let queue = ClaimQueue::starting_at(file.metadata()?.len());
        Ok(Self { file, queue, failure: OnceSlot::new(), syncs: Counter::new(0) })
    }

    /// Returns the record's offset once it is on disk.
    fn append(&self, bytes: &[u8]) -> io::Result<u64> {
        let (durable, outcome) = channel::oneshot();
        let record = Record { bytes: bytes.to_vec(), durable };
        let pushed = self.queue.push(record, bytes.len() as u64).map_err(io::Error::other)?;

        if let Some(mut claim) = pushed.claim {
            while let Some(batch) = claim.next_batch() {
                self.commit(batch.map(|(_, record)| record).collect());
            }
        }
        outcome.recv().map_err(io::Error::other)??;
        Ok(pushed.offset)
    }

    fn commit(&self, records: Vec<Record>) {
        if self.failure.get().is_none() {
            let bytes: Vec<u8> = records.iter().flat_map(|record| &record.bytes).copied().collect();
            self.syncs.inc();
            if let Err(error) = (&self.file).write_all(&bytes).and_then(|()| self.file.sync_data())
            {
                let _ = self.failure.set(error.kind());
            }
        }
        let outcome = self.failure.get().copied().map_or(Ok(()), Err);
        records.into_iter().for_each(|record| _ = record.durable.send(outcome));
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = std::env::args_os().nth(1).map_or_else(|| folder.path().join("log"), PathBuf::from);
    let log =
        Log::open(&path).map_err(|error| format!("cannot open {}: {error}", path.display()))?;

    let write = |thread: u32| -> io::Result<Vec<(u64, String)>> {
        let lines = (0..100).map(|number| format!("thread {thread}, record {number}\n"));
        lines.map(|line| Ok((log.append(line.as_bytes())?, line))).collect()
    };
    let written = thread::scope(|scope| {
        let writers: Vec<_> = (0..8).map(|thread| scope.spawn(move || write(thread))).collect();
        writers
            .into_iter()
            .map(|writer| writer.join().expect("a writer panicked"))
            .collect::<io::Result<Vec<_>>>()
    })?
    .concat();

    let contents = fs::read(&path)?;
    assert!(
        written
            .iter()
            .all(|(offset, line)| contents[*offset as usize..].starts_with(line.as_bytes()))
    );
    println!("{} records in {} syncs, each found at its offset", written.len(), log.syncs);
    Ok(())
}
