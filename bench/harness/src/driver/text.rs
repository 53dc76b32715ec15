//! The results as text: numbers and verdicts, and Markdown tables.

use std::fmt::Write;

use super::results::{Contender, Results, Row, Verdict};
use crate::protocol::{Figure, Unit};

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
pub fn table<const N: usize>(
    header: [&str; N],
    lines: impl IntoIterator<Item = [String; N]>,
) -> String {
    let (mut text, lines) = (String::new(), Vec::from_iter(lines));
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
    text
}

/// The cells from the contender's name to its CPU time in far rounds.
fn contender_cells(row: &Row, contender: &Contender, is_peer: bool) -> [String; 12] {
    let mut cells: [String; 12] = Default::default();
    let [name, median, worst_run, speed_up, cpu, switches, p99, worst_wait, share, far @ ..] =
        &mut cells;
    let [far_median, far_speed_up, far_cpu] = far;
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
    if let Some(far) = contender.far {
        *far_median = quantity(far.median, row.plan.unit);
        *far_cpu = far.usage.map(|usage| time(usage.cpu)).unwrap_or_default();
    }
    *far_speed_up = contender.far_speed_up.filter(|_| is_peer).map(number).unwrap_or_default();
    cells
}

/// Every contender of every row.
pub fn tables(results: &Results) -> String {
    let mut lines = Vec::new();
    for row in &results.rows {
        let first = lines.len();
        for (index, contender) in row.contenders.iter().enumerate() {
            let mut line: [String; 13] = Default::default();
            line[1..].clone_from_slice(&contender_cells(row, contender, index > 0));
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
        "far, median",
        "far, speed-up",
        "far, CPU time",
    ];
    let figures = results.figures.iter().map(|figure| [figure.label.clone(), figure.value.clone()]);
    table(header, lines) + &table(["case", "measured"], figures)
}
