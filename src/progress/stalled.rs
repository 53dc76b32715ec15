//! Rule 1: a stalled waiter delays at most the one value, slot or turn that it was woken for.

use core::time::Duration;

use super::actors::{Actor, Task, eventually};
use super::gate::Gate;
use super::gate::Sharing::*;
use super::table::for_each_gate;
use crate::channel;
use crate::sys::probe::Point;

/// The first waiter has stalled, and three threads sleep behind it.
fn assert_the_others_pass(gate: &Gate) -> [Actor; 3] {
    let others = [(); 3].map(|()| Actor::start(&[], gate.blocking()));
    assert!(!others.iter().any(Actor::is_done), "the gate is open");
    assert!(gate.open());
    match gate.sharing {
        Everyone | EveryoneInTurn => {
            eventually("all the others passed", || others.iter().all(Actor::is_done));
        }
        Relayed => {
            // A sleeper with a timer may take the lock first, and the gate can then open again.
            eventually("somebody passed", || gate.overtake() || gate.open());
        }
        _ => {
            // Where there is room for only one opening, a newcomer has to use up the first.
            let has_passed = || others.iter().any(Actor::is_done);
            eventually("the gate opened again", || {
                has_passed() || gate.open() || gate.overtake() && gate.open()
            });
            eventually("another passed", has_passed);
        }
    }
    others
}

fn let_all_pass<'a>(gate: &Gate, actors: impl IntoIterator<Item = &'a Actor> + Clone) {
    eventually("everybody passed", || {
        gate.open();
        actors.clone().into_iter().all(Actor::is_done)
    });
}

fn applies(gate: &Gate) -> bool {
    gate.serves_threads() && !matches!(gate.sharing, Strict | Alone | Open)
}

fn beside_a_thread_stopped_at(point: &'static [Point]) {
    let is_exempt = |gate: &Gate| gate.sharing == EveryoneInTurn && point == [Point::Woken];
    let applies = |gate: &Gate| applies(gate) && !is_exempt(gate);
    for_each_gate(applies, |gate| {
        let stalled = Actor::start(point, gate.blocking());
        let others = assert_the_others_pass(gate);
        stalled.resume();
        let_all_pass(gate, others.iter().chain([&stalled]));
    });
}

#[test]
fn others_pass_beside_a_thread_that_is_paused_while_it_waits() {
    beside_a_thread_stopped_at(&[Point::Sleep]);
}

#[test]
fn others_pass_beside_a_thread_that_is_paused_once_it_is_woken() {
    beside_a_thread_stopped_at(&[Point::Woken]);
}

#[test]
fn threads_pass_beside_a_future_that_is_not_polled() {
    for_each_gate(
        |gate| applies(gate) && gate.serves_tasks(),
        |gate| {
            let idle = gate.waiting_task();
            let others = assert_the_others_pass(gate);
            drop(idle);
            let_all_pass(gate, &others);
        },
    );
}

#[test]
fn a_paused_thread_misses_no_opening() {
    for_each_gate(
        |gate| gate.serves_threads() && gate.sharing != Open,
        |gate| {
            let paused = Actor::start(&[Point::Sleep], gate.blocking());
            assert!(!paused.is_done() && gate.open());
            paused.resume();
            eventually("it passed", || paused.is_done());
        },
    );
}

/// This is the promise that exempts such a queue.
#[test]
fn a_strict_queue_keeps_its_order_beside_a_stalled_waiter() {
    for_each_gate(
        |gate| gate.sharing == Strict,
        |gate| {
            let first = Actor::start(&[Point::Sleep], gate.blocking());
            let [mut second, mut third] = [(); 2].map(|()| gate.waiting_task());
            assert!(gate.open() && !gate.overtake() && !second.run() && first.step());
            assert!(gate.open() && !gate.overtake() && !third.run() && second.run());
        },
    );
}

#[test]
fn a_timer_ticks_beside_a_stalled_thread_and_an_idle_future() {
    let ticks = channel::tick(Duration::from_millis(2));
    let (for_thread, for_task) = (ticks.clone(), ticks.clone());
    let _stalled = Actor::start(&[Point::Sleep], move || _ = for_thread.recv());
    let task = || {
        let ticks = for_task.clone();
        Task::new(std::boxed::Box::pin(async move { _ = ticks.recv_async().await.unwrap() }))
    };
    let _idle = core::iter::repeat_with(task).find_map(|mut task| (!task.run()).then_some(task));
    for _ in 0..3 {
        let mut task = task();
        if !task.run() {
            task.finish();
        }
    }
    let thread = Actor::start(&[], move || _ = ticks.recv().unwrap());
    eventually("the thread got a tick", || thread.is_done());
}
