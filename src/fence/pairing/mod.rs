//! Whether threads may leave out fences and rely on a process-wide barrier instead.
//!
//! | mode | the light side | the heavy side | becomes |
//! |---|---|---|---|
//! | `UNDECIDED` | a fence | a fence, or a barrier once `registered` is set | `BARRIER`, after a barrier, or `FENCES` |
//! | `BARRIER` | no fence | a barrier | `CLOSING`, if one is refused or they are disabled |
//! | `CLOSING` | a fence, unless its gate is still open | closes the gates | `CLOSED` |
//! | `CLOSED` | a fence | a barrier | `FENCES`, after a barrier |
//! | `FENCES` | a fence | a fence | |
//!
//! The light side reads the mode, or its own [`Gate`], after the store that it orders. So once a
//! barrier has followed the change to `CLOSED`, no thread is still relying on `BARRIER`. In the
//! same way, a barrier comes between setting `registered` and the change to `BARRIER`. So what a heavy
//! side did before it found `registered` clear is visible to every light side that finds `BARRIER`.

use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use crate::atomic::Atomic;
use crate::sys::atomic::{compiler_fence, fence};
use crate::sys::barrier::{self, State};

const UNDECIDED: u32 = 0;
const BARRIER: u32 = 1;
const CLOSING: u32 = 2;
const CLOSED: u32 = 3;
const FENCES: u32 = 4;

/// In `callers`, above the number of threads that are making a system call: no more may start one.
const DISABLED: u32 = 1 << 31;

/// One thread's copy of the mode, for a light side on which every load counts. While it is open it
/// holds a word of its owner's choice, so one comparison checks both that word and the mode.
#[derive(Default)]
#[repr(C)]
pub struct Gate {
    /// Zero while the gate is closed.
    word: Atomic<usize>,
    /// The next in the state's list, or this gate if it is the last. Null until it is listed.
    next: Atomic<*mut Gate>,
}

#[cfg(feature = "std")]
impl Gate {
    /// Like [`Pairing::try_light`], and also false unless the gate was opened with `word`.
    #[inline(always)]
    pub fn try_light(&self, word: usize) -> bool {
        barrier::accept();
        let open = self.is_open_with(word);
        compiler_fence(SeqCst);
        open
    }

    #[inline(always)]
    pub fn is_open_with(&self, word: usize) -> bool {
        self.word.load(Relaxed) == word
    }

    /// Opens the gate if the mode allows. Only its owner may call this, with a word that is not zero.
    #[cold]
    pub fn open(&'static self, pairing: Pairing, word: usize) {
        let Some(state) = pairing.0.filter(|_| self.word.load(Relaxed) == 0) else { return };
        let this = core::ptr::from_ref(self).cast_mut();
        if self.next.compare_exchange(core::ptr::null_mut(), this, Relaxed, Relaxed).is_ok() {
            // Release pairs with `close_gates`.
            let _ = state.gates.fetch_update(Release, Relaxed, |first| {
                self.next.store(if first.is_null() { this } else { first.cast() }, Relaxed);
                Some(this.cast())
            });
        }
        self.word.store(word, Relaxed);
        // Pairs with `close_gates`: it finds this gate open, or we find the mode changed.
        fence(SeqCst);
        if !pairing.is_asymmetric() {
            self.word.store(0, Relaxed);
        }
    }
}

/// The mode must have left `BARRIER`.
fn close_gates(state: &State) {
    // Pairs with the fence in `Gate::open`.
    fence(SeqCst);
    // Acquire pairs with the listing of each gate.
    let mut next = state.gates.load(Acquire).cast::<Gate>();
    // SAFETY: a listed gate is never freed.
    while let Some(gate) = unsafe { next.as_ref() } {
        gate.word.store(0, Relaxed);
        next = Some(gate.next.load(Relaxed)).filter(|&after| after != next).unwrap_or_default();
    }
}

