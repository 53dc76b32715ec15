//! Rule 2: `poll` keeps its thread. [`Task`] checks that in every test, and these are the hard cases.

use core::cell::Cell;

use tokio::task::coop;

use super::actors::{Actor, Task, eventually, poll_once};
use super::gate::Gate;
use super::gate::Sharing::*;
use super::table::for_each_gate;
use crate::sys::probe::Point;

#[test]
fn a_future_waits_quietly_until_it_is_woken() {
    for_each_gate(
        |gate| gate.serves_tasks() && gate.sharing != Open,
        |gate| {
            let mut task = Task::new(gate.future());
            (0..3).for_each(|_| assert!(!task.poll() && !task.is_woken()));
            assert!(gate.open() && task.is_woken() && task.poll());
        },
    );
}

/// Polls a task beside a thread that `start` has stopped in the middle of an operation.
fn beside_an_unfinished_operation(applies: fn(&Gate) -> bool, start: impl Fn(&Gate) -> Actor) {
    let waits = Cell::new(0);
    for_each_gate(
        |gate| gate.serves_tasks() && applies(gate),
        |gate| {
            let mut task = Task::new(gate.future());
            let stopped = start(gate);
            if stopped.settle() || (0..20).any(|_| task.run()) {
                return;
            }
            waits.set(waits.get() + 1);
            stopped.resume();
            eventually("the operation finished", || stopped.is_done());
            task.finish();
        },
    );
    assert!(waits.get() > 0, "no task had to wait");
}

#[test]
fn a_task_waits_for_the_other_side_to_finish_with_a_slot_or_to_link_a_block() {
    for point in [&[Point::Stamp], &[Point::Link]] {
        beside_an_unfinished_operation(
            |gate| gate.sharing == Overtaking,
            |gate| {
                let gate = gate.clone();
                Actor::start(point, move || _ = gate.open())
            },
        );
    }
}

#[test]
fn a_task_waits_for_its_own_side_to_link_a_block() {
    beside_an_unfinished_operation(
        |gate| gate.plain_send.is_some(),
        |gate| {
            (0..2).for_each(|_| _ = gate.open());
            let send = gate.plain_send.clone().unwrap();
            Actor::start(&[Point::Link], move || _ = send())
        },
    );
}

/// A task at an open gate.
fn ready_task(gate: &Gate) -> Task {
    let task = Task::new(gate.future());
    gate.open();
    task
}

fn in_tokio<R>(work: impl FnOnce() -> R) -> R {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async { work() })
}

/// Returns how much was left.
fn use_up_budget() -> usize {
    (0..).take_while(|_| poll_once(coop::consume_budget())).count()
}

#[test]
fn a_future_finishes_at_its_first_poll_and_is_charged_only_with_the_feature() {
    let whole = in_tokio(use_up_budget);
    for_each_gate(Gate::serves_tasks, |gate| {
        let mut task = ready_task(gate);
        let (has_finished, left) = in_tokio(|| (task.poll(), use_up_budget()));
        assert!(has_finished);
        assert_eq!(left < whole, cfg!(feature = "tokio"));
    });
}

#[test]
fn a_future_that_is_out_of_budget_yields_only_with_the_feature_and_loses_nothing() {
    for_each_gate(Gate::serves_tasks, |gate| {
        let mut task = ready_task(gate);
        let has_finished = in_tokio(|| (use_up_budget(), task.poll()).1);
        assert_eq!(has_finished, !cfg!(feature = "tokio"));
        assert!(has_finished || task.poll());
    });
}
