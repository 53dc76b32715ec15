//! Waiting for one condition, in a thread or in a task.

use core::panic::{RefUnwindSafe, UnwindSafe};
use core::pin::{Pin, pin};
use core::task::{Context, Poll, Waker};
use std::boxed::Box;

use pin_project_lite::pin_project;

use super::{Condition, Outlook, Prelude, Sleeper, Steps, drive, give_way};
use crate::backoff::{Backoff, UNKNOWN};
use crate::task::budget;
use crate::wait::Deadline;
use crate::wait::queue::{Departure, Signal, Waiter};

/// Blocks until `attempt` succeeds, or returns `None` once the deadline has passed. The caller has
/// just made an attempt of its own.
#[inline(always)]
pub fn block<C: Condition, R>(
    condition: C,
    ticket: C::Ticket,
    deadline: Deadline,
    attempt: impl FnMut(&mut C::Ticket) -> Option<R>,
) -> Option<R> {
    let mut wait = pin!(Wait::new(condition));
    wait.as_mut().begin(ticket, None);
    match wait.advance(|condition| condition, Sleeper::Thread(deadline), attempt) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

pin_project! {
    /// What exists only from a failed first attempt until the end of the wait.
    struct Waiting<P: 'static> {
        // It really borrows the condition beside it.
        #[pin]
        waiter: Waiter<'static, P>,
        pauses: Backoff,
    }
}

pin_project! {
    /// The part of a future that waits for a condition. It can be polled again after it was ready,
    /// for the next operation. Dropping it abandons the wait.
    pub struct Wait<C: Condition> {
        // Declared first, so that it is dropped before the condition.
        #[pin]
        waiting: Option<Waiting<C::Ticket>>,
        // Only ever lent as a shared reference.
        #[pin]
        condition: C,
    }

    impl<C: Condition> PinnedDrop for Wait<C> {
        #[inline]
        fn drop(this: Pin<&mut Self>) {
            this.abandon();
        }
    }
}

impl<C: Condition> Wait<C> {
    #[inline(always)]
    pub const fn new(condition: C) -> Self {
        Self { waiting: None, condition }
    }

    #[inline(always)]
    pub fn condition(&self) -> &C {
        &self.condition
    }

