//! Builds a package before and after the switch, and checks that the switch took effect.
//!
//! Each build has a copy of the manifest and the lock file, because a patch changes both. The
//! copies point at the same sources and share a target folder, so what the switch does not touch
//! is compiled once.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::rows::{Package, Row};
use crate::driver::build::cargo_in;
use crate::driver::root;

const FD_VERSION: &str = "10.5.0";
/// The crates that `compat/` has a patch for, in folders with these names.
const PATCHED: [&str; 2] = ["parking_lot", "crossbeam-channel"];

/// A package's two executables.
pub struct Builds {
    /// Before the switch, and after it.
    pub programs: [PathBuf; 2],
    graph: Graph,
}

impl Builds {
    /// The name and version of the crate that the row measures.
    pub fn subject(&self, row: &Row) -> Result<String> {
        Ok(format!("{} {}", row.subject, self.graph.named(row.subject)?.version))
    }
}

pub fn both(folder: &Path, package: Package, rows: &[&Row]) -> Result<Builds> {
    let (name, source) = match package {
        Package::Crates => ("crates", root().join("bench/programs/crates")),
        Package::Tasks => ("tasks", root().join("bench/programs/tasks")),
        Package::Fd => ("fd", fetch_fd(folder)?),
    };
    let build = |side: &str, after: bool| -> Result<(PathBuf, Graph)> {
        let label = format!("{name}-{side}");
        let stage = folder.join("manifests").join(&label);
        copy_manifest(&source, &stage, after && package != Package::Tasks)?;
        let features = match package {
            Package::Crates => rows.iter().map(|row| row.subject).collect::<Vec<_>>().join(","),
            Package::Tasks if after => "switched".to_owned(),
            Package::Tasks | Package::Fd => String::new(),
        };
        let features = ["--no-default-features", "--features", &features];
        let graph = Graph::of(&stage, &features)?;
        for row in rows {
            graph.check(row, after).with_context(|| format!("{label} is not what it should be"))?;
        }

        let mut cargo = cargo_in(&stage);
        cargo.args(["build", "--release", "--target-dir"]).arg(folder).args(features);
        // These are cargo's defaults, but with symbols for a profiler. fd's manifest has others.
        for (key, value) in [("LTO", "false"), ("CODEGEN_UNITS", "16"), ("STRIP", "none")] {
            cargo.env(format!("CARGO_PROFILE_RELEASE_{key}"), value);
        }
        ensure!(cargo.status()?.success(), "{label} did not build");
        let program = folder.join("bin").join(label);
        fs::create_dir_all(folder.join("bin"))?;
        fs::copy(folder.join("release").join(name), &program)?;
        Ok((program, graph))
    };
    let ((before, graph), (after, switched)) = (build("before", false)?, build("after", true)?);
    for row in rows {
        let versions = (&graph.named(row.subject)?.version, &switched.named(row.subject)?.version);
        ensure!(versions.0 == versions.1, "the switch changed the version of {}", row.subject);
    }
    ensure!(fs::read(&before)? != fs::read(&after)?, "both builds of {name} are the same");
    Ok(Builds { programs: [before, after], graph })
}

/// Leaves an unchanged file alone, so that cargo sees no change. Returns whether it wrote.
fn write_if_changed(file: &Path, content: &[u8]) -> Result<bool> {
    let changed = !fs::read(file).is_ok_and(|old| old == content);
    if changed {
        fs::create_dir_all(file.parent().context("a file is in a folder")?)?;
        fs::write(file, content)?;
    }
    Ok(changed)
}

fn copy_manifest(source: &Path, stage: &Path, patch: bool) -> Result<()> {
    let mut manifest = fs::read_to_string(source.join("Cargo.toml"))?
        .replace("path = \"", &format!("path = \"{}/", source.display()));
    if !manifest.contains("[workspace]") {
        // This is fd's, which would warn of unused imports without its default features.
        manifest += "\n[workspace]\n\n[lints.rust]\nunused_imports = \"allow\"\n";
    }
    let mut lock = fs::read_to_string(source.join("Cargo.lock"))?;
    if patch {
        manifest += "\n[patch.crates-io]\n";
        for name in PATCHED {
            // Cargo warns of a patch that nothing uses.
            if lock.contains(&format!("name = \"{name}\"\n")) {
                let path = root().join("compat").join(name);
                manifest += &format!("{name} = {{ path = \"{}\" }}\n", path.display());
            }
        }
        lock = unlocked(&lock);
    }
    write_if_changed(&stage.join("Cargo.toml"), manifest.as_bytes())?;
    // Cargo completes the lock file, so a second copy shows whether the original has changed.
    if write_if_changed(&stage.join("Cargo.lock.original"), lock.as_bytes())? {
        fs::write(stage.join("Cargo.lock"), lock)?;
    }
    Ok(())
}

/// The lock file without the patched crates, as cargo would keep a locked version over a patch.
fn unlocked(lock: &str) -> String {
    let is_patched =
        |entry: &str| PATCHED.iter().any(|name| entry.starts_with(&format!("name = \"{name}\"\n")));
    let entries: Vec<_> = lock.split("[[package]]\n").filter(|entry| !is_patched(entry)).collect();
    entries.join("[[package]]\n")
}

