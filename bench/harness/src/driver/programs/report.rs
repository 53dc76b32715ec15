//! The lines on the terminal, the data file, and the tables in `docs/programs.md`.

use std::fmt::Write;
use std::fs;

use anyhow::Result;

use super::measure::{Pair, Record, Run};
use super::rows::{Package, ROWS, Row, Size};
use crate::driver::results::Spread;
use crate::driver::text::{self, number, time};
use crate::driver::{pages, root};

const PAGE: &str = "programs.md";
const DATA: &str = "bench/programs/results.jsonl";

pub const LEGEND: &str = "Each ratio is after the switch over before it, so below 1 is a gain.";

/// A place in the page, and what fills it.
type Place = (&'static str, fn(&[Record]) -> String);

const PLACES: [Place; 4] = [
    ("machine", machines),
    ("published", |records| floods(records, is_published_flood) + &means(records)),
    ("paced", paced),
    ("tasks", |records| {
        floods(records, |row| row.package == Package::Tasks && row.size != Size::Paced)
    }),
];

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
fn of_rows(records: &[Record], chosen: fn(&Row) -> bool) -> impl Iterator<Item = &Record> {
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

/// A sentence with the geometric means over the published programs, if there are several.
pub fn means(records: &[Record]) -> String {
    let records: Vec<_> = of_rows(records, is_published_flood).collect();
    if records.len() < 2 {
        return String::new();
    }
    let [idle, loaded] = [0, 1].map(|condition| {
        let logarithm = |record| ratios(conditions(record)[condition].1, WALL).median.ln();
        number((records.iter().copied().map(logarithm).sum::<f64>() / records.len() as f64).exp())
    });
    let count = records.len();
    format!(
        "The geometric mean of wall time over {count} programs is {idle} idle, and {loaded} loaded.\n"
    )
}

fn machines(records: &[Record]) -> String {
    let mut lines: Vec<_> = records.iter().map(|record| record.machine.as_str()).collect();
    lines.sort_unstable();
    lines.dedup();
    lines.concat()
}

fn table<const N: usize>(header: [&str; N], lines: impl Iterator<Item = [String; N]>) -> String {
    let mut table = String::new();
    text::table(&mut table, header, &lines.collect::<Vec<_>>());
    table
}

fn floods(records: &[Record], chosen: fn(&Row) -> bool) -> String {
    let line = |Record { name, subject, idle, loaded, .. }: &Record| {
        [
            format!("`{name}`"),
            subject.clone(),
            with_quartiles(idle, WALL),
            ratio(idle, CPU),
            with_quartiles(loaded, WALL),
            ratio(loaded, CPU),
            change(idle, MEMORY, mebibytes),
            ratio(loaded, MEMORY),
        ]
    };
    let header = [
        "row",
        "crate",
        "idle, wall",
        "idle, CPU",
        "loaded, wall",
        "loaded, CPU",
        "idle, memory",
        "loaded, memory",
    ];
    table(header, of_rows(records, chosen).map(line))
}

fn paced(records: &[Record]) -> String {
    let lines = of_rows(records, |row| row.size == Size::Paced).flat_map(|record| {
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

/// Fails if the page lacks a place, so that no run is spent in vain.
pub fn check_places() -> Result<()> {
    PLACES.iter().try_for_each(|(name, _)| pages::filled(PAGE, name, "").map(drop))
}

/// Replaces these rows in the data file, keeps the others, and generates the tables from them all.
pub fn write(mut records: Vec<Record>) -> Result<()> {
    let file = root().join(DATA);
    if file.exists() {
        for line in fs::read_to_string(&file)?.lines() {
            records.push(serde_json::from_str(line)?);
        }
    }
    // Only the first record with each name is found, and the new ones come first.
    let lines = of_rows(&records, |_| true).map(|record| Ok(serde_json::to_string(record)? + "\n"));
    let data = lines.collect::<Result<String>>()?;
    fs::write(file, &data)?;
    let records: Vec<_> = data.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    PLACES.iter().try_for_each(|(name, fill)| pages::replace(PAGE, name, &fill(&records)))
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
        assert!(means(&records).contains("2 programs is 0.50 idle, and 1.00 loaded"));
    }

    #[test]
    fn the_page_has_a_place_for_each_table() {
        check_places().unwrap();
    }
}
