//! What the models share.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use loom::cell::UnsafeCell;
use loom::sync::Notify;

/// Under loom a timed wait may time out at any step, whatever its length.
pub const ANY_TIME: Duration = Duration::from_secs(1);

/// Checks every execution with up to three preemptions. `LOOM_MAX_PREEMPTIONS` overrides that.
pub fn model(test: impl Fn() + Send + Sync + 'static) {
    model_bounded(3, test);
}

pub fn model_bounded(preemptions: usize, test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 5000;
    builder.check(move || {
        // The first use of a global orders its user before all later ones. Here that hides nothing.
        atomkit::wait::wake_one(&atomkit::AtomicU32::new(0));
        drop(atomkit::lockfree::ClaimQueue::new().push((), 0));
        test();
    });
}

/// Whether loom finds an execution in which `test` fails.
pub fn fails(test: impl Fn() + Send + Sync + 'static) -> bool {
    panic::catch_unwind(AssertUnwindSafe(|| model(test))).is_err()
}

/// Runs `work(shared, index)` on `count` threads, of which this is the first. Returns the shared
/// value and the results.
pub fn race<S, R>(shared: S, count: usize, work: fn(&S, usize) -> R) -> (S, Vec<R>)
where
    S: Send + Sync + 'static,
    R: Send + 'static,
{
    let shared = Arc::new(shared);
    let spawn = |index| {
        let shared = shared.clone();
        loom::thread::spawn(move || work(&shared, index))
    };
    let others: Vec<_> = (1..count).map(spawn).collect();
    let mut results = vec![work(&shared, 0)];
    results.extend(others.into_iter().map(|thread| thread.join().unwrap()));
    (Arc::into_inner(shared).unwrap(), results)
}

/// Plain memory. loom reports any two accesses that are not ordered, if one is a write.
#[derive(Default)]
pub struct Data(UnsafeCell<u32>);

// SAFETY: loom runs one thread at a time, and reports the races.
unsafe impl Sync for Data {}

impl Data {
    pub fn get(&self) -> u32 {
        // SAFETY: see the `Sync` impl.
        self.0.with(|value| unsafe { *value })
    }

    pub fn bump(&self) {
        // SAFETY: see the `Sync` impl.
        self.0.with_mut(|value| unsafe { *value += 1 });
    }
}

/// A value that notices a read after its drop or racing with it, a second drop, and a leak.
pub struct Token {
    pub id: u32,
    /// Kept alive elsewhere too, so that it can still tell after the token is gone.
    life: &'static Life,
    _leak: loom::alloc::Track<()>,
}

#[derive(Default)]
struct Life {
    data: Data,
    dropped: AtomicBool,
}

impl Token {
    pub fn new(id: u32) -> Self {
        thread_local!(static LIVES: Mutex<Vec<Pin<Box<Life>>>> = Mutex::default());
        let life = LIVES.with(|lives| {
            let mut lives = lives.lock().unwrap();
            // No execution makes this many, so the oldest are from one that is over.
            if lives.len() == 256 {
                lives.drain(..128);
            }
            lives.push(Box::pin(Life::default()));
            &raw const **lives.last().unwrap()
        });
        // SAFETY: the box outlives this execution.
        Self { id, life: unsafe { &*life }, _leak: loom::alloc::Track::new(()) }
    }

    pub fn read(&self) -> u32 {
        assert!(!self.life.dropped.load(Relaxed), "read after drop");
        self.life.data.get();
        self.id
    }

    pub fn write(&mut self) {
        self.life.data.bump();
    }
}

impl Clone for Token {
    fn clone(&self) -> Self {
        Self::new(self.read())
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert!(!self.life.dropped.swap(true, Relaxed), "dropped twice");
            self.life.data.bump();
        }
    }
}

/// A waker that orders no memory until it is waited on, and that loom watches for leaks.
pub struct Bell(
    Notify,
    #[expect(dead_code, reason = "only its drop matters")] loom::alloc::Track<()>,
);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.notify();
    }
}

/// Polls once with a waker of its own.
pub fn poll_once<F: Future + Unpin>(future: &mut F) -> (Poll<F::Output>, Arc<Bell>) {
    let bell = Arc::new(Bell(Notify::new(), loom::alloc::Track::new(())));
    // A waiter knows its waker by address. A real allocator orders the reuse of an address after
    // its release, but loom does not see that. So no address is reused within an execution.
    thread_local!(static RECENT: RefCell<VecDeque<Weak<Bell>>> = RefCell::default());
    RECENT.with_borrow_mut(|recent| {
        recent.push_front(Arc::downgrade(&bell));
        recent.truncate(1024);
    });
    let waker = Waker::from(bell.clone());
    (Pin::new(future).poll(&mut Context::from_waker(&waker)), bell)
}

/// Awaits with a fresh waker for each poll, so that waking a stale one is a deadlock.
pub fn block_on<F: Future + Unpin>(mut future: F) -> F::Output {
    loop {
        match poll_once(&mut future) {
            (Poll::Ready(output), _) => return output,
            (Poll::Pending, bell) => bell.0.wait(),
        }
    }
}

/// Awaits a future that [`poll_once`] has polled, and keeps that waker.
pub fn finish<F: Future + Unpin>(mut future: F, first: (Poll<F::Output>, Arc<Bell>)) -> F::Output {
    let (mut poll, bell) = first;
    loop {
        if let Poll::Ready(output) = poll {
            return output;
        }
        bell.0.wait();
        poll = Pin::new(&mut future).poll(&mut Context::from_waker(&bell.clone().into()));
    }
}

/// Awaits with one waker, which makes a far smaller model than [`block_on`].
pub fn run_task<F: Future>(future: F) -> F::Output {
    let mut future = std::pin::pin!(future);
    let first = poll_once(&mut future);
    finish(future, first)
}

pub fn sorted<T: Ord>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut values = Vec::from_iter(values);
    values.sort();
    values
}

/// Runs both on their own threads, in both orders of spawning, because loom does not try every order
/// of a load and another thread's update.
pub fn pair<S: Send + Sync + 'static>(preemptions: usize, make: fn() -> S, work: [fn(&S); 2]) {
    for work in [work, [work[1], work[0]]] {
        model_bounded(preemptions, move || {
            race((make(), work), 2, |(shared, work), me| work[me](shared));
        });
    }
}

/// Checks that a thread which sees the effect of `act` also sees what came before it.
pub fn assert_publishes<S: Send + Sync + 'static>(
    make: fn() -> S,
    act: fn(&S),
    sees: fn(&S) -> bool,
) {
    for actor in 0..2 {
        model_bounded(2, move || {
            let shared = (make(), Data::default(), actor, act, sees);
            race(shared, 2, |(shared, data, actor, act, sees), me| match me == *actor {
                true => (data.bump(), act(shared)).1,
                false => _ = sees(shared).then(|| data.bump()),
            });
        });
    }
}

/// Checks that `act` and `sees` take part in the order of `SeqCst` operations.
pub fn assert_sequential<S: Send + Sync + 'static>(
    make: fn() -> S,
    act: fn(&S),
    sees: fn(&S) -> bool,
) {
    model_bounded(2, move || {
        let shared = (make(), atomkit::AtomicBool::new(false), act, sees);
        let (_, saw) = race(shared, 2, |(shared, flag, act, sees), me| match me {
            0 => (act(shared), flag.load(SeqCst)).1,
            _ => (flag.store(true, SeqCst), sees(shared)).1,
        });
        assert!(saw[0] || saw[1]);
    });
}
