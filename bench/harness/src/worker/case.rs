//! How a group describes its cases: the contenders, the conditions and the targets.

use std::time::Duration;

use super::{Run, ask, cores, priority, tell};
use crate::protocol::{Entrant, Figure, Goal, Message, Order, Plan, Process, Sample, Unit};

/// Takes the cases and figures of one group.
pub struct Section(pub(super) ());

impl Section {
    /// Starts a case with atomkit's contender.
    pub fn case<'a>(
        &mut self,
        label: &str,
        threads: usize,
        ours: impl Fn(Run) -> Sample + 'a,
    ) -> Case<'a> {
        let plan = Plan { label: label.to_owned(), threads, ..Plan::default() };
        Case { plan, run: Run::on(threads), code: Vec::new() }.shown("atomkit", ours)
    }

    /// Whether to measure the figures whose labels start with `label`.
    pub fn wants(&self, label: &str) -> bool {
        matches!(ask(&Message::OfferFigures(label.to_owned())), Order::MeasureFigures)
    }

    /// Reports a measurement that has no peer, with its target and whether that was met.
    pub fn figure(&mut self, label: &str, value: String, target: Option<(String, bool)>) {
        tell(&Message::Figure(Figure { label: label.to_owned(), value, target }));
    }
}

type Code<'a> = Box<dyn Fn(Run) -> Sample + 'a>;

/// One row of the results.
#[must_use]
pub struct Case<'a> {
    plan: Plan,
    run: Run,
    code: Vec<Code<'a>>,
}

/// The contenders.
impl<'a> Case<'a> {
    /// Adds a peer that makes the same promises as atomkit. The fastest of them is the best peer.
    pub fn peer(self, name: &str, goal: Goal, code: impl Fn(Run) -> Sample + 'a) -> Self {
        self.enter(name, true, Process::Shared, Box::new(code)).target(name, goal)
    }

    /// Adds a contender that never counts as the best peer, as it promises something else.
    pub fn shown(self, name: &str, code: impl Fn(Run) -> Sample + 'a) -> Self {
        self.enter(name, false, Process::Shared, Box::new(code))
    }

    /// Adds a peer that runs in a process which atomkit's contenders have not touched.
    pub fn separate_peer(self, name: &str, goal: Goal, code: impl Fn(Run) -> Sample + 'a) -> Self {
        self.enter(name, true, Process::Separate, Box::new(code)).target(name, goal)
    }

    fn enter(mut self, name: &str, comparable: bool, process: Process, code: Code<'a>) -> Self {
        self.plan.entrants.push(Entrant { comparable, ..Entrant::new(name, process) });
        self.code.push(code);
        self
    }

    fn entrant(&mut self, name: &str) -> &mut Entrant {
        let entrant = self.plan.entrants.iter_mut().find(|entrant| entrant.name == name);
        entrant.unwrap_or_else(|| panic!("{name} is not in this case"))
    }

    /// Says that a contender which was added before pays for tokio's cooperative budget. It is then
    /// compared with a build of atomkit that has the feature `tokio`, and the others are not.
    pub fn has_budget(mut self, name: &str) -> Self {
        self.entrant(name).has_budget = true;
        self
    }

    /// Has the terminal give the ratio to a contender that was added before, best or not.
    pub fn highlight(mut self, name: &str) -> Self {
        self.entrant(name).highlighted = true;
        self
    }
}

/// The targets.
impl Case<'_> {
    /// Sets the target against a contender that was added before.
    pub fn target(mut self, name: &str, goal: Goal) -> Self {
        if !matches!(goal, Goal::Shown) {
            self.entrant(name).goal = goal;
        }
        self
    }

    pub fn against_best(mut self, goal: Goal) -> Self {
        self.plan.against_best = Some(goal);
        self
    }

    /// Judges the targets only in near rounds, and adds a lower one for far rounds.
    pub fn for_near_cores(mut self) -> Self {
        self.plan.for_near_cores = true;
        self
    }

    /// Sets a limit on atomkit's worst run, in the case's unit.
    pub fn at_most(mut self, limit: f64) -> Self {
        self.plan.limit = Some(limit);
        self
    }
}

/// The conditions.
impl Case<'_> {
    pub fn on_cores(mut self, cores: usize) -> Self {
        self.run.cores = cores;
        self
    }

    /// Lets the system place the threads, as it does in most programs.
    pub fn unpinned(mut self) -> Self {
        self.run.pinned = false;
        self
    }

    pub fn lasting(mut self, length: Duration) -> Self {
        self.run.length = Some(length);
        self
    }

    /// Puts an unrelated busy thread on every core.
    pub fn loaded(mut self) -> Self {
        self.run.loaded = true;
        self
    }

    /// For operations that can take microseconds, so that a run still ends on time.
    pub fn slow(mut self) -> Self {
        self.run.batch = 8;
        self
    }

    /// Adds runs that time every operation, for the 99th percentile and the worst wait.
    pub fn with_waits(mut self) -> Self {
        self.plan.with_waits = self.run.threads > 1;
        self
    }

    /// For contenders that call [`Run::real_time`]. The case is skipped where they cannot.
    pub fn real_time(mut self) -> Self {
        let too_few = (cores() < 2).then_some("it needs two cores");
        self.plan.skipped = too_few.or_else(priority::obstacle).map(str::to_owned);
        self
    }

    /// For contenders that call [`Run::tasks`].
    pub fn of_tasks(mut self) -> Self {
        self.plan.of_tasks = true;
        self
    }

    /// For contenders that count bytes, which one round settles.
    pub fn in_bytes(mut self) -> Self {
        self.plan.unit = Unit::Bytes;
        self.most_rounds(1)
    }

    /// For contenders that call [`Sample::cpu_time`]. The case is skipped where they cannot.
    pub fn of_usage(mut self) -> Self {
        if !cfg!(target_os = "linux") {
            self.plan.skipped = Some("a thread's usage is read only on Linux".to_owned());
        }
        self
    }

    /// For contenders that call [`Sample::switches`].
    pub fn in_switches(mut self) -> Self {
        self.plan.unit = Unit::Switches;
        self.of_usage()
    }

    pub fn most_rounds(mut self, rounds: usize) -> Self {
        self.plan.most_rounds = Some(rounds);
        self
    }

    /// Offers the case to the driver, and runs the contenders that it asks for.
    pub fn measure(mut self) {
        self.plan.spans_cores = self.run.threads.min(self.run.cores) > 1;
        let mut order = ask(&Message::Case(self.plan));
        while let Order::Run { entrant, timed } = order {
            order = ask(&Message::Sample(self.code[entrant](Run { timed, ..self.run })));
        }
    }
}
