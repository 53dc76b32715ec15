//! Every way to wait that the crate has.
#![expect(clippy::unit_arg, reason = "`done` turns any call into an opening")]

use core::future::poll_fn;
use core::time::Duration;
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::string::String;
use std::sync::{Arc, Mutex as StdMutex};
use std::vec::Vec;
use std::{format, vec};

use super::actors::poll_once;
use super::gate::Sharing::{self, *};
use super::gate::{Gate, Passage, gate};
use crate::channel::{self, Receiver, Sender, broadcast, spsc, watch};
use crate::event::{CancellationToken, Notify};
use crate::lock::{AsyncMutex, AsyncRwLock, Condvar, Mutex, RwLock, Semaphore};
use crate::lockfree::ShutdownBarrier;

/// A rendezvous, two rings that hand over, one that does not, and blocks with and without a limit.
pub const CAPACITIES: [Option<usize>; 6] = [Some(0), Some(1), Some(3), Some(64), Some(4096), None];

/// Runs `test` on a new gate of each kind that it `applies` to, and names all those that fail.
#[track_caller]
pub fn for_each_gate(applies: impl Fn(&Gate) -> bool, test: impl Fn(&Gate)) {
    let mut table = Table(Vec::new());
    CAPACITIES.into_iter().for_each(|capacity| channels(&mut table, capacity));
    other_channels(&mut table);
    events(&mut table);
    async_locks(&mut table);
    thread_locks(&mut table);
    table.0.retain(|(_, gate)| applies(gate));
    assert!(!table.0.is_empty());
    let fails = |gate| catch_unwind(AssertUnwindSafe(|| test(&gate))).is_err();
    let failed = table.0.into_iter().filter_map(|(name, gate)| fails(gate).then_some(name));
    let failed: Vec<_> = failed.collect();
    assert!(failed.is_empty(), "failed for {failed:#?}");
}

struct Table(Vec<(String, Gate)>);

impl Table {
    fn add(&mut self, name: &str, gate: impl Into<Gate>) {
        self.0.push((name.into(), gate.into()));
    }
}

/// For an opening that cannot fail.
fn done<T>(_: T) -> bool {
    true
}

/// Holds a guard, or an end of which there is only one.
struct Kept<T>(StdMutex<Option<T>>);

impl<T> Kept<T> {
    fn new(value: T) -> Self {
        Self(StdMutex::new(Some(value)))
    }

    fn put(&self, value: T) {
        *self.0.lock().unwrap() = Some(value);
    }

    fn take(&self) -> Option<T> {
        self.0.lock().unwrap().take()
    }

    fn get(&self) -> T {
        self.take().expect("there is only one waiter")
    }
}

pub struct Ends {
    pub sender: Sender<u64>,
    pub receiver: Receiver<u64>,
    /// A rendezvous is opened by a future of the other side that waits there.
    partners: StdMutex<Vec<Passage>>,
}

impl Ends {
    pub fn empty(capacity: Option<usize>) -> Self {
        let (sender, receiver) = capacity.map_or_else(channel::unbounded, channel::bounded);
        Self { sender, receiver, partners: StdMutex::default() }
    }

    pub fn full(capacity: Option<usize>) -> Self {
        let ends = Self::empty(capacity);
        ends.sender.send_many(&mut vec![0; capacity.unwrap_or(0)]).unwrap();
        ends
    }

    fn meet(&self, partner: impl Future<Output = ()> + Send + 'static) -> bool {
        let mut partners = self.partners.lock().unwrap();
        partners.push(Box::pin(partner));
        done(partners.retain_mut(|partner| !poll_once(partner)))
    }

    fn add_value(&self) -> bool {
        let sender = self.sender.clone();
        match sender.capacity() {
            Some(0) => self.meet(async move { _ = sender.send_async(0).await }),
            _ => sender.try_send(0).is_ok(),
        }
    }

    fn add_room(&self) -> bool {
        let receiver = self.receiver.clone();
        match receiver.capacity() {
            Some(0) => self.meet(async move { _ = receiver.recv_async().await }),
            _ => receiver.try_recv().is_ok(),
        }
    }
}

