//! The crates as users get them: projects outside the checkout, on the packages and on a git URL,
//! and a tree that is switched to the drop-in crates.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::tools::must_fail_with;

const CRATES: [&str; 3] = ["atomkit", "atomkit-derive", "atomkit-visa"];

pub fn run(shell: &Shell) -> Result<()> {
    let (root, outside) = (shell.current_dir(), shell.create_temp_dir()?);
    let outside = outside.path();
    // The packages are built below, which is all that verifying them would do.
    let packages = CRATES.map(|name| format!("--package={name}"));
    cmd!(shell, "cargo package {packages...} --allow-dirty --no-verify").run()?;
    let id = cmd!(shell, "cargo pkgid").quiet().read()?;
    let version = id.rsplit(['@', '#']).next().unwrap_or_default();

    let mut patches = String::new();
    for name in CRATES {
        cmd!(shell, "tar -xzf target/package/{name}-{version}.crate -C {outside}").run()?;
        patches += &format!("{name}.path = '../{name}-{version}'\n");
    }
    let project = |name, source: &str, patches| {
        Project::new(shell, outside, name, &on_atomkit(source, patches))
    };
    let released = format!("'{version}'");
    project("program", &released, &patches)?.cargo(&root).arg("run").run()?;

    let checked = project("model", &released, &patches)?;
    let model = |name| {
        let test = checked.cargo(&root).args(["test", "--", "--exact", name]);
        test.env("RUSTFLAGS", "--cfg loom")
    };
    model("with_release").run()?;
    must_fail_with(model("without_release"), "the flag came before the data")?;

    let repository = outside.join("repository");
    snapshot(shell, &repository)?;
    let source = format!("git = 'file://{}'", repository.display());
    project("program", &format!("{{ {source} }}"), "")?.cargo(&root).arg("run").run()?;

    let by_path = |folder: &str| format!("path = '{}'", root.join("compat").join(folder).display());
    switched(shell, outside, by_path, "run")?;
    switched(shell, outside, |_| source.clone(), "check")
}

fn on_atomkit(source: &str, patches: &str) -> String {
    format!(
        "[target.'cfg(not(loom))'.dependencies]\natomkit-visa = {source}\n\
         [dependencies]\natomkit = {source}\n\
         [target.'cfg(loom)'.dependencies]\nloom = '0.7'\n\
         [patch.crates-io]\n{patches}"
    )
}

/// Runs `task` on a tree with every drop-in crate, and with the crates that can close a cycle through
/// `parking_lot`. `source` says where a folder of `compat` comes from.
fn switched(
    checkout: &Shell,
    outside: &Path,
    source: impl Fn(&str) -> String,
    task: &str,
) -> Result<()> {
    let [tokio, locks, new_locks, channel] =
        ["tokio", "parking_lot", "parking_lot-0.13", "crossbeam-channel"].map(source);
    let dependencies = format!(
        "[dependencies]\natomkit-tokio = {{ {tokio} }}\ncrossbeam-channel = '0.5'\nparking_lot = '0.12'\n\
         tokio = {{ version = '1.55', features = ['full', 'parking_lot'] }}\n\
         tracing-subscriber = {{ version = '0.3', features = ['parking_lot'] }}\n\
         [patch.crates-io]\ncrossbeam-channel = {{ {channel} }}\n\
         parking_lot = {{ version = '0.12', {locks} }}\n\
         parking_lot_13 = {{ package = 'parking_lot', version = '0.13', {new_locks} }}\n"
    );
    let project = Project::new(checkout, outside, "switched", &dependencies)?;
    let cargo = || project.cargo(&checkout.current_dir());
    cargo().arg(task).run()?;

    // A patch that does not apply is only a warning.
    let users = cargo().args(["tree", "--prefix=none", "--invert=atomkit-base"]).read()?;
    for name in ["crossbeam-channel", "parking_lot", "tokio", "tracing-subscriber"] {
        let is_switched = users.lines().any(|line| line.split(' ').next() == Some(name));
        ensure!(is_switched, "{name} does not run on atomkit. These do:\n{users}");
    }
    Ok(())
}

/// Commits the working tree to a new repository.
fn snapshot(shell: &Shell, repository: &Path) -> Result<()> {
    cmd!(shell, "git init --quiet --bare {repository}").run()?;
    let git = || cmd!(shell, "git --git-dir {repository} --work-tree .");
    git().args(["add", "--all"]).run()?;
    let settings = "-c user.name=xtask -c user.email= -c commit.gpgsign=false".split(' ');
    Ok(git().args(settings).args(["commit", "--quiet", "--message=Snapshot"]).run()?)
}

/// A file of `tests/consumer`, as a project of its own.
struct Project(Shell);

impl Project {
    fn new(checkout: &Shell, outside: &Path, name: &str, dependencies: &str) -> Result<Self> {
        let shell = Shell::new()?;
        shell.change_dir(shell.create_dir(outside.join(name))?);
        shell
            .write_file("src/main.rs", checkout.read_file(format!("tests/consumer/{name}.rs"))?)?;
        let manifest = format!("[package]\nname = 'consumer'\nedition = '2024'\n{dependencies}");
        shell.write_file("Cargo.toml", manifest)?;
        Ok(Self(shell))
    }

    fn cargo(&self, checkout: &Path) -> Cmd<'_> {
        self.0.cmd("cargo").env("CARGO_TARGET_DIR", checkout.join("target/consumers"))
    }
}
