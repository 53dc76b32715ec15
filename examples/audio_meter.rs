//! A real-time producer that feeds an async task through a single-producer channel.
//!
//! A thread stands in for an audio driver, and calls `Capture::on_block` every millisecond. Such a
//! callback must not wait, lock or allocate, so it drops the samples that do not fit. A tokio task
//! reads the others, and prints their level.

use std::f32::consts::TAU;
use std::thread;
use std::time::{Duration, Instant};

use atomkit::channel::spsc::{self, Receiver, Sender};

const RATE: usize = 48_000;
const BLOCK: usize = RATE / 1000;
const BLOCKS: usize = 300;
/// The meter shows the peak of each tenth of a second.
const WINDOW: usize = RATE / 10;

struct Capture {
    samples: Sender<f32>,
    dropped: usize,
}

impl Capture {
    /// The only step here that is not plain copying is waking the task, if it waits.
    fn on_block(&mut self, block: &[f32]) {
        self.dropped += block.len() - self.samples.try_send_slice(block).unwrap_or(0);
    }
}

/// Plays a tone of 440 Hz that grows louder, and returns how many samples were dropped.
fn drive(mut capture: Capture) -> usize {
    let start = Instant::now();
    for index in 0..BLOCKS {
        let block: [f32; BLOCK] = std::array::from_fn(|offset| {
            let seconds = (index * BLOCK + offset) as f32 / RATE as f32;
            3.0 * seconds * (TAU * 440.0 * seconds).sin()
        });
        capture.on_block(&block);
        thread::sleep(Duration::from_millis(index as u64).saturating_sub(start.elapsed()));
    }
    capture.dropped
}

/// Runs until the sender is dropped, and returns how many samples it has read.
async fn meter(mut samples: Receiver<f32>) -> usize {
    let (mut window, mut count) = (Vec::with_capacity(WINDOW), 0);
    while let Ok(received) = samples.recv_many_async(&mut window, WINDOW - count % WINDOW).await {
        count += received;
        if window.len() == WINDOW {
            let peak = window.drain(..).map(f32::abs).fold(0.0, f32::max);
            println!("{peak:.2} {}", "#".repeat((peak * 40.0) as usize));
        }
    }
    count
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    // Half a second of room lets the task fall that far behind before a sample is dropped.
    let (sender, receiver) = spsc::bounded(RATE / 2);
    let driver = thread::spawn(|| drive(Capture { samples: sender, dropped: 0 }));
    let metered = meter(receiver).await;
    let dropped = driver.join().expect("the driver does not panic");
    println!("{metered} samples metered, {dropped} dropped");
}
