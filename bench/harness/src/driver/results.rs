//! The statistics of a row, and the verdicts on its targets.

use super::process::Failure;
use super::text::quantity;
use crate::protocol::{Entrant, Figure, Goal, Plan, Sample, Unit, Waits};

pub const FIRST_RELEASE: &str = "the first release";

/// The least speed-up that counts as level.
pub const LEVEL: f64 = 0.95;

/// What one group measured.
#[derive(Default)]
pub struct Results {
    pub rows: Vec<Row>,
    pub figures: Vec<Figure>,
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
        let median = values[last / 2].midpoint(values[last - last / 2]);
        Self { low: values[quarter], median, high: values[last - quarter] }
    }
}

/// One contender's runs.
#[derive(Clone, Default)]
pub struct Runs {
    samples: Vec<Sample>,
    waits: Vec<Waits>,
}

impl Runs {
    /// Of a run that was slowed by timing every operation, only the waits are kept.
    pub fn add(&mut self, sample: Sample, timed: bool) {
        self.waits.extend(sample.waits);
        self.samples.extend((!timed).then_some(sample));
    }

    fn summary(&self) -> Summary {
        let values = || self.samples.iter().map(|sample| sample.value);
        Summary {
            median: Spread::of(values()).median,
            worst_run: values().fold(0.0, f64::max),
            slowest_share: Spread::of(self.samples.iter().map(|sample| sample.slowest_share))
                .median,
            waits: (!self.waits.is_empty()).then(|| Waits {
                median: Spread::of(self.waits.iter().map(|waits| waits.median)).median,
                p99: Spread::of(self.waits.iter().map(|waits| waits.p99)).median,
                worst: self.waits.iter().map(|waits| waits.worst).fold(0.0, f64::max),
            }),
        }
    }

    /// These runs' values over `ours`, round by round.
    fn over(&self, ours: &Self) -> Spread {
        let pairs = self.samples.iter().zip(&ours.samples);
        Spread::of(pairs.map(|(theirs, ours)| theirs.value / ours.value))
    }
}

#[derive(Clone, Copy)]
pub struct Summary {
    pub median: f64,
    pub worst_run: f64,
    pub slowest_share: f64,
    pub waits: Option<Waits>,
}

pub struct Contender {
    pub entrant: Entrant,
    pub outcome: Result<Summary, Failure>,
    /// atomkit's speed-up over it, if both finished.
    pub speed_up: Option<Spread>,
}

/// A peer that finished, beside atomkit.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub name: &'a str,
    pub ours: Summary,
    pub theirs: Summary,
    pub speed_up: Spread,
}

pub struct Verdict {
    pub target: String,
    /// `None` if the other side of the comparison was not measured.
    pub met: Option<bool>,
    pub speed_up: Option<f64>,
}

pub struct Row {
    pub plan: Plan,
    /// atomkit is the first. A skipped row has none.
    pub contenders: Vec<Contender>,
}

impl Row {
    pub fn new(plan: Plan, runs: &[Result<Runs, Failure>]) -> Self {
        let ours = runs[0].as_ref().ok();
        let contender = |(entrant, theirs): (&Entrant, &Result<Runs, Failure>)| Contender {
            entrant: entrant.clone(),
            outcome: theirs.as_ref().map(Runs::summary).map_err(|&failure| failure),
            speed_up: theirs.as_ref().ok().zip(ours).map(|(theirs, ours)| theirs.over(ours)),
        };
        let contenders = match plan.skipped {
            Some(_) => Vec::new(),
            None => plan.entrants.iter().zip(runs).map(contender).collect(),
        };
        Self { plan, contenders }
    }

    pub fn ours(&self) -> Option<Summary> {
        self.contenders.first()?.outcome.ok()
    }

    pub fn ours_failed(&self) -> bool {
        self.contenders.first().is_some_and(|ours| ours.outcome.is_err())
    }

    pub fn peers(&self) -> impl Iterator<Item = &Contender> {
        self.contenders.iter().skip(1)
    }

    pub fn compare<'a>(&self, peer: &'a Contender) -> Option<Comparison<'a>> {
        let (name, ours, theirs) = (&peer.entrant.name, self.ours()?, peer.outcome.ok()?);
        Some(Comparison { name, ours, theirs, speed_up: peer.speed_up? })
    }

    /// Of the peers that make the same promises, the one against which atomkit does worst.
    pub fn best(&self) -> Option<Comparison<'_>> {
        let comparable = self.peers().filter(|peer| peer.entrant.comparable);
        comparable
            .filter_map(|peer| self.compare(peer))
            .min_by(|left, right| left.speed_up.median.total_cmp(&right.speed_up.median))
    }

    pub fn verdicts(&self) -> Vec<Verdict> {
        if self.ours_failed() {
            return vec![Verdict {
                target: "atomkit finishes".to_owned(),
                met: Some(false),
                speed_up: None,
            }];
        }
        let Plan { against_best, against_first_release, limit, unit, .. } = self.plan;
        let mut verdicts = Vec::new();
        verdicts.extend(against_best.and_then(|goal| judge(goal, "the best", self.best())));
        for (index, entrant) in self.plan.entrants.iter().enumerate().skip(1) {
            let comparison = self.contenders.get(index).and_then(|peer| self.compare(peer));
            verdicts.extend(judge(entrant.goal, &entrant.name, comparison));
        }
        if !self.plan.entrants.iter().any(|entrant| entrant.name == FIRST_RELEASE) {
            verdicts
                .extend(against_first_release.and_then(|goal| judge(goal, FIRST_RELEASE, None)));
        }
        verdicts.extend(limit.map(|limit| Verdict {
            target: format!("at most {}", quantity(limit, unit)),
            met: self.ours().map(|ours| ours.worst_run <= limit),
            speed_up: None,
        }));
        verdicts
    }

    pub fn missed(&self) -> bool {
        self.verdicts().iter().any(|verdict| verdict.met == Some(false))
    }
}

