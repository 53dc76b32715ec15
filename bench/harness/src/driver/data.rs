//! The data file. It has a line of JSON for each group, followed by one for each of the group's
//! rows and figures. It holds what was measured, and none of the targets.

use std::fs;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::distance::Distance;
use super::process::Failure;
use super::results::{Contender, Results, Rounds, Row, Spread, Summary};
use super::{Group, machine, root};
use crate::protocol::{Entrant, Figure, Plan, Process, Unit};

const FILE: &str = "bench/results.jsonl";

/// One group's stored results.
pub struct Record {
    pub name: String,
    pub title: String,
    pub machine: String,
    pub results: Results,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line {
    Group { name: String, title: String, machine: String },
    Row(StoredRow),
    Figure { label: String, value: String },
}

#[derive(Serialize, Deserialize)]
struct StoredRow {
    title: String,
    unit: Unit,
    with_waits: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    skipped: Option<String>,
    rounds: Vec<Distance>,
    contenders: Vec<StoredContender>,
}

#[derive(Serialize, Deserialize)]
struct StoredContender {
    name: String,
    comparable: bool,
    has_budget: bool,
    process: Process,
    outcome: Result<Summary, Failure>,
    speed_up: Option<Spread>,
    #[serde(skip_serializing_if = "Option::is_none")]
    far: Option<Summary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    far_speed_up: Option<f64>,
}

impl From<Contender> for StoredContender {
    fn from(Contender { entrant, outcome, speed_up, far_speed_up, far }: Contender) -> Self {
        let Entrant { name, comparable, has_budget, process, .. } = entrant;
        // JSON has no infinity, which is the ratio if atomkit's figure is zero.
        let finite = |ratio: f64| if ratio.is_nan() { 1.0 } else { ratio.min(1e9) };
        let speed_up = speed_up.map(|Spread { low, median, high }| {
            let [low, median, high] = [low, median, high].map(finite);
            Spread { low, median, high }
        });
        let far_speed_up = far_speed_up.map(finite);
        Self { name, comparable, has_budget, process, outcome, speed_up, far, far_speed_up }
    }
}

impl From<StoredContender> for Contender {
    fn from(stored: StoredContender) -> Self {
        let StoredContender {
            comparable, has_budget, outcome, speed_up, far, far_speed_up, ..
        } = stored;
        let entrant =
            Entrant { comparable, has_budget, ..Entrant::new(&stored.name, stored.process) };
        Self { entrant, outcome, speed_up, far_speed_up, far }
    }
}

impl From<Row> for StoredRow {
    fn from(Row { plan, rounds, contenders }: Row) -> Self {
        Self {
            title: plan.title(),
            unit: plan.unit,
            with_waits: plan.with_waits,
            skipped: plan.skipped,
            rounds: rounds.0,
            contenders: contenders.into_iter().map(Into::into).collect(),
        }
    }
}

impl From<StoredRow> for Row {
    fn from(StoredRow { title, unit, with_waits, skipped, rounds, contenders }: StoredRow) -> Self {
        let contenders: Vec<Contender> = contenders.into_iter().map(Into::into).collect();
        let entrants = contenders.iter().map(|contender| contender.entrant.clone()).collect();
        // The title already names the threads, and a plan for one thread adds nothing to it.
        let plan = Plan {
            label: title,
            threads: 1,
            unit,
            entrants,
            with_waits,
            skipped,
            ..Plan::default()
        };
        Self { plan, rounds: Rounds(rounds), contenders }
    }
}

/// Keeps five significant digits of each number. More would be noise, and double the file's size.
fn round(value: &mut Value) -> Result<()> {
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(round)?,
        Value::Object(fields) => fields.values_mut().try_for_each(round)?,
        _ => {
            if let Some(number) = value.as_f64() {
                *value = format!("{number:.4e}").parse::<f64>()?.into();
            }
        }
    }
    Ok(())
}

fn encode(records: Vec<Record>) -> Result<String> {
    let mut text = String::new();
    for Record { name, title, machine, results } in records {
        let rows = results.rows.into_iter().map(|row| Line::Row(row.into()));
        let figures = results.figures.into_iter();
        let figures = figures.map(|Figure { label, value, .. }| Line::Figure { label, value });
        for line in [Line::Group { name, title, machine }].into_iter().chain(rows).chain(figures) {
            let mut value = serde_json::to_value(line)?;
            round(&mut value)?;
            text += &format!("{value}\n");
        }
    }
    Ok(text)
}

