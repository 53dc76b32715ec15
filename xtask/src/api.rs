//! Holds the public API to its snapshots in `api/`, and to what `api/released` promises.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use regex::Regex;
use xshell::{Shell, cmd};

use crate::checks::LOCK_FEATURES;

/// Released lines that read differently now, though no program can tell.
const COMPATIBLE: &str = "api/released/compatible.txt";

/// A package whose API is protected.
struct Package {
    /// Of its snapshots.
    name: &'static str,
    folder: &'static str,
    library: &'static str,
    features: &'static str,
    /// The test that must name each of its types. A drop-in's auto traits are checked by its peer's tests.
    auto_traits: Option<&'static str>,
}

const fn package(name: &'static str, folder: &'static str, library: &'static str) -> Package {
    Package { name, folder, library, features: "--all-features", auto_traits: None }
}

const PACKAGES: [Package; 6] = [
    Package { auto_traits: Some("tests/api/auto_traits.rs"), ..package("atomkit", ".", "atomkit") },
    Package {
        auto_traits: Some("visa/tests/visa/auto_traits.rs"),
        ..package("atomkit-visa", "visa", "atomkit_visa")
    },
    package("atomkit-tokio", "compat/tokio", "atomkit_tokio"),
    package("crossbeam-channel", "compat/crossbeam-channel", "crossbeam_channel"),
    Package {
        features: LOCK_FEATURES,
        ..package("parking_lot", "compat/parking_lot", "parking_lot")
    },
    Package {
        features: LOCK_FEATURES,
        ..package("parking_lot-0.13", "compat/parking_lot-0.13", "parking_lot")
    },
];

pub fn compare(shell: &Shell, write: bool) -> Result<()> {
    for package in &PACKAGES {
        let (file, current) = (format!("api/{}.txt", package.name), listing(shell, package)?);
        let released = format!("api/released/{}.txt", package.name);
        if shell.path_exists(&released) {
            let lost = lost(&shell.read_file(released)?, &current, &shell.read_file(COMPATIBLE)?);
            ensure!(
                lost.is_empty(),
                "these released items are gone:\n{lost}Restore them. If programs that use one still \
                 compile, add a rule to {COMPATIBLE} with the reason."
            );
        }
        if write {
            shell.write_file(&file, &current)?;
        }
        let changes = changes(&shell.read_file(&file)?, &current);
        ensure!(
            changes.is_empty(),
            "{changes}the API differs from {file}. Nothing may go or change. \
             To record additions: cargo xtask api --write"
        );
        if let Some(auto_traits) = package.auto_traits {
            let unstated = types_missing_from(&shell.read_file(auto_traits)?, &current);
            ensure!(unstated.is_empty(), "{auto_traits} leaves out {unstated:?}");
        }
        println!("{file}: {} items agree", current.lines().count());
    }
    Ok(())
}

/// One line for each public item and impl.
fn listing(shell: &Shell, &Package { folder, library, features, .. }: &Package) -> Result<String> {
    let json = format!("target/api/doc/{library}.json");
    // Two packages have a library of the same name.
    shell.remove_path(&json)?;
    cmd!(shell, "cargo rustdoc --quiet --manifest-path={folder}/Cargo.toml --lib {features}")
        .args("--target-dir target/api -Zunstable-options --output-format json".split(' '))
        .env("RUSTC_BOOTSTRAP", "1")
        .run()?;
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
        // The manual's modules exist only for rustdoc.
        .filter(|line| !line.starts_with("pub mod atomkit::manual"))
        // These are the insides of `pin_project!`.
        .filter(|line| !line.contains("pin_project_lite::"))
        .filter(|line| seen.insert(line.clone()))
        .collect())
}

fn changes(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|text| text.lines().collect::<BTreeSet<_>>());
    let removed = old.difference(&new).map(|line| format!("- {line}\n"));
    removed.chain(new.difference(&old).map(|line| format!("+ {line}\n"))).collect()
}

/// The lines of `released` that are not in `current`, even after the rewriting rules in `compatible`.
///
/// A rule is a line `OLD => NEW`, which replaces that text in each released line.
fn lost(released: &str, current: &str, compatible: &str) -> String {
    let current: BTreeSet<_> = current.lines().collect();
    let rules = compatible.lines().filter(|line| !line.starts_with('#'));
    let rules: Vec<_> = rules.filter_map(|line| line.split_once(" => ")).collect();
    let rewrite =
        |line: &str| rules.iter().fold(line.to_owned(), |line, (old, new)| line.replace(old, new));
    let is_kept = |line: &str| current.contains(line) || current.contains(&*rewrite(line));
    released.lines().filter(|line| !is_kept(line)).map(|line| format!("{line}\n")).collect()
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
    use super::{changes, lost, types_missing_from};

    #[test]
    fn a_released_line_may_change_only_by_a_rule() {
        let (released, current) =
            ("fn a(Old)\nfn b()\nfn c(Old)\n", "fn a(New)\nfn c(Old)\nfn d()\n");
        assert_eq!(lost(released, current, "# Old => New\n"), "fn a(Old)\nfn b()\n");
        assert_eq!(lost(released, current, "Old => New\n"), "fn b()\n");
    }

    #[test]
    fn a_changed_line_and_an_unstated_type_are_noticed() {
        assert_eq!(changes("a\nb\n", "c\na\n"), "- b\n+ c\n");
        let listing = "pub struct a::b::Lock<T>\n#[non_exhaustive] pub enum a::Kind\n";
        assert!(types_missing_from("RawLock, Kind", listing).into_iter().eq(["Lock"]));
    }
}
