//! Channels: each message arrives once and in order, or is handed back, or is dropped.
//!
//! On a lasting channel a step returns what it sent less what it received, so the total is zero.

use atomkit::channel::{self, Receiver, Sender};

use super::{Census, Tally, Worker, Workload, wrapping_sum};
use crate::value::Value;
use crate::worker::{assert_in_order, block_on};

struct Ends(Sender<Value>, Receiver<Value>);

impl Ends {
    fn new((sender, receiver): (Sender<Value>, Receiver<Value>)) -> Self {
        Self(sender, receiver)
    }

    /// Sends without waiting, or waiting a little, or else hands the value back.
    fn offer(&self, worker: &mut Worker, value: Value) -> Result<(), Value> {
        if worker.one_in(2) {
            return self.0.try_send(value).map_err(|error| error.into_inner());
        }
        let mut result = Ok(());
        worker.timed(|timeout| {
            result = self.0.send_timeout(value, timeout).map_err(|error| error.into_inner());
            result.is_ok().then_some(())
        });
        result
    }

    fn poll(&self, worker: &mut Worker) -> Option<Value> {
        match worker.below(3) {
            0 => self.1.try_recv().ok(),
            1 => worker.cancel_soon(self.1.recv_async())?.ok(),
            _ => worker.timed(|timeout| self.1.recv_timeout(timeout).ok()),
        }
    }

    /// Sends in one of the ways that wait. A cancelled batch keeps the value, for another try.
    fn send(&self, worker: &mut Worker, value: Value) {
        let is_sent = match worker.below(6) {
            0 => block_on(self.0.send_async(value)).is_ok(),
            4 => self.0.reserve().map(|permit| permit.send(value)).is_ok(),
            5 => {
                drop(worker.cancel_soon(self.0.reserve_async()));
                block_on(self.0.reserve_async()).map(|permit| permit.send(value)).is_ok()
            }
            1 => {
                let mut batch = vec![value];
                worker.cancel_soon(self.0.send_many_async(&mut batch));
                self.0.send_many(&mut batch).is_ok()
            }
            _ => self.0.send(value).is_ok(),
        };
        assert!(is_sent, "there is a receiver");
    }

    fn receive(&self, worker: &mut Worker) -> Value {
        let value = if worker.one_in(3) { block_on(self.1.recv_async()) } else { self.1.recv() };
        value.expect("there is a sender")
    }

    /// Sends `count` messages and then receives as many, so neither side can wait for ever as long
    /// as `count` is one or the channel has no bound.
    fn exchange(&self, worker: &mut Worker, census: &'static Census, count: u64) -> u64 {
        let sent = wrapping_sum((0..count).map(|_| {
            let stamp = worker.stamp();
            let value = census.value(stamp);
            let rest = if worker.one_in(2) { self.offer(worker, value) } else { Err(value) };
            rest.unwrap_or_else(|value| self.send(worker, value));
            stamp
        }));
        worker.dawdle();
        let received = Vec::from_iter((0..count).map(|_| {
            let early = if worker.one_in(2) { self.poll(worker) } else { None };
            early.unwrap_or_else(|| self.receive(worker)).get()
        }));
        let balance = sent.wrapping_sub(wrapping_sum(received.iter().copied()));
        assert_in_order(received);
        balance
    }

    fn finish(self, tally: Tally) {
        drop(self.0);
        assert!(self.1.recv().is_err(), "a message is left over");
        assert_eq!(tally.total, 0, "what was received is not what was sent");
    }
}

pub struct Bounded<const CAPACITY: usize>(Ends);

impl<const CAPACITY: usize> Default for Bounded<CAPACITY> {
    fn default() -> Self {
        Self(Ends::new(channel::bounded(CAPACITY)))
    }
}

impl<const CAPACITY: usize> Workload for Bounded<CAPACITY> {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        assert!(self.0.1.len() <= CAPACITY, "the channel is over its bound");
        self.0.exchange(worker, census, 1)
    }

    fn finish(self: Box<Self>, tally: Tally) {
        self.0.finish(tally);
    }
}

