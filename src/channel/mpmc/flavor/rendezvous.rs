//! The channel of capacity 0: whoever comes first waits in a queue, and whoever comes second moves
//! the value. One mutex makes looking at the other side and joining one's own a single step.
//!
//! Two cases need more than that:
//!
//! - **A `select` that sends has no value yet**, as its caller makes one only after the choice. So it
//!   is first paired with a receiver, which is then *promised*: it stays in the queue, and ignores
//!   other senders and its deadline, until the value or a refusal comes.
//! - **A receiving task can be cancelled after it was given a value.** It passes the value to the next
//!   waiting receiver, or else leaves it in `returned`, where the next receiver looks first.

use core::cell::UnsafeCell;
use core::convert::identity;
use core::pin::{Pin, pin};
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::task::{Poll, Waker, ready};
use std::collections::VecDeque;

use super::wait_list::WaitList;
use crate::atomic::Atomic;
use crate::channel::mpmc::any_value::AnyValue;
use crate::channel::{TryRecvError, TrySendError};
use crate::drain::drain;
use crate::lock::{Mutex, MutexGuard};
use crate::wait::Deadline;
use crate::wait::queue::{Departure, End, Signal, WaitQueue, Waiter, WaiterId, Wakeup};

/// Where a waiter's value is, or is to go.
#[derive(Clone, Copy)]
pub enum Location {
    /// An `Option<T>`, for the channel's `T`.
    Typed(NonNull<()>),
    /// Of a `select` that receives.
    Untyped(NonNull<AnyValue>),
    /// The same, once the value is there.
    Filled,
    /// Of a `select` that sends. Whoever serves it names the receiver that it is promised to.
    Deferred(Option<WaiterId>),
}

/// What the queues know about a waiter. What `location` points to belongs to the payload's owner.
pub struct Payload {
    pub location: Location,
    pub is_promised: bool,
}

// SAFETY: the pointers are only followed through a `Rendezvous<T>`, which is shared between threads
// only if `T` can be sent.
unsafe impl Send for Payload {}

impl Payload {
    pub fn at(location: Location) -> Self {
        Self { location, is_promised: false }
    }
}

/// The senders or the receivers.
pub struct Side {
    pub waiters: WaitQueue<Payload>,
    /// Those on the other side that only want to know when somebody waits here.
    pub watchers: WaitList,
}

impl Side {
    /// For a `select`, which then has to ask whether the other side is ready.
    pub fn join(&self, waiter: Pin<&mut Waiter<'_, Payload>>) {
        waiter.join(&mut self.waiters.lock(), End::Back, None);
        self.watchers.notify(1);
    }
}

pub struct Rendezvous<T> {
    returned: Mutex<VecDeque<T>>,
    /// Set under the mutex. It is outside so that a weak call can read it when that is busy.
    disconnected: Atomic<bool>,
    pub senders: Side,
    pub receivers: Side,
}

type ChannelGuard<'a, T> = MutexGuard<'a, VecDeque<T>>;

/// How long a receiver is prepared to wait.
#[derive(Clone, Copy, PartialEq)]
enum WaitMode {
    Never,
    /// Only for a `select` that has agreed to send.
    IfPromised,
    UntilServed,
}

/// A waiter together with its value.
pub struct Exchange<'a, T> {
    /// Declared first, so that it leaves the queue before the value is dropped.
    waiter: Waiter<'a, Payload>,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: a shared exchange gives nothing.
unsafe impl<T: Send> Sync for Exchange<'_, T> {}

impl<'a, T> Exchange<'a, T> {
    #[inline]
    pub fn new(side: &'a Side) -> Self {
        let waiter = Waiter::new(&side.waiters, Payload::at(Location::Deferred(None)));
        Self { waiter, value: UnsafeCell::new(None) }
    }

