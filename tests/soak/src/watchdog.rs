//! Turns a hang into a failure. One stuck worker is enough, however well the others do.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

/// A burst takes milliseconds. The rest is for a loaded machine.
const PATIENCE: Duration = Duration::from_secs(30);

/// What one worker is doing, and since when.
#[derive(Default)]
pub struct Watch(Mutex<Option<(&'static str, Instant)>>);

impl Watch {
    pub fn enter(&self, activity: &'static str) {
        *self.0.lock().unwrap() = Some((activity, Instant::now()));
    }

    pub fn clear(&self) {
        *self.0.lock().unwrap() = None;
    }

    fn stuck_in(&self) -> Option<&'static str> {
        let (activity, since) = (*self.0.lock().unwrap())?;
        (since.elapsed() > PATIENCE).then_some(activity)
    }
}

/// Watches `workers` workers, and a run of `length` with its final checks, until the process ends.
pub fn start(workers: usize, length: Duration) -> &'static [Watch] {
    let watches: &[Watch] = Vec::leak((0..workers).map(|_| Watch::default()).collect());
    let deadline = Instant::now() + length + 2 * PATIENCE;
    thread::spawn(move || {
        loop {
            thread::sleep(Duration::from_secs(1));
            let mut stuck = BTreeMap::<_, usize>::new();
            for activity in watches.iter().filter_map(Watch::stuck_in) {
                *stuck.entry(activity).or_default() += 1;
            }
            assert!(stuck.is_empty(), "workers made no progress for {PATIENCE:?} in {stuck:?}");
            assert!(Instant::now() < deadline, "a partner or a final check never finished");
        }
    });
    watches
}
