//! The buffered channels against a deque.

use std::collections::VecDeque;

use atomkit::channel::Select;
use atomkit::channel::{Receiver, Sender, TrySendError, bounded, unbounded};

use super::history::{Answer, Call, Log, Model, check, is_linearizable};
use super::yes_or_no;

#[derive(Clone, Copy, Debug)]
enum Op {
    Send(usize),
    Recv,
    Len,
    IsEmpty,
    IsFull,
    Reserve,
    /// Sends with a permit, or drops it.
    Redeem(Option<usize>),
    Close,
    IsDisconnected,
}

/// What a send or a receive answers on a channel that is disconnected.
const DISCONNECTED: usize = usize::MAX;

#[derive(Clone)]
struct Queue {
    values: VecDeque<usize>,
    capacity: Option<usize>,
    permits: usize,
    is_closed: bool,
}

impl Queue {
    fn new(capacity: Option<usize>) -> Self {
        Self { values: VecDeque::new(), capacity, permits: 0, is_closed: false }
    }
}

impl Model for Queue {
    type Op = Op;

    fn apply(&mut self, op: Op) -> Answer {
        let is_full = Some(self.values.len() + self.permits) == self.capacity;
        match op {
            Op::Send(_) | Op::Reserve if self.is_closed => vec![DISCONNECTED],
            Op::Recv if self.is_closed && self.values.is_empty() && self.permits == 0 => {
                vec![DISCONNECTED]
            }
            Op::Reserve => {
                self.permits += usize::from(!is_full);
                yes_or_no(!is_full)
            }
            Op::Redeem(value) => {
                self.permits -= 1;
                self.values.extend(value);
                vec![]
            }
            Op::Close => {
                self.is_closed = true;
                vec![]
            }
            Op::IsDisconnected => yes_or_no(self.is_closed),
            Op::Send(value) => {
                self.values.extend((!is_full).then_some(value));
                yes_or_no(!is_full)
            }
            Op::Recv => Vec::from_iter(self.values.pop_front()),
            Op::Len => vec![self.values.len()],
            Op::IsEmpty => yes_or_no(self.values.is_empty()),
            Op::IsFull => yes_or_no(is_full),
        }
    }
}

/// A value takes a while to copy, so that other calls often find a slot half written or half read.
type Value = [usize; 512];
type Ends = (Sender<Value>, Receiver<Value>);

fn on_each(step: fn(&Ends, &mut Log<'_, Op>)) {
    for capacity in [Some(1), Some(2), Some(5), Some(8), None] {
        let model = Queue::new(capacity);
        let make = || capacity.map_or_else(unbounded, bounded);
        check(model, make, |ends, log| (0..6).for_each(|_| step(ends, log)));
    }
}

fn answer<R, T>(result: &Result<R, TrySendError<T>>) -> usize {
    match result {
        Err(TrySendError::Disconnected(_)) => DISCONNECTED,
        result => result.is_ok().into(),
    }
}

fn send_or_receive((sender, receiver): &Ends, log: &mut Log<'_, Op>) {
    let id = log.fresh();
    let value = [id; _];
    match log.pick(2) {
        0 => log.call(Op::Send(id), || Some(answer(&sender.try_send(value)))),
        _ => log.call(Op::Recv, || match receiver.try_recv() {
            Err(error) => error.is_disconnected().then_some(DISCONNECTED),
            Ok(value) => Some(value[511]),
        }),
    }
}

#[test]
fn try_send_and_try_recv() {
    on_each(send_or_receive);
}

#[test]
fn len_is_empty_and_is_full() {
    on_each(|ends, log| match log.pick(7) {
        0 => log.call(Op::Len, || Some(ends.0.len())),
        1 => log.call(Op::IsEmpty, || Some(ends.1.is_empty().into())),
        2 => log.call(Op::IsFull, || Some(ends.0.is_full().into())),
        _ => send_or_receive(ends, log),
    });
}

#[test]
fn permits_and_closing() {
    on_each(|ends @ (sender, receiver), log| match log.pick(12) {
        0 => log.call(Op::Close, || (receiver.close(), None).1),
        1 => log.call(Op::IsDisconnected, || Some(sender.is_disconnected().into())),
        2 => log.call(Op::IsFull, || Some(sender.is_full().into())),
        3..7 => {
            let reserved =
                log.record(Op::Reserve, || sender.try_reserve(), |got| Some(answer(got)));
            let (Ok(permit), id) = (reserved, log.fresh()) else { return };
            match log.pick(3) {
                0 => log.call(Op::Redeem(None), || (drop(permit), None).1),
                _ => log.call(Op::Redeem(Some(id)), || (permit.send([id; _]), None).1),
            }
        }
        _ => send_or_receive(ends, log),
    });
}

#[test]
fn try_select() {
    on_each(|ends @ (sender, receiver), log| {
        let (id, mut select) = (log.fresh(), Select::new());
        match log.pick(3) {
            0 => {
                select.send(sender);
                let chosen =
                    log.record(Op::Reserve, || select.try_select(), |got| Some(got.is_ok().into()));
                if let Ok(ready) = chosen {
                    log.call(Op::Redeem(Some(id)), || {
                        (ready.send(sender, [id; _]).unwrap(), None).1
                    });
                }
            }
            1 => log.call(Op::Recv, || {
                select.recv(receiver);
                select.try_select().ok().map(|ready| ready.recv(receiver).unwrap()[511])
            }),
            _ => send_or_receive(ends, log),
        }
    });
}

#[test]
fn the_checker_refuses_an_empty_answer_after_a_finished_send() {
    let model = Queue::new(None);
    let history = |answer| {
        [
            Call { thread: 0, op: Op::Send(1), answer: vec![1], start: 0, end: 5 },
            Call { thread: 1, op: Op::Send(2), answer: vec![1], start: 1, end: 2 },
            Call { thread: 1, op: Op::Recv, answer, start: 3, end: 4 },
        ]
    };
    let verdicts = [vec![1], vec![2], vec![]].map(|got| is_linearizable(&model, &history(got)));
    assert_eq!(verdicts, [true, true, false]);
}
