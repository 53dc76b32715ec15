//! The statistics of a row, and the verdicts on its targets.

use serde::{Deserialize, Serialize};

use super::distance::Distance;
use super::process::Failure;
use super::text::quantity;
use crate::protocol::{Entrant, Figure, Goal, Plan, Process, Sample, Unit, Usage, Waits};

pub const WITH_BUDGET: &str = "atomkit with `tokio`";

/// The least speed-up that counts as level.
pub const LEVEL: f64 = 0.95;

/// The least speed-up over the best peer in far rounds, for a row whose targets are for near ones.
const WHEN_FAR: f64 = 0.8;

/// What one group measured.
#[derive(Default)]
pub struct Results {
    pub rows: Vec<Row>,
    pub figures: Vec<Figure>,
}

/// A median and the quartiles around it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Spread {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Spread {
    pub fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<_> = values.collect();
        values.sort_by(f64::total_cmp);
        let (last, quarter) = (values.len().checked_sub(1)?, values.len() / 4);
        let median = values[last / 2].midpoint(values[last - last / 2]);
        Some(Self { low: values[quarter], median, high: values[last - quarter] })
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    Spread::of(values).map(|spread| spread.median)
}

/// The distance between the cores in each round. It is empty for a row on one core.
#[derive(Clone, Default)]
pub struct Rounds(pub Vec<Distance>);

impl Rounds {
    pub fn count(&self, distance: Distance) -> usize {
        self.0.iter().filter(|&&round| round == distance).count()
    }

    /// The kind of round that the row's figures come from, or `None` if they come from all.
    pub fn basis(&self) -> Option<Distance> {
        Distance::ALL.into_iter().find(|&distance| self.count(distance) > 0)
    }

