//! Waking many waiters without taking the queue's lock for each.

use super::{Locked, WaitQueue, Wakeup};
use crate::drain::drain;
use crate::sys;

const SMALL_BATCH: usize = if sys::MODELLED { 2 } else { 8 };
/// It takes 2 KiB of the stack.
const LARGE_BATCH: usize = 64;

/// Each woken waiter that gets a CPU soon wants the queue's lock again. So a batch has one for every CPU,
/// as far as the stack allows. A small one is quicker to set up.
fn wakeups_per_lock(cpus: usize) -> usize {
    if cpus <= SMALL_BATCH { SMALL_BATCH } else { LARGE_BATCH }
}

type Serve<'s, P> = &'s mut dyn FnMut(&mut Locked<'_, P>) -> Option<Wakeup>;

impl<P> WaitQueue<P> {
    /// Serves every waiter. The condition must be one that lasts, or this may chase waiters that
    /// keep coming back.
    pub fn serve_all(&self) {
        if self.has_waiters() {
            self.serve_while(|locked| locked.serve_first());
        }
    }

    /// Calls `serve` until it finds nobody, and wakes those that it has served, a batch at a time. A waker
    /// that panics does not keep the later waiters asleep.
    #[inline]
    pub fn serve_while(&self, mut serve: impl FnMut(&mut Locked<'_, P>) -> Option<Wakeup>) {
        let mut locked = self.lock();
        let Some(first) = serve(&mut locked) else { return };
        self.serve_after(locked, first, serve);
    }

    /// The rest of [`serve_while`](Self::serve_while), for a caller that has served the `first` waiter.
    #[inline]
    pub fn serve_after(
        &self,
        mut locked: Locked<'_, P>,
        first: Wakeup,
        mut serve: impl FnMut(&mut Locked<'_, P>) -> Option<Wakeup>,
    ) {
        let Some(second) = serve(&mut locked) else {
            drop(locked);
            return first.deliver();
        };
        let served = [first, second];
        match sys::cpus::known().map(wakeups_per_lock) {
            Some(LARGE_BATCH) => self.serve_in_batches::<LARGE_BATCH>(locked, served, &mut serve),
            Some(_) => self.serve_in_batches::<SMALL_BATCH>(locked, served, &mut serve),
            None => self.serve_and_count_cpus(locked, served, &mut serve),
        }
    }

    /// Counting is a system call, so it waits until the queue is unlocked.
    #[cold]
    fn serve_and_count_cpus(
        &self,
        locked: Locked<'_, P>,
        served: [Wakeup; 2],
        serve: Serve<'_, P>,
    ) {
        self.serve_in_batches::<SMALL_BATCH>(locked, served, serve);
        sys::cpus::online();
    }

    #[inline(never)]
    fn serve_in_batches<const SIZE: usize>(
        &self,
        locked: Locked<'_, P>,
        served: [Wakeup; 2],
        serve: Serve<'_, P>,
    ) {
        let mut batch = [const { None }; SIZE];
        [batch[0], batch[1]] = served.map(Some);
        let mut fill = |mut locked, places: &mut [Option<Wakeup>]| {
            let serve = |place: &mut Option<_>| serve(&mut locked).map(|next| *place = Some(next));
            places.iter_mut().map_while(serve).count()
        };
        let mut unwoken = 0..2 + fill(locked, &mut batch[2..]);
        drain(|| {
            if unwoken.start == SIZE {
                unwoken = 0..fill(self.lock(), &mut batch);
            }
            batch[unwoken.next()?].take()
        });
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use core::sync::atomic::AtomicUsize;
    use core::sync::atomic::Ordering::Relaxed;
    use core::task::Waker;
    use std::boxed::Box;
    use std::sync::Arc;
    use std::task::Wake;
    use std::vec::Vec;

    use super::super::{End, Waiter};
    use super::*;

    #[test]
    fn a_batch_has_a_waiter_for_each_cpu() {
        assert_eq!([1, 2, 8, 9, 64, 256].map(wakeups_per_lock), [8, 8, 8, 64, 64, 64]);
    }

    #[test]
    fn waking_everybody_locks_the_queue_once_for_each_batch() {
        struct Count(AtomicUsize);

        impl Wake for Count {
            fn wake(self: Arc<Self>) {
                self.0.fetch_add(1, Relaxed);
            }
        }

        let batch = wakeups_per_lock(sys::cpus::online());
        for count in [0, 1, 2, batch, 2 * batch + 3] {
            let (queue, woken) = (WaitQueue::new(), Arc::new(Count(AtomicUsize::new(0))));
            let mut waiters = Vec::from_iter((0..count).map(|_| Box::pin(Waiter::new(&queue, ()))));
            for waiter in &mut waiters {
                let waker = Waker::from(woken.clone());
                waiter.as_mut().join(&mut queue.lock(), End::Back, Some(waker));
            }
            // Nobody is woken while the queue is locked, so each new count is a new turn at the lock.
            let mut counts = Vec::new();
            queue
                .serve_while(|locked| (counts.push(woken.0.load(Relaxed)), locked.serve_first()).1);
            counts.dedup();
            assert!(counts.into_iter().eq((0..=count).step_by(batch)));
            assert_eq!(woken.0.load(Relaxed), count);
        }
    }
}
