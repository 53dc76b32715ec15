//! A case: contenders that take turns, and the ratios between them.

use std::time::Duration;

use super::{Run, Sample};

/// How atomkit must compare with a peer.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Shown for orientation.
    Shown,
    /// No slower, allowing 5% for noise.
    Level,
    Faster(f64),
    /// Slower by no more than this factor.
    Within(f64),
}

impl Goal {
    /// The least acceptable speed-up.
    pub fn ratio(self) -> Option<f64> {
        match self {
            Self::Shown => None,
            Self::Level => Some(0.95),
            Self::Faster(factor) => Some(factor),
            Self::Within(factor) => Some(1.0 / factor),
        }
    }

    /// This goal if `applies`, and none otherwise.
    pub fn when(self, applies: bool) -> Self {
        if applies { self } else { Self::Shown }
    }
}

/// A median and the quartiles around it.
#[derive(Clone, Copy)]
pub struct Spread {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<_> = values.collect();
        values.sort_by(f64::total_cmp);
        let (last, quarter) = (values.len() - 1, values.len() / 4);
        Self { low: values[quarter], median: values[last / 2], high: values[last - quarter] }
    }
}

pub struct Fairness {
    pub slowest_share: f64,
    pub longest: Duration,
}

pub struct Contender {
    pub name: &'static str,
    pub goal: Goal,
    pub nanos: f64,
    /// Its time divided by atomkit's, round by round.
    pub speed_up: Spread,
    pub fairness: Option<Fairness>,
}

pub struct Row {
    pub label: String,
    pub threads: usize,
    pub ours: Contender,
    pub peers: Vec<Contender>,
}

/// A measurement that is no race, such as memory.
pub struct Figure {
    pub label: String,
    pub value: String,
    /// The target, and whether it was met.
    pub target: Option<(String, bool)>,
}

/// The results of one group.
pub struct Section {
    filter: String,
    rounds: usize,
    pub rows: Vec<Row>,
    pub figures: Vec<Figure>,
}

impl Section {
    pub fn new(filter: &str, rounds: usize) -> Self {
        Self { filter: filter.to_owned(), rounds, rows: Vec::new(), figures: Vec::new() }
    }

    pub fn wants(&self, label: &str) -> bool {
        label.contains(&self.filter)
    }

    /// Starts a case with atomkit's contender.
    pub fn case<'a>(
        &'a mut self,
        label: &str,
        threads: usize,
        ours: impl Fn(Run) -> Sample + 'a,
    ) -> Case<'a> {
        let run = Run::on(threads);
        Case { section: self, label: label.to_owned(), run, fairness: false, entrants: Vec::new() }
            .peer("atomkit", Goal::Shown, ours)
    }

    pub fn figure(&mut self, label: &str, value: String, target: Option<(String, bool)>) {
        self.figures.push(Figure { label: label.to_owned(), value, target });
    }
}

type Entrant<'a> = (&'static str, Goal, Box<dyn Fn(Run) -> Sample + 'a>);

#[must_use]
pub struct Case<'a> {
    section: &'a mut Section,
    label: String,
    run: Run,
    fairness: bool,
    entrants: Vec<Entrant<'a>>,
}

impl<'a> Case<'a> {
    pub fn peer(
        mut self,
        name: &'static str,
        goal: Goal,
        contender: impl Fn(Run) -> Sample + 'a,
    ) -> Self {
        self.entrants.push((name, goal, Box::new(contender)));
        self
    }

    pub fn on_cores(mut self, cores: usize) -> Self {
        self.run.cores = cores;
        self
    }

    pub fn with_fairness(mut self) -> Self {
        self.fairness = self.run.threads > 1;
        self
    }

    pub fn measure(self) {
        if !self.section.wants(&self.label) {
            return;
        }
        let samples = self.take_turns(self.run, self.section.rounds);
        let timed =
            self.take_turns(Run { timed: true, ..self.run }, if self.fairness { 3 } else { 0 });

        let mut contenders = self.entrants.iter().enumerate().map(|(index, &(name, goal, _))| {
            let median = |samples: &[Sample], of: fn(&Sample) -> f64| {
                Spread::of(samples.iter().map(of)).median
            };
            Contender {
                name,
                goal,
                nanos: median(&samples[index], |sample| sample.nanos),
                speed_up: Spread::of(
                    samples[index]
                        .iter()
                        .zip(&samples[0])
                        .map(|(theirs, ours)| theirs.nanos / ours.nanos),
                ),
                fairness: self.fairness.then(|| Fairness {
                    slowest_share: median(&samples[index], |sample| sample.slowest_share),
                    longest: Duration::from_secs_f64(median(&timed[index], |sample| {
                        sample.longest.as_secs_f64()
                    })),
                }),
            }
        });
        let (ours, peers) = (contenders.next().expect("atomkit is first"), contenders.collect());
        self.section.rows.push(Row { label: self.label, threads: self.run.threads, ours, peers });
    }

    /// Each round runs every entrant once, and starts with a different one.
    fn take_turns(&self, run: Run, rounds: usize) -> Vec<Vec<Sample>> {
        let mut samples = vec![Vec::new(); self.entrants.len()];
        for round in 0..rounds {
            for turn in 0..self.entrants.len() {
                let index = (round + turn) % self.entrants.len();
                samples[index].push(self.entrants[index].2(run));
            }
        }
        samples
    }
}