    #[inline]
    fn waiter(self: Pin<&mut Self>) -> Pin<&mut Waiter<'a, Payload>> {
        // SAFETY: the waiter is pinned whenever the exchange is, and is never moved out of it.
        unsafe { self.map_unchecked_mut(|exchange| &mut exchange.waiter) }
    }

    /// # Panics
    /// If the waiter is in its queue.
    #[inline]
    pub fn replace(mut self: Pin<&mut Self>, value: Option<T>) -> Option<T> {
        self.as_mut().waiter().payload();
        // SAFETY: the payload is ours, and so is what it points to. The value is not pinned.
        unsafe { self.value.get().replace(value) }
    }

    /// # Panics
    /// If the waiter is in its queue.
    #[inline]
    fn has_value(mut self: Pin<&mut Self>) -> bool {
        self.as_mut().waiter().payload();
        // SAFETY: the payload is ours, and so is what it points to.
        unsafe { &*self.value.get() }.is_some()
    }

    fn join(mut self: Pin<&mut Self>, side: &Side, is_promised: bool, waker: Option<Waker>) {
        let location = Location::Typed(NonNull::from(&self.value).cast());
        *self.as_mut().waiter().payload() = Payload { location, is_promised };
        self.waiter().join(&mut side.waiters.lock(), End::Back, waker);
    }

    /// Returns whether the waiter was served.
    fn wait(mut self: Pin<&mut Self>, deadline: Deadline) -> bool {
        if self.as_mut().waiter().wait(deadline) {
            return true;
        }
        let departure = self.as_mut().waiter().leave_if(|payload| !payload.is_promised);
        match departure {
            Some(Departure::Left(_)) => false,
            Some(_) => true,
            None => self.waiter().wait(Deadline::NEVER),
        }
    }
}

impl<T> Rendezvous<T> {
    pub fn new() -> Self {
        let side = || Side { waiters: WaitQueue::new(), watchers: WaitList::new() };
        let (returned, disconnected) = (Mutex::new(VecDeque::new()), Atomic::new(false));
        Self { returned, disconnected, senders: side(), receivers: side() }
    }

    fn is_disconnected(&self) -> bool {
        // Acquire pairs with `disconnect_senders`: all that the other side did comes before.
        self.disconnected.load(Acquire)
    }

    /// Moves `value` to the first receiver that is promised to `partner`, or else to any.
    #[inline]
    fn give(
        &self,
        _: &ChannelGuard<'_, T>,
        partner: Option<WaiterId>,
        value: &mut Option<T>,
    ) -> Option<Wakeup> {
        let mut queue =
            self.receivers.waiters.has_waiters().then(|| self.receivers.waiters.lock())?;
        let mut entry = queue.find(|entry| match partner {
            Some(partner) => entry.id() == partner && entry.payload().is_promised,
            None => !entry.payload().is_promised && entry.claim(),
        })?;
        // SAFETY: the waiter is in this channel's queue, so its location is ours, and is for a `T`.
        unsafe {
            match (entry.payload().location, value.take()) {
                (Location::Typed(slot), value) => slot.cast().write(value),
                (Location::Untyped(mut slot), Some(value)) => {
                    slot.as_mut().put(value);
                    entry.payload().location = Location::Filled;
                }
                _ => {}
            }
        }
        Some(entry.serve())
    }

