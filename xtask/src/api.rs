//! Holds the public API to its snapshots in `api/`.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use regex::Regex;
use xshell::{Shell, cmd};

pub fn compare(shell: &Shell, write: bool) -> Result<()> {
    for (package, auto_traits) in [
        ("atomkit", "tests/api/auto_traits.rs"),
        ("atomkit-visa", "visa/tests/visa/auto_traits.rs"),
    ] {
        let (file, current) = (format!("api/{package}.txt"), listing(shell, package)?);
        if write {
            shell.write_file(&file, &current)?;
        }
        let changes = changes(&shell.read_file(&file)?, &current);
        ensure!(
            changes.is_empty(),
            "{changes}the API differs from {file}. Nothing may go or change. \
             To record additions: cargo xtask api --write"
        );
        let unstated = types_missing_from(&shell.read_file(auto_traits)?, &current);
        ensure!(unstated.is_empty(), "{auto_traits} leaves out {unstated:?}");
        println!("{file}: {} items agree", current.lines().count());
    }
    Ok(())
}

/// One line for each public item and impl.
fn listing(shell: &Shell, package: &str) -> Result<String> {
    cmd!(shell, "cargo rustdoc --quiet --package {package} --lib --all-features")
        .args("--target-dir target/api -Zunstable-options --output-format json".split(' '))
        .env("RUSTC_BOOTSTRAP", "1")
        .run()?;
    let json = format!("target/api/doc/{}.json", package.replace('-', "_"));
    let api = public_api::Builder::from_rustdoc_json(shell.current_dir().join(json))
        .omit_blanket_impls(true)
        .omit_auto_trait_impls(true)
        .build()
        .context("xtask's `public-api` must be a version that reads this toolchain's JSON")?;
    // A re-export repeats its type's lines.
    let mut seen = BTreeSet::new();
    Ok(api
        .items()
        .map(|item| format!("{item}\n"))
        .filter(|line| seen.insert(line.clone()))
        .collect())
}

fn changes(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|text| text.lines().collect::<BTreeSet<_>>());
    let removed = old.difference(&new).map(|line| format!("- {line}\n"));
    removed.chain(new.difference(&old).map(|line| format!("+ {line}\n"))).collect()
}

/// The structs and enums in `listing` that `test` does not name.
fn types_missing_from<'a>(test: &str, listing: &'a str) -> BTreeSet<&'a str> {
    let declaration = Regex::new(r"pub (?:struct|enum) (?:\w+::)+(\w+)").expect("it is valid");
    let words: BTreeSet<_> = test.split(|letter: char| !letter.is_alphanumeric()).collect();
    let types = declaration.captures_iter(listing).map(|found| found.extract::<1>().1[0]);
    types.filter(|name| !words.contains(name)).collect()
}

#[cfg(test)]
mod tests {
    use super::{changes, types_missing_from};

    #[test]
    fn a_changed_line_and_an_unstated_type_are_noticed() {
        assert_eq!(changes("a\nb\n", "c\na\n"), "- b\n+ c\n");
        let listing = "pub struct a::b::Lock<T>\n#[non_exhaustive] pub enum a::Kind\n";
        assert!(types_missing_from("RawLock, Kind", listing).into_iter().eq(["Lock"]));
    }
}
