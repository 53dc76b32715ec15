//! Rule 4: a task's turn does not depend on the wall clock. A thread's depends on its patience.

use core::time::Duration;
use std::time::Instant;

use super::actors::Actor;
use super::gate::Gate;
use super::gate::Sharing::*;
use super::table::for_each_gate;
use crate::backoff::Patience;
use crate::sys::probe::Point;

/// Opens the gate, lets a newcomer try, and only then lets the waiter `run`, up to `limit` times.
/// Returns how often the waiter was overtaken, which is less than `limit` if it has passed.
fn overtakes(gate: &Gate, limit: usize, mut run: impl FnMut() -> bool) -> usize {
    let is_overtaken = |_: &usize| {
        assert!(gate.open());
        let is_overtaken = gate.overtake();
        assert!(run() != is_overtaken, "exactly one of the two passes");
        is_overtaken
    };
    (0..limit).take_while(is_overtaken).count()
}

#[test]
fn a_task_is_overtaken_once_at_most_whether_the_clock_stands_or_races() {
    for step in [Duration::ZERO, Duration::from_secs(60)] {
        let applies = |gate: &Gate| {
            gate.serves_tasks() && matches!(gate.sharing, Overtaking | Given | Finished | Strict)
        };
        for_each_gate(applies, |gate| {
            let mut now = Instant::now();
            Patience::set_clock(now);
            let mut task = gate.waiting_task();
            let count = overtakes(gate, 10, || {
                now += step;
                Patience::set_clock(now);
                task.run()
            });
            // A future that reserves room gets a favour before it has been overtaken.
            assert!(count <= usize::from(gate.sharing == Overtaking));
        });
    }
}

#[test]
fn a_thread_is_overtaken_once_at_most_after_its_patience_has_run_out() {
    for_each_gate(
        |gate| gate.serves_threads() && matches!(gate.sharing, Overtaking | Relayed),
        |gate| {
            let thread = Actor::start(&[Point::Sleep], gate.blocking());
            if overtakes(gate, 5, || thread.step()) < 5 {
                // Channels and async locks may let it in sooner.
                return assert!(gate.sharing == Overtaking);
            }
            thread.exhaust_patience();
            assert!(overtakes(gate, 10, || thread.step()) <= 1);
        },
    );
}

/// The first wait uses up a channel's favour.
#[test]
fn a_task_that_waits_again_is_still_overtaken_only_a_bounded_number_of_times() {
    for_each_gate(
        |gate| gate.serves_tasks() && gate.sharing == Overtaking,
        |gate| {
            for _ in 0..2 {
                let mut task = gate.waiting_task();
                assert!(overtakes(gate, 1000, || task.run()) <= 256);
            }
        },
    );
}
