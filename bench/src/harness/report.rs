//! Tables, and their places in `docs/performance.md`.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use super::case::{Contender, Goal, Row, Section};
use super::{chart, cores};

fn docs() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../docs")
}

/// Three significant digits, or all of a whole number's.
fn number(value: f64) -> String {
    let decimals = if value >= 99.95 { 0 } else { 2 - usize::from(value >= 9.995) };
    format!("{value:.decimals$}")
}

fn verdict(target: &str, met: bool) -> String {
    if met { format!("{target}: met") } else { format!("{target}: **missed**") }
}

fn target(peer: &Contender) -> String {
    let text = match peer.goal {
        Goal::Shown => return String::new(),
        Goal::Level => "level".to_owned(),
        Goal::Faster(factor) => format!("{factor}x"),
        Goal::Within(factor) => format!("within {factor}x"),
    };
    verdict(&text, peer.goal.ratio().is_some_and(|least| peer.speed_up.median >= least))
}

fn table(text: &mut String, header: &str, lines: Vec<String>) {
    if !lines.is_empty() {
        let rule = "|---".repeat(header.split('|').count());
        let _ = writeln!(text, "| {header} |\n{rule}|\n| {} |\n", lines.join(" |\n| "));
    }
}

fn speed_lines(row: &Row) -> impl Iterator<Item = String> {
    row.peers.iter().enumerate().map(|(index, peer)| {
        let case = match index {
            0 => format!("{} | {} | {}", row.label, row.threads, number(row.ours.nanos)),
            _ => " | | ".to_owned(),
        };
        let [low, median, high] =
            [peer.speed_up.low, peer.speed_up.median, peer.speed_up.high].map(number);
        format!(
            "{case} | {} | {} | {median} ({low}–{high}) | {}",
            peer.name,
            number(peer.nanos),
            target(peer)
        )
    })
}

fn fairness_line(row: &Row) -> Option<String> {
    let cells = [&row.ours].into_iter().chain(&row.peers).map(|contender| {
        let fairness = contender.fairness.as_ref()?;
        let (share, millis) =
            (fairness.slowest_share * 100.0, fairness.longest.as_secs_f64() * 1e3);
        Some(format!("{} {share:.0}%, {} ms", contender.name, number(millis)))
    });
    Some(format!(
        "{} | {} | {}",
        row.label,
        row.threads,
        cells.collect::<Option<Vec<_>>>()?.join("; ")
    ))
}

pub fn markdown(section: &Section) -> String {
    let mut text = String::new();
    let speeds = section.rows.iter().flat_map(speed_lines).collect();
    table(&mut text, "case | threads | atomkit ns | peer | peer ns | speed-up | target", speeds);
    let fairness = section.rows.iter().filter_map(fairness_line).collect();
    table(&mut text, "case | threads | slowest thread's share, longest operation", fairness);
    let figures = section.figures.iter().map(|figure| {
        let target =
            figure.target.as_ref().map_or(String::new(), |(text, met)| verdict(text, *met));
        format!("{} | {} | {target}", figure.label, figure.value)
    });
    table(&mut text, "case | measured | target", figures.collect());
    text
}

/// Replaces what stands between a pair of markers in `docs/performance.md`.
fn replace(name: &str, content: &str) -> Result<()> {
    let path = docs().join("performance.md");
    let (open, close) = (format!("<!-- bench {name} -->\n"), "<!-- end -->");
    let page = fs::read_to_string(&path)?;
    let parts =
        page.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(close)?.1)));
    let (before, after) =
        parts.with_context(|| format!("performance.md has no place for `{name}`"))?;
    Ok(fs::write(path, format!("{before}{open}{content}{close}{after}"))?)
}

pub fn write(name: &str, section: &Section) -> Result<()> {
    let mut content = markdown(section);
    if !section.rows.is_empty() {
        fs::create_dir_all(docs().join("charts"))?;
        chart::draw(&docs().join(format!("charts/{name}.svg")), &section.rows)?;
        content = format!("![Speed-up over each peer](charts/{name}.svg)\n\n{content}");
    }
    replace(name, &content)
}

pub fn write_machine() -> Result<()> {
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
    replace(
        "machine",
        &format!("Measured on {} cores{virtualised}: {cpu}, {system}, {compiler}.\n", cores()),
    )
}
