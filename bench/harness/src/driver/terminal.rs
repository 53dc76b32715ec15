//! The results as lines for the terminal.

use std::fmt::{self, Write};
use std::time::Duration;

use super::distance::Distance;
use super::results::{Comparison, Contender, Results, Row, Verdict};
use super::text::{
    all_verdicts, figure_verdict, number, our_figure, per_thousand, quantity, tally, time,
};
use crate::protocol::{Figure, Goal, Process, Unit};

/// A row is listed as a regression if its speed-up over the other commit is below this.
const REGRESSION: f64 = 0.9;

pub fn opening_line(probe: Option<f64>, near_limit: f64) -> String {
    let now =
        probe.map_or_else(|| "could not be timed".to_owned(), |at| format!("takes {}", time(at)));
    format!("Cores are near if a cache line moves within {}. Now it {now}.", time(near_limit))
}

fn short_verdict(verdicts: &[Verdict]) -> &'static str {
    let any = |met| verdicts.iter().any(|verdict| verdict.met == Some(met));
    match (any(false), any(true)) {
        (true, _) => "MISSED",
        (false, true) => "met",
        (false, false) => "-",
    }
}

/// The speed-up and the peer's name, with the speed-up in far rounds if there were both kinds.
fn ratios(peer: Comparison<'_>) -> String {
    let far = peer.far_speed_up.map(|far| format!(" (far {}x)", number(far)));
    format!("{}x {}{}", number(peer.speed_up.median), peer.name, far.unwrap_or_default())
}

/// The figures against the headline's peer, and then the ratios to other contenders of interest.
fn first_line(row: &Row) -> String {
    let title = row.marked_title().replace('`', "");
    let mut line = format!("  {title:<52} {:>8}", our_figure(row));
    if row.plan.skipped.is_some() {
        return line;
    }
    let [name, theirs, ratio] = row.headline().map_or_else(Default::default, |best| {
        let ratio = format!("{}x", number(best.speed_up.median));
        [best.name.to_owned(), quantity(best.theirs.median, row.plan.unit), ratio]
    });
    let is_only_far = row.plan.for_near_cores && row.rounds.basis() == Some(Distance::Far);
    let verdict = match short_verdict(&row.verdicts()) {
        "met" if is_only_far => "far ok",
        verdict => verdict,
    };
    _ = write!(line, "  {name:<18} {theirs:>8} {ratio:>7}  {verdict:<6}");

    let headline_when_far =
        || row.headline().and_then(|peer| Some((peer.name, peer.far_speed_up?)));
    let far = row.best_when_far().or_else(headline_when_far);
    let mut notes = Vec::from_iter(far.map(|(name, far)| format!("far: {}x {name}", number(far))));
    let is_of_interest = |Contender { entrant, .. }: &Contender| {
        let has_target = !matches!(entrant.goal, Goal::Shown);
        entrant.name != name && (entrant.highlighted || entrant.has_budget || has_target)
    };
    for peer in row.contenders.iter().skip(1) {
        match peer.outcome {
            Err(failure) => notes.push(format!("{} {failure}", peer.entrant.name)),
            Ok(_) if is_of_interest(peer) => notes.extend(row.compare(peer).map(ratios)),
            Ok(_) => {}
        }
    }
    format!("{line} {}", notes.join("; ")).trim_end().to_owned()
}

/// The kinds of round, the usage of atomkit and the headline's peer, and atomkit's worst cases.
fn details(row: &Row) -> Vec<String> {
    let mut notes = Vec::new();
    if row.rounds.basis().is_some() {
        let counts = Distance::ALL.map(|kind| format!("{} {kind}", row.rounds.count(kind)));
        notes.push(counts.join(", "));
    }
    let headline = row.headline();
    let Some(ours) = headline.map(|peer| peer.ours).or(row.ours()) else { return notes };
    match (ours.usage, headline.and_then(|peer| peer.theirs.usage)) {
        (Some(ours), Some(theirs)) => {
            let [cpu, their_cpu] = [ours.cpu, theirs.cpu].map(time);
            let [switches, their_switches] = [ours.switches, theirs.switches].map(per_thousand);
            notes.push(format!("CPU {cpu} vs {their_cpu}"));
            notes.push(format!("switches {switches} vs {their_switches} in 1,000"));
        }
        (Some(ours), None) => {
            notes.push(format!("CPU {}", time(ours.cpu)));
            notes.push(format!("switches {} in 1,000", per_thousand(ours.switches)));
        }
        (None, _) => {}
    }
    if row.plan.unit == Unit::Nanoseconds {
        notes.push(format!("worst run {}", time(ours.worst_run)));
        notes.extend(
            ours.waits
                .map(|waits| format!("p99 {}, worst wait {}", time(waits.p99), time(waits.worst))),
        );
    }
    notes
}

