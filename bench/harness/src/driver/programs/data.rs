//! The data file, which has a line of JSON for each row, with all of its runs.

use std::fs;

use anyhow::{Context, Result};

use super::measure::Record;
use super::report::of_rows;
use crate::driver::root;

const FILE: &str = "bench/programs/results.jsonl";

pub fn read() -> Result<Vec<Record>> {
    let text = fs::read_to_string(root().join(FILE)).context(FILE)?;
    text.lines().map(|line| serde_json::from_str(line).context(FILE)).collect()
}

/// Replaces these rows, and keeps the others.
pub fn store(mut records: Vec<Record>) -> Result<()> {
    // Only the first record with each name is found, and the new ones come first.
    records.extend(read()?);
    let lines = of_rows(&records, |_| true).map(|record| Ok(serde_json::to_string(record)? + "\n"));
    Ok(fs::write(root().join(FILE), lines.collect::<Result<String>>()?)?)
}