fn judge(goal: Goal, name: &str, comparison: Option<Comparison<'_>>) -> Option<Verdict> {
    let at_least = |least| comparison.map(|comparison| comparison.speed_up.median >= least);
    let (target, met) = match goal {
        Goal::Shown => return None,
        Goal::Level => (format!("level with {name}"), at_least(LEVEL)),
        Goal::Faster(factor) => (format!("{factor}x {name}"), at_least(factor)),
        Goal::Within(factor) => (format!("within {factor}x of {name}"), at_least(1.0 / factor)),
        Goal::LongerBy(time) => {
            let nanos = time.as_nanos() as f64;
            (
                format!("at most {} more than {name}", quantity(nanos, Unit::Nanoseconds)),
                comparison.map(|both| both.ours.median <= both.theirs.median + nanos),
            )
        }
    };
    Some(Verdict { target, met, speed_up: comparison.map(|both| both.speed_up.median) })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::protocol::Process;

    /// A contender's name, target, whether it is comparable, and its runs. No runs means a hang.
    type PeerEntry<'a> = (&'a str, Goal, bool, &'a [f64]);

    fn verdicts(
        mut plan: Plan,
        ours: &[f64],
        peers: &[PeerEntry<'_>],
    ) -> Vec<(String, Option<bool>)> {
        let mut all_runs = Vec::new();
        for &(name, goal, comparable, values) in
            [("atomkit", Goal::Shown, false, ours)].iter().chain(peers)
        {
            let (name, process) = (name.to_owned(), Process::Shared);
            plan.entrants.push(Entrant { name, goal, comparable, process });
            let mut runs = Runs::default();
            values.iter().for_each(|&value| runs.add(Sample::of(value), false));
            all_runs.push(if values.is_empty() { Err(Failure::Hung) } else { Ok(runs) });
        }
        let verdicts = Row::new(plan, &all_runs).verdicts();
        verdicts.into_iter().map(|verdict| (verdict.target, verdict.met)).collect()
    }

    #[test]
    fn the_best_peer_is_the_fastest_comparable_one_that_finished() {
        let plan = Plan { against_best: Some(Goal::Level), ..Plan::default() };
        let peers: &[PeerEntry<'_>] = &[
            ("slow", Goal::Shown, true, &[30.0]),
            ("fast", Goal::Shown, true, &[10.0]),
            ("weaker", Goal::Shown, false, &[1.0]),
            ("hung", Goal::Shown, true, &[]),
        ];
        for (ours, met) in [(10.4, true), (11.0, false)] {
            let expected = [("level with the best".to_owned(), Some(met))];
            assert_eq!(verdicts(plan.clone(), &[ours], peers), expected);
        }
    }

    #[test]
    fn each_kind_of_goal_can_be_met_and_missed() {
        let longer = Goal::LongerBy(Duration::from_nanos(5));
        for (goal, good, bad) in
            [(Goal::Faster(2.0), 5.0, 5.1), (Goal::Within(1.5), 14.9, 15.1), (longer, 15.0, 15.1)]
        {
            let met = |ours| verdicts(Plan::default(), &[ours], &[("peer", goal, true, &[10.0])]);
            assert_eq!((met(good)[0].1, met(bad)[0].1), (Some(true), Some(false)));
        }
    }

    #[test]
    fn a_limit_applies_to_the_worst_run() {
        let plan = Plan { limit: Some(5.0), ..Plan::default() };
        assert_eq!(verdicts(plan, &[1.0, 6.0, 1.0], &[])[0].1, Some(false));
    }

    #[test]
    fn a_target_without_its_peer_is_not_judged_but_a_hang_of_ours_is_a_miss() {
        let plan = Plan { against_first_release: Some(Goal::Level), ..Plan::default() };
        let unjudged = verdicts(plan.clone(), &[1.0], &[("hung", Goal::Level, true, &[])]);
        assert_eq!(unjudged.iter().map(|verdict| verdict.1).collect::<Vec<_>>(), [None, None]);
        assert_eq!(verdicts(plan, &[], &[])[0].1, Some(false));
    }
}