pub fn row_lines(row: &Row) -> String {
    match details(row).join("; ") {
        details if details.is_empty() => first_line(row),
        details => format!("{}\n      {details}", first_line(row)),
    }
}

pub fn figure_line(figure: &Figure) -> String {
    let verdict = short_verdict(figure_verdict(figure).as_slice());
    format!("  {:<52} {}  {verdict}", figure.label, figure.value).replace('`', "")
}

/// The count of a group's targets, and a line for each that was missed.
pub fn closing_lines(name: &str, results: &Results, took: Duration) -> String {
    let mut text = format!("{name} took {} s. Targets: {}.\n", took.as_secs(), tally(results));
    for (title, verdict) in all_verdicts(results) {
        if verdict.met == Some(false) {
            let (title, target) = (title.replace('`', ""), verdict.target);
            let ratio = verdict.speed_up.map(|ratio| format!(" (it is {}x)", number(ratio)));
            _ = writeln!(text, "  missed: {title}: {target}{}", ratio.unwrap_or_default());
        }
    }
    text
}

/// The rows of a whole run that are slower than at another commit, or could not be compared.
pub struct Regressions<'a> {
    commit: &'a str,
    compared: usize,
    slower: Vec<String>,
    not_compared: Vec<String>,
}

impl<'a> Regressions<'a> {
    pub fn against(commit: &'a str) -> Self {
        Self { commit, compared: 0, slower: Vec::new(), not_compared: Vec::new() }
    }

    pub fn add(&mut self, group: &str, rows: &[Row]) {
        for row in rows.iter().filter(|row| row.plan.skipped.is_none()) {
            let title = format!("{group}/{}", row.marked_title()).replace('`', "");
            let Some(other) = row.built_as(Process::OtherCommit) else {
                self.not_compared.push(format!("{group}: it does not build against that commit"));
                return;
            };
            let Some(other) = row.compare(other) else {
                let who = if row.ours().is_some() { self.commit } else { "atomkit" };
                self.not_compared.push(format!("{title}: {who} did not finish"));
                continue;
            };
            self.compared += 1;
            if other.speed_up.median < REGRESSION {
                self.slower.push(format!("{title}: {}", ratios(other)));
            }
        }
    }
}

impl fmt::Display for Regressions<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { commit, compared, slower, not_compared } = self;
        not_compared.iter().try_for_each(|line| writeln!(formatter, "Not compared: {line}"))?;
        writeln!(
            formatter,
            "Rows below {REGRESSION}x of {commit}: {} of {compared}",
            slower.len()
        )?;
        slower.iter().try_for_each(|line| writeln!(formatter, "  {line}"))
    }
}

#[cfg(test)]
mod tests {
    use super::Distance::{Far, Near};
    use super::*;
    use crate::driver::results::made_up_row;
    use crate::protocol::{Entrant, Plan};

    fn plan(label: &str) -> Plan {
        Plan { label: label.to_owned(), threads: 1, ..Plan::default() }
    }

    #[test]
    fn a_row_gives_near_and_far_ratios_and_the_usage_of_both_sides() {
        let peer = Entrant { comparable: true, ..Entrant::new("peer", Process::Shared) };
        let row = made_up_row(plan("row"), &[Near, Far], &[10.0, 80.0], &[(peer, &[20.0, 40.0])]);
        let lines = row_lines(&row);
        for part in ["2.00x", "far: 0.50x peer", "1 near, 1 far", "CPU 20.0 ns vs 40.0 ns"] {
            assert!(lines.contains(part), "{lines}");
        }
    }

    #[test]
    fn far_rounds_alone_do_not_meet_a_target_for_near_cores() {
        let peer = Entrant { comparable: true, ..Entrant::new("peer", Process::Shared) };
        let plan = Plan { against_best: Some(Goal::Level), for_near_cores: true, ..plan("row") };
        let line = first_line(&made_up_row(plan, &[Far], &[10.0], &[(peer, &[9.0])]));
        assert!(line.ends_with("far ok"), "{line}");
    }

    #[test]
    fn the_closing_list_has_the_slower_rows_and_those_not_compared() {
        let row = |label, old: &[f64]| {
            made_up_row(
                plan(label),
                &[],
                &[10.0],
                &[(Entrant::new("old", Process::OtherCommit), old)],
            )
        };
        let mut regressions = Regressions::against("old");
        regressions.add("a", &[row("kept", &[9.0]), row("slower", &[8.0]), row("hung", &[])]);
        regressions.add("b", &[made_up_row(plan("new"), &[], &[10.0], &[])]);
        assert_eq!(
            regressions.to_string(),
            "Not compared: a/hung: old did not finish\n\
             Not compared: b: it does not build against that commit\n\
             Rows below 0.9x of old: 1 of 2\n  a/slower: 0.80x old\n"
        );
    }
}
