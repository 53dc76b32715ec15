//! Models of the change from barriers to fences.

use std::boxed::Box;

use super::*;
use crate::sys::{Tracker, race};

const WORD: usize = 8;

fn state() -> &'static State {
    Pairing::decided().0.unwrap()
}

/// A listed gate is never freed. Its state lasts for one execution, so this can own it.
#[derive(Default)]
struct LateGate(std::sync::OnceLock<Box<Gate>>);

impl LateGate {
    fn open(&self) {
        let gate: *const Gate = &**self.0.get_or_init(Box::default);
        // SAFETY: the box outlives the threads of the execution.
        unsafe { &*gate }.open(Pairing::known(), WORD);
    }

    fn assert_closed(&self) {
        assert!(!self.0.get().unwrap().is_open_with(WORD));
    }
}

#[test]
fn a_gate_that_opens_while_barriers_are_disabled_ends_up_closed() {
    let make = || (state(), LateGate::default()).1;
    race(make, [|_| Pairing::disable(), LateGate::open], LateGate::assert_closed);
    race(make, [LateGate::open, |_| Pairing::disable()], LateGate::assert_closed);
}

fn open_while_closing() -> LateGate {
    let (state, gate) = (state(), LateGate::default());
    gate.open();
    state.mode.store(CLOSING, Relaxed);
    gate
}

#[test]
fn the_last_barrier_comes_after_the_gates_were_closed() {
    let heavy = |gate: &LateGate| assert!(heavy_by(state(), || (gate.assert_closed(), true).1));
    race(open_while_closing, [heavy, heavy], |_| assert_eq!(state().mode.load(Relaxed), FENCES));
}

/// loom runs a fence in one step with the operation before it, which hides these two releases from
/// a second heavy side. So the observer acquires the mode with no fence.
#[test]
fn each_mode_shows_the_step_that_led_to_it() {
    type Shared = (LateGate, Tracker);
    let make = || (open_while_closing(), Tracker::new());
    let heavy = |(_, barrier): &Shared| assert!(heavy_by(state(), || (barrier.write(), true).1));
    let observe = |(gate, barrier): &Shared| match state().mode.load(Acquire) {
        CLOSED => gate.assert_closed(),
        FENCES => barrier.read(),
        _ => {}
    };
    race(make, [heavy, observe], |_| ());
    race(make, [observe, heavy], |_| ());
}

/// Two threads each set a flag, fence, and must not both miss the other's flag.
#[derive(Default)]
struct Flags {
    set: [Atomic<bool>; 2],
    misses: core::sync::atomic::AtomicU32,
}

impl Flags {
    fn pass(&self, side: usize, separate: impl FnOnce()) {
        self.set[side].store(true, Relaxed);
        separate();
        self.misses.fetch_add(u32::from(!self.set[1 - side].load(Relaxed)), Relaxed);
    }

    fn light(&self) {
        self.pass(0, || _ = Pairing::known().try_light() || (fence(SeqCst), true).1);
    }

    fn check(&self) {
        assert!(self.misses.load(Relaxed) < 2);
    }
}

#[test]
fn a_heavy_side_that_skips_the_barrier_still_pairs_with_an_earlier_light_side() {
    let heavy = |flags: &Flags| flags.pass(1, || assert!(Pairing::known().try_heavy()));
    let make = || (state(), Flags::default()).1;
    race(make, [Flags::light, |_| Pairing::disable(), heavy], Flags::check);
}

#[test]
fn a_heavy_side_pairs_with_a_light_side_while_the_mode_is_being_decided() {
    let heavy = |flags: &Flags| flags.pass(1, || assert!(Pairing::known().try_heavy()));
    let make = || (Pairing::known(), Flags::default()).1;
    // A real barrier can also arrive just before the mode is read. The second point stands for that.
    let light = |flags: &Flags| {
        flags.pass(
            0,
            || if Pairing::known().try_light() { barrier::accept() } else { fence(SeqCst) },
        );
    };
    race(make, [heavy, |_| _ = Pairing::decided(), light], Flags::check);
}

#[test]
fn the_other_way_is_a_fence_once_barriers_are_over() {
    let heavy = |flags: &Flags| flags.pass(1, || assert!(Pairing::known().try_heavy_another_way()));
    race(|| (Pairing::disable(), Flags::default()).1, [Flags::light, heavy], Flags::check);
}

#[test]
fn a_system_call_ends_before_disabling_does_or_is_turned_away_by_fences() {
    let call = |sandbox: &Tracker| {
        if !unless_disabled(state(), || (sandbox.read(), true).1) {
            assert_eq!(state().mode.load(Relaxed), FENCES);
        }
    };
    let disable = |sandbox: &Tracker| (Pairing::disable(), sandbox.write()).1;
    race(|| (state(), Tracker::new()).1, [call, disable], |_| ());
}

#[test]
fn a_barrier_comes_after_the_registering_of_this_copy_or_of_an_older_one() {
    let heavy = |(): &()| assert!(Pairing::known().try_heavy());
    let as_in_0_1_1 = |(): &()| {
        barrier::register();
        _ = barrier::state().unwrap().mode.compare_exchange(UNDECIDED, BARRIER, Release, Relaxed);
    };
    for decide in [|(): &()| _ = Pairing::decided(), as_in_0_1_1] {
        race(|| _ = Pairing::known(), [decide, heavy], |()| ());
        race(|| _ = Pairing::known(), [heavy, decide], |()| ());
    }
}