fn channels(table: &mut Table, capacity: Option<usize>) {
    let kind = capacity.map_or("unbounded()".into(), |capacity| format!("bounded({capacity})"));
    let mut add = |name: &str, gate| table.add(&format!("{kind}: {name}"), gate);

    let empty = || gate(Overtaking, Ends::empty(capacity), Ends::add_value);
    add(
        "recv",
        empty()
            .awaits(|ends| async move { ends.receiver.recv_async().await.unwrap() })
            .blocks(|ends| ends.receiver.recv().unwrap()),
    );
    add(
        "recv_many",
        empty()
            .awaits(|ends| async move { ends.receiver.recv_many_async(&mut vec![], 4).await })
            .blocks(|ends| ends.receiver.recv_many(&mut vec![], 4).unwrap()),
    );
    add(
        "poll_recv",
        empty().polls(|ends| {
            let mut receiver = ends.receiver.clone();
            poll_fn(move |context| receiver.poll_recv(context))
        }),
    );
    #[cfg(feature = "futures")]
    add(
        "a stream",
        empty().polls(|ends| {
            let mut stream = Box::pin(ends.receiver.clone().into_stream());
            poll_fn(move |context| futures_core::Stream::poll_next(stream.as_mut(), context))
        }),
    );
    add(
        "select! that receives",
        empty().tries(|ends| poll_once(ends.receiver.recv_async())).blocks(|ends| {
            let (_sender, idle) = channel::unbounded::<()>();
            channel::select! {
                recv(ends.receiver) -> value => value.unwrap(),
                recv(idle) -> _ => unreachable!(),
            }
        }),
    );

    let (sends, reserves) = match capacity {
        None => (Open, Open),
        Some(0) => (Finished, Overtaking),
        Some(_) => (Overtaking, Overtaking),
    };
    let full = |sharing| {
        gate(sharing, Ends::full(capacity), Ends::add_room)
            .beside(|ends| ends.sender.try_send(0).is_ok())
    };
    add(
        "send",
        full(sends)
            .awaits(|ends| async move { ends.sender.send_async(0).await.unwrap() })
            .blocks(|ends| ends.sender.send(0).unwrap()),
    );
    add(
        "send_many",
        full(sends)
            .awaits(|ends| async move { ends.sender.send_many_async(&mut vec![0]).await.unwrap() })
            .blocks(|ends| ends.sender.send_many(&mut vec![0]).unwrap()),
    );
    add(
        "reserve",
        full(reserves)
            .awaits(|ends| async move { ends.sender.reserve_async().await.unwrap().send(0) })
            .blocks(|ends| ends.sender.reserve().unwrap().send(0)),
    );
    add(
        "poll_ready",
        full(reserves).polls(|ends| async move {
            let mut sender = ends.sender.clone();
            poll_fn(|context| sender.poll_ready(context)).await.unwrap();
            sender.start_send(0).unwrap();
        }),
    );
    add(
        "select! that sends",
        full(sends).tries(|ends| poll_once(ends.sender.send_async(0))).blocks(|ends| {
            let (_sender, idle) = channel::unbounded::<()>();
            channel::select! {
                send(ends.sender, 0) -> sent => sent.unwrap(),
                recv(idle) -> _ => unreachable!(),
            }
        }),
    );
    if capacity >= Some(2) {
        // It promises that other senders queue behind it, and the room is reserved from the start.
        add(
            "reserve_many",
            gate(Given, Ends::full(capacity), |ends| ends.add_room() && ends.add_room())
                .awaits(|ends| async move {
                    ends.sender.reserve_many_async(2).await.unwrap().for_each(|slot| slot.send(0));
                })
                .blocks(|ends| ends.sender.reserve_many(2).unwrap().for_each(|slot| slot.send(0))),
        );
    }

    let connected = || gate(Everyone, Ends::empty(capacity), |ends| done(ends.receiver.close()));
    add(
        "wait_disconnected",
        connected()
            .awaits(|ends| async move { ends.sender.wait_disconnected_async().await })
            .blocks(|ends| ends.sender.wait_disconnected()),
    );
    add(
        "poll_disconnected",
        connected().polls(|ends| {
            let mut sender = ends.sender.clone();
            poll_fn(move |context| sender.poll_disconnected(context))
        }),
    );
    add(
        "recv until closed",
        connected()
            .awaits(|ends| async move { ends.receiver.recv_async().await.unwrap_err() })
            .blocks(|ends| ends.receiver.recv().unwrap_err()),
    );
    if capacity.is_some() {
        add(
            "send until closed",
            gate(Everyone, Ends::full(capacity), |ends| done(ends.receiver.close()))
                .awaits(|ends| async move { ends.sender.send_async(0).await.unwrap_err() })
                .blocks(|ends| ends.sender.send(0).unwrap_err()),
        );
    }
}

