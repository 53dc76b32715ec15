//! Holds each function in `tests/codegen` to its twin.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use regex::Regex;
use xshell::{Shell, cmd};

type Functions = BTreeMap<String, Vec<String>>;

pub fn compare(shell: &Shell) -> Result<()> {
    for target in ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"] {
        crate::tools::add_target(shell, target)?;
        let file = shell.create_dir("target/asm")?.join(format!("{target}.s"));
        let emit = format!("--emit=asm={}", file.display());
        // Without this, cargo would not notice that the file is gone.
        cmd!(
            shell,
            "cargo clean --quiet --release --target {target} --package atomkit-test-codegen"
        )
        .run()?;
        cmd!(shell, "cargo rustc --release --target {target} --package atomkit-test-codegen -- {emit} -Ccodegen-units=1").run()?;
        let pairs = check(&functions(&shell.read_file(file)?))?;
        ensure!(pairs >= 200, "only {pairs} pairs of functions were found");
        println!("{target}: {pairs} pairs of functions agree");
    }
    Ok(())
}

/// The instructions of each named function, with local labels made alike.
fn functions(assembly: &str) -> Functions {
    let regex = |pattern| Regex::new(pattern).expect("the pattern is valid");
    let (start, label) = (regex(r"^((?:ours|theirs)\.\S+):$"), regex(r"\.LBB\d+_"));
    let alias = regex(r"^(?:\.set\s+)?((?:ours|theirs)\.[\w.]+)(?: =|,) (\S+)$");

    let (mut functions, mut aliases, mut current) = (Functions::new(), Vec::new(), None);
    for line in assembly.lines().map(str::trim) {
        if let Some(found) = alias.captures(line) {
            aliases.push((found[1].to_owned(), found[2].to_owned()));
        } else if let Some(found) = start.captures(line) {
            current = Some(found[1].to_owned());
        } else if line.starts_with(".Lfunc_end") {
            current = None;
        } else if let Some(name) = &current
            && line.starts_with(|first: char| first.is_ascii_lowercase())
        {
            functions.entry(name.clone()).or_default().push(label.replace(line, ".L").into_owned());
        }
    }
    // The compiler merges functions that it finds identical.
    for (name, original) in aliases {
        functions.extend(functions.get(&original).cloned().map(|body| (name, body)));
    }
    functions
}

/// Returns the number of pairs.
fn check(functions: &Functions) -> Result<usize> {
    let mut faults = Vec::new();
    let pairs: Vec<_> = functions
        .iter()
        .filter_map(|(name, body)| Some((name.strip_prefix("ours.")?, body)))
        .collect();
    for &(name, ours) in &pairs {
        let theirs = functions
            .get(&format!("theirs.{name}"))
            .with_context(|| format!("{name} has no twin"))?;
        let rule = name.split('.').next().unwrap_or_default();
        let agrees = match rule.strip_prefix("plus") {
            Some(extra) => ours.len() <= theirs.len() + extra.parse::<usize>()?,
            None => ours == theirs,
        };
        if !agrees {
            faults.push(format!(
                "{name}\n  ours:   {}\n  theirs: {}",
                ours.join("; "),
                theirs.join("; ")
            ));
        }
    }
    ensure!(faults.is_empty(), "the assembly differs:\n{}", faults.join("\n"));
    Ok(pairs.len())
}

#[cfg(test)]
mod tests {
    use super::{check, functions};

    #[test]
    fn a_different_or_extra_instruction_is_noticed() {
        let agrees = |rule: &str, ours: &str| {
            let text = format!(
                "ours.{rule}.f:\n{ours}\n.Lfunc_end0:\ntheirs.{rule}.f:\n\tjne .LBB1_1\n.Lfunc_end1:"
            );
            check(&functions(&text)).is_ok_and(|pairs| pairs == 1)
        };
        assert!(agrees("same", "jne .LBB0_1") && !agrees("same", "je .LBB0_1"));
        assert!(agrees("plus1", "nop\nnop") && !agrees("plus1", "nop\nnop\nnop"));
    }
}
