//! The channel of capacity 0: whoever comes first waits, and whoever comes second moves the value. Both
//! sides wait in one queue, whose lock guards everything here.
//!
//! **A receiving thread** is given its value. **A receiving task** is only woken, and the value goes to the
//! end of the *backlog*, from whose front every receiver takes first. So a cancelled receive loses
//! nothing, and a sender's values stay in order. No receiver joins the queue while there is a backlog,
//! and each value there has woken one, unless none was waiting.
//!
//! **A `select` that sends** has no value yet, as its caller makes one only after the choice. So it is
//! first paired with a receiver, which is then *promised*: it stays in the queue, and ignores other
//! senders and its deadline, until the value or a refusal comes. One promise is as good as another.
//!
//! **A permit** is given while more receivers wait than there are permits. It holds none of them up. If
//! they have gone by the time that it is used, the value goes to the backlog.

use core::cell::UnsafeCell;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::backlog::Backlog;
use super::buffer::{Effort, Refusal};
use crate::atomic::Atomic;
use crate::channel::mpmc::parcel::ParcelRef;
use crate::channel::mpmc::ticket::{Caller, Role, Side, Ticket};
use crate::drain::drain;
use crate::wait::queue::{Locked, QueueEntry, Signal, WaitQueue, Wakeup};

type Queue<'a> = Locked<'a, Ticket>;

trait HoldsLock {}
impl HoldsLock for Queue<'_> {}
impl HoldsLock for QueueEntry<'_, '_, Ticket> {}

/// What a waiter is to the other side.
#[derive(Clone, Copy, PartialEq)]
enum Party {
    Receiver,
    Sender,
    SendingSelect,
}

impl Party {
    #[inline]
    fn of(ticket: &Ticket) -> Self {
        match (ticket.role, ticket.caller) {
            (Role::Recv, _) => Self::Receiver,
            (_, Caller::Select) => Self::SendingSelect,
            _ => Self::Sender,
        }
    }
}

/// A number that only the lock's holder writes. To anybody else it is a hint.
#[derive(Default)]
struct Tally(Atomic<usize>);

impl Tally {
    #[inline]
    fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    #[inline]
    fn add(&self, change: isize) {
        self.0.store(self.get().wrapping_add_signed(change), Relaxed);
    }
}

pub struct Rendezvous {
    pub value_size: usize,
    pub queue: WaitQueue<Ticket>,
    /// How many of each party are in the queue.
    waiting: [Tally; 3],
    permits: Tally,
    is_closed: Atomic<bool>,
    backlog_len: Tally,
    backlog: UnsafeCell<Backlog>,
}

// SAFETY: the backlog is only reached under the queue's lock.
unsafe impl Sync for Rendezvous {}

impl Rendezvous {
    pub fn new(value_size: usize) -> Self {
        Self {
            value_size,
            queue: WaitQueue::new(),
            waiting: Default::default(),
            permits: Tally::default(),
            is_closed: Atomic::new(false),
            backlog_len: Tally::default(),
            backlog: UnsafeCell::default(),
        }
    }

    #[inline]
    pub fn is_closed(&self) -> bool {
        // Pairs with `close`.
        self.is_closed.load(SeqCst)
    }

    #[inline]
    pub fn backlog(&self) -> usize {
        self.backlog_len.get()
    }

    #[inline]
    fn has(&self, party: Party) -> bool {
        self.waiting[party as usize].get() > 0
    }

    /// Whether a receiver that is prepared to wait for it could get a value from a `select`.
    #[inline]
    pub fn has_sending_select(&self) -> bool {
        self.has(Party::SendingSelect)
            && self.find(&mut self.queue.lock(), Party::SendingSelect, is_open).is_some()
    }

