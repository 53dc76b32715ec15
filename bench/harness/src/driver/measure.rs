//! Goes through one group's cases, and gives each contender its turns.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::distance::{self, Distance};
use super::process::{Failure, Worker};
use super::results::{Results, Rounds, Row, Runs, WITH_BUDGET};
use super::{Group, is_wanted, terminal};
use crate::protocol::{Entrant, Message, Order, Plan, Process, Sample};

/// The rounds in which every operation is timed, in cases that ask for that.
const TIMED_ROUNDS: usize = 2;

pub struct Setup<'a> {
    pub group: &'a Group,
    /// A case is measured if its title contains one of these.
    pub cases: &'a [&'a str],
    /// The group's program, for each process that it was built for.
    pub programs: HashMap<Process, &'a PathBuf>,
    /// What the user called the commit of `Process::OtherCommit`.
    pub other_commit: Option<&'a str>,
    pub steps_per_nano: f64,
    /// The nanoseconds of the slowest transfer of a cache line that counts as near.
    pub near_limit: f64,
    pub rounds: usize,
    pub timeout: Duration,
}

impl Setup<'_> {
    fn wants(&self, title: &str) -> bool {
        is_wanted(self.cases, title)
    }

    /// Each group has processes of its own, so that none inherits another's heap or thread state.
    fn start(&self, process: Process) -> Result<Worker> {
        let program = self
            .programs
            .get(&process)
            .context("a case needs a build that its group does not ask for")?;
        let mut command = Command::new(program);
        command.args([self.group.name, &self.steps_per_nano.to_string()]);
        Worker::start(command.envs(self.group.environment.iter().copied()))
    }

    /// Enters atomkit's contender once more for each other build that the case is to meet.
    fn enter_other_builds(&self, plan: &mut Plan) {
        let is_built = |process| self.programs.contains_key(&process);
        if plan.entrants.iter().any(|entrant| entrant.has_budget) {
            plan.entrants.push(Entrant::new(WITH_BUDGET, Process::WithBudget));
        }
        if let Some(name) = self.other_commit.filter(|_| is_built(Process::OtherCommit)) {
            let entrant = Entrant::new(name, Process::OtherCommit);
            plan.entrants.push(Entrant { highlighted: true, ..entrant });
        }
    }
}

/// The running workers, each with the title of the case that it is at.
struct Workers<'a> {
    setup: &'a Setup<'a>,
    running: HashMap<Process, (Worker, String)>,
}

impl Workers<'_> {
    /// Returns the worker once it is at this case, starting it and skipping cases as needed.
    fn at(&mut self, process: Process, title: &str) -> Result<&mut Worker> {
        let (mut worker, mut position) = match self.running.remove(&process) {
            Some(running) => running,
            None => (self.setup.start(process)?, String::new()),
        };
        let mut awaits_order = !position.is_empty();
        while position != title {
            if awaits_order {
                worker.order(&Order::Next)?;
            }
            awaits_order = true;
            match worker.listen(self.setup.timeout)? {
                Message::Case(plan) => position = plan.title(),
                Message::OfferFigures(_) => {}
                Message::Figure(_) => awaits_order = false,
                Message::Sample(_) | Message::Finished => bail!("a worker lacks `{title}`"),
            }
        }
        Ok(&mut self.running.entry(process).insert_entry((worker, position)).into_mut().0)
    }

    /// Runs one contender once. If that fails, its worker is ended, to be replaced when needed.
    fn run(&mut self, plan: &Plan, index: usize, timed: bool) -> Result<Result<Sample, Failure>> {
        let (process, timeout) = (plan.entrants[index].process, self.setup.timeout);
        let entrant = if process.is_another_build() { 0 } else { index };
        let worker = self.at(process, &plan.title())?;
        match worker.order(&Order::Run { entrant, timed }).and_then(|()| worker.listen(timeout)) {
            Ok(Message::Sample(sample)) => Ok(Ok(sample)),
            Ok(_) => bail!("a worker did not answer with a sample"),
            Err(failure) => {
                self.running.remove(&process);
                Ok(Err(failure))
            }
        }
    }

    /// Each round runs every contender once, and starts with a different one. The distance
    /// between the cores is probed before and after it.
    fn measure(&mut self, mut plan: Plan) -> Result<Row> {
        self.setup.enter_other_builds(&mut plan);
        let rounds = self.setup.rounds.min(plan.most_rounds.unwrap_or(usize::MAX));
        let timed_rounds = if plan.with_waits { TIMED_ROUNDS.min(rounds.div_ceil(3)) } else { 0 };
        let all_rounds = if plan.skipped.is_some() { 0 } else { rounds + timed_rounds };

        let mut runs = vec![Ok(Runs::default()); plan.entrants.len()];
        let mut distances = Rounds::default();
        for round in 0..all_rounds {
            let before = (plan.spans_cores && round < rounds).then(distance::probe);
            for turn in 0..runs.len() {
                let (index, timed) = ((round + turn) % runs.len(), round >= rounds);
                let Ok(so_far) = &mut runs[index] else { continue };
                match self.run(&plan, index, timed)? {
                    Ok(sample) => so_far.add(sample, timed),
                    Err(failure) => runs[index] = Err(failure),
                }
            }
            distances.0.extend(before.map(|before| {
                Distance::of_round([before, distance::probe()], self.setup.near_limit)
            }));
        }
        Ok(Row::new(plan, distances, &runs))
    }
}

/// Measures the group, and prints a line for each row as soon as it is known.
pub fn group(setup: &Setup<'_>) -> Result<Results> {
    let mut workers = Workers { setup, running: HashMap::new() };
    let (mut results, mut worker) = (Results::default(), setup.start(Process::Shared)?);
    loop {
        // One message can stand for a whole series of runs here.
        match worker.listen(setup.timeout * 6)? {
            Message::Case(plan) if setup.wants(&plan.title()) => {
                let title = plan.title();
                workers.running.insert(Process::Shared, (worker, title.clone()));
                let row = workers.measure(plan)?;
                println!("{}", terminal::row_lines(&row));
                results.rows.push(row);
                let failures = results.rows.iter().filter(|row| row.ours_failed()).count();
                ensure!(failures < 2, "atomkit did not finish twice, so the group was given up");
                workers.at(Process::Shared, &title)?;
                worker = workers.running.remove(&Process::Shared).expect("it was just started").0;
                worker.order(&Order::Next)?;
            }
            Message::OfferFigures(label) if setup.wants(&label) => {
                worker.order(&Order::MeasureFigures)?;
            }
            Message::Case(_) | Message::OfferFigures(_) => worker.order(&Order::Next)?,
            Message::Figure(figure) if setup.wants(&figure.label) => {
                println!("{}", terminal::figure_line(&figure));
                results.figures.push(figure);
            }
            Message::Figure(_) => {}
            Message::Sample(_) => bail!("a worker sent a sample unasked"),
            Message::Finished => return Ok(results),
        }
    }
}
