//! `Stack` against a vector, `OnceSlot` against its states, and `Rcu` and large atomics against a
//! variable.

use atomkit::Ordering::SeqCst;
use atomkit::lockfree::{OnceSlot, SlotError, Stack};
use atomkit::{Atomic, Rcu};

use super::history::{Answer, Log, Model, check};
use super::yes_or_no;

#[derive(Clone, Copy, Debug)]
pub enum StackOp {
    Push(usize),
    Pop,
    PopAll,
    IsEmpty,
}

impl Model for Vec<usize> {
    type Op = StackOp;

    fn apply(&mut self, op: StackOp) -> Answer {
        match op {
            StackOp::Push(value) => {
                self.push(value);
                vec![]
            }
            StackOp::Pop => Vec::from_iter(self.pop()),
            StackOp::PopAll => self.drain(..).rev().collect(),
            StackOp::IsEmpty => yes_or_no(self.is_empty()),
        }
    }
}

#[test]
fn stack() {
    check(Vec::new(), Stack::new, |stack, log| {
        (0..4).for_each(|_| match (log.pick(8), log.fresh()) {
            (0, _) => _ = log.record(StackOp::PopAll, || stack.pop_all().collect(), Vec::clone),
            (1, _) => log.call(StackOp::IsEmpty, || Some(stack.is_empty().into())),
            (2..5, _) => log.call(StackOp::Pop, || stack.pop()),
            (_, value) => log.record(StackOp::Push(value), || stack.push(value), |()| None),
        });
    });
}

#[derive(Clone, Copy, Debug)]
enum SlotOp {
    Get,
    /// Moves an empty slot to this state, or says what is in the way.
    Leave(SlotState),
    /// What the holder of a reservation does.
    Resolve(SlotState),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum SlotState {
    Empty,
    Reserved,
    Sealed,
    Set(usize),
}

fn refusal(reason: Option<SlotError>) -> Option<usize> {
    reason.map(|reason| reason as usize)
}

impl Model for SlotState {
    type Op = SlotOp;

    fn apply(&mut self, op: SlotOp) -> Answer {
        Vec::from_iter(match (op, *self) {
            (SlotOp::Get, Self::Set(value)) => Some(value),
            (SlotOp::Get, _) | (SlotOp::Leave(Self::Sealed), Self::Sealed) => None,
            (SlotOp::Leave(next), Self::Empty) | (SlotOp::Resolve(next), _) => {
                *self = next;
                None
            }
            (SlotOp::Leave(_), Self::Reserved) => refusal(Some(SlotError::BeingSet)),
            (SlotOp::Leave(_), Self::Sealed) => refusal(Some(SlotError::Sealed)),
            (SlotOp::Leave(_), Self::Set(_)) => refusal(Some(SlotError::AlreadySet)),
        })
    }
}

fn reserve_and_resolve(slot: &OnceSlot<usize>, log: &mut Log<'_, SlotOp>) {
    let describe = |result: &Result<_, SlotError>| refusal(result.as_ref().err().copied());
    let reserved = log.record(SlotOp::Leave(SlotState::Reserved), || slot.reserve(), describe);
    let (Ok(reservation), value) = (reserved, log.fresh()) else { return };
    if log.pick(3) == 0 {
        log.record(SlotOp::Resolve(SlotState::Set(value)), || reservation.fill(value), |_| None);
    } else {
        log.record(SlotOp::Resolve(SlotState::Empty), || drop(reservation), |()| None);
    }
}

#[test]
fn once_slot() {
    check(SlotState::Empty, OnceSlot::new, |slot, log| {
        (0..3).for_each(|_| match (log.pick(8), log.fresh()) {
            (0, _) => log.call(SlotOp::Leave(SlotState::Sealed), || refusal(slot.seal().err())),
            (1 | 2, value) => log.call(SlotOp::Leave(SlotState::Set(value)), || {
                refusal(slot.set(value).err().map(|error| error.reason))
            }),
            (3 | 4, _) => log.call(SlotOp::Get, || slot.get().copied()),
            _ => reserve_and_resolve(slot, log),
        });
    });
}

#[derive(Clone, Copy, Debug)]
enum VariableOp {
    Load,
    Store(usize),
    Swap(usize),
    CompareExchange(usize, usize),
}

#[derive(Clone)]
struct Variable(usize);

impl Model for Variable {
    type Op = VariableOp;

    fn apply(&mut self, op: VariableOp) -> Answer {
        let old = self.0;
        self.0 = match op {
            VariableOp::Store(new) | VariableOp::Swap(new) => new,
            VariableOp::CompareExchange(current, new) if current == old => new,
            _ => old,
        };
        if matches!(op, VariableOp::Store(_)) { vec![] } else { vec![old] }
    }
}

#[test]
fn rcu() {
    let step = |rcu: &Rcu<usize>, log: &mut Log<'_, VariableOp>| match (log.pick(5), log.fresh()) {
        (0, _) => log.call(VariableOp::Load, || Some(*rcu.read())),
        (1, _) => log.call(VariableOp::Load, || Some(*rcu.load())),
        (2, new) => log.record(VariableOp::Store(new), || rcu.store(new), |()| None),
        (3, new) => log.call(VariableOp::Swap(new), || Some(*rcu.swap(new))),
        (_, new) => {
            let seen = log.record(VariableOp::Load, || rcu.load(), |seen| Some(**seen));
            log.call(VariableOp::CompareExchange(*seen, new), || {
                Some(*rcu.compare_exchange(&seen, new).unwrap_or_else(|conflict| conflict.current))
            });
        }
    };
    check(Variable(0), || Rcu::new(0), |rcu, log| (0..3).for_each(|_| step(rcu, log)));
}

fn large_atomic<const WORDS: usize>() {
    let whole = |words: [usize; WORDS]| {
        assert_eq!(words, [words[0]; WORDS], "the value is torn");
        Some(words[0])
    };
    let step = |atomic: &Atomic<[usize; WORDS]>, log: &mut Log<'_, VariableOp>| {
        let new = log.fresh();
        match log.pick(3) {
            0 => log.record(VariableOp::Store(new), || atomic.store([new; _], SeqCst), |()| None),
            1 => log.call(VariableOp::Swap(new), || whole(atomic.swap([new; _], SeqCst))),
            _ => {
                let seen = log.record(VariableOp::Load, || atomic.load(SeqCst), |s| Some(s[0]));
                log.call(VariableOp::CompareExchange(whole(seen).unwrap(), new), || {
                    let (Ok(old) | Err(old)) =
                        atomic.compare_exchange(seen, [new; _], SeqCst, SeqCst);
                    whole(old)
                });
            }
        }
    };
    check(
        Variable(0),
        || Atomic::new([0; _]),
        |atomic, log| (0..3).for_each(|_| step(atomic, log)),
    );
}

#[test]
fn large_atomics() {
    large_atomic::<2>();
    large_atomic::<3>();
    large_atomic::<64>();
}
