//! Builds mutants into the library: a function gets one more copy of its body for each of its mutants.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use anyhow::{Result, ensure};
use serde_json::Value;
use xshell::{Cmd, Shell};

use super::list::Mutant;
use crate::switches;

/// Lets a `const fn` ask too. In a constant, no mutant is ever switched on.
const IN_CONST: &str = "
const fn no_fault(_: usize) -> usize { NONE }
pub const fn mutant_at(site: usize) -> usize {
    core::intrinsics::const_eval_select((site,), no_fault, fault_at)
}";
const FEATURES: &str = "#![feature(const_eval_select, core_intrinsics)]\n";

/// A scratch copy of the tree with mutants built in. A mutant's number is its place in the list.
pub struct Variants<'a> {
    copy: &'a Shell,
    mutants: &'a [Mutant],
    sources: BTreeMap<&'a str, String>,
    /// The mutants that do not compile.
    pub refused: BTreeSet<usize>,
}

/// A mutant's number, and the lines of its copy of the body.
type Placed<'a> = (usize, &'a str, Range<u64>);

/// The number of the first mutant in the outermost function around this one, and that function's body.
pub fn site(mutants: &[Mutant], mutant: &Mutant) -> Option<(usize, Range<usize>)> {
    mutant.body.as_ref()?;
    let neighbours = mutants.iter().enumerate().filter(|(_, other)| other.file == mutant.file);
    let bodies = neighbours.filter_map(|(number, other)| Some((number, other.body.clone()?)));
    bodies.filter(|(_, body)| body.contains(&mutant.span.start)).min_by_key(|(_, body)| body.start)
}

impl<'a> Variants<'a> {
    pub fn new(copy: &'a Shell, mutants: &'a [Mutant]) -> Result<Self> {
        let read = |mutant: &'a Mutant| Ok((&*mutant.file, copy.read_file(&mutant.file)?));
        let sources = mutants.iter().map(read).collect::<Result<_>>()?;
        switches::install(copy, IN_CONST)?;
        copy.write_file("src/lib.rs", FEATURES.to_owned() + &copy.read_file("src/lib.rs")?)?;
        Ok(Self { copy, mutants, sources, refused: BTreeSet::new() })
    }

    fn write(&self) -> Result<Vec<Placed<'a>>> {
        let mut placed = Vec::new();
        for (&file, source) in &self.sources {
            let mut functions = BTreeMap::<_, Vec<_>>::new();
            for (number, mutant) in self.mutants.iter().enumerate() {
                if mutant.file == file
                    && !self.refused.contains(&number)
                    && let Some((site, body)) = site(self.mutants, mutant)
                {
                    functions.entry((body.start, body.end, site)).or_default().push(number);
                }
            }
            let (mut text, mut done) = (String::new(), 0);
            let next_line = |text: &str| text.lines().count() as u64 + 1;
            for ((start, end, site), numbers) in functions {
                text += &source[std::mem::replace(&mut done, start)..start];
                text += &format!("let mutant = crate::switch::mutant_at({site});\n");
                for number in numbers {
                    let (first, body) =
                        (next_line(&text), self.mutants[number].applied(source, start..end));
                    text += &format!("if mutant == {number} {{ return {{\n{body}}}; }}\n");
                    placed.push((number, file, first..next_line(&text)));
                }
            }
            // Inlining would multiply the copies.
            let text = (text + &source[done..]).replace("#[inline(always)]", "#[inline]");
            self.copy.write_file(file, text)?;
        }
        Ok(placed)
    }

    /// Takes out the mutants that `cargo` refuses, until it succeeds.
    pub fn compile(&mut self, cargo: impl Fn() -> Cmd<'a>) -> Result<()> {
        loop {
            let placed = self.write()?;
            let output = cargo().arg("--message-format=json").ignore_status().output()?;
            if output.status.success() {
                return Ok(());
            }
            let (before, mut unexplained) = (self.refused.len(), String::new());
            for line in String::from_utf8_lossy(&output.stdout).lines() {
                let message = &serde_json::from_str::<Value>(line)?["message"];
                let mut spans = message["spans"].as_array().into_iter().flatten();
                match spans.find_map(|span| blame(span, &placed)) {
                    Some(number) if message["level"] == "error" => _ = self.refused.insert(number),
                    _ => unexplained += message["rendered"].as_str().unwrap_or_default(),
                }
            }
            ensure!(self.refused.len() > before, "no mutant explains this:\n{unexplained}");
        }
    }
}

/// The mutant that has this span of a diagnostic, or the macro call that it came from.
fn blame(span: &Value, placed: &[Placed<'_>]) -> Option<usize> {
    let line = span["line_start"].as_u64()?;
    let has_it =
        |(_, file, lines): &&Placed<'_>| span["file_name"] == *file && lines.contains(&line);
    let found = placed.iter().find(has_it).map(|&(number, ..)| number);
    found.or_else(|| blame(&span["expansion"]["span"], placed))
}