/// Has cargo download fd-find, and returns the folder of its published source and lock file.
///
/// It has no library, so `cargo metadata` does not list it as a dependency, but `vendor` copies it.
fn fetch_fd(folder: &Path) -> Result<PathBuf> {
    let source = folder.join(format!("fd-find-{FD_VERSION}"));
    if !source.exists() {
        let stage = folder.join("download");
        let manifest = format!(
            "package = {{ name = \"download\", edition = \"2024\" }}\n\
             dependencies.fd-find = {{ version = \"={FD_VERSION}\", default-features = false }}\n\
             workspace = {{}}\n"
        );
        write_if_changed(&stage.join("Cargo.toml"), manifest.as_bytes())?;
        write_if_changed(&stage.join("src/lib.rs"), b"")?;
        let vendor =
            cargo_in(&stage).args(["vendor", "--quiet", "--respect-source-config"]).status();
        ensure!(vendor?.success(), "cargo could not download fd-find");
        fs::rename(stage.join("vendor/fd-find"), &source)?;
        fs::remove_dir_all(stage)?;
    }
    Ok(source)
}

/// The parts of `cargo metadata` that are used here.
#[derive(Deserialize)]
struct Graph {
    packages: Vec<Crate>,
    resolve: Resolve,
}

#[derive(Deserialize)]
struct Crate {
    id: String,
    name: String,
    version: String,
    manifest_path: PathBuf,
}

#[derive(Deserialize)]
struct Resolve {
    root: String,
    nodes: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    id: String,
    dependencies: Vec<String>,
}

impl Graph {
    fn of(stage: &Path, features: &[&str]) -> Result<Self> {
        let mut cargo = cargo_in(stage);
        cargo.args(["metadata", "--quiet", "--format-version=1", "--filter-platform=host-tuple"]);
        let output = cargo.args(features).stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "cargo could not resolve {}", stage.display());
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    fn named(&self, name: &str) -> Result<&Crate> {
        let mut found = self.packages.iter().filter(|package| package.name == name);
        let first = found.next().with_context(|| format!("{name} is not in the build"))?;
        ensure!(found.next().is_none(), "the build has two versions of {name}");
        Ok(first)
    }

    /// The crate with this id, and all that it depends on.
    fn beneath<'a>(&'a self, id: &'a str) -> impl Iterator<Item = &'a Crate> {
        let (mut found, mut unvisited) = (Vec::new(), vec![id]);
        while let Some(id) = unvisited.pop() {
            if !found.contains(&id) {
                found.push(id);
                let nodes = self.resolve.nodes.iter().filter(|node| node.id == id);
                unvisited.extend(nodes.flat_map(|node| &node.dependencies).map(String::as_str));
            }
        }
        self.packages.iter().filter(move |package| found.contains(&package.id.as_str()))
    }

    /// Fails unless the row uses `compat/` for all that can be switched, or before it for nothing.
    fn check(&self, row: &Row, after: bool) -> Result<()> {
        if row.package == Package::Tasks {
            let uses = self.beneath(&self.resolve.root).any(|used| used.name == "atomkit-tokio");
            ensure!(uses == after, "its use of atomkit-tokio is {uses}");
            return Ok(());
        }
        let (compat, subject) = (root().join("compat"), self.named(row.subject)?);
        let switchable = |used: &&Crate| PATCHED.contains(&used.name.as_str());
        let used: Vec<_> = self.beneath(&subject.id).filter(switchable).collect();
        ensure!(!used.is_empty(), "{} uses nothing that has a patch", row.subject);
        for Crate { id, manifest_path, .. } in used {
            ensure!(manifest_path.starts_with(&compat) == after, "{} uses {id}", row.subject);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::rows::choose;
    use super::*;

    /// moka, above crates with these names, each from `compat/` or not.
    fn moka_above(used: &[(&str, bool)]) -> Graph {
        let package = |(index, &(name, patched)): (usize, &(&str, bool))| Crate {
            id: index.to_string(),
            name: name.into(),
            version: "1".into(),
            manifest_path: root().join(if patched { "compat" } else { "registry" }).join(name),
        };
        let packages = [("moka", false)].iter().chain(used).enumerate().map(package).collect();
        let link =
            |id: usize| Node { id: id.to_string(), dependencies: vec![(id + 1).to_string()] };
        let nodes = (0..used.len()).map(link).collect();
        Graph { packages, resolve: Resolve { root: "0".into(), nodes } }
    }

    #[test]
    fn a_build_counts_as_switched_only_if_all_beneath_the_subject_is_patched() {
        let row = choose(&["moka".into()]).unwrap()[0];
        let passes = |used| [false, true].map(|after| moka_above(used).check(row, after).is_ok());
        assert_eq!(passes(&[("other", false), ("parking_lot", true)]), [false, true]);
        assert_eq!(passes(&[("parking_lot", false)]), [true, false]);
        assert_eq!(passes(&[("parking_lot", true), ("parking_lot", false)]), [false, false]);
        assert_eq!(passes(&[("other", false)]), [false, false]);
    }
}