    /// Gives `value` to a waiting receiver, or returns the mutex if there is none.
    #[inline]
    fn offer<'a>(
        &self,
        guard: ChannelGuard<'a, T>,
        value: &mut Option<T>,
    ) -> Result<(), ChannelGuard<'a, T>> {
        match if self.is_disconnected() { None } else { self.give(&guard, None, value) } {
            Some(wakeup) => {
                drop((guard, wakeup));
                Ok(())
            }
            None => Err(guard),
        }
    }

    fn outcome(&self, unsent: Option<T>) -> Result<(), TrySendError<T>> {
        let error =
            if self.is_disconnected() { TrySendError::Disconnected } else { TrySendError::Full };
        unsent.map_or(Ok(()), |value| Err(error(value)))
    }

    pub fn try_send_weak(&self, value: T) -> Result<(), TrySendError<T>> {
        let mut unsent = Some(value);
        drop(self.returned.try_lock().map(|guard| self.offer(guard, &mut unsent)));
        self.outcome(unsent)
    }

    pub fn try_send(&self, value: T) -> Result<(), TrySendError<T>> {
        let mut unsent = Some(value);
        drop(self.offer(self.returned.lock(), &mut unsent));
        self.outcome(unsent)
    }

    /// Sends the exchange's value, or joins the senders. Returns whether it joined.
    fn begin_send(
        &self,
        mut exchange: Pin<&mut Exchange<'_, T>>,
        mut waker: Option<Waker>,
    ) -> bool {
        let mut unsent = exchange.as_mut().replace(None);
        let refused = self.offer(self.returned.lock(), &mut unsent).err();
        exchange.as_mut().replace(unsent);
        let Some(guard) = refused.filter(|_| !self.is_disconnected()) else { return false };
        exchange.join(&self.senders, false, waker.take());
        drop(guard);
        self.senders.watchers.notify(1);
        true
    }

    /// `Full` means that the deadline has passed.
    pub fn send(&self, value: T, deadline: Deadline) -> Result<(), TrySendError<T>> {
        let mut exchange = pin!(Exchange::new(&self.senders));
        exchange.as_mut().replace(Some(value));
        if self.begin_send(exchange.as_mut(), None) {
            exchange.as_mut().wait(deadline);
        }
        self.outcome(exchange.replace(None))
    }

    /// Sends the value that the caller has put in the exchange, and returns it if that fails.
    ///
    /// The exchange is empty if an earlier poll sent the value and then a waker panicked.
    pub fn poll_send(
        &self,
        mut exchange: Pin<&mut Exchange<'_, T>>,
        waker: &Waker,
    ) -> Poll<Option<T>> {
        if exchange.waiter.has_joined() {
            ready!(exchange.as_mut().waiter().poll(waker));
        } else if exchange.as_mut().has_value()
            && self.begin_send(exchange.as_mut(), Some(waker.clone()))
        {
            return Poll::Pending;
        }
        Poll::Ready(exchange.replace(None))
    }

    /// Takes a waiting sender's value, or else joins the receivers as `mode` allows and gives `None`.
    /// The value is passed through `wrap` before the sender is woken.
    fn begin_recv<R>(
        &self,
        mut guard: ChannelGuard<'_, T>,
        exchange: Pin<&mut Exchange<'_, T>>,
        mode: WaitMode,
        waker: &mut Option<Waker>,
        wrap: impl Fn(T) -> R,
    ) -> Option<Result<R, TryRecvError>> {
        if let Some(value) = guard.pop_front() {
            return Some(Ok(wrap(value)));
        } else if self.is_disconnected() {
            return Some(Err(TryRecvError::Disconnected));
        }
        let mut queue = self.senders.waiters.has_waiters().then(|| self.senders.waiters.lock());
        let sender = queue.as_mut().and_then(|queue| {
            let mut entry = queue.find(|entry| {
                let has_value = matches!(entry.payload().location, Location::Typed(_));
                (has_value || mode != WaitMode::Never) && entry.claim()
            })?;
            let value = match &mut entry.payload().location {
                // SAFETY: the waiter is in this channel's queue, so its location is ours, and has a `T`.
                Location::Typed(slot) => unsafe { slot.cast::<Option<T>>().replace(None) },
                location => {
                    *location = Location::Deferred(Some(exchange.waiter.id()));
                    None
                }
            };
            Some((value, entry.serve()))
        });
        drop(queue);
        let (value, wakeup) = sender.unzip();
        let answer = match value {
            Some(Some(value)) => Some(Ok(wrap(value))),
            None if mode != WaitMode::UntilServed => Some(Err(TryRecvError::Empty)),
            paired => {
                exchange.join(&self.receivers, paired.is_some(), waker.take());
                None
            }
        };
        drop((guard, wakeup));
        if answer.is_none() {
            self.receivers.watchers.notify(1);
        }
        answer
    }

    pub fn try_recv_weak(&self) -> Result<T, TryRecvError> {
        let exchange = pin!(Exchange::new(&self.receivers));
        let begin = |guard| self.begin_recv(guard, exchange, WaitMode::Never, &mut None, identity);
        self.returned.try_lock().and_then(begin).unwrap_or(Err(TryRecvError::Empty))
    }

    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.try_recv_as(identity)
    }

    /// Like `try_recv`, but if the sender's waker panics, what is dropped is the result of `wrap`.
    pub fn try_recv_as<R>(&self, wrap: impl Fn(T) -> R) -> Result<R, TryRecvError> {
        self.receive(WaitMode::IfPromised, Deadline::NEVER, wrap)
    }

    /// `Empty` means that the deadline has passed.
    pub fn recv(&self, deadline: Deadline) -> Result<T, TryRecvError> {
        self.receive(WaitMode::UntilServed, deadline, identity)
    }

    fn receive<R>(
        &self,
        mut mode: WaitMode,
        deadline: Deadline,
        wrap: impl Fn(T) -> R,
    ) -> Result<R, TryRecvError> {
        let mut exchange = pin!(Exchange::new(&self.receivers));
        loop {
            if let Some(answer) =
                self.begin_recv(self.returned.lock(), exchange.as_mut(), mode, &mut None, &wrap)
            {
                return answer;
            }
            if !exchange.as_mut().wait(deadline) {
                mode = WaitMode::IfPromised;
            }
            if let Some(value) = exchange.as_mut().replace(None) {
                return Ok(wrap(value));
            }
        }
    }

    /// Gives `None` once the senders are gone.
    pub fn poll_recv(
        &self,
        mut exchange: Pin<&mut Exchange<'_, T>>,
        waker: &Waker,
    ) -> Poll<Option<T>> {
        if exchange.waiter.has_joined() {
            ready!(exchange.as_mut().waiter().poll(waker));
            if let Some(value) = exchange.as_mut().replace(None) {
                return Poll::Ready(Some(value));
            }
        }
        let mut waker = Some(waker.clone());
        let answer = self.begin_recv(
            self.returned.lock(),
            exchange,
            WaitMode::UntilServed,
            &mut waker,
            identity,
        );
        answer.map_or(Poll::Pending, |answer| Poll::Ready(answer.ok()))
    }

    /// Takes a sending task out of the queue, and returns its value unless that was received.
    pub fn cancel_send(&self, mut exchange: Pin<&mut Exchange<'_, T>>) -> Option<T> {
        exchange.as_mut().waiter().leave();
        exchange.replace(None)
    }

    /// Takes a receiving task out of the queue, and passes on any value that it was given.
    pub fn cancel_recv(&self, exchange: Pin<&mut Exchange<'_, T>>) {
        if let Some(value) = self.cancel_send(exchange) {
            self.put_back(self.returned.lock(), value);
        }
    }

    fn put_back(&self, guard: ChannelGuard<'_, T>, value: T) {
        let mut unsent = Some(value);
        if let Err(mut guard) = self.offer(guard, &mut unsent) {
            guard.extend(unsent);
            drop(guard);
            self.senders.watchers.notify(1);
        }
    }

    /// Pairs a `select` that sends with a waiting receiver.
    pub fn promise(&self) -> Result<WaiterId, TrySendError<()>> {
        let _guard = self.returned.lock();
        if self.is_disconnected() {
            return Err(TrySendError::Disconnected(()));
        }
        let mut queue = self.receivers.waiters.lock();
        let receiver = queue.find(|entry| !entry.payload().is_promised && entry.claim());
        let mut receiver = receiver.ok_or(TrySendError::Full(()))?;
        receiver.payload().is_promised = true;
        Ok(receiver.id())
    }

    /// Keeps a promise, or with no value breaks it. The value comes back if the receivers are gone.
    pub fn deliver(&self, partner: WaiterId, mut value: Option<T>) -> Option<T> {
        let guard = self.returned.lock();
        if self.is_disconnected() {
            return value;
        }
        match (self.give(&guard, Some(partner), &mut value), value) {
            (None, Some(value)) => self.put_back(guard, value),
            (wakeup, _) => drop((guard, wakeup)),
        }
        None
    }

    /// Whether a call that looks for somebody on `side` would return at once. A `select` that has
    /// joined its queues passes its signal. That is claimed before the mutex is released, so that of
    /// two which could meet, one stays.
    pub fn is_ready(&self, side: &Side, own: Option<&Signal>) -> bool {
        let guard = self.returned.lock();
        let ready = self.is_disconnected()
            || core::ptr::eq(side, &self.senders) && !guard.is_empty()
            || side.waiters.has_waiters()
                && side
                    .waiters
                    .lock()
                    .find(|entry| !entry.payload().is_promised && entry.is_open_to(own))
                    .is_some();
        if let Some(own) = own.filter(|_| ready) {
            own.claim();
        }
        ready
    }

    pub fn disconnect_senders(&self) {
        let guard = self.returned.lock();
        // Release pairs with `is_disconnected`.
        self.disconnected.store(true, Release);
        drop(guard);
        // Watchers are threads, so they come first: waking a task can panic.
        let sides = [&self.senders, &self.receivers];
        sides.iter().for_each(|side| side.watchers.close());
        drain(|| {
            let mut occupied = sides.iter().filter(|side| side.waiters.has_waiters());
            occupied.find_map(|side| side.waiters.lock().serve_first())
        });
    }

    /// Also drops the returned values, which may hold senders of this very channel.
    pub fn disconnect_receivers(&self) {
        struct DropReturned<'a, T>(&'a Rendezvous<T>);

        impl<T> Drop for DropReturned<'_, T> {
            fn drop(&mut self) {
                drain(|| self.0.returned.lock().pop_front());
            }
        }

        // The values are dropped even if a sender's waker panics.
        let _returned = DropReturned(self);
        self.disconnect_senders();
    }
}
