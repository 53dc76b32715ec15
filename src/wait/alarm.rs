//! Wakes a task at a given time, on any runtime: one that awaits a timer channel, or one that waits
//! for a thread that was preempted in the middle of an operation.
//!
//! One background thread serves all alarms. It starts when a task first has to wait, and ends once
//! no alarm has been set for `IDLE`. Wakers are user code, so none is cloned, woken or dropped
//! under the lock.
//!
//! **After `fork`** the child has no such thread, and may find the lock held for good. So a
//! `Service` belongs to one process, and a child makes its own. An alarm that was set in the parent
//! moves there when it is next polled.
//!
//! **Under Miri** a thread must not outlive `main`. So there each thread that has set an alarm stops the
//! service's thread when it ends, and joins it. The remaining tasks are woken, and set their alarms again.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::task::{Poll, Waker};
use core::time::Duration;
use core::{mem, ptr};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use crate::atomic::Atomic;
use crate::sys::{self, Tracker, global, process};

/// How long the thread outlives the last alarm.
const IDLE: Duration = Duration::from_millis(250);

/// When an alarm is due, and a serial number that tells equal times apart.
type Key = (Instant, u64);

/// One task's request to be woken. Dropping it cancels the request.
pub(crate) struct Alarm(Option<(&'static Service, Key)>);

impl Alarm {
    pub(crate) const fn new() -> Self {
        Self(None)
    }

    /// Is ready if `when` has come, and else has `waker` woken at that time. Each call replaces the
    /// request of the one before.
    pub(crate) fn poll(&mut self, when: Instant, waker: &Waker) -> Poll<()> {
        if Instant::now() >= when {
            self.cancel();
            return Poll::Ready(());
        }
        let (service, waker) = (Service::current(), waker.clone());
        if process::MUST_JOIN_THREADS {
            std::thread_local!(static JOINER: Joiner = const { Joiner });
            _ = JOINER.try_with(|_| ());
        }
        let old = self.0.take().filter(|(owner, _)| ptr::eq(*owner, service));

        let mut state = service.lock();
        let replaced = old.and_then(|(_, key)| state.alarms.remove(&key));
        state.serial += 1;
        let key = (when, state.serial);
        state.alarms.insert(key, waker);
        self.0 = Some((service, key));
        let (next_check, generation) = (state.next_check, state.generation);
        state.next_check = Some(next_check.map_or(when, |next| next.min(when)));
        drop(state);

        match next_check {
            None => service.start(generation),
            Some(next) if when < next => service.changed.notify_one(),
            Some(_) => {}
        }
        drop(replaced);
        Poll::Pending
    }

    /// Has `waker` woken after a short `delay`, or at once if there is no clock.
    pub(crate) fn wake_after(&mut self, delay: Duration, waker: &Waker) {
        if sys::now().is_none_or(|now| self.poll(now + delay, waker).is_ready()) {
            if sys::MODELLED {
                sys::yield_now();
            }
            waker.wake_by_ref();
        }
    }

    fn cancel(&mut self) {
        let Some((service, key)) = self.0.take() else { return };
        if service.process != process::id() {
            return;
        }
        let mut state = service.lock();
        let waker = state.alarms.remove(&key);
        // The thread must not stay until the time of an alarm that is gone.
        let oversleeps = state.alarms.is_empty()
            && state.next_check.is_some_and(|next| next > Instant::now() + IDLE);
        drop(state);
        if oversleeps {
            service.changed.notify_one();
        }
        drop(waker);
    }
}

/// Has `waker` woken after a short `delay`, whatever becomes of its future meanwhile.
#[cold]
pub(super) fn wake_after(delay: Duration, waker: &Waker) {
    let mut alarm = Alarm::new();
    alarm.wake_after(delay, waker);
    alarm.0 = None;
}

impl Drop for Alarm {
    #[inline]
    fn drop(&mut self) {
        if self.0.is_some() {
            self.cancel();
        }
    }
}

/// Ends the service's threads when it is dropped.
struct Joiner;

impl Drop for Joiner {
    fn drop(&mut self) {
        let service = Service::current();
        let threads = mem::take(&mut service.lock().threads);
        service.give_up();
        service.changed.notify_all();
        let others =
            threads.into_iter().filter(|other| other.thread().id() != thread::current().id());
        others.for_each(|other| _ = other.join());
    }
}

/// The alarms of one process.
struct Service {
    process: u32,
    state: Mutex<State>,
    changed: Condvar,
    tracker: Tracker,
}

#[derive(Default)]
struct State {
    alarms: BTreeMap<Key, Waker>,
    serial: u64,
    /// The latest time at which the thread reads `alarms` again, or `None` if there is no thread.
    next_check: Option<Instant>,
    /// How often the service has given up. A thread that was started before that ends.
    generation: u64,
    /// The threads that have yet to be joined, where that is needed.
    threads: Vec<JoinHandle<()>>,
}

impl Service {
    fn new() -> Self {
        let (state, changed) = (Mutex::default(), Condvar::new());
        Self { process: process::id(), state, changed, tracker: Tracker::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn current() -> &'static Self {
        global! {
            fn newest() -> &Atomic<*mut Service> = Atomic::new(ptr::null_mut());
        }

        loop {
            // Acquire pairs with the exchange below.
            let seen = newest().load(Acquire);
            // SAFETY: a published service is never freed, and is only used through shared references.
            let service = unsafe { seen.as_ref() };
            if let Some(service) = service.filter(|service| service.process == process::id()) {
                service.tracker.read();
                return service;
            }
            let new = Box::into_raw(Box::new(Self::new()));
            if newest().compare_exchange(seen, new, Release, Relaxed).is_err() {
                // SAFETY: it came from a box just above, and was not published.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }

    #[cold]
    fn start(&'static self, generation: u64) {
        // Nobody joins the thread, so its code must never be unloaded.
        static KEPT: AtomicBool = AtomicBool::new(false);
        if !KEPT.swap(true, Relaxed) {
            sys::resident::keep_loaded();
        }
        let builder = thread::Builder::new().name("atomkit-timer".into());
        match builder.spawn(move || self.run(generation)) {
            Ok(thread) if process::MUST_JOIN_THREADS => self.lock().threads.push(thread),
            Ok(_) => {}
            Err(_) => self.give_up(),
        }
    }

    /// Without a thread, every task is woken at once. Each then reads the clock and tries to start
    /// the thread again, which costs CPU time but lets it finish.
    fn give_up(&self) {
        let mut state = self.lock();
        (state.next_check, state.generation) = (None, state.generation + 1);
        let alarms = mem::take(&mut state.alarms);
        drop(state);
        alarms.into_values().for_each(wake);
    }

    fn run(&self, generation: u64) {
        // When the thread may end, if no alarm has been set since the one with this number.
        let mut idle: Option<Key> = None;
        let mut state = self.lock();
        while state.generation == generation {
            let now = Instant::now();
            let next = match state.alarms.first_entry() {
                Some(first) if first.key().0 <= now => {
                    let waker = first.remove();
                    drop(state);
                    wake(waker);
                    state = self.lock();
                    continue;
                }
                Some(first) => first.key().0,
                None => {
                    idle.take_if(|(_, serial)| *serial != state.serial);
                    idle.get_or_insert((now + IDLE, state.serial)).0
                }
            };
            if next <= now {
                state.next_check = None;
                return;
            }
            state.next_check = Some(next);
            state = self
                .changed
                .wait_timeout(state, next - now)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
    }
}

/// Wakes a task. A waker that panics must not keep the other tasks waiting.
fn wake(waker: Waker) {
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| waker.wake())) {
        // The payload's destructor can panic too.
        mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::Service;
    use crate::sys::race;

    /// loom reports the use of a service whose making does not happen before it.
    #[test]
    fn racing_threads_get_one_finished_service() {
        race(
            || (),
            [|()| Service::current().lock().serial += 1; 2],
            |()| {
                assert_eq!(Service::current().lock().serial, 2);
            },
        );
    }
}
