//! What the tests need to know about one way to wait.

use core::pin::Pin;
use std::boxed::Box;
use std::sync::Arc;

use super::actors::{Task, poll_once};

/// Who gets what an opening of the gate makes available. Every rule applies unless it says otherwise.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Sharing {
    /// One waiter is woken, and a running caller may get there first.
    Overtaking,
    /// The same, for a lock that only threads wait for. Its sleepers are woken one after another, so
    /// under rule 1 the turn of a stalled thread holds up those behind it. It holds up running threads
    /// only if its patience has run out, as the lock is then handed to it.
    Relayed,
    /// It is given to the first waiter. Nobody overtakes, and the next opening is for the next waiter.
    Given,
    /// The same, but the opening finishes the waiter's operation, which leaves nothing to pass on.
    Finished,
    /// The queue promises its order, and so is exempt from rules 1 and 3.
    Strict,
    /// Every waiter passes, so nobody is overtaken.
    Everyone,
    /// The same, but they are moved to a mutex's sleepers, where they are [`Relayed`](Self::Relayed). So
    /// under rule 1 a thread that stalls once it is woken holds up the rest.
    EveryoneInTurn,
    /// There is only ever one waiter, so rules 1, 3 and 4 have nobody to protect.
    Alone,
    /// It is always open. Only rule 2 and the budget apply.
    Open,
}

pub type Passage = Pin<Box<dyn Future<Output = ()> + Send>>;
type Action<R> = Arc<dyn Fn() -> R + Send + Sync>;

/// Something to wait for, which starts closed.
#[derive(Clone)]
pub struct Gate {
    pub sharing: Sharing,
    /// Whether its futures call a `poll_` method, which can be given up without notice.
    pub is_polled: bool,
    open: Action<bool>,
    future: Option<Action<Passage>>,
    block: Option<Action<()>>,
    attempt: Option<Action<bool>>,
    /// For a channel's senders: a send without a permit, which takes no lock to link a block.
    pub plain_send: Option<Action<bool>>,
}

impl Gate {
    /// Makes one value, slot or turn available. Returns `false` if there can be no more at once.
    pub fn open(&self) -> bool {
        (self.open)()
    }

    pub fn serves_tasks(&self) -> bool {
        self.future.is_some()
    }

    pub fn serves_threads(&self) -> bool {
        self.block.is_some()
    }

    pub fn future(&self) -> Passage {
        self.future.as_ref().expect("tasks can wait here")()
    }

    /// A task that waits at the closed gate.
    #[track_caller]
    pub fn waiting_task(&self) -> Task {
        let mut task = Task::new(self.future());
        assert!(!task.run(), "the gate is open");
        task
    }

    /// What a thread calls to pass.
    pub fn blocking(&self) -> impl FnOnce() + Send + use<> {
        let block = self.block.clone().expect("threads can wait here");
        move || block()
    }

    /// Whether a newcomer passes at its first attempt.
    pub fn overtake(&self) -> bool {
        self.attempt.as_ref().map_or_else(|| poll_once(self.future()), |attempt| attempt())
    }
}

/// Makes a gate from functions of some shared state.
pub struct Builder<S>(Arc<S>, Gate);

pub fn gate<S: Send + Sync + 'static>(
    sharing: Sharing,
    state: S,
    open: fn(&S) -> bool,
) -> Builder<S> {
    let state = Arc::new(state);
    let theirs = state.clone();
    let open = Arc::new(move || open(&theirs));
    Builder(
        state,
        Gate {
            sharing,
            is_polled: false,
            open,
            future: None,
            block: None,
            attempt: None,
            plain_send: None,
        },
    )
}

impl<S: Send + Sync + 'static> Builder<S> {
    pub fn awaits<F: Future + Send + 'static>(mut self, pass: fn(Arc<S>) -> F) -> Self {
        let state = self.0.clone();
        self.1.future = Some(Arc::new(move || {
            let future = pass(state.clone());
            Box::pin(async { drop(future.await) })
        }));
        self
    }

    /// Like [`awaits`](Self::awaits), for a future that calls a `poll_` method.
    pub fn polls<F: Future + Send + 'static>(mut self, pass: fn(Arc<S>) -> F) -> Self {
        self.1.is_polled = true;
        self.awaits(pass)
    }

    pub fn blocks<R: 'static>(mut self, pass: fn(&S) -> R) -> Self {
        let state = self.0.clone();
        self.1.block = Some(Arc::new(move || drop(pass(&state))));
        self
    }

    pub fn beside(mut self, plain_send: fn(&S) -> bool) -> Self {
        let state = self.0.clone();
        self.1.plain_send = Some(Arc::new(move || plain_send(&state)));
        self
    }

    /// How a newcomer overtakes, if there is no future to do it with.
    pub fn tries(mut self, pass: fn(&S) -> bool) -> Self {
        let state = self.0.clone();
        self.1.attempt = Some(Arc::new(move || pass(&state)));
        self
    }
}

impl<S> From<Builder<S>> for Gate {
    fn from(builder: Builder<S>) -> Self {
        builder.1
    }
}