fn decode(text: &str) -> Result<Vec<Record>> {
    fn last(records: &mut [Record]) -> Result<&mut Results> {
        Ok(&mut records.last_mut().context("the first line must name a group")?.results)
    }
    let mut records = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        match serde_json::from_str(line).with_context(|| format!("line {number}"))? {
            Line::Group { name, title, machine } => {
                records.push(Record { name, title, machine, results: Results::default() });
            }
            Line::Row(row) => last(&mut records)?.rows.push(row.into()),
            Line::Figure { label, value } => {
                last(&mut records)?.figures.push(Figure { label, value, target: None });
            }
        }
    }
    Ok(records)
}

pub fn read() -> Result<Vec<Record>> {
    decode(&fs::read_to_string(root().join(FILE)).context(FILE)?).context(FILE)
}

/// The stored records with `new` in place of its group's, in the order of `names`. A group that
/// no longer exists is dropped.
fn merge(names: &[&str], mut stored: Vec<Record>, new: Record) -> Vec<Record> {
    let place = |record: &Record| names.iter().position(|&name| name == record.name);
    stored.retain(|record| record.name != new.name && place(record).is_some());
    stored.push(new);
    stored.sort_by_key(place);
    stored
}

/// Replaces one group's results, and keeps those of the other groups.
pub fn store(groups: &[Group], group: &Group, results: Results) -> Result<()> {
    let names: Vec<_> = groups.iter().map(|group| group.name).collect();
    let (name, title) = (group.name.to_owned(), group.title.to_owned());
    let new = Record { name, title, machine: machine::describe(), results };
    let text = encode(merge(&names, read()?, new))?;
    decode(&text).with_context(|| format!("the results of {} cannot be stored", group.name))?;
    Ok(fs::write(root().join(FILE), text)?)
}

#[cfg(test)]
mod tests {
    use super::Distance::{Far, Near};
    use super::*;
    use crate::driver::results::{WITH_BUDGET, made_up_row};
    use crate::driver::text::tables;

    fn record(name: &str, rows: Vec<Row>) -> Record {
        let results = Results { rows, figures: Vec::new() };
        Record { name: name.into(), title: String::new(), machine: String::new(), results }
    }

    #[test]
    fn a_row_prints_the_same_after_it_was_stored() {
        let peer = |name| Entrant { comparable: true, ..Entrant::new(name, Process::Shared) };
        let peers: [(_, &[f64]); 3] = [
            (Entrant { has_budget: true, ..peer("tokio") }, &[60.0, 70.0]),
            (peer("hung"), &[]),
            (Entrant::new(WITH_BUDGET, Process::WithBudget), &[20.0, 140.0]),
        ];
        let plan = Plan { label: "row".into(), threads: 2, ..Plan::default() };
        let record = record("a", vec![made_up_row(plan, &[Near, Far], &[10.0, 30.0], &peers)]);
        let before = tables(&record.results);
        let stored = decode(&encode(vec![record]).unwrap()).unwrap();
        assert_eq!(tables(&stored[0].results), before);
        assert!(before.contains("| 70.0 ns | 0.50 | 140 ns |"), "{before}");
        let row = &stored[0].results.rows[0];
        assert_eq!([Near, Far].map(|kind| row.speed_up_when(kind)), [Some(3.0), Some(0.5)]);
    }

    #[test]
    fn a_figure_of_zero_can_be_stored() {
        let peer = Entrant::new("peer", Process::Shared);
        let row = made_up_row(Plan::default(), &[], &[0.0, 0.0], &[(peer, &[0.0, 1.0])]);
        decode(&encode(vec![record("a", vec![row])]).unwrap()).unwrap();
    }

    #[test]
    fn storing_a_group_replaces_only_that_group() {
        let stored = ["a", "gone", "b", "c"].map(|name| record(name, Vec::new())).into();
        let new = record("b", vec![made_up_row(Plan::default(), &[], &[1.0], &[])]);
        let merged = merge(&["a", "b", "c"], stored, new);
        let rows = merged.iter().map(|record| (&*record.name, record.results.rows.len()));
        assert_eq!(rows.collect::<Vec<_>>(), [("a", 0), ("b", 1), ("c", 0)]);
    }
}
