//! Builds only the programs that a run needs, with the driver's own profile.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xshell::{Shell, cmd};

use super::{Group, root};
use crate::protocol::Process;

/// The executable of each program, by name.
pub type Programs = HashMap<String, PathBuf>;

/// A build of the programs for each kind of process.
pub fn all(groups: &[&Group], other_commit: Option<&str>) -> Result<HashMap<Process, Programs>> {
    let those = |wanted: &dyn Fn(&Group) -> bool| -> Vec<_> {
        groups.iter().copied().filter(|group| wanted(group)).collect()
    };
    let mut builds = HashMap::new();
    if let Some(commit) = other_commit {
        builds.insert(Process::OtherCommit, at_commit(commit, groups)?.programs);
    }
    let budgeted = those(&|group| group.with_budget);
    if !budgeted.is_empty() {
        builds.insert(Process::WithBudget, with_budget(&budgeted)?);
    }
    let current = build(cargo(&root(), groups), groups)?.complete()?;
    builds.extend([(Process::Separate, current.clone()), (Process::Shared, current)]);
    Ok(builds)
}

/// Builds with atomkit's feature `tokio`. The programs are copied, as the build without the feature
/// puts its own in the same place.
fn with_budget(groups: &[&Group]) -> Result<Programs> {
    let mut cargo = cargo(&root(), groups);
    cargo.arg("--features=atomkit/tokio");
    let mut programs = build(cargo, groups)?.complete()?;
    for path in programs.values_mut() {
        let folder = path.with_file_name("with-tokio");
        let copy = folder.join(path.file_name().expect("it is a file"));
        fs::create_dir_all(folder)?;
        fs::copy(&path, &copy)?;
        *path = copy;
    }
    Ok(programs)
}

/// Builds today's benchmark in a copy of a commit's sources. Programs that use API which the commit
/// lacks are left out.
fn at_commit(commit: &str, groups: &[&Group]) -> Result<Build> {
    let shell = Shell::new()?;
    shell.change_dir(root());
    let revision = format!("{commit}^{{commit}}");
    let hash = cmd!(shell, "git rev-parse --quiet --verify --short=12 --end-of-options {revision}")
        .read()
        .with_context(|| format!("`{commit}` is no commit of this repository"))?;
    let tree = shell.create_dir(format!("target/commits/{hash}"))?;
    if !tree.join("Cargo.toml").exists() {
        let archive = tree.join("sources.tar");
        cmd!(shell, "git archive --output {archive} {hash} -- . :!bench").quiet().run()?;
        cmd!(shell, "tar -xf {archive} -C {tree}").quiet().run()?;
        shell.remove_path(archive)?;
    }
    copy_changed(&root().join("bench"), &tree.join("bench"))?;
    copy_changed(&root().join("Cargo.lock"), &tree.join("Cargo.lock"))?;
    let mut cargo = cargo(&tree, groups);
    cargo.arg("--keep-going").env("CARGO_TARGET_DIR", tree.join("target"));
    let build = build(cargo, groups).with_context(|| format!("in the sources of {commit}"))?;
    for (program, errors) in &build.errors {
        let first = errors.lines().next().unwrap_or_default();
        eprintln!("{program} does not build against {commit}: {first}");
    }
    Ok(build)
}

/// Leaves equal files untouched, so that cargo does not build them again.
fn copy_changed(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        fs::create_dir_all(to)?;
        for entry in fs::read_dir(from)? {
            let name = entry?.file_name();
            copy_changed(&from.join(&name), &to.join(&name))?;
        }
    } else if fs::read(to).ok() != Some(fs::read(from)?) {
        fs::write(to, fs::read(from)?)?;
    }
    Ok(())
}

fn cargo(tree: &Path, groups: &[&Group]) -> Command {
    let mut cargo = cargo_in(tree);
    cargo.args(["build", "--package", "atomkit-bench", "--message-format=json"]);
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));
    cargo.args(groups.iter().flat_map(|group| ["--bin", group.program]));
    cargo.args(
        groups.iter().filter_map(|group| group.feature).map(|name| format!("--features={name}")),
    );
    cargo
}

pub fn cargo_in(folder: &Path) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(folder);
    // `cargo run` describes the driver's package in these, and build scripts may watch them.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(&name);
        }
    }
    cargo
}

/// Fails unless each program was either built or has errors of its own.
fn build(mut cargo: Command, groups: &[&Group]) -> Result<Build> {
    let output = cargo.stderr(Stdio::inherit()).output().context("cargo did not start")?;
    let build = Build::from_messages(&String::from_utf8_lossy(&output.stdout));
    let is_explained = |name| build.programs.contains_key(name) || build.errors.contains_key(name);
    ensure!(groups.iter().all(|group| is_explained(group.program)), build.complaint());
    Ok(build)
}

/// What cargo made of one command.
#[derive(Default)]
struct Build {
    programs: Programs,
    /// The compiler's errors, for each program or library that has any.
    errors: BTreeMap<String, String>,
}

impl Build {
    fn from_messages(lines: &str) -> Self {
        let mut build = Self::default();
        for line in lines.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()) {
            let Some(name) = line["target"]["name"].as_str() else { continue };
            if let Some(path) = line["executable"].as_str() {
                build.programs.insert(name.to_owned(), path.into());
            } else if line["message"]["level"] == "error" {
                let text = line["message"]["rendered"].as_str().unwrap_or_default();
                build.errors.entry(name.to_owned()).or_default().push_str(text);
            }
        }
        build
    }

    fn complaint(&self) -> String {
        let errors: String = self.errors.values().map(String::as_str).collect();
        format!("the benchmark did not build\n{errors}")
    }

    /// The programs, if none is missing.
    fn complete(self) -> Result<Programs> {
        ensure!(self.errors.is_empty(), self.complaint());
        Ok(self.programs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_with_errors_is_told_apart_from_one_with_warnings() {
        let build = Build::from_messages(
            r#"{"target":{"name":"library"},"executable":null}
            {"target":{"name":"old"},"message":{"level":"warning","rendered":"unused"}}
            {"target":{"name":"old"},"executable":"release/old"}
            {"target":{"name":"new"},"message":{"level":"error","rendered":"no method"}}
            {"reason":"build-finished","success":false}"#,
        );
        assert_eq!(build.programs, [("old".to_owned(), "release/old".into())].into());
        assert_eq!(build.errors, [("new".to_owned(), "no method".to_owned())].into());
        assert!(build.complete().unwrap_err().to_string().contains("no method"));
    }
}
