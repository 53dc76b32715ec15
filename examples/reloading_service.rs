//! A service whose threads and tasks follow its settings through a `watch` channel, and all stop for one
//! token. A broken file changes nothing.
//!
//! `cargo run --release --example reloading_service`

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, thread};

use atomkit::channel::watch;
use atomkit::event::CancellationToken;
use serde::Deserialize;

#[derive(Clone, Deserialize, PartialEq)]
struct Settings {
    greeting: String,
    pause_ms: u64,
}

fn load(path: &Path) -> Result<Settings, Box<dyn Error>> {
    Ok(serde_json::from_str(&fs::read_to_string(path)?)?)
}

/// Replaces the file in one step, so that it is never read half written.
fn edit(path: &Path, text: &str) -> std::io::Result<()> {
    let draft = path.with_extension("new");
    fs::write(&draft, text).and_then(|()| fs::rename(&draft, path))
}

/// A thread that polls the file, and wakes the receivers only if the settings differ.
fn reload(path: PathBuf, settings: watch::Sender<Settings>, stop: CancellationToken) {
    while !stop.wait_timeout(Duration::from_millis(5)) {
        if let Ok(new) = load(&path) {
            settings.send_if_modified(|old| std::mem::replace(old, new) != *old);
        }
    }
}

/// A thread that reads the current settings for each job, and returns how many jobs it did.
fn work(settings: watch::Receiver<Settings>, stop: CancellationToken) -> u64 {
    let mut jobs = 0;
    loop {
        // The borrow ends with this statement, so that the pause does not hold up a reload.
        let pause = Duration::from_millis(settings.borrow().pause_ms);
        if stop.wait_timeout(pause) {
            return jobs;
        }
        jobs += 1;
    }
}

/// A task that sleeps until the settings change, and reports the greeting that it has applied.
async fn greet(mut settings: watch::Receiver<Settings>, applied: watch::Sender<String>) {
    while let Ok(Settings { greeting, .. }) = settings.recv_async().await {
        println!("now greeting with {greeting}");
        applied.send_replace(greeting);
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("settings.json");
    let version = |greeting| format!(r#"{{"greeting": "{greeting}", "pause_ms": 1}}"#);
    edit(&path, &version("hello"))?;

    let stop = CancellationToken::new();
    let (sender, settings) = watch::channel(load(&path)?);
    let (report, mut applied) = watch::channel(String::new());
    let greeter = tokio::spawn(stop.clone().run_until_cancelled_owned(greet(settings, report)));
    let workers = [(); 2].map(|()| {
        let (settings, stop) = (sender.subscribe(), stop.clone());
        thread::spawn(move || work(settings, stop))
    });
    let reloader = thread::spawn({
        let (path, stop) = (path.clone(), stop.clone());
        move || reload(path, sender, stop)
    });

    for greeting in ["howdy", "ahoy"] {
        edit(&path, "{ greeting")?;
        tokio::time::sleep(Duration::from_millis(20)).await;
        edit(&path, &version(greeting))?;
        drop(applied.wait_for_async(|current| current == greeting).await?);
    }

    stop.cancel();
    greeter.await?;
    reloader.join().expect("the reloader does not panic");
    let jobs: u64 = workers.map(|worker| worker.join().expect("no worker panics")).iter().sum();
    println!("stopped after {jobs} jobs");
    Ok(())
}
