//! A pool of workers with back-pressure and a graceful shutdown.
//!
//! `cargo run --release --example worker_pool`

use std::ops::Range;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use atomkit::channel::{self, SendError, Sender, oneshot};
use atomkit::lockfree::{Outcome, ShutdownBarrier};

type Job = Box<dyn FnOnce() + Send>;

struct Pool {
    jobs: Sender<Job>,
    running: Arc<ShutdownBarrier>,
}

impl Pool {
    fn start(workers: usize, backlog: usize) -> Self {
        let (jobs, queue) = channel::bounded::<Job>(backlog);
        let running = Arc::new(ShutdownBarrier::new());
        for queue in vec![queue; workers] {
            // The token signs off when it is dropped, even if a job panics.
            let worker = running.add_owned_worker().expect("the founder has not signed off");
            thread::spawn(move || {
                queue.iter().take_while(|_| !worker.is_cancelled()).for_each(|job| job())
            });
        }
        Self { jobs, running }
    }

    /// Waits while the backlog is full, which holds a fast producer to the workers' pace.
    fn submit<R: Send + 'static>(
        &self,
        job: impl FnOnce() -> R + Send + 'static,
    ) -> Result<oneshot::Receiver<R>, SendError<Job>> {
        let (reply, result) = channel::oneshot();
        self.jobs.send(Box::new(|| drop(reply.send(job()))))?;
        Ok(result)
    }

    /// Lets the queued jobs finish for as long as `grace`, and then abandons the rest.
    fn shut_down(self, grace: Duration) -> Outcome {
        drop(self.jobs);
        self.running.sign_off();
        self.running.wait_timeout(grace).unwrap_or_else(|| {
            self.running.cancel();
            self.running.wait()
        })
    }
}

fn count_primes(numbers: Range<u32>) -> usize {
    numbers
        .filter(|&number| number > 1 && (2..=number.isqrt()).all(|factor| number % factor != 0))
        .count()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const LIMIT: u32 = 100_000;
    let pool = Pool::start(4, 8);
    let submit = |start| pool.submit(move || count_primes(start..start + 1000));
    let results = (0..LIMIT).step_by(1000).map(submit).collect::<Result<Vec<_>, _>>()?;

    println!("shutdown: {:?}", pool.shut_down(Duration::from_secs(30)));
    let primes = results.into_iter().map(oneshot::Receiver::recv).sum::<Result<usize, _>>()?;
    println!("{primes} primes below {LIMIT}");
    Ok(())
}
