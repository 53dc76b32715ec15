//! Models of the driver, under the simplest primitive that can be built on it: a count of tokens that
//! running threads may take ahead of woken ones.

use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::task::{Context, Poll, Waker};
use core::time::Duration;
use std::boxed::Box;
use std::sync::Arc;
use std::task::Wake;
use std::vec::Vec;

use loom::sync::Notify;

use super::{Condition, Outlook, Wait, block};
use crate::atomic::Atomic;
use crate::wait::queue::{End, Locked, WaitQueue};
use crate::wait::{Address, Deadline, Reservation, Reservations};

struct Bell(Notify);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.notify();
    }
}

/// Each poll has a waker of its own, so waking a stale one is a deadlock.
fn run(future: impl Future<Output = ()>) {
    // Old wakers stay allocated, because loom does not see that an allocator orders reuse.
    let (mut future, mut bells) = (pin!(future), Vec::new());
    loop {
        let bell = Arc::new(Bell(Notify::new()));
        if future.as_mut().poll(&mut Context::from_waker(&bell.clone().into())).is_ready() {
            return;
        }
        bell.0.wait();
        bells.push(bell);
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Thread,
    Task,
    TimedThread,
    CancelledTask,
}

struct Tokens {
    free: Atomic<u32>,
    queue: WaitQueue<Ticket>,
    reservations: Reservations,
}

#[derive(Default)]
struct Ticket {
    is_woken: bool,
    reservation: Reservation,
}

impl Condition for &Tokens {
    type Ticket = Ticket;

    fn queue(&self) -> &WaitQueue<Ticket> {
        &self.queue
    }

    fn outlook(&self) -> Outlook {
        self.reservations.outlook(self.free.load(SeqCst) as usize)
    }

    fn defer(&self) {
        self.reservations.defer();
    }

    fn admit(&self, _: &mut Locked<'_, Ticket>, ticket: &mut Ticket) -> Option<End> {
        if core::mem::take(&mut ticket.is_woken) {
            self.reservations.make(&mut ticket.reservation);
        }
        Some(End::Back)
    }

    fn abandon(&self, ticket: &mut Ticket) {
        self.reservations.release(&mut ticket.reservation);
        if ticket.is_woken {
            self.notify();
        }
    }
}

impl Tokens {
    fn new() -> Self {
        Self { free: Atomic::new(0), queue: WaitQueue::new(), reservations: Reservations::new() }
    }

    fn add(&self) {
        self.free.fetch_add(1, SeqCst);
        self.notify();
    }

    fn notify(&self) {
        let mut queue = self.queue.has_waiters().then(|| self.queue.lock());
        let wakeup = queue.as_mut().and_then(Locked::first).map(|mut first| {
            first.payload().is_woken = true;
            first.serve()
        });
        drop((queue, wakeup));
    }

    fn attempt(&self, ticket: &mut Ticket) -> Option<()> {
        let kept = if ticket.is_woken { 0 } else { self.reservations.kept() as u32 };
        self.free.try_update(SeqCst, SeqCst, |free| (free > kept).then(|| free - 1)).ok()?;
        self.reservations.release(&mut ticket.reservation);
        Some(())
    }

    fn poll(&self, wait: Pin<&mut Wait<&Self>>, context: &mut Context<'_>) -> Poll<()> {
        let first = |_: &_| self.attempt(&mut Ticket::default());
        wait.poll(context, first, Ticket::default, |ticket| self.attempt(ticket))
    }

    fn poll_once(&self, wait: Pin<&mut Wait<&Self>>) -> bool {
        self.poll(wait, &mut Context::from_waker(Waker::noop())).is_ready()
    }

    /// Returns whether it took a token.
    fn take(&self, kind: Kind) -> bool {
        let by = |deadline| {
            block(self, Ticket::default(), deadline, |ticket| self.attempt(ticket)).is_some()
        };
        let mut wait = pin!(Wait::new(self));
        match kind {
            Kind::Thread => by(Deadline::NEVER),
            Kind::TimedThread => by(Deadline::after(Duration::from_secs(1))),
            Kind::CancelledTask => self.poll_once(wait),
            Kind::Task => (run(poll_fn(|context| self.poll(wait.as_mut(), context))), true).1,
        }
    }
}

pub fn model(test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.check(move || {
        // The first use of a global orders its user before all later ones. Here that hides nothing.
        Address::of(&Atomic::new(0u32)).wake_all();
        test();
    });
}

/// There is one token. Whoever takes it gives it back, so a patient waiter must get it in the end.
#[test]
fn every_pair_of_waiters_shares_a_token() {
    for patient in [Kind::Thread, Kind::Task] {
        for other in [Kind::TimedThread, Kind::CancelledTask] {
            model(move || {
                let tokens = Arc::new(Tokens::new());
                let spawn = |kind| {
                    let tokens = tokens.clone();
                    loom::thread::spawn(move || tokens.take(kind).then(|| tokens.add()))
                };
                let threads: Vec<_> = [other, patient].map(spawn).into();
                tokens.add();
                threads.into_iter().for_each(|thread| _ = thread.join().unwrap());
                assert_eq!((tokens.free.load(Relaxed), tokens.queue.has_waiters()), (1, false));
                assert_eq!(tokens.reservations.kept(), 0);
            });
        }
    }
}

#[test]
fn a_reservation_of_a_future_that_is_never_polled_again_expires() {
    for patient in [Kind::Thread, Kind::Task] {
        model(move || {
            let tokens = Arc::new(Tokens::new());
            let mut idle = Box::pin(Wait::new(&*tokens));
            assert!(!tokens.poll_once(idle.as_mut()));
            tokens.add();
            tokens.attempt(&mut Ticket::default()).unwrap();
            assert!(!tokens.poll_once(idle.as_mut()) && tokens.reservations.kept() == 1);
            tokens.add();
            let take = |tokens: Arc<Tokens>| loom::thread::spawn(move || tokens.take(patient));
            let threads = [tokens.clone(), tokens.clone()].map(take);
            tokens.add();
            assert!(threads.into_iter().all(|thread| thread.join().unwrap()));
        });
    }
}
