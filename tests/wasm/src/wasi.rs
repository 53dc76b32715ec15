//! For WASI, which has a clock, but neither threads nor a process id.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use atomkit::Rcu;
use atomkit::channel::{self, RecvTimeoutError};
use atomkit::counter::ShardedCounter;
use atomkit::lock::Mutex;

fn main() {
    let (start, delay) = (Instant::now(), Duration::from_millis(5));
    let timer = channel::after(delay);
    let mut due = pin!(timer.recv_async());
    while due.as_mut().poll(&mut Context::from_waker(Waker::noop())) == Poll::Pending {}
    assert!(start.elapsed() >= delay);

    let (sender, receiver) = channel::bounded(1);
    assert_eq!(receiver.recv_timeout(delay), Err(RecvTimeoutError::Timeout));
    let lock = Mutex::new(());
    let _held = lock.lock();
    assert!(lock.try_lock_for(delay).is_none() && start.elapsed() >= 3 * delay);

    let (price, total) = (Rcu::new(1), ShardedCounter::new());
    price.store(2);
    sender.send(21).unwrap();
    total.add(receiver.recv().unwrap() * *price.read());
    assert_eq!(total.sum(), 42);
}
