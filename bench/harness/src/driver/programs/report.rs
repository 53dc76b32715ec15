//! The lines on the terminal, and the tables for the pages.

use std::fmt::Write;

use super::measure::{Pair, Record, Run};
use super::rows::{Package, ROWS, Row, Size};
use crate::driver::results::Spread;
use crate::driver::text::{number, table, time};

pub const LEGEND: &str = "Each ratio is after the switch over before it, so below 1 is a gain.";

/// The generated parts of the pages, by the names in their markers.
pub fn parts(records: &[Record]) -> [(&'static str, String); 5] {
    [
        ("programs-summary", summary(records)),
        ("programs", floods(records, is_whole_program) + &means(records)),
        ("memory-of-programs", memory(records)),
        ("paced", paced(records)),
        ("sync", floods(records, is_sync)),
    ]
}

/// Each whole program's name, with its ratios of wall time on the idle and the loaded machine.
pub fn changes(records: &[Record]) -> Vec<(&str, [f64; 2])> {
    let walls = |record| conditions(record).map(|(_, pairs)| ratios(pairs, WALL).median);
    of_rows(records, is_whole_program).map(|record| (&*record.name, walls(record))).collect()
}

fn is_server(row: &Row) -> bool {
    row.name == "server"
}

fn is_sync(row: &Row) -> bool {
    row.name.starts_with("sync/")
}

fn is_paced(row: &Row) -> bool {
    row.size == Size::Paced
}

fn is_whole_program(row: &Row) -> bool {
    is_published_flood(row) || is_server(row)
}

fn is_published_flood(row: &Row) -> bool {
    row.package != Package::Tasks && row.size != Size::Paced
}

/// One of the figures of a run.
type Figure = fn(&Run) -> u64;

const WALL: Figure = |run| run.usage.wall_nanos;
const CPU: Figure = |run| run.usage.cpu_nanos;
const MEMORY: Figure = |run| run.usage.peak_bytes;
const MEDIAN: Figure = |run| run.latency_nanos.expect("the row is paced")[0];
const TAIL: Figure = |run| run.latency_nanos.expect("the row is paced")[1];

/// The ratios within each pair, so that a slow moment on the machine affects both sides.
fn ratios(pairs: &[Pair], figure: Figure) -> Spread {
    let ratio = |[before, after]: &Pair| figure(after) as f64 / figure(before) as f64;
    Spread::of(pairs.iter().map(ratio)).expect("there is a round")
}

fn ratio(pairs: &[Pair], figure: Figure) -> String {
    number(ratios(pairs, figure).median)
}

fn with_quartiles(pairs: &[Pair], figure: Figure) -> String {
    let Spread { low, median, high } = ratios(pairs, figure);
    format!("{} ({}–{})", number(median), number(low), number(high))
}

/// The medians before and after the switch, and the median ratio.
fn change(pairs: &[Pair], figure: Figure, show: fn(f64) -> String) -> String {
    let [before, after] = [0, 1].map(|side| {
        let values = pairs.iter().map(|pair| figure(&pair[side]) as f64);
        show(Spread::of(values).expect("there is a round").median)
    });
    format!("{} ({before} → {after})", ratio(pairs, figure))
}

fn mebibytes(bytes: f64) -> String {
    format!("{} MiB", number(bytes / f64::from(1 << 20)))
}

fn conditions(record: &Record) -> [(&'static str, &[Pair]); 2] {
    [("idle", &record.idle), ("loaded", &record.loaded)]
}

/// The records of the chosen rows, in the order of the list of rows.
pub fn of_rows(records: &[Record], chosen: fn(&Row) -> bool) -> impl Iterator<Item = &Record> {
    let rows = ROWS.iter().filter(move |row| chosen(row));
    rows.filter_map(|row| records.iter().find(|record| record.name == row.name))
}

pub fn terminal_lines(record: &Record) -> String {
    let Record { name, subject, sizes: [idle, loaded], .. } = record;
    let mut lines = format!("{name}: {subject}, size {idle} idle and {loaded} loaded");
    if let Some(line) = Spread::of(record.line_nanos.iter().map(|&nanos| nanos as f64)) {
        _ = write!(lines, ", a cache line takes {}–{}", number(line.low), time(line.high));
    }
    for (condition, pairs) in conditions(record) {
        let times = if pairs[0][0].latency_nanos.is_some() {
            format!("median {}, 99% {}", change(pairs, MEDIAN, time), change(pairs, TAIL, time))
        } else {
            let Spread { low, high, .. } = ratios(pairs, WALL);
            let wall = change(pairs, WALL, time);
            format!("wall {wall}, quartiles {}–{}", number(low), number(high))
        };
        let (cpu, memory) = (change(pairs, CPU, time), change(pairs, MEMORY, mebibytes));
        _ = write!(lines, "\n  {condition:6}  {times}, CPU {cpu}, memory {memory}");
    }
    lines + "\n"
}

/// The geometric means of wall time over the published programs, idle and loaded.
fn mean_walls(records: &[Record]) -> [String; 2] {
    let records: Vec<_> = of_rows(records, is_published_flood).collect();
    [0, 1].map(|condition| {
        let logarithm = |record| ratios(conditions(record)[condition].1, WALL).median.ln();
        number((records.iter().copied().map(logarithm).sum::<f64>() / records.len() as f64).exp())
    })
}

/// A sentence with the geometric means over the published programs, if there are several.
pub fn means(records: &[Record]) -> String {
    let count = of_rows(records, is_published_flood).count();
    if count < 2 {
        return String::new();
    }
    let [idle, loaded] = mean_walls(records);
    format!(
        "Over the {count} published programs, the geometric mean of wall time is {idle} idle and {loaded} loaded.\n"
    )
}

/// The means, and the best and worst of the rows that the chart leaves out.
fn summary(records: &[Record]) -> String {
    let range = |label: &str, chosen: fn(&Row) -> bool, figure: Figure| {
        let [idle, loaded] = [0, 1].map(|condition| {
            let median = |record| ratios(conditions(record)[condition].1, figure).median;
            let mut all: Vec<_> =
                of_rows(records, chosen).map(|record| (median(record), &record.name)).collect();
            all.sort_by(|left, right| left.0.total_cmp(&right.0));
            let ends = all.first().into_iter().chain(all.last());
            Vec::from_iter(ends.map(|(ratio, name)| format!("{} (`{name}`)", number(*ratio))))
                .join(" to ")
        });
        [label.to_owned(), idle, loaded]
    };
    let [idle, loaded] = mean_walls(records);
    let lines = [
        ["wall time of the published programs, geometric mean".to_owned(), idle, loaded],
        range("their CPU time", is_published_flood, CPU),
        range("median latency under light traffic", is_paced, MEDIAN),
        range("wall time of each type in `tokio::sync`", is_sync, WALL),
    ];
    table(["after the switch over before it", "idle", "loaded"], lines)
}

fn floods(records: &[Record], chosen: fn(&Row) -> bool) -> String {
    let line = |Record { name, idle, loaded, .. }: &Record| {
        [
            format!("`{name}`"),
            with_quartiles(idle, WALL),
            ratio(idle, CPU),
            with_quartiles(loaded, WALL),
            ratio(loaded, CPU),
        ]
    };
    let header = ["row", "idle, wall", "idle, CPU", "loaded, wall", "loaded, CPU"];
    table(header, of_rows(records, chosen).map(line))
}

fn memory(records: &[Record]) -> String {
    let line = |Record { name, subject, idle, loaded, .. }: &Record| {
        [
            format!("`{name}`"),
            subject.clone(),
            change(idle, MEMORY, mebibytes),
            ratio(loaded, MEMORY),
        ]
    };
    table(["row", "crate", "idle", "loaded"], of_rows(records, |row| !is_paced(row)).map(line))
}

fn paced(records: &[Record]) -> String {
    let lines = of_rows(records, is_paced).flat_map(|record| {
        conditions(record).map(|(condition, pairs)| {
            [
                format!("`{}`", record.name),
                condition.to_owned(),
                change(pairs, MEDIAN, time),
                change(pairs, TAIL, time),
                change(pairs, CPU, time),
                ratio(pairs, MEMORY),
            ]
        })
    });
    table(["row", "machine", "median", "99th percentile", "CPU", "memory"], lines)
}

#[cfg(test)]
mod tests {
    use super::super::stopwatch::Usage;
    use super::*;

    fn record(name: &str, walls: &[[u64; 2]]) -> Record {
        let run = |wall_nanos| Run {
            usage: Usage { wall_nanos, cpu_nanos: 1, peak_bytes: 1 },
            latency_nanos: None,
        };
        Record {
            name: name.into(),
            subject: String::new(),
            machine: String::new(),
            sizes: [1; 2],
            line_nanos: Vec::new(),
            idle: walls.iter().map(|pair| pair.map(run)).collect(),
            loaded: vec![[run(1); 2]],
        }
    }

    #[test]
    fn a_ratio_is_the_median_of_the_pairs_and_not_the_ratio_of_the_medians() {
        assert_eq!(ratio(&record("fd", &[[10, 5], [20, 40], [100, 50]]).idle, WALL), "0.50");
    }

    #[test]
    fn the_mean_is_geometric_and_covers_only_published_programs() {
        let records =
            [record("fd", &[[8, 1]]), record("moka", &[[1, 2]]), record("server", &[[1, 9]])];
        assert!(means(&records).contains("is 0.50 idle and 1.00 loaded"));
    }
}
