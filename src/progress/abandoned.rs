//! Rule 3: a future that was woken and is not polled blocks nobody who is running.

use std::sync::Mutex;
use std::vec::Vec;

use super::actors::Task;
use super::gate::Gate;
use super::gate::Sharing::*;
use super::table::for_each_gate;

/// How far a future has got when it is abandoned. Each state follows on from the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum State {
    Queued,
    Woken,
    Overtaken,
    /// It has found that it was woken in vain, and has been woken again.
    Reserving,
}

impl State {
    const ALL: [Self; 4] = [Self::Queued, Self::Woken, Self::Overtaken, Self::Reserving];

    fn can_occur_at(self, gate: &Gate) -> bool {
        gate.serves_tasks() && (self <= Self::Woken || gate.sharing == Overtaking)
    }

    fn bring_about(self, gate: &Gate, task: &mut Task) {
        assert!(self < Self::Woken || gate.open() && task.is_woken(), "it was not woken");
        assert!(self < Self::Overtaken || Task::new(gate.future()).run(), "it was not overtaken");
        assert!(self < Self::Reserving || !task.run() && gate.open() && task.is_woken());
    }

    /// Opens the gate, unless the future has been woken for an opening that is still there.
    fn ensure_open(self, gate: &Gate) {
        assert!(matches!(self, Self::Woken | Self::Reserving) || gate.open());
    }
}

/// In each state, `abandon` gets the future, and may give it back to be polled in the end.
fn newcomers_pass(abandon: fn(Task) -> Option<Task>) {
    for state in State::ALL {
        let applies = |gate: &Gate| {
            state.can_occur_at(gate) && matches!(gate.sharing, Overtaking | Given | Finished)
        };
        for_each_gate(applies, |gate| {
            let mut idle = gate.waiting_task();
            state.bring_about(gate, &mut idle);
            let idle = abandon(idle);
            state.ensure_open(gate);
            for round in 0..3 {
                let mut newcomer = Task::new(gate.future());
                if !newcomer.run() {
                    assert!(gate.sharing != Overtaking && round == 0, "a newcomer is blocked");
                    assert!(gate.open() && newcomer.is_woken() && newcomer.run());
                }
                assert!(gate.open());
            }
            assert!(idle.is_none_or(|mut idle| idle.is_woken() && idle.run()));
        });
    }
}

#[test]
fn newcomers_pass_beside_a_future_that_is_kept() {
    newcomers_pass(Some);
}

#[test]
fn newcomers_pass_after_a_future_is_dropped() {
    newcomers_pass(|_| None);
}

#[test]
fn newcomers_pass_after_a_future_is_leaked() {
    /// They stay reachable, so that a leak checker does not report them.
    static LEAKED: Mutex<Vec<Task>> = Mutex::new(Vec::new());

    newcomers_pass(|task| {
        LEAKED.lock().unwrap().push(task);
        None
    });
}

#[test]
fn a_future_that_is_dropped_passes_its_turn_on() {
    for state in State::ALL {
        let applies = |gate: &Gate| match gate.sharing {
            Alone | Open => false,
            Finished => state == State::Queued && gate.serves_tasks(),
            _ => state.can_occur_at(gate),
        };
        for_each_gate(applies, |gate| {
            let [mut first, mut second] = [(); 2].map(|()| gate.waiting_task());
            state.bring_about(gate, &mut first);
            drop(first);
            state.ensure_open(gate);
            assert!(second.is_woken() && second.run());
        });
    }
}

#[test]
fn a_queued_future_tries_again_whenever_it_is_polled() {
    for state in State::ALL {
        let applies = |gate: &Gate| state.can_occur_at(gate) && gate.sharing == Overtaking;
        for_each_gate(applies, |gate| {
            let mut idle = gate.waiting_task();
            state.bring_about(gate, &mut idle);
            let mut second = Task::new(gate.future());
            if matches!(state, State::Woken | State::Reserving) {
                assert!(Task::new(gate.future()).run());
            }
            assert!(!second.run() && gate.open() && second.run());
        });
    }
}

#[test]
fn a_poll_method_or_a_waiter_for_an_event_uses_up_no_wake_up() {
    let applies = |gate: &Gate| match gate.sharing {
        Everyone => gate.serves_tasks(),
        sharing => sharing != Open && gate.is_polled,
    };
    for_each_gate(applies, |gate| {
        let [_idle, mut second] = [(); 2].map(|()| gate.waiting_task());
        assert!(gate.open() && second.is_woken() && second.run());
    });
}
