//! Settings reloaded from a file while threads keep reading them. A broken file changes nothing.
//!
//! `cargo run --release --example config_reload`

use std::error::Error;
use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use atomkit::counter::ShardedCounter;
use atomkit::{AtomicCell, Rcu};
use serde::Deserialize;

#[derive(Deserialize)]
struct Settings {
    limit: usize,
    /// Always `limit` long, so a reader would notice a mix of two versions.
    weights: Vec<u8>,
}

fn load(path: &Path) -> Result<Settings, Box<dyn Error>> {
    Ok(serde_json::from_str(&fs::read_to_string(path)?)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let file = tempfile::NamedTempFile::new()?;
    let version = |limit| format!(r#"{{"limit": {limit}, "weights": {:?}}}"#, vec![1; limit]);
    fs::write(&file, version(10))?;

    let settings = Rcu::new(load(file.path())?);
    let (requests, stop) = (ShardedCounter::new(), AtomicCell::new(false));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !stop.load() {
                    // One guard for a whole request, so that it sees one version throughout.
                    let current = settings.read();
                    assert_eq!(current.weights.len(), current.limit);
                    requests.inc();
                }
            });
        }
        for text in [version(20), "{ limit".to_owned(), version(30)] {
            thread::sleep(Duration::from_millis(50));
            match fs::write(&file, text).map_err(Into::into).and_then(|()| load(file.path())) {
                Ok(new) => println!("reloaded: limit was {}", settings.swap(new).limit),
                Err(error) => println!("kept the old settings: {error}"),
            }
        }
        stop.store(true);
    });
    println!("{} requests served, now with limit {}", requests.sum(), settings.read().limit);
    Ok(())
}
