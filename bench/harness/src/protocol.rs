//! What the driver and a worker say to each other, as one line of JSON for each message.
//!
//! A worker goes through the cases of one group in a fixed order. It offers each, and answers every
//! `Order::Run` with a sample until the driver orders the next case.

use std::io::{self, Write};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// How atomkit must compare with a peer.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Goal {
    /// There is no target.
    Shown,
    /// No slower, allowing 5% for noise.
    Level,
    Faster(f64),
    /// Slower by no more than this factor.
    Within(f64),
    /// Slower by no more than this time.
    LongerBy(Duration),
}

impl Goal {
    /// This goal if `applies`, and none otherwise.
    pub fn when(self, applies: bool) -> Self {
        if applies { self } else { Self::Shown }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Unit {
    #[default]
    Nanoseconds,
    Bytes,
    /// Context switches.
    Switches,
}

/// The process that a contender runs in.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Process {
    Shared,
    /// One that atomkit's contenders never run in.
    Separate,
    /// The same program, built against the commit that `--against` names.
    OtherCommit,
    /// The same program, built with atomkit's feature `tokio`.
    WithBudget,
}

impl Process {
    /// Whether it runs atomkit's own contender, from another build.
    pub fn is_another_build(self) -> bool {
        !matches!(self, Self::Shared | Self::Separate)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Entrant {
    pub name: String,
    pub goal: Goal,
    /// Whether it makes the same promises as atomkit, and so can be the row's best peer.
    pub comparable: bool,
    pub process: Process,
    /// Whether it pays for tokio's cooperative budget, and so meets the atomkit that does too.
    pub has_budget: bool,
    /// Whether the terminal gives the ratio to it even when it is not the best peer.
    pub highlighted: bool,
}

impl Entrant {
    /// One that has no target and cannot be the best peer.
    pub fn new(name: &str, process: Process) -> Self {
        Self {
            name: name.to_owned(),
            goal: Goal::Shown,
            comparable: false,
            process,
            has_budget: false,
            highlighted: false,
        }
    }
}

/// Everything about a case but its code.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Plan {
    pub label: String,
    pub threads: usize,
    /// Whether the threads are really tasks.
    pub of_tasks: bool,
    /// Whether it uses several cores, so that the distance between them matters.
    pub spans_cores: bool,
    pub unit: Unit,
    /// atomkit is the first.
    pub entrants: Vec<Entrant>,
    pub against_best: Option<Goal>,
    /// Whether the targets are for near cores only, and far ones have a lower target of their own.
    pub for_near_cores: bool,
    /// A limit on atomkit's worst run.
    pub limit: Option<f64>,
    pub most_rounds: Option<usize>,
    /// Whether further runs time every operation.
    pub with_waits: bool,
    /// Why the case cannot run here.
    pub skipped: Option<String>,
}

impl Plan {
    /// The label and the number of threads, which together identify the case within its group.
    pub fn title(&self) -> String {
        match (self.threads, self.of_tasks) {
            (1, false) => self.label.clone(),
            (1, true) => format!("{}, 1 task", self.label),
            (threads, false) => format!("{}, {threads} threads", self.label),
            (tasks, true) => format!("{}, {tasks} tasks", self.label),
        }
    }
}

/// The times of single operations, in nanoseconds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Waits {
    pub median: f64,
    pub p99: f64,
    pub worst: f64,
}

/// What threads cost the machine.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Usage {
    /// CPU time in nanoseconds, in the program and in the kernel.
    pub cpu: f64,
    /// Context switches, voluntary or not.
    pub switches: f64,
}

/// What one run measured.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sample {
    /// The figure that is compared, in the case's unit. Lower is better.
    pub value: f64,
    pub operations: u64,
    /// The slowest measured thread's operations, as a share of the average.
    pub(crate) slowest_share: f64,
    pub(crate) waits: Option<Waits>,
    /// For each operation, where the system reports it.
    pub(crate) usage: Option<Usage>,
}

impl Sample {
    /// A figure that the contender measured by itself.
    pub fn of(value: f64) -> Self {
        Self { value, operations: 1, slowest_share: 1.0, waits: None, usage: None }
    }

    /// Compares the median of the timed operations instead of the throughput.
    pub fn median_wait(self) -> Self {
        Self { value: self.waits.expect("operations were timed").median, ..self }
    }

    /// Compares the longest of the timed operations instead of the throughput.
    pub fn worst_wait(self) -> Self {
        Self { value: self.waits.expect("operations were timed").worst, ..self }
    }

    /// Compares the CPU time of an operation. The case must call `Case::of_usage`.
    pub fn cpu_time(self) -> Self {
        Self { value: self.usage.expect("the system reports usage").cpu, ..self }
    }

    /// Compares the context switches of an operation. The case must call `Case::in_switches`.
    pub fn switches(self) -> Self {
        Self { value: self.usage.expect("the system reports usage").switches, ..self }
    }
}

/// A measurement that is taken once and has no peer.
#[derive(Serialize, Deserialize)]
pub struct Figure {
    pub label: String,
    pub value: String,
    /// The target, and whether it was met.
    pub target: Option<(String, bool)>,
}

#[derive(Serialize, Deserialize)]
pub enum Message {
    Case(Plan),
    Sample(Sample),
    /// Asks whether to measure the figures with this label.
    OfferFigures(String),
    Figure(Figure),
    Finished,
}

#[derive(Serialize, Deserialize)]
pub enum Order {
    Run { entrant: usize, timed: bool },
    MeasureFigures,
    Next,
}

pub fn send(mut pipe: impl Write, message: &impl Serialize) -> io::Result<()> {
    pipe.write_all((serde_json::to_string(message)? + "\n").as_bytes())
}
