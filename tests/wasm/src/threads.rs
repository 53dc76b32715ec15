//! For WebAssembly with threads, which has no clock. `run.mjs` calls [`work`] on four workers at once,
//! and then [`is_right`].

use std::alloc::{Layout, alloc_zeroed};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use atomkit::Rcu;
use atomkit::channel::{self, Receiver, Sender, select, watch};
use atomkit::counter::ShardedCounter;
use atomkit::lock::{AsyncMutex, Condvar, Mutex, RwLock, Semaphore};

const WORKERS: u32 = 4;
const ROUNDS: u32 = 2000;

static ARRIVED: (Mutex<u32>, Condvar) = (Mutex::new(0), Condvar::new());
static MUTEX: Mutex<u32> = Mutex::new(0);
static RW_LOCK: RwLock<u32> = RwLock::new(0);
static ASYNC_MUTEX: AsyncMutex<u32> = AsyncMutex::new(0);
static PERMIT: Semaphore = Semaphore::new(1);
static RECEIVED: ShardedCounter = ShardedCounter::new();

struct Shared {
    channels: [(Sender<u32>, Receiver<u32>); 3],
    watched: (watch::Sender<u32>, watch::Receiver<u32>),
    cell: Rcu<u32>,
}

static SHARED: LazyLock<Shared> = LazyLock::new(|| Shared {
    channels: [channel::bounded(0), channel::bounded(1), channel::unbounded()],
    watched: watch::channel(0),
    cell: Rcu::new(0),
});

fn block_on<F: Future>(future: F) -> F::Output {
    struct Unpark(Thread, AtomicBool);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.1.store(true, SeqCst);
            self.0.unpark();
        }
    }

    let task = Arc::new(Unpark(thread::current(), AtomicBool::new(false)));
    let (mut future, waker) = (pin!(future), Waker::from(task.clone()));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => {
                while !task.1.swap(false, SeqCst) {
                    thread::park();
                }
            }
        }
    }
}

/// Memory for a worker's stack or its thread-locals.
#[unsafe(no_mangle)]
pub extern "C" fn allocate(size: usize) -> *mut u8 {
    // SAFETY: the layout has a size.
    unsafe { alloc_zeroed(Layout::from_size_align(size.max(1), 256).unwrap()) }
}

/// One worker's part.
#[unsafe(no_mangle)]
pub extern "C" fn work(worker: u32) {
    *ARRIVED.0.lock() += 1;
    ARRIVED.1.notify_all();
    drop(ARRIVED.1.wait_while(ARRIVED.0.lock(), |arrived| *arrived < WORKERS));
    for round in 0..ROUNDS {
        // Now and then each lock is held for so long that the other workers have to sleep.
        let dawdle = || {
            if round % 200 == worker {
                thread::sleep(Duration::from_millis(2));
            }
        };
        let add = |count: &mut u32| (dawdle(), *count += 1).1;
        add(&mut MUTEX.lock());
        add(&mut RW_LOCK.write());
        add(&mut block_on(ASYNC_MUTEX.lock()));
        (0..50).for_each(|_| assert!(*RW_LOCK.read() > round));
        drop((RW_LOCK.read(), PERMIT.acquire(), dawdle()));
        SHARED.watched.0.send_modify(add);
        assert!(*SHARED.watched.1.borrow() > round);
        SHARED.cell.store(*SHARED.cell.read() + 1);
        for (sender, receiver) in &SHARED.channels {
            let value = match (worker % 2, round % 3) {
                (0, 0) => sender.send(1).map(|()| 0).ok(),
                (0, 1) => block_on(sender.send_async(1)).map(|()| 0).ok(),
                (0, _) => select! { send(sender, 1) -> sent => sent.map(|()| 0).ok() },
                (_, 0) => block_on(receiver.recv_async()).ok(),
                (_, 1) => select! { recv(receiver) -> value => value.ok() },
                (..) => receiver.try_recv().or_else(|_| receiver.recv()).ok(),
            };
            RECEIVED.add(value.unwrap().into());
        }
    }
}

/// Whether nothing was lost.
#[unsafe(no_mangle)]
pub extern "C" fn is_right() -> bool {
    let counts =
        [*MUTEX.lock(), *RW_LOCK.read(), *block_on(ASYNC_MUTEX.lock()), *SHARED.watched.1.borrow()];
    counts == [WORKERS * ROUNDS; 4] && RECEIVED.sum() == i64::from(WORKERS / 2 * ROUNDS * 3)
}