    /// Whether no operation is under way, so that the next poll starts with a first attempt.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.waiting.is_none()
    }

    /// Polls under the task's budget. An operation starts with `first`, which is inlined. Only if
    /// that fails is a `ticket` made.
    #[inline(always)]
    pub fn poll<R>(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        first: impl FnOnce(&C) -> Option<R>,
        ticket: impl Fn() -> C::Ticket,
        attempt: impl FnMut(&mut C::Ticket) -> Option<R>,
    ) -> Poll<R> {
        let mut has_budget = false;
        let output = budget::spend(
            context,
            #[inline(always)]
            |context| {
                has_budget = true;
                match self.is_idle().then(|| first(&self.condition)).flatten() {
                    Some(output) => Poll::Ready(output),
                    None => self.as_mut().resume(context, &ticket, attempt),
                }
            },
        );
        if !has_budget && self.is_idle() && self.condition.must_queue() {
            self.as_mut().begin(ticket(), None);
            self.with_steps(|_| None::<()>, |steps, _| steps.join(Sleeper::Task(context.waker())));
        }
        output
    }

    /// The slow path of [`poll`](Self::poll), for a caller that has charged the budget, and has made
    /// the first attempt if the wait [is idle](Self::is_idle).
    #[inline(never)]
    pub fn resume<R>(
        self: Pin<&mut Self>,
        context: &Context<'_>,
        ticket: impl FnOnce() -> C::Ticket,
        attempt: impl FnMut(&mut C::Ticket) -> Option<R>,
    ) -> Poll<R> {
        self.resume_with(|condition| condition, context.waker(), ticket, attempt)
    }

    /// Like [`resume`](Self::resume), but inlined. `view` gives a condition that is equivalent to this one,
    /// and of which the compiler may know more.
    #[inline(always)]
    pub fn resume_with<'a, V: Condition<Ticket = C::Ticket> + 'a, R>(
        mut self: Pin<&'a mut Self>,
        view: impl FnOnce(&'a C) -> &'a V,
        waker: &Waker,
        ticket: impl FnOnce() -> C::Ticket,
        mut attempt: impl FnMut(&mut C::Ticket) -> Option<R>,
    ) -> Poll<R> {
        if self.is_idle() {
            self.as_mut().begin(ticket(), None);
        } else if let Some(output) = self.as_mut().collect(&mut attempt) {
            return Poll::Ready(output);
        }
        self.advance(view, Sleeper::Task(waker), attempt)
    }

    /// Ends the operation if its waiter is out of the queue and `attempt` succeeds.
    #[inline(always)]
    pub fn collect<R>(
        mut self: Pin<&mut Self>,
        attempt: impl FnOnce(&mut C::Ticket) -> Option<R>,
    ) -> Option<R> {
        let output = attempt(self.as_mut().ticket()?)?;
        self.finish();
        Some(output)
    }

    /// The ticket of the operation that is under way, unless the queue has it.
    #[inline]
    pub fn ticket(self: Pin<&mut Self>) -> Option<&mut C::Ticket> {
        let mut waiter = self.project().waiting.as_pin_mut()?.project().waiter;
        waiter.as_mut().is_out().then(|| waiter.payload())
    }

    /// Ends an operation that has succeeded, or has nothing to pass on.
    #[inline]
    pub fn finish(self: Pin<&mut Self>) {
        self.project().waiting.set(None);
    }

    /// Gives up the operation that is under way, if there is one.
    #[inline(always)]
    pub fn abandon(self: Pin<&mut Self>) {
        if !self.is_idle() {
            self.withdraw_and_pass_on();
        }
    }

    #[inline(never)]
    fn withdraw_and_pass_on(self: Pin<&mut Self>) {
        /// Leaving runs wakers. If one panics, this still finishes the job.
        struct PassOn<'a, C: Condition>(Pin<&'a mut Wait<C>>);

        impl<C: Condition> Drop for PassOn<'_, C> {
            fn drop(&mut self) {
                let mut this = self.0.as_mut().project();
                let waiting = this.waiting.as_mut().as_pin_mut();
                if let Some(waiter) = waiting.map(|waiting| waiting.project().waiter) {
                    this.condition.abandon(waiter.payload());
                }
                this.waiting.set(None);
            }
        }

        PassOn(self).0.as_mut().withdraw(|_| true);
    }

    /// Leaves the queue unless `agree` rejects the ticket, and returns whether it is out.
    #[inline]
    pub fn withdraw(self: Pin<&mut Self>, agree: fn(&C::Ticket) -> bool) -> bool {
        self.is_idle() || self.with_steps(|_| None::<()>, |steps, _| steps.withdraw(agree))
    }

    /// Starts one of several waits of a thread, and joins the queue if the condition admits it. At most
    /// one of the waits is served, which raises `signal`.
    ///
    /// # Safety
    /// `signal` must stay where it is until the wait has been withdrawn or dropped.
    pub unsafe fn join_with(mut self: Pin<&mut Self>, ticket: C::Ticket, signal: &Signal) {
        self.as_mut().begin(ticket, Some(signal));
        self.with_steps(|_| None::<()>, |steps, _| steps.join(Sleeper::Thread(Deadline::NEVER)));
    }

    /// The wait must be idle. Only `join_with` passes a signal.
    #[inline(always)]
    fn begin(self: Pin<&mut Self>, ticket: C::Ticket, signal: Option<&Signal>) {
        assert!(self.is_idle(), "the wait has begun already");
        let this = self.project();
        // SAFETY: the queue is borrowed from the condition. That is pinned, is never lent mutably, and
        // is dropped after the waiter. The signal is covered by the promise of `join_with`'s caller. The
        // place is empty, so nothing that is pinned is overwritten. An assignment would build the waiter
        // elsewhere and copy it.
        unsafe {
            let queue = &*core::ptr::from_ref(this.condition.queue());
            let waiter = match signal {
                None => Waiter::new(queue, ticket),
                Some(signal) => Waiter::sharing(queue, ticket, signal),
            };
            let place = core::ptr::from_mut(this.waiting.get_unchecked_mut());
            place.write(Some(Waiting { waiter, pauses: Backoff::new() }));
        }
    }

    #[inline(always)]
    fn advance<'a, V: Condition<Ticket = C::Ticket> + 'a, R>(
        self: Pin<&'a mut Self>,
        view: impl FnOnce(&'a C) -> &'a V,
        sleeper: Sleeper<'_>,
        attempt: impl FnMut(&mut C::Ticket) -> Option<R>,
    ) -> Poll<R> {
        let mut this = self.project();
        let condition = view(this.condition.into_ref().get_ref());
        let waiting = this.waiting.as_mut().as_pin_mut().expect("the wait has begun").project();
        let mut steps = InQueue { condition, waiter: waiting.waiter, attempt };
        let output = drive(&mut steps, sleeper, waiting.pauses, &|| condition.activity());
        if output.is_ready() {
            this.waiting.set(None);
        }
        output
    }

    #[inline(always)]
    fn with_steps<A: FnMut(&mut C::Ticket) -> Option<R>, R, T>(
        self: Pin<&mut Self>,
        attempt: A,
        run: impl FnOnce(&mut InQueue<'_, C, A>, &mut Backoff) -> T,
    ) -> T {
        let this = self.project();
        let waiting = this.waiting.as_pin_mut().expect("the wait has begun").project();
        let condition = this.condition.into_ref().get_ref();
        run(&mut InQueue { condition, waiter: waiting.waiter, attempt }, waiting.pauses)
    }
}

/// The steps of a wait in one queue.
struct InQueue<'a, C: Condition, A> {
    condition: &'a C,
    waiter: Pin<&'a mut Waiter<'static, C::Ticket>>,
    attempt: A,
}

