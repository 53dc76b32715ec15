//! Writes results between the markers in the pages under `docs/`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use super::results::Results;
use super::{Group, chart, root, text};
use crate::worker::cores;

const SUMMARIES: &str = "performance.md";
const TABLES: &str = "benchmarks.md";

fn docs() -> PathBuf {
    root().join("docs")
}

/// The page, with `content` between the markers for `name`.
pub fn filled(page: &str, name: &str, content: &str) -> Result<String> {
    let (open, close) = (format!("<!-- bench {name} -->\n"), "<!-- end -->");
    let text = fs::read_to_string(docs().join(page))?;
    let parts =
        text.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(close)?.1)));
    let (before, after) = parts.with_context(|| format!("{page} has no place for `{name}`"))?;
    Ok(format!("{before}{open}{content}{close}{after}"))
}

pub fn replace(page: &str, name: &str, content: &str) -> Result<()> {
    Ok(fs::write(docs().join(page), filled(page, name, content)?)?)
}

/// Fails if a page has no place for the group, so that no run is spent in vain.
pub fn check_places(name: &str) -> Result<()> {
    [SUMMARIES, TABLES].into_iter().try_for_each(|page| filled(page, name, "").map(drop))
}

pub fn write(group: &Group, results: &Results) -> Result<()> {
    let Group { name, title, .. } = group;
    let (mut summary, file) = (text::summary(results), format!("charts/{name}.svg"));
    fs::create_dir_all(docs().join("charts"))?;
    if chart::draw(&docs().join(&file), title, &results.rows)? {
        summary += &format!("![Chart: {title}]({file})\n\n");
    }
    replace(SUMMARIES, name, &summary)?;
    replace(TABLES, name, &text::tables(results))
}

pub fn write_machine() -> Result<()> {
    let line = machine();
    [SUMMARIES, TABLES].into_iter().try_for_each(|page| replace(page, "machine", &line))
}

/// A line that describes this machine and its compiler.
pub fn machine() -> String {
    let output = |program: &str, argument: &str| {
        let output = Command::new(program).arg(argument).output().ok()?;
        String::from_utf8(output.stdout).ok().map(|text| text.trim().to_owned())
    };
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .find_map(|line| Some(line.strip_prefix(name)?.trim_start().strip_prefix(':')?.trim()))
    };
    let cpu = match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => std::env::consts::ARCH.to_owned(),
    };
    let virtualised = if info.contains(" hypervisor") { " of a virtual machine" } else { "" };
    let system = output("uname", "-sr").unwrap_or_else(|| std::env::consts::OS.to_owned());
    let system = system.split('-').next().unwrap_or_default();
    let compiler = output("rustc", "--version").unwrap_or_default();
    format!("Measured on {} cores{virtualised}: {cpu}, {system}, {compiler}.\n", cores())
}