fn other_channels(table: &mut Table) {
    // No test can open a timer, so one that has yet to fire has tests of its own.
    table.add(
        "a timer that is due",
        gate(Open, (), |()| true)
            .awaits(|_| async { channel::after(Duration::ZERO).recv_async().await.unwrap() }),
    );

    let oneshot = || {
        let (sender, receiver) = channel::oneshot::<()>();
        (Kept::new(sender), Kept::new(receiver))
    };
    table.add(
        "oneshot: recv",
        gate(Alone, oneshot(), |ends| ends.0.take().is_some_and(|sender| sender.send(()).is_ok()))
            .awaits(|ends| ends.1.get())
            .blocks(|ends| ends.1.get().recv().unwrap()),
    );
    table.add(
        "oneshot: wait_disconnected",
        gate(Alone, oneshot(), |ends| ends.1.take().is_some())
            .awaits(|ends| async move { ends.0.get().wait_disconnected_async().await })
            .blocks(|ends| ends.0.get().wait_disconnected()),
    );

    let spsc = |values| {
        let (mut sender, receiver) = spsc::bounded(3);
        sender.send_many(&mut vec![0_u64; values]).unwrap();
        (Kept::new(sender), Kept::new(receiver))
    };
    let empty = || gate(Alone, spsc(0), |ends| lend(&ends.0, |end| end.try_send(0).is_ok()));
    let full = || gate(Alone, spsc(3), |ends| lend(&ends.1, |end| end.try_recv().is_ok()));
    table.add(
        "spsc: recv",
        empty()
            .awaits(|ends| async move { ends.1.get().recv_async().await.unwrap() })
            .blocks(|ends| ends.1.get().recv().unwrap()),
    );
    table.add(
        "spsc: recv_many",
        empty()
            .awaits(|ends| async move { ends.1.get().recv_many_async(&mut vec![], 4).await })
            .blocks(|ends| ends.1.get().recv_many(&mut vec![], 4).unwrap()),
    );
    table.add(
        "spsc: send",
        full()
            .awaits(|ends| async move { ends.0.get().send_async(0).await.unwrap() })
            .blocks(|ends| ends.0.get().send(0).unwrap()),
    );
    table.add(
        "spsc: send_many",
        full()
            .awaits(|ends| async move { ends.0.get().send_many_async(&mut vec![0]).await })
            .blocks(|ends| ends.0.get().send_many(&mut vec![0]).unwrap()),
    );

    let watch = || gate(Everyone, watch::Sender::new(0), |sender| done(sender.send_replace(1)));
    table.add(
        "watch: changed",
        watch()
            .awaits(|sender| {
                let mut receiver = sender.subscribe();
                async move { receiver.changed_async().await.unwrap() }
            })
            .blocks(|sender| sender.subscribe().changed().unwrap()),
    );
    table.add(
        "watch: recv",
        watch()
            .awaits(|sender| {
                let mut receiver = sender.subscribe();
                async move { receiver.recv_async().await.unwrap() }
            })
            .blocks(|sender| sender.subscribe().recv().unwrap()),
    );
    table.add(
        "watch: wait_for",
        watch()
            .awaits(|sender| async move {
                drop(sender.subscribe().wait_for_async(|&value| value == 1).await.unwrap());
            })
            .blocks(|sender| drop(sender.subscribe().wait_for(|&value| value == 1).unwrap())),
    );
    let (sender, receiver) = watch::channel(());
    table.add(
        "watch: wait_disconnected",
        gate(Everyone, (sender, Kept::new(receiver)), |ends| done(ends.1.take()))
            .awaits(|ends| async move { ends.0.wait_disconnected_async().await })
            .blocks(|ends| ends.0.wait_disconnected()),
    );
    for (name, ends) in
        [("channel", broadcast::channel(4)), ("channel_unsync", broadcast::channel_unsync(4))]
    {
        table.add(
            &format!("broadcast::{name}: recv"),
            gate(Everyone, ends, |ends| ends.0.send(()).is_ok())
                .awaits(|ends| {
                    let mut receiver = ends.0.subscribe();
                    async move { receiver.recv_async().await }
                })
                .blocks(|ends| ends.0.subscribe().recv()),
        );
    }
    let (sender, receiver) = broadcast::channel::<()>(4);
    table.add(
        "broadcast: wait_disconnected",
        gate(Everyone, (sender, Kept::new(receiver)), |ends| done(ends.1.take()))
            .awaits(|ends| async move { ends.0.wait_disconnected_async().await })
            .blocks(|ends| ends.0.wait_disconnected()),
    );
}

fn lend<T>(end: &Kept<T>, action: impl FnOnce(&mut T) -> bool) -> bool {
    end.0.lock().unwrap().as_mut().is_some_and(action)
}

fn events(table: &mut Table) {
    table.add(
        "Notify: notify_one",
        gate(Given, Notify::new(), |notify| done(notify.notify_one()))
            .awaits(|notify| async move { notify.notified().await })
            .blocks(Notify::wait),
    );
    table.add(
        "Notify: notify_waiters",
        gate(Everyone, Notify::new(), |notify| done(notify.notify_waiters()))
            .awaits(Notify::notified_owned)
            .blocks(Notify::wait),
    );
    table.add(
        "CancellationToken",
        gate(Everyone, CancellationToken::new(), |token| done(token.cancel()))
            .awaits(|token| async move { token.cancelled().await })
            .blocks(CancellationToken::wait),
    );
    table.add(
        "CancellationToken: a child",
        gate(Everyone, CancellationToken::new(), |token| done(token.cancel()))
            .awaits(|token| token.child_token().cancelled_owned())
            .blocks(|token| token.child_token().wait()),
    );
    table.add(
        "ShutdownBarrier",
        gate(Everyone, ShutdownBarrier::new(), |barrier| done(barrier.cancel()))
            .awaits(|barrier| async move { barrier.wait_async().await })
            .blocks(ShutdownBarrier::wait),
    );
}