/// A handle on the mode. It stays valid in another copy of the crate, and after the copy that made
/// it has been unloaded. With no state, the mode is `FENCES`.
#[derive(Clone, Copy)]
pub struct Pairing(Option<&'static State>);

impl Pairing {
    /// Has the mode decided soon, if nobody has. It never waits for that.
    pub fn prepared() -> Self {
        let state = barrier::state();
        if state.is_some_and(|state| state.mode.load(Relaxed) == UNDECIDED) {
            barrier::register_soon(|| _ = Self::decided());
        }
        Self(state)
    }

    /// Decides the mode if nobody has, which can take milliseconds.
    pub fn decided() -> Self {
        let state = barrier::state();
        if let Some(state) = state
            && state.mode.load(Relaxed) == UNDECIDED
        {
            let mode = if unless_disabled(state, || register(state)) { BARRIER } else { FENCES };
            // The fence in `register` releases this, so whoever makes a barrier comes after the registering.
            let _ = state.mode.compare_exchange(UNDECIDED, mode, Relaxed, Relaxed);
        }
        Self(state)
    }

    /// Only for the light side. It never makes a system call.
    #[inline(always)]
    pub fn known() -> Self {
        Self(barrier::known_state())
    }

    #[inline(always)]
    pub fn is_asymmetric(self) -> bool {
        self.0.is_some_and(|state| state.mode.load(Relaxed) == BARRIER)
    }

    /// Acts as a fence against [`try_heavy`](Self::try_heavy) if it returns true. If not, the
    /// caller needs a real one.
    #[inline(always)]
    pub fn try_light(self) -> bool {
        barrier::accept();
        let asymmetric = self.is_asymmetric();
        compiler_fence(SeqCst);
        asymmetric
    }

    /// A `SeqCst` fence. Returns whether it also paired with the light side, which it does unless
    /// the system refuses. A refusal begins the change to fences.
    pub fn try_heavy(self) -> bool {
        let paired = self.0.is_none_or(|state| {
            heavy_by(state, || unless_disabled(state, barrier::run))
                || state.mode.load(Relaxed) == FENCES
        });
        // This also acquires `FENCES`: whoever skips the barrier comes after the last one.
        fence(SeqCst);
        paired
    }

    /// Like [`try_heavy`](Self::try_heavy) after that has failed, by slower means.
    pub fn try_heavy_another_way(self) -> bool {
        let paired = self.0.is_none_or(|state| heavy_by(state, barrier::run_another_way));
        // As in `try_heavy`.
        fence(SeqCst);
        paired
    }

    /// Changes to fences for good, with one last barrier if any thread may rely on them.
    pub fn disable() {
        let Some(state) = barrier::state() else { return };
        // The barrier is what orders the change to `CLOSING`.
        let _ = state.mode.compare_exchange(UNDECIDED, FENCES, Relaxed, Relaxed);
        let _ = state.mode.compare_exchange(BARRIER, CLOSING, Relaxed, Relaxed);
        barrier::stop_registering();
        Self(Some(state)).try_heavy();
        // That fence pairs with `unless_disabled`, so a thread which is turned away sees `FENCES`.
        state.callers.fetch_or(DISABLED, Relaxed);
        // The wait is bounded because a `fork` can leave a caller counted that the child lacks.
        #[cfg(feature = "std")]
        for _ in 0..1000 {
            // Acquire orders the end of the system calls before our return.
            if state.callers.load(Acquire) == DISABLED {
                break;
            }
            match crate::sys::MODELLED {
                true => crate::sys::yield_now(),
                false => std::thread::sleep(core::time::Duration::from_millis(1)),
            }
        }
    }
}

/// Returns whether barriers work, after making one.
fn register(state: &State) -> bool {
    barrier::register() && {
        // Release pairs with `heavy_by`, whose barrier needs the registering.
        state.registered.swap(1, Release);
        // Pairs with the fence in `heavy_by`.
        fence(SeqCst);
        barrier::run()
    }
}

/// Makes a barrier with `run` if the mode needs one, and moves the mode on. The caller must then fence.
fn heavy_by(state: &State, run: impl FnOnce() -> bool) -> bool {
    let mut mode = state.mode.load(Relaxed);
    if mode == CLOSING {
        close_gates(state);
        // Release pairs with the fence below, in a thread that leaves the gates alone.
        mode = state.mode.fetch_max(CLOSED, Release).max(CLOSED);
    }
    if mode == FENCES {
        return true;
    }
    // This also acquires the mode, so the barrier follows the registering and any closing of gates.
    fence(SeqCst);
    // The fence and these loads pair with `register`. A copy of version 0.1.1 changes only the mode.
    let is_undecided = || state.mode.load(Acquire) == UNDECIDED;
    if mode == UNDECIDED && state.registered.load(Acquire) == 0 && is_undecided() {
        return true;
    }
    let done = run();
    if !done {
        let _ = state.mode.compare_exchange(BARRIER, CLOSING, Relaxed, Relaxed);
    } else if mode == CLOSED {
        // Release pairs with the fence of a caller that finds this mode. loom orders a swap, but not
        // a store, after a racing `fetch_max`.
        state.mode.swap(FENCES, Release);
    }
    done
}

fn unless_disabled(state: &State, system_call: impl FnOnce() -> bool) -> bool {
    // Both updates pair with `disable`.
    let done = state.callers.fetch_add(1, AcqRel) & DISABLED == 0 && system_call();
    state.callers.fetch_sub(1, Release);
    done
}

#[cfg(all(test, loom))]
mod models;
