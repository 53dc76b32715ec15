//! The results as text: numbers and verdicts, and Markdown for the two pages.

use std::fmt::Write;

use super::distance::Distance;
use super::results::{Contender, LEVEL, Results, Row, Verdict};
use crate::protocol::{Figure, Unit};

/// A summary lists every row of a group that has no more than this many.
const SHORT_GROUP: usize = 8;

/// Three significant digits, or all of a whole number's.
pub fn number(value: f64) -> String {
    let decimals = if value >= 99.95 { 0 } else { 2 - usize::from(value >= 9.995) };
    // A very small ratio would otherwise read as zero.
    let decimals = if value > 0.0 && value < 0.0095 { 4 } else { decimals };
    format!("{value:.decimals$}")
}

pub fn quantity(value: f64, unit: Unit) -> String {
    match (unit, value) {
        (Unit::Nanoseconds, ..1e4) => format!("{} ns", number(value)),
        (Unit::Nanoseconds, ..1e6) => format!("{} µs", number(value / 1e3)),
        (Unit::Nanoseconds, _) => format!("{} ms", number(value / 1e6)),
        (Unit::Bytes, ..10_240.0) => format!("{value:.0} B"),
        (Unit::Bytes, _) => format!("{} KiB", number(value / 1024.0)),
        (Unit::Switches, _) => format!("{} switches", number(value)),
    }
}

pub fn time(nanos: f64) -> String {
    quantity(nanos, Unit::Nanoseconds)
}

/// Context switches for each operation, as a count for each thousand, since most rows have few.
pub fn per_thousand(switches: f64) -> String {
    number(switches * 1000.0)
}

/// The median of the build of atomkit that meets the headline's peer, or why there is none.
pub fn our_figure(row: &Row) -> String {
    if let Some(headline) = row.headline() {
        return quantity(headline.ours.median, row.plan.unit);
    }
    match (&row.plan.skipped, row.contenders.first().map(|ours| ours.outcome)) {
        (_, Some(Ok(ours))) => quantity(ours.median, row.plan.unit),
        (_, Some(Err(failure))) => failure.to_string(),
        (reason, None) => format!("skipped: {}", reason.as_deref().unwrap_or_default()),
    }
}

pub fn figure_verdict(figure: &Figure) -> Option<Verdict> {
    figure.target.clone().map(|(target, met)| Verdict { target, met: Some(met), speed_up: None })
}

/// Every target of the group, with the title of its row.
pub fn all_verdicts(results: &Results) -> Vec<(String, Verdict)> {
    let rows = results
        .rows
        .iter()
        .flat_map(|row| row.verdicts().into_iter().map(|verdict| (row.marked_title(), verdict)));
    let figures = results.figures.iter();
    rows.chain(figures.filter_map(|figure| Some((figure.label.clone(), figure_verdict(figure)?))))
        .collect()
}

pub fn tally(results: &Results) -> String {
    let verdicts = all_verdicts(results);
    let count = |met| verdicts.iter().filter(|(_, verdict)| verdict.met == met).count();
    let unjudged = match count(None) {
        0 => String::new(),
        unjudged => format!(", {unjudged} not measured"),
    };
    format!("{} met, {} missed{unjudged}", count(Some(true)), count(Some(false)))
}

/// Leaves out the columns in which every cell is empty.
pub fn table<const N: usize>(text: &mut String, header: [&str; N], lines: &[[String; N]]) {
    let used: Vec<_> =
        (0..N).filter(|&column| lines.iter().any(|line| !line[column].is_empty())).collect();
    let mut line = |cells: [&str; N]| {
        let cells: Vec<_> = used.iter().map(|&column| cells[column]).collect();
        _ = writeln!(text, "| {} |", cells.join(" | "));
    };
    if !lines.is_empty() {
        line(header);
        line(["---"; N]);
        lines.iter().for_each(|cells| line(cells.each_ref().map(String::as_str)));
        text.push('\n');
    }
}

fn figure_table(text: &mut String, figures: &[Figure]) {
    let lines = figures.iter().map(|figure| [figure.label.clone(), figure.value.clone()]);
    table(text, ["case", "measured"], &lines.collect::<Vec<_>>());
}