impl<C: Condition, A> InQueue<'_, C, A> {
    #[inline(always)]
    fn withdraw(&mut self, agree: fn(&C::Ticket) -> bool) -> bool {
        match self.waiter.as_mut().leave_if(agree) {
            Some(Departure::Left(queue, waker)) => {
                self.condition.withdrawn(queue, self.waiter.as_mut().payload());
                drop(waker);
                true
            }
            departure => departure.is_some(),
        }
    }
}

impl<C: Condition, R, A: FnMut(&mut C::Ticket) -> Option<R>> Steps for InQueue<'_, C, A> {
    type Output = R;

    #[inline(always)]
    fn attempt(&mut self) -> Option<R> {
        (self.attempt)(self.waiter.as_mut().payload())
    }

    #[inline(always)]
    fn prelude(&mut self) -> Prelude {
        self.condition.prelude(self.waiter.as_mut().payload())
    }

    #[inline(always)]
    fn outlook(&mut self) -> Outlook {
        self.condition.outlook_before_joining(self.waiter.as_mut().payload())
    }

    #[inline(always)]
    fn defer(&mut self) {
        self.condition.defer();
    }

    #[inline(always)]
    fn has_joined(&self) -> bool {
        self.waiter.has_joined()
    }

    #[inline(always)]
    fn join(&mut self, sleeper: Sleeper<'_>) {
        // Declared before the lock, as a waker is neither cloned nor dropped under it.
        let mut waker = match sleeper {
            Sleeper::Task(waker) => Some(waker.clone()),
            Sleeper::Thread(_) => None,
        };
        let mut queue = self.waiter.lock_queue();
        let Some(end) = self.condition.admit(&mut queue, self.waiter.as_mut().payload()) else {
            return;
        };
        if self.condition.is_settled_by_admit() {
            self.waiter.as_mut().join_unordered(&mut queue, end, waker.take());
        } else {
            self.waiter.as_mut().join(&mut queue, end, waker.take());
        }
        drop(queue);
        self.condition.joined();
    }

    #[inline(always)]
    fn await_turn(&mut self, sleeper: Sleeper<'_>, has_yielded: bool) -> Poll<()> {
        match sleeper {
            Sleeper::Task(waker) if self.waiter.as_mut().poll(waker).is_pending() => {
                return match self.condition.outlook() {
                    Outlook::Blocked => Poll::Pending,
                    // It keeps its place meanwhile, or a task that is polled often would never advance.
                    Outlook::Reserved => give_way(sleeper, &mut Backoff::crowded(), self),
                    Outlook::Open => Poll::Ready(()),
                };
            }
            Sleeper::Thread(deadline) if self.condition.outlook() == Outlook::Blocked => {
                let (waiter, progress) = (self.waiter.as_mut(), &|| self.condition.activity());
                _ = if has_yielded {
                    waiter.sleep(deadline)
                } else {
                    waiter.wait(deadline, progress)
                };
                while !self.withdraw(C::may_leave) {
                    self.waiter.as_mut().wait(Deadline::NEVER, UNKNOWN);
                }
            }
            _ => {}
        }
        Poll::Ready(())
    }

    #[inline(always)]
    fn leave(&mut self) {
        self.withdraw(|_| true);
    }
}

/// A [`Wait`] for a `poll_` method, a stream or a sink, which are `Unpin`. It allocates the first time
/// that it has to wait.
pub struct OwnedWait<C: Condition>(Option<Pin<Box<Wait<C>>>>);

// A waker that panics leaves the waiter either in the queue or served, and both are valid.
impl<C: Condition> UnwindSafe for OwnedWait<C> {}
impl<C: Condition> RefUnwindSafe for OwnedWait<C> {}

impl<C: Condition> OwnedWait<C> {
    #[inline]
    pub const fn new() -> Self {
        Self(None)
    }

    /// See [`Wait::is_idle`].
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.0.as_ref().is_none_or(|wait| wait.is_idle())
    }

    /// The wait, for the condition that the first call made.
    #[inline]
    pub fn get(&mut self, condition: impl FnOnce() -> C) -> Pin<&mut Wait<C>> {
        self.0.get_or_insert_with(|| Box::pin(Wait::new(condition()))).as_mut()
    }

    /// See [`Wait::abandon`].
    #[inline]
    pub fn abandon(&mut self) {
        if let Some(wait) = &mut self.0 {
            wait.as_mut().abandon();
        }
    }
}
