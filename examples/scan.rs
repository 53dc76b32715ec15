//! Counts the files, lines and bytes under a path, on every core.
//!
//! `cargo run --release --example scan -- PATH`

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use atomkit::AtomicBool;
use atomkit::Ordering::Relaxed;
use atomkit::channel::{self, Receiver, RecvTimeoutError, Sender};
use atomkit::counter::{HighWater, ShardedCounter};

/// A path to visit. It carries a sender for what it finds, so the queue closes by itself once the
/// last job is done.
struct Job {
    path: PathBuf,
    kind: fs::FileType,
    queue: Sender<Job>,
}

#[derive(Default)]
struct Totals {
    files: ShardedCounter,
    lines: ShardedCounter,
    bytes: ShardedCounter,
    largest: HighWater<i64>,
    failed: AtomicBool,
}

impl Totals {
    fn summary(&self) -> String {
        let [files, lines, bytes] =
            [&self.files, &self.lines, &self.bytes].map(ShardedCounter::sum);
        format!("{files} files, {lines} lines, {bytes} bytes")
    }

    fn report(&self, path: &Path, error: &io::Error) {
        self.failed.store(true, Relaxed);
        let _ =
            writeln!(io::stderr(), "{}scan: cannot read {}: {error}", clear_line(), path.display());
    }
}

fn main() -> ExitCode {
    let roots: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    if roots.is_empty() || roots.iter().any(|root| root == "--help" || root == "-h") {
        eprintln!(
            "usage: scan PATH...\nCounts files, lines and bytes. Symbolic links are skipped."
        );
        return ExitCode::from(if roots.is_empty() { 2 } else { 0 });
    }

    let totals = Totals::default();
    let (queue, jobs) = channel::unbounded();
    for root in roots {
        let kind = fs::symlink_metadata(&root).map(|metadata| metadata.file_type());
        enqueue(root, kind, &queue, &totals);
    }
    drop(queue);

    let workers = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        let (working, all_done) = channel::bounded::<()>(0);
        for working in vec![working; workers] {
            let (jobs, totals) = (&jobs, &totals);
            scope.spawn(move || {
                work(jobs, totals);
                drop(working);
            });
        }
        if io::stderr().is_terminal() {
            show_progress(&all_done, &totals);
        }
    });

    let printed = writeln!(
        io::stdout(),
        "largest file: {} bytes\ntotal: {}",
        totals.largest.try_get().unwrap_or(0),
        totals.summary()
    );
    ExitCode::from(u8::from(totals.failed.load(Relaxed) || printed.is_err()))
}

fn enqueue(path: PathBuf, kind: io::Result<fs::FileType>, queue: &Sender<Job>, totals: &Totals) {
    match kind {
        Ok(kind) if kind.is_dir() || kind.is_file() => {
            queue
                .send(Job { path, kind, queue: queue.clone() })
                .expect("`main` keeps the receiver");
        }
        Ok(_) => {}
        Err(error) => totals.report(&path, &error),
    }
}

fn work(jobs: &Receiver<Job>, totals: &Totals) {
    let mut buffer = vec![0; 1 << 16];
    for job in jobs {
        let outcome = if job.kind.is_dir() {
            list(&job, totals)
        } else {
            count(&job.path, &mut buffer, totals)
        };
        if let Err(error) = outcome {
            totals.report(&job.path, &error);
        }
    }
}

fn list(folder: &Job, totals: &Totals) -> io::Result<()> {
    for entry in fs::read_dir(&folder.path)? {
        let entry = entry?;
        enqueue(entry.path(), entry.file_type(), &folder.queue, totals);
    }
    Ok(())
}

/// A file that cannot be read still counts as a file, as it does for `find`.
fn count(path: &Path, buffer: &mut [u8], totals: &Totals) -> io::Result<()> {
    totals.files.inc();
    let (mut file, mut size) = (File::open(path)?, 0);
    loop {
        let chunk = match file.read(buffer) {
            Ok(0) => break,
            Ok(len) => &buffer[..len],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        totals.lines.add(memchr::memchr_iter(b'\n', chunk).count() as i64);
        totals.bytes.add(chunk.len() as i64);
        size += chunk.len() as i64;
    }
    totals.largest.observe(size);
    Ok(())
}

fn show_progress(all_done: &Receiver<()>, totals: &Totals) {
    while all_done.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
        eprint!("{}{}", clear_line(), totals.summary());
    }
    eprint!("{}", clear_line());
}

fn clear_line() -> &'static str {
    if io::stderr().is_terminal() { "\r\x1b[K" } else { "" }
}