/// A lock, and the guard of whoever took it last. Opening drops that guard.
struct Held<L> {
    lock: Arc<L>,
    guard: Kept<Box<dyn Send>>,
}

impl<L: Send + Sync + 'static> Held<L> {
    fn gate<G: Send + 'static>(
        sharing: Sharing,
        lock: L,
        take: fn(&Arc<L>) -> G,
    ) -> super::gate::Builder<Self> {
        let lock = Arc::new(lock);
        let guard = Kept::new(Box::new(take(&lock)) as _);
        gate(sharing, Self { lock, guard }, |held| held.guard.take().is_some())
    }

    fn keep(&self, guard: impl Send + 'static) {
        self.guard.put(Box::new(guard));
    }
}

fn async_locks(table: &mut Table) {
    table.add(
        "Semaphore",
        gate(Strict, Semaphore::new(0), |semaphore| done(semaphore.add_permits(1)))
            .awaits(|semaphore| async move { semaphore.acquire_async().await.forget() })
            .blocks(|semaphore| semaphore.acquire().forget()),
    );
    for (order, sharing) in [("new", Overtaking), ("new_fifo", Strict)] {
        let is_fifo = sharing == Strict;
        let mutex = if is_fifo { AsyncMutex::new_fifo(()) } else { AsyncMutex::new(()) };
        let rwlock = || if is_fifo { AsyncRwLock::new_fifo(()) } else { AsyncRwLock::new(()) };
        table.add(
            &format!("AsyncMutex::{order}"),
            Held::gate(sharing, mutex, AsyncMutex::lock_arc_blocking)
                .awaits(|held| async move { held.keep(held.lock.lock_arc().await) })
                .blocks(|held| held.keep(held.lock.lock_arc_blocking())),
        );
        for (holder, held) in [
            ("writer", Held::gate(sharing, rwlock(), AsyncRwLock::write_arc_blocking)),
            ("reader", Held::gate(sharing, rwlock(), AsyncRwLock::read_arc_blocking)),
        ] {
            table.add(
                &format!("AsyncRwLock::{order}: write behind a {holder}"),
                held.awaits(|held| async move { held.keep(held.lock.write_arc().await) })
                    .blocks(|held| held.keep(held.lock.write_arc_blocking())),
            );
        }
        table.add(
            &format!("AsyncRwLock::{order}: read"),
            Held::gate(Everyone, rwlock(), AsyncRwLock::write_arc_blocking)
                .awaits(|held| async move { drop(held.lock.read().await) })
                .blocks(|held| drop(held.lock.read_blocking())),
        );
    }
}

/// The guard of a `Mutex` or an `RwLock`, on its way to the thread that opens the gate.
struct Moved<G>(G);

// SAFETY: it only guards a `()`, and neither lock records which thread holds it for writing.
unsafe impl<G> Send for Moved<G> {}

fn thread_locks(table: &mut Table) {
    table.add(
        "Mutex",
        Held::gate(Relayed, Mutex::new(()), |lock| Moved(lock.lock_arc()))
            .blocks(|held| held.keep(Moved(held.lock.lock_arc())))
            .tries(|held| held.lock.try_lock_arc().is_some_and(|it| done(held.keep(Moved(it))))),
    );
    let written = |sharing| Held::gate(sharing, RwLock::new(()), |lock| Moved(lock.write_arc()));
    table.add(
        "RwLock: write",
        written(Relayed)
            .blocks(|held| held.keep(Moved(held.lock.write_arc())))
            .tries(|held| held.lock.try_write_arc().is_some_and(|it| done(held.keep(Moved(it))))),
    );
    table.add("RwLock: read", written(Everyone).blocks(|held| drop(held.lock.read())));

    let condvar = |sharing, notify| {
        gate(sharing, (Mutex::new(()), Condvar::new()), notify)
            .blocks(|(mutex, condvar)| drop(condvar.wait(mutex.lock())))
    };
    table.add(
        "Condvar: notify_one",
        condvar(Given, |pair| done((pair.0.lock(), pair.1.notify_one()))),
    );
    table.add(
        "Condvar: notify_all",
        condvar(EveryoneInTurn, |pair| done((pair.0.lock(), pair.1.notify_all()))),
    );
}