    #[inline]
    fn lock(&self, effort: Effort) -> Result<Queue<'_>, Refusal> {
        match effort {
            Effort::Weak => self.queue.try_lock().ok_or(Refusal::NotNow),
            _ => Ok(self.queue.lock()),
        }
    }

    /// The first argument must be this rendezvous's locked queue, or an entry of it.
    #[inline]
    fn with_backlog<R>(&self, _: &mut impl HoldsLock, change: impl FnOnce(&mut Backlog) -> R) -> R {
        // SAFETY: the lock is held, and is borrowed for as long as the backlog is.
        let backlog = unsafe { &mut *self.backlog.get() };
        let result = change(backlog);
        self.backlog_len.0.store(backlog.len(), Relaxed);
        result
    }

    #[inline]
    fn find<'l, 'q>(
        &self,
        queue: &'l mut Queue<'q>,
        party: Party,
        mut accept: impl FnMut(&mut QueueEntry<'_, 'q, Ticket>) -> bool,
    ) -> Option<QueueEntry<'l, 'q, Ticket>> {
        if !self.has(party) {
            return None;
        }
        queue.find(|entry| Party::of(entry.payload()) == party && accept(entry))
    }

    /// Call under the lock, as a waiter is served or leaves.
    #[inline]
    pub fn exit(&self, ticket: &Ticket) {
        self.waiting[Party::of(ticket) as usize].add(-1);
    }

    #[inline]
    fn serve(&self, mut entry: QueueEntry<'_, '_, Ticket>) -> Wakeup {
        self.exit(entry.payload());
        entry.payload().mark_served();
        entry.serve()
    }

    /// Counts a waiter in, unless an attempt has a chance. A `select` always joins, and looks afterwards.
    #[inline(always)]
    pub fn admit(&self, queue: &mut Queue<'_>, ticket: &Ticket) -> Option<()> {
        let must_try = ticket.caller != Caller::Select
            && match ticket.role {
                Role::Recv => self.backlog() > 0 || self.has(Party::Sender) && !self.is_closed(),
                _ => self.is_closed() || self.find(queue, Party::Receiver, is_open).is_some(),
            };
        (!must_try).then(|| self.waiting[Party::of(ticket) as usize].add(1))
    }

    /// Spares a send that need not be exact the lock, if it has no chance.
    #[inline(always)]
    pub fn may_send(&self, effort: Effort) -> Result<(), Refusal> {
        let has_chance = effort == Effort::Exact || self.has(Party::Receiver) || self.is_closed();
        has_chance.then_some(()).ok_or(Refusal::NotNow)
    }

    /// The same for a receive.
    #[inline(always)]
    pub fn may_recv(&self, effort: Effort) -> Result<(), Refusal> {
        let has_value = || self.backlog() > 0 || self.has(Party::Sender);
        let has_chance = effort == Effort::Exact || has_value() || self.is_closed();
        has_chance.then_some(()).ok_or(Refusal::NotNow)
    }

    /// Gives the value to a waiting receiver.
    #[inline]
    pub fn send(&self, parcel: ParcelRef, effort: Effort) -> Result<(), Refusal> {
        let mut queue = self.lock(effort)?;
        if self.is_closed() {
            return Err(Refusal::Disconnected);
        }
        let served = self.give(&mut queue, Some(parcel), take_open).ok_or(Refusal::NotNow)?;
        drop(queue);
        self.wake(served);
        Ok(())
    }

    /// Serves the first receiver that `accept` agrees to, with the oldest value. `parcel` is a new one,
    /// which is left alone if there is no such receiver. Also returns whether the wake-up counts.
    #[inline]
    fn give<'q>(
        &self,
        queue: &mut Queue<'q>,
        parcel: Option<ParcelRef>,
        accept: impl FnMut(&mut QueueEntry<'_, 'q, Ticket>) -> bool,
    ) -> Option<(Wakeup, bool)> {
        let mut receiver = self.find(queue, Party::Receiver, accept)?;
        let ticket = receiver.payload();
        let (room, counts) = (ticket.parcel, ticket.counts());
        ticket.is_promised = false;
        match (parcel, room) {
            (Some(parcel), Some(room)) if self.backlog() == 0 => parcel.move_to(room),
            _ => self.with_backlog(&mut receiver, |backlog| {
                parcel.into_iter().for_each(|parcel| backlog.push(parcel));
                room.into_iter().for_each(|room| _ = backlog.pop(room));
            }),
        }
        Some((self.serve(receiver), counts))
    }

    #[inline]
    fn wake(&self, (wakeup, counts): (Wakeup, bool)) {
        if counts { drop(wakeup) } else { self.wake_until_one_counts(Some(wakeup)) }
    }

    /// Wakes a receiver for the backlog, in place of one that will not take from it.
    pub fn pass_on(&self) {
        if self.backlog() > 0 {
            self.wake_until_one_counts(None);
        }
    }

    fn wake_until_one_counts(&self, mut first: Option<Wakeup>) {
        let mut left = self.waiting[Party::Receiver as usize].get();
        drain(|| {
            first.take().or_else(|| {
                left = left.checked_sub(1)?;
                let mut queue = self.queue.lock();
                let (wakeup, counts) =
                    (self.backlog() > 0).then(|| self.give(&mut queue, None, take_open))??;
                left = if counts { 0 } else { left };
                Some(wakeup)
            })
        });
    }

    /// Takes the oldest value of the backlog, or else a waiting sender's.
    #[inline]
    pub fn recv(
        &self,
        parcel: ParcelRef,
        effort: Effort,
        has_ended: impl FnOnce() -> bool,
    ) -> Result<(), Refusal> {
        let mut queue = self.lock(effort)?;
        if self.with_backlog(&mut queue, |backlog| backlog.pop(parcel)) {
            return Ok(());
        }
        if self.is_closed() {
            let is_over = self.permits.get() == 0 || has_ended();
            return Err(if is_over { Refusal::Disconnected } else { Refusal::NotNow });
        }
        let mut sender = self.find(&mut queue, Party::Sender, |_| true).ok_or(Refusal::NotNow)?;
        sender.payload().parcel.expect("a sender has a value").move_to(parcel);
        let wakeup = self.serve(sender);
        drop((queue, wakeup));
        Ok(())
    }

    /// Pairs a `select` that waits to send with a receiver that waits here alone.
    #[inline]
    pub fn pair_with_select(&self) {
        if self.has(Party::SendingSelect) && self.has(Party::Receiver) {
            self.pair_under_lock();
        }
    }

    #[inline(never)]
    fn pair_under_lock(&self) {
        let is_alone = |entry: &mut QueueEntry<'_, '_, Ticket>| {
            entry.payload().caller != Caller::Select && !entry.payload().is_promised
        };
        let mut queue = self.queue.lock();
        if !self.is_closed()
            && self.find(&mut queue, Party::Receiver, is_alone).is_some()
            && let Some(mut select) = self.find(&mut queue, Party::SendingSelect, take_open)
        {
            select.payload().is_promised = true;
            let wakeup = self.serve(select);
            let receiver = self.find(&mut queue, Party::Receiver, is_alone);
            receiver.expect("it was found above").payload().is_promised = true;
            drop((queue, wakeup));
        }
    }

    /// Pairs a `select` that sends with a waiting receiver.
    pub fn promise(&self) -> Result<(), Refusal> {
        let mut queue = self.queue.lock();
        if self.is_closed() {
            return Err(Refusal::Disconnected);
        }
        let receiver = self.find(&mut queue, Party::Receiver, take_open);
        receiver.ok_or(Refusal::NotNow)?.payload().is_promised = true;
        Ok(())
    }

    /// Keeps a promise, or with no value breaks it. A closed channel leaves the value in the parcel.
    pub fn keep_promise(&self, parcel: Option<ParcelRef>) {
        let mut queue = self.queue.lock();
        let parcel = parcel.filter(|_| !self.is_closed());
        match self.give(&mut queue, parcel, |entry| entry.payload().is_promised) {
            Some(served) => (drop(queue), self.wake(served)).1,
            // The receiver was a task, and has been cancelled.
            None => self.deliver(queue, parcel),
        }
    }

    /// Sends whether or not a receiver waits.
    fn deliver(&self, mut queue: Queue<'_>, parcel: Option<ParcelRef>) {
        let Some(parcel) = parcel else { return };
        match self.give(&mut queue, Some(parcel), take_open) {
            Some(served) => (drop(queue), self.wake(served)).1,
            None => self.with_backlog(&mut queue, |backlog| backlog.push(parcel)),
        }
    }

    /// How many more receivers wait than there are permits, up to one.
    pub fn spare_receivers(&self) -> usize {
        self.has_spare_receiver(&mut self.queue.lock()).into()
    }

    fn has_spare_receiver(&self, queue: &mut Queue<'_>) -> bool {
        let (permits, mut seen) = (self.permits.get(), 0);
        let is_spare = |entry: &mut QueueEntry<'_, '_, Ticket>| {
            seen += usize::from(is_open(entry));
            seen > permits
        };
        self.find(queue, Party::Receiver, is_spare).is_some()
    }

    pub fn reserve(&self, effort: Effort) -> Result<(), Refusal> {
        let mut queue = self.lock(effort)?;
        if self.is_closed() {
            return Err(Refusal::Disconnected);
        }
        self.has_spare_receiver(&mut queue).then(|| self.permits.add(1)).ok_or(Refusal::NotNow)
    }

    /// Gives up a permit, and sends the value unless `is_refused` says so under the lock. Calls `end`
    /// first if the channel is closed and this was its last permit.
    pub fn redeem(
        &self,
        parcel: Option<ParcelRef>,
        is_refused: impl FnOnce() -> bool,
        end: impl FnOnce(),
    ) {
        let queue = self.queue.lock();
        self.permits.add(-1);
        if self.permits.get() == 0 && self.is_closed() {
            end();
        }
        self.deliver(queue, parcel.filter(|_| !is_refused()));
    }

    /// Whether a call of `side` would return at once. A `select` that has joined its queues passes its
    /// signal. That is claimed before the lock is released, so that of two which could meet, one stays.
    pub fn is_ready(&self, side: Side, own: Option<&Signal>) -> bool {
        let mut queue = self.queue.lock();
        let mut finds = |party| {
            let is_open = |entry: &mut QueueEntry<'_, '_, Ticket>| {
                !entry.payload().is_promised && entry.is_open_to(own)
            };
            !self.is_closed() && self.find(&mut queue, party, is_open).is_some()
        };
        let is_ready = match side {
            Side::Senders => self.is_closed() || finds(Party::Receiver),
            Side::Receivers => finds(Party::Sender) || finds(Party::SendingSelect),
        };
        if let Some(own) = own.filter(|_| is_ready) {
            own.claim();
        }
        is_ready
    }

    /// Makes every later send fail, unless it has a permit. Returns whether there is none.
    pub fn close(&self) -> bool {
        let _queue = self.queue.lock();
        // Pairs with `is_closed`.
        self.is_closed.store(true, SeqCst);
        self.permits.get() == 0
    }

    /// Serves the senders of a closed channel, and its receivers too if it has ended.
    pub fn dismiss(&self, has_ended: bool) {
        self.queue.serve_while(|queue| {
            let mut first = queue.find(|entry| {
                let is_dismissed = has_ended || entry.payload().role != Role::Recv;
                is_dismissed && (entry.payload().is_promised || entry.claim())
            })?;
            first.payload().is_promised = false;
            Some(self.serve(first))
        });
    }
}

#[inline]
fn is_open(entry: &mut QueueEntry<'_, '_, Ticket>) -> bool {
    !entry.payload().is_promised && entry.is_open_to(None)
}

/// The caller must then serve or promise the waiter.
#[inline]
fn take_open(entry: &mut QueueEntry<'_, '_, Ticket>) -> bool {
    !entry.payload().is_promised && entry.claim()
}
