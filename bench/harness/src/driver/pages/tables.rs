//! The tables that the pages make of the groups' results.

use anyhow::{Context, Result, ensure};

use super::selection::Pick;
use crate::driver::data::Record;
use crate::driver::distance::Distance;
use crate::driver::results::{Comparison, LEVEL, Row};
use crate::driver::text::{number, our_figure, quantity, table};
use crate::protocol::Unit;

/// How atomkit compares with a peer.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Ahead,
    Level,
    Behind,
}

impl Standing {
    pub const ALL: [Self; 3] = [Self::Ahead, Self::Level, Self::Behind];

    pub fn of(speed_up: f64) -> Self {
        match speed_up {
            ..LEVEL => Self::Behind,
            _ if speed_up > 1.0 / LEVEL => Self::Ahead,
            _ => Self::Level,
        }
    }
}

/// The rows in which atomkit is ahead of the best peer, level with it and behind it.
pub fn counts(groups: &[Record]) -> String {
    let kinds = [
        (Distance::Near, "near, or one core"),
        (Distance::Far, "far"),
        (Distance::Mixed, "only mixed"),
    ];
    let lines = kinds.into_iter().filter_map(|(distance, label)| {
        let rows = groups.iter().flat_map(|group| &group.results.rows);
        let all: Vec<_> =
            rows.filter_map(|row| row.speed_up_when(distance)).map(Standing::of).collect();
        let count = |wanted| all.iter().filter(|&&standing| standing == wanted).count().to_string();
        let [ahead, level, behind] = Standing::ALL.map(count);
        (!all.is_empty()).then(|| [label.to_owned(), ahead, level, behind])
    });
    table(["cores", "rows ahead", "level", "behind"], lines)
}

fn find<'a>(groups: impl IntoIterator<Item = &'a Record>, pick: &Pick) -> Result<&'a Row> {
    let Pick { group, title, .. } = pick;
    let record = groups.into_iter().find(|record| record.name == *group);
    record
        .and_then(|record| record.results.rows.iter().find(|row| row.plan.title() == *title))
        .with_context(|| format!("pages/selection.rs names {group}/{title}, which is not stored"))
}

/// The label, which says so if the figures had to come from rounds that were not near.
fn marked(label: &str, row: &Row) -> String {
    row.marked_title().replacen(&row.plan.title(), label, 1)
}

/// Fails for a time against tokio that atomkit reached without paying for tokio's budget.
fn speed_up(row: &Row, peer: Comparison<'_>) -> Result<String> {
    let has_budget = row.peers().any(|it| it.entrant.name == peer.name && it.entrant.has_budget);
    let needs_budget = peer.name.starts_with("tokio") && row.plan.unit == Unit::Nanoseconds;
    ensure!(has_budget || !needs_budget, "`{}` meets tokio without its budget", row.plan.title());
    Ok(format!("{}x", number(peer.speed_up.median)))
}

/// Each row against a well-known peer, and against the best one.
pub fn headlines(groups: &[Record], picks: &[(Pick, &str)]) -> Result<String> {
    let line = |(pick, name): &(Pick, &str)| {
        let row = find(groups, pick)?;
        let known = row.peers().find(|peer| peer.entrant.name == *name);
        let both = known.and_then(|peer| row.compare(peer)).zip(row.best());
        let (known, best) =
            both.with_context(|| format!("{name} did not finish {}", pick.title))?;
        Ok([
            marked(pick.label, row),
            quantity(known.ours.median, row.plan.unit),
            format!("{} {name}", speed_up(row, known)?),
            format!("{} {}", speed_up(row, best)?, best.name),
        ])
    };
    let lines = picks.iter().map(line).collect::<Result<Vec<_>>>()?;
    Ok(table(["operation", "time", "against the usual choice", "against the best peer"], lines))
}

fn line(label: &str, row: &Row) -> Result<[String; 4]> {
    let Some(peer) = row.headline() else {
        return Ok([marked(label, row), our_figure(row), String::new(), String::new()]);
    };
    let mark = if row.best().is_some() { "" } else { "†" };
    let theirs = format!("{}{mark}, {}", peer.name, quantity(peer.theirs.median, row.plan.unit));
    Ok([marked(label, row), our_figure(row), theirs, speed_up(row, peer)?])
}

/// The picked rows of a family, and then its worst row.
pub fn family(members: &[&Record], picks: &[Pick]) -> Result<String> {
    let picked = |pick: &Pick| line(pick.label, find(members.iter().copied(), pick)?);
    let mut lines = picks.iter().map(picked).collect::<Result<Vec<_>>>()?;
    let rows =
        members.iter().flat_map(|group| group.results.rows.iter().map(move |row| (group, row)));
    let worst = rows
        .filter_map(|(group, row)| Some((row.best()?.speed_up.median, group, row)))
        // A peer's figure of zero is below what the row can measure, and gives no ratio.
        .filter(|&(ratio, ..)| ratio > 0.0)
        .min_by(|left, right| left.0.total_cmp(&right.0));
    if let Some((_, group, row)) = worst {
        lines.push(line(&format!("worst, in `{}`: {}", group.name, row.plan.title()), row)?);
    }
    Ok(table(["case", "atomkit", "best peer", "speed-up"], lines))
}

#[cfg(test)]
mod tests {
    use super::Distance::{Far, Near};
    use super::*;
    use crate::driver::results::{Results, made_up_row};
    use crate::protocol::{Entrant, Plan, Process};

    fn row(peer: &str, rounds: &[Distance], theirs: &[f64]) -> Row {
        let peer = Entrant { comparable: true, ..Entrant::new(peer, Process::Shared) };
        made_up_row(Plan::default(), rounds, &[10.0, 10.0], &[(peer, theirs)])
    }

    #[test]
    fn a_row_with_near_and_far_rounds_is_counted_for_both() {
        let rows = vec![
            row("peer", &[Near, Far], &[20.0, 5.0]),
            row("peer", &[Far, Far], &[5.0, 5.0]),
            row("peer", &[], &[10.0, 10.0]),
        ];
        let results = Results { rows, figures: Vec::new() };
        let [name, title, machine] = Default::default();
        let table = counts(&[Record { name, title, machine, results }]);
        assert!(table.ends_with("core | 1 | 1 | 0 |\n| far | 0 | 0 | 2 |\n\n"), "{table}");
    }

    #[test]
    fn a_time_against_tokio_without_its_budget_is_refused() {
        assert!(line("", &row("tokio", &[], &[20.0, 20.0])).is_err());
    }
}
