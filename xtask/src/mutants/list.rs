//! The mutants that cargo-mutants proposes.

use std::ops::Range;

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::tools;

/// One small change to a source file. Its ranges are byte offsets in that file.
pub struct Mutant {
    pub name: String,
    pub file: String,
    pub span: Range<usize>,
    replacement: String,
    /// The body of the function around it, if a run-time switch can go there.
    pub body: Option<Range<usize>>,
    /// Whether the compiler may evaluate that function, where no switch has any effect.
    pub is_const: bool,
}

impl Mutant {
    /// The `part` of `source`, with the change made.
    pub fn applied(&self, source: &str, part: Range<usize>) -> String {
        let (before, after) = (part.start..self.span.start, self.span.end..part.end);
        [&source[before], &self.replacement, &source[after]].concat()
    }

    fn parse(shell: &Shell, entry: &Value) -> Option<Self> {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let file = text(&entry["file"])?;
        let source = shell.read_file(&file).ok()?;
        let range =
            |span: &Value| Some(offset(&source, &span["start"])?..offset(&source, &span["end"])?);
        let (span, function) = (range(&entry["span"])?, range(&entry["function"]["span"]));
        let body = function.clone().and_then(|function| body_of(&source, function));
        let head =
            function.zip(body.clone()).map_or("", |(all, body)| &source[all.start..body.start]);
        // Two closures have two types, so an `impl Trait` cannot be returned from two copies of a body.
        let is_opaque =
            text(&entry["function"]["return_type"]).is_some_and(|it| it.contains("impl "));
        Some(Self {
            name: text(&entry["name"])?,
            replacement: text(&entry["replacement"])?,
            is_const: head.contains("const fn "),
            body: body.filter(|body| body.contains(&span.start) && !is_opaque),
            file,
            span,
        })
    }
}

/// Lines and columns are counted from 1, in characters.
fn offset(source: &str, place: &Value) -> Option<usize> {
    let [line, column] = ["line", "column"].map(|key| place[key].as_u64().map(|n| n as usize - 1));
    let start: usize = source.split_inclusive('\n').take(line?).map(str::len).sum();
    Some(start + source[start..].char_indices().nth(column?)?.0)
}

/// The text between a function's braces. rustfmt ends a line with the opening one.
fn body_of(source: &str, function: Range<usize>) -> Option<Range<usize>> {
    let mut start = function.start;
    source[function.clone()].split_inclusive('\n').find_map(|line| {
        start += line.len();
        let opens = line.ends_with("{\n") && !line.trim_start().starts_with("//");
        opens.then_some(start..function.end - 1)
    })
}

pub fn all(shell: &Shell) -> Result<Vec<Mutant>> {
    if !tools::succeeds(cmd!(shell, "cargo mutants --version")) {
        cmd!(shell, "cargo install --locked cargo-mutants").run()?;
    }
    let json = cmd!(shell, "cargo mutants --list --json").quiet().read()?;
    let parse = |entry| Mutant::parse(shell, entry).with_context(|| format!("cannot read {entry}"));
    serde_json::from_str::<Vec<Value>>(&json)?.iter().map(parse).collect()
}