    fn samples<'a>(
        &'a self,
        runs: &'a Runs,
        distance: Option<Distance>,
    ) -> impl Iterator<Item = &'a Sample> {
        let is_wanted = move |round| distance.is_none_or(|distance| self.0[round] == distance);
        let samples = runs.samples.iter().enumerate();
        samples.filter_map(move |(round, sample)| is_wanted(round).then_some(sample))
    }

    /// Their values over ours, round by round.
    fn speed_up(&self, ours: &Runs, theirs: &Runs, distance: Option<Distance>) -> Option<Spread> {
        let pairs = self.samples(theirs, distance).zip(self.samples(ours, distance));
        Spread::of(pairs.map(|(theirs, ours)| theirs.value / ours.value))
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

    /// The worst run and the waits come from every round, so that no bad one is hidden.
    fn summary(&self, rounds: &Rounds, distance: Option<Distance>) -> Summary {
        let typical = |figure: fn(&Sample) -> Option<f64>| {
            median(rounds.samples(self, distance).filter_map(figure))
        };
        let cpu = typical(|sample| Some(sample.usage?.cpu));
        let switches = typical(|sample| Some(sample.usage?.switches));
        let waits = |figure: fn(&Waits) -> f64| self.waits.iter().map(figure);
        let typical_waits =
            median(waits(|waits| waits.median)).zip(median(waits(|waits| waits.p99)));
        Summary {
            median: typical(|sample| Some(sample.value)).expect("there was a round"),
            worst_run: self.samples.iter().map(|sample| sample.value).fold(0.0, f64::max),
            slowest_share: typical(|sample| Some(sample.slowest_share)).expect("there was a round"),
            waits: typical_waits.map(|(median, p99)| Waits {
                median,
                p99,
                worst: waits(|waits| waits.worst).fold(0.0, f64::max),
            }),
            usage: cpu.zip(switches).map(|(cpu, switches)| Usage { cpu, switches }),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Summary {
    pub median: f64,
    pub worst_run: f64,
    pub slowest_share: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waits: Option<Waits>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

pub struct Contender {
    pub entrant: Entrant,
    pub outcome: Result<Summary, Failure>,
    /// atomkit's speed-up over it, if both finished.
    pub speed_up: Option<Spread>,
    /// The same in far rounds, if there were both near and far ones.
    pub far_speed_up: Option<f64>,
    /// Its own figures in far rounds, if there were both near and far ones.
    pub far: Option<Summary>,
}

/// A peer that finished, beside atomkit.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub name: &'a str,
    pub ours: Summary,
    pub theirs: Summary,
    pub speed_up: Spread,
    pub far_speed_up: Option<f64>,
}

pub struct Verdict {
    pub target: String,
    /// `None` if the other side of the comparison was not measured.
    pub met: Option<bool>,
    pub speed_up: Option<f64>,
}

pub struct Row {
    pub plan: Plan,
    pub rounds: Rounds,
    /// atomkit is the first. A skipped row has none.
    pub contenders: Vec<Contender>,
}

/// The index of the build of atomkit that `peer` is compared with.
fn opponent(plan: &Plan, peer: &Entrant) -> usize {
    let with_budget = |entrant: &Entrant| entrant.process == Process::WithBudget;
    match peer.has_budget {
        true => plan.entrants.iter().position(with_budget).expect("that build has entered"),
        false => 0,
    }
}

impl Row {
    pub fn new(plan: Plan, rounds: Rounds, runs: &[Result<Runs, Failure>]) -> Self {
        let contender = |(entrant, theirs): (&Entrant, &Result<Runs, Failure>)| {
            let speed_up = |distance| {
                let ours = runs[opponent(&plan, entrant)].as_ref().ok()?;
                rounds.speed_up(ours, theirs.as_ref().ok()?, distance)
            };
            let has_near = rounds.basis() == Some(Distance::Near);
            let far = has_near.then(|| speed_up(Some(Distance::Far))).flatten();
            let has_both = has_near && rounds.count(Distance::Far) > 0;
            let finished = theirs.as_ref().ok().filter(|_| has_both);
            Contender {
                entrant: entrant.clone(),
                outcome: theirs
                    .as_ref()
                    .map(|runs| runs.summary(&rounds, rounds.basis()))
                    .map_err(|&why| why),
                speed_up: speed_up(rounds.basis()),
                far_speed_up: far.map(|spread| spread.median),
                far: finished.map(|runs| runs.summary(&rounds, Some(Distance::Far))),
            }
        };
        let contenders = match plan.skipped {
            Some(_) => Vec::new(),
            None => plan.entrants.iter().zip(runs).map(contender).collect(),
        };
        Self { plan, rounds, contenders }
    }

    pub fn ours(&self) -> Option<Summary> {
        self.contenders.first()?.outcome.ok()
    }

    /// The contender in this process, which is one of another build.
    pub fn built_as(&self, process: Process) -> Option<&Contender> {
        self.contenders.iter().find(|contender| contender.entrant.process == process)
    }

    pub fn ours_failed(&self) -> bool {
        let mut ours =
            self.contenders.first().into_iter().chain(self.built_as(Process::WithBudget));
        ours.any(|ours| ours.outcome.is_err())
    }

    /// The contenders other than today's atomkit.
    pub fn peers(&self) -> impl Iterator<Item = &Contender> {
        self.contenders.iter().skip(1).filter(|peer| peer.entrant.process != Process::WithBudget)
    }

    pub fn compare<'a>(&self, peer: &'a Contender) -> Option<Comparison<'a>> {
        Some(Comparison {
            name: &peer.entrant.name,
            ours: self.contenders[opponent(&self.plan, &peer.entrant)].outcome.ok()?,
            theirs: peer.outcome.ok()?,
            speed_up: peer.speed_up?,
            far_speed_up: peer.far_speed_up,
        })
    }

    fn comparable(&self) -> impl Iterator<Item = Comparison<'_>> {
        self.peers().filter(|peer| peer.entrant.comparable).filter_map(|peer| self.compare(peer))
    }

    /// Of the peers that make the same promises, the one against which atomkit does worst.
    pub fn best(&self) -> Option<Comparison<'_>> {
        self.comparable()
            .min_by(|left, right| left.speed_up.median.total_cmp(&right.speed_up.median))
    }

    /// The best peer of the far rounds and the speed-up over it, if there were near rounds too.
    pub fn best_when_far(&self) -> Option<(&str, f64)> {
        let ratios = self.comparable().filter_map(|peer| Some((peer.name, peer.far_speed_up?)));
        ratios.min_by(|left, right| left.1.total_cmp(&right.1))
    }

    /// The speed-up over the best peer in rounds of one kind. A row on one core counts as near, and
    /// mixed rounds count only in a row that had no others.
    pub fn speed_up_when(&self, distance: Distance) -> Option<f64> {
        match (self.rounds.basis().unwrap_or(Distance::Near), distance) {
            (basis, _) if basis == distance => Some(self.best()?.speed_up.median),
            (Distance::Near, Distance::Far) => Some(self.best_when_far()?.1),
            _ => None,
        }
    }

    /// The best peer, or else the first contender that is shown for orientation.
    pub fn headline(&self) -> Option<Comparison<'_>> {
        let shown = self.peers().filter(|peer| peer.entrant.process != Process::OtherCommit);
        self.best().or_else(|| shown.filter_map(|peer| self.compare(peer)).next())
    }

    /// The title, which says so if the figures had to come from rounds that were not near.
    pub fn marked_title(&self) -> String {
        match self.rounds.basis() {
            None | Some(Distance::Near) => self.plan.title(),
            Some(distance) => format!("{} ({distance})", self.plan.title()),
        }
    }

    pub fn verdicts(&self) -> Vec<Verdict> {
        if self.ours_failed() {
            return vec![Verdict {
                target: "atomkit finishes".to_owned(),
                met: Some(false),
                speed_up: None,
            }];
        }
        let Plan { against_best, limit, unit, .. } = self.plan;
        let mut verdicts = Vec::new();
        verdicts.extend(against_best.and_then(|goal| judge(goal, "the best", self.best())));
        for (index, entrant) in self.plan.entrants.iter().enumerate().skip(1) {
            let comparison = self.contenders.get(index).and_then(|peer| self.compare(peer));
            verdicts.extend(judge(entrant.goal, &entrant.name, comparison));
        }
        if self.plan.for_near_cores {
            if self.rounds.basis().is_some_and(|basis| basis != Distance::Near) {
                verdicts.iter_mut().for_each(|verdict| verdict.met = None);
            }
            verdicts.extend(self.far_verdict());
        }
        verdicts.extend(limit.map(|limit| Verdict {
            target: format!("at most {}", quantity(limit, unit)),
            met: self.ours().map(|ours| ours.worst_run <= limit),
            speed_up: None,
        }));
        verdicts
    }

    /// There is none unless some rounds were far.
    fn far_verdict(&self) -> Option<Verdict> {
        let speed_up = self.speed_up_when(Distance::Far)?;
        Some(Verdict {
            target: format!("{WHEN_FAR}x the best when far"),
            met: Some(speed_up >= WHEN_FAR),
            speed_up: Some(speed_up),
        })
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

/// A row of made-up runs, for tests. atomkit is added as the first entrant. No runs means a hang.
#[cfg(test)]
pub fn made_up_row(
    mut plan: Plan,
    rounds: &[Distance],
    ours: &[f64],
    peers: &[(Entrant, &[f64])],
) -> Row {
    let mut all_runs = Vec::new();
    for (entrant, values) in [(Entrant::new("atomkit", Process::Shared), ours)].iter().chain(peers)
    {
        plan.entrants.push(entrant.clone());
        let mut runs = Runs::default();
        for &value in *values {
            let usage = Some(Usage { cpu: 2.0 * value, switches: 0.5 });
            runs.add(Sample { usage, ..Sample::of(value) }, false);
        }
        all_runs.push(if values.is_empty() { Err(Failure::Hung) } else { Ok(runs) });
    }
    Row::new(plan, Rounds(rounds.to_vec()), &all_runs)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::Distance::{Far, Mixed, Near};
    use super::*;

    /// A contender's name, target, whether it is comparable, and its runs. No runs means a hang.
    type PeerEntry<'a> = (&'a str, Goal, bool, &'a [f64]);

    fn verdicts(plan: Plan, ours: &[f64], peers: &[PeerEntry<'_>]) -> Vec<(String, Option<bool>)> {
        let peers: Vec<_> = peers
            .iter()
            .map(|&(name, goal, comparable, runs)| {
                (Entrant { goal, comparable, ..peer(name) }, runs)
            })
            .collect();
        let verdicts = made_up_row(plan, &[], ours, &peers).verdicts();
        verdicts.into_iter().map(|verdict| (verdict.target, verdict.met)).collect()
    }

    fn peer(name: &str) -> Entrant {
        Entrant { comparable: true, ..Entrant::new(name, Process::Shared) }
    }

    #[test]
    fn near_and_far_rounds_have_their_own_ratios_and_best_peers() {
        let peers: [(_, &[f64]); 2] =
            [(peer("a"), &[200.0, 1.0, 20.0]), (peer("b"), &[50.0, 1.0, 30.0])];
        let row = made_up_row(Plan::default(), &[Far, Mixed, Near], &[100.0, 500.0, 10.0], &peers);
        let best = row.best().unwrap();
        assert_eq!((best.name, best.speed_up.median), ("a", 2.0));
        assert_eq!(row.best_when_far(), Some(("b", 0.5)));
        assert_eq!((best.ours.median, best.ours.usage.unwrap().cpu), (10.0, 20.0));
        assert_eq!(best.ours.worst_run, 500.0);
    }

    #[test]
    fn a_row_without_near_rounds_falls_back_and_says_so() {
        let cases: [(&[_], _, _); 4] = [
            (&[Near, Far], "row", 1.0),
            (&[Mixed, Far], "row (far)", 3.0),
            (&[Mixed, Mixed], "row (mixed)", 2.0),
            (&[], "row", 2.0),
        ];
        for (rounds, title, median) in cases {
            let plan = Plan { label: "row".to_owned(), threads: 1, ..Plan::default() };
            let row = made_up_row(plan, rounds, &[1.0, 3.0], &[]);
            assert_eq!((&*row.marked_title(), row.ours().unwrap().median), (title, median));
        }
    }

    #[test]
    fn a_target_for_near_cores_is_not_judged_in_other_rounds() {
        let cases: [(&[_], &[_]); 5] = [
            (&[Near, Near], &[Some(false)]),
            (&[Near, Far], &[Some(true), Some(false)]),
            (&[Far, Mixed], &[None, Some(true)]),
            (&[Mixed, Mixed], &[None]),
            (&[], &[Some(false)]),
        ];
        for (rounds, expected) in cases {
            let against_best = Some(Goal::Faster(1.5));
            let plan = Plan { against_best, for_near_cores: true, ..Plan::default() };
            let row = made_up_row(plan, rounds, &[10.0, 10.0], &[(peer("a"), &[20.0, 7.0])]);
            let met: Vec<_> = row.verdicts().iter().map(|verdict| verdict.met).collect();
            assert_eq!(met, expected, "{rounds:?}");
        }
    }

    #[test]
    fn only_a_peer_with_a_budget_meets_the_build_with_one() {
        let row = |with_budget: &[f64]| {
            let peers: [(_, &[f64]); 3] = [
                (Entrant { has_budget: true, ..peer("tokio") }, &[60.0]),
                (peer("other"), &[40.0]),
                (Entrant::new(WITH_BUDGET, Process::WithBudget), with_budget),
            ];
            made_up_row(Plan::default(), &[], &[10.0], &peers)
        };
        let finished = row(&[20.0]);
        let ratios: Vec<_> = finished.peers().map(|peer| peer.speed_up.unwrap().median).collect();
        assert_eq!(ratios, [3.0, 4.0]);
        assert_eq!(finished.best().unwrap().ours.median, 20.0);
        assert!(!finished.ours_failed() && row(&[]).ours_failed());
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
        let plan = Plan { against_best: Some(Goal::Level), ..Plan::default() };
        let unjudged = verdicts(plan.clone(), &[1.0], &[("hung", Goal::Level, true, &[])]);
        assert_eq!(unjudged.iter().map(|verdict| verdict.1).collect::<Vec<_>>(), [None, None]);
        assert_eq!(verdicts(plan, &[], &[])[0].1, Some(false));
    }
}