pub struct Unbounded(Ends);

impl Default for Unbounded {
    fn default() -> Self {
        Self(Ends::new(channel::unbounded()))
    }
}

impl Workload for Unbounded {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let count = 1 + worker.below(40);
        self.0.exchange(worker, census, count)
    }

    fn finish(self: Box<Self>, tally: Tally) {
        self.0.finish(tally);
    }
}

/// Senders and receivers that meet by chance, and give up soon. [`Stream`] has those that wait.
pub struct Rendezvous(Ends);

impl Default for Rendezvous {
    fn default() -> Self {
        Self(Ends::new(channel::bounded(0)))
    }
}

impl Workload for Rendezvous {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        if worker.one_in(2) {
            return self.0.poll(worker).map_or(0, |value| value.get().wrapping_neg());
        }
        let stamp = worker.stamp();
        self.0.offer(worker, census.value(stamp)).map_or(0, |()| stamp)
    }

    fn finish(self: Box<Self>, tally: Tally) {
        // A receive that was cancelled after a sender had met it leaves its value in the channel.
        let left = wrapping_sum(self.0.1.try_iter().map(|value| value.get()));
        self.0.finish(Tally { total: tally.total.wrapping_sub(left), ..tally });
    }
}

/// A partner counts into a new channel of any kind. The receiver may hang up before the end.
#[derive(Default)]
pub struct Stream;

impl Workload for Stream {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (sender, receiver) = match worker.index(4) {
            3 => channel::unbounded(),
            size => channel::bounded(size * size),
        };
        let (count, wanted) = (worker.below(6), worker.index(8));
        worker.ask_partner(move || _ = (0..count).try_for_each(|n| sender.send(census.value(n))));
        let received = receiver.iter().take(wanted).map(|value| value.get());
        assert!(received.eq((0..count).take(wanted)), "messages are missing or out of order");
        0
    }
}

/// A partner counts into a new channel of any kind, with and without permits. The receiver closes it
/// early, and must still get exactly what was accepted.
#[derive(Default)]
pub struct Closing;

impl Workload for Closing {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (sender, receiver) = match worker.index(5) {
            3 => channel::unbounded(),
            4 => channel::bounded(100_000),
            size => channel::bounded(size * size),
        };
        let ((report, accepted), kept) = (channel::oneshot(), sender.clone());
        let (count, early, permits) = (worker.below(8), worker.index(4), worker.below(256));
        worker.ask_partner(move || {
            let send = |&number: &u64| match permits >> number & 1 {
                0 => sender.send(census.value(number)).is_ok(),
                _ => sender.reserve().map(|permit| permit.send(census.value(number))).is_ok(),
            };
            _ = report.send((0..count).take_while(send).count() as u64);
        });
        let mut received = Vec::from_iter(receiver.iter().take(early.min(count as usize)));
        kept.close();
        received.extend(&receiver);
        let accepted = accepted.recv().expect("the partner reports");
        assert!(received.iter().map(Value::get).eq(0..accepted), "a close lost or made a message");
        0
    }
}

/// Either end may be dropped while the other is in use.
#[derive(Default)]
pub struct Oneshot;

impl Workload for Oneshot {
    fn step(&self, worker: &mut Worker, census: &'static Census) -> u64 {
        let (sender, receiver) = channel::oneshot();
        let message = (!worker.one_in(4)).then(|| worker.stamp());
        worker.ask_partner(move || _ = message.map(|number| sender.send(census.value(number))));
        let early = match worker.below(3) {
            0 => receiver.try_recv().ok(),
            1 => worker
                .timed(|timeout| match receiver.recv_timeout(timeout) {
                    Err(channel::RecvTimeoutError::Timeout) => None,
                    result => Some(result.ok()),
                })
                .flatten(),
            _ => None,
        };
        if early.is_some() || !worker.one_in(4) {
            let value = early.or_else(|| receiver.recv().ok());
            assert_eq!(value.map(|value| value.get()), message, "the wrong message arrived");
        }
        0
    }
}