/// The cells from the contender's name to the slowest thread's share.
fn contender_cells(row: &Row, contender: &Contender, is_peer: bool) -> [String; 9] {
    let mut cells: [String; 9] = Default::default();
    let [name, median, worst_run, speed_up, cpu, switches, p99, worst_wait, share] = &mut cells;
    let mark = if is_peer && !contender.entrant.comparable { " †" } else { "" };
    *name = format!("{}{mark}", contender.entrant.name);
    match contender.outcome {
        Err(failure) => *median = failure.to_string(),
        Ok(summary) => {
            *median = quantity(summary.median, row.plan.unit);
            if row.plan.unit == Unit::Nanoseconds {
                *worst_run = time(summary.worst_run);
            }
            if let Some(spread) = contender.speed_up.filter(|_| is_peer) {
                let [low, middle, high] = [spread.low, spread.median, spread.high].map(number);
                *speed_up = format!("{middle} ({low}–{high})");
            }
            if let Some(usage) = summary.usage {
                (*cpu, *switches) = (time(usage.cpu), per_thousand(usage.switches));
            }
            if let Some(waits) = summary.waits {
                (*p99, *worst_wait) = (time(waits.p99), time(waits.worst));
            }
            if row.plan.with_waits {
                *share = format!("{:.0}%", summary.slowest_share * 100.0);
            }
        }
    }
    cells
}

/// Every contender of every row.
pub fn tables(results: &Results) -> String {
    let mut lines = Vec::new();
    for row in &results.rows {
        let first = lines.len();
        for (index, contender) in row.contenders.iter().enumerate() {
            let mut line: [String; 10] = Default::default();
            line[1..10].clone_from_slice(&contender_cells(row, contender, index > 0));
            lines.push(line);
        }
        if row.contenders.is_empty() {
            lines.push(Default::default());
            lines[first][2] = our_figure(row);
        }
        lines[first][0] = row.marked_title();
    }
    let header = [
        "case",
        "contender",
        "median",
        "worst run",
        "speed-up",
        "CPU time",
        "switches in 1,000",
        "99th percentile",
        "worst wait",
        "slowest thread",
    ];
    let mut text = String::new();
    table(&mut text, header, &lines);
    figure_table(&mut text, &results.figures);
    text
}

/// A count of the wins and losses, and the rows against their best peers. A long group lists only
/// its best row, its worst row, and those that lose clearly or were skipped.
pub fn summary(results: &Results) -> String {
    let speed_up = |row: &Row| row.best().map(|best| best.speed_up.median);
    let mut ratios: Vec<_> = results.rows.iter().filter_map(speed_up).collect();
    ratios.sort_by(f64::total_cmp);
    let is_long = results.rows.len() > SHORT_GROUP && !ratios.is_empty();

    let mut sentences = Vec::new();
    if ratios.len() > 1 {
        let ahead = ratios.iter().filter(|&&ratio| ratio > 1.0 / LEVEL).count();
        let behind = ratios.iter().filter(|&&ratio| ratio < LEVEL).count();
        let (all, level) = (ratios.len(), ratios.len() - ahead - behind);
        sentences.push(format!(
            "Of {all} rows, atomkit is ahead of the best peer in {ahead}, level in {level} and \
             behind in {behind}."
        ));
    }
    if results.rows.iter().any(|row| row.rounds.basis().is_some_and(|used| used != Distance::Near))
    {
        let count = |distance| {
            results.rows.iter().filter(|row| row.rounds.basis() == Some(distance)).count()
        };
        let (far, mixed) = (count(Distance::Far), count(Distance::Mixed));
        sentences.push(format!(
            "For lack of [near rounds](#near-and-far-cores), the figures come from far rounds in \
             {far} of the rows and from mixed rounds in {mixed}."
        ));
    }
    if is_long {
        sentences
            .push("The table has the best row, the worst row and every row below 0.8x.".to_owned());
    }

    let extremes = [ratios.first().copied(), ratios.last().copied()];
    let listed = |row: &&Row| {
        let is_extreme = speed_up(row).is_some() && extremes.contains(&speed_up(row));
        !is_long
            || is_extreme
            || speed_up(row).is_some_and(|ratio| ratio < 0.8)
            || row.plan.skipped.is_some()
    };
    let line = |row: &Row| {
        let [peer, ratio] = row.headline().map_or_else(Default::default, |peer| {
            let mark = if row.best().is_some() { "" } else { " †" };
            let theirs = quantity(peer.theirs.median, row.plan.unit);
            [format!("{}{mark}, {theirs}", peer.name), format!("{}x", number(peer.speed_up.median))]
        });
        [row.marked_title(), our_figure(row), peer, ratio]
    };
    let lines: Vec<_> = results.rows.iter().filter(listed).map(line).collect();

    let mut text = sentences.join("\n");
    if !text.is_empty() {
        text.push_str("\n\n");
    }
    table(&mut text, ["case", "atomkit", "best peer", "speed-up"], &lines);
    figure_table(&mut text, &results.figures);
    text
}
