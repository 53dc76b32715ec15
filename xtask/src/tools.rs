//! Installing, or naming, what a check needs.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

/// Adds the target's standard library, unless it is there.
pub fn add_target(shell: &Shell, target: &str) -> Result<()> {
    let libraries = cmd!(shell, "rustc --print target-libdir --target {target}").quiet().read()?;
    if !shell.path_exists(libraries) {
        cmd!(shell, "rustup target add {target}").run()?;
    }
    Ok(())
}

/// Adds the standard library's source, unless it is there.
pub fn add_rust_source(shell: &Shell) -> Result<()> {
    let sysroot = PathBuf::from(cmd!(shell, "rustc --print sysroot").quiet().read()?);
    if !sysroot.join("lib/rustlib/src/rust/library").exists() {
        cmd!(shell, "rustup component add rust-src").run()?;
    }
    Ok(())
}

pub fn succeeds(command: Cmd<'_>) -> bool {
    command.quiet().output().is_ok()
}

/// Fails unless `program` runs, and says which Debian packages have it.
pub fn require(shell: &Shell, program: &str, packages: &str) -> Result<()> {
    let found = succeeds(cmd!(shell, "{program} --version"));
    ensure!(found, "`{program}` is needed. On Debian: apt-get install {packages}");
    Ok(())
}

/// A command that starts `qemu-system-arm`.
///
/// If that is missing, Debian's packages are unpacked under `target`. Installing them can remove
/// another version of qemu's tools.
pub fn qemu_system_arm(shell: &Shell) -> Result<Cmd<'_>> {
    const QEMU: &str = "qemu-system-arm";
    if succeeds(cmd!(shell, "{QEMU} --version")) {
        return Ok(shell.cmd(QEMU));
    }
    let root = shell.create_dir("target/qemu")?;
    let libraries = ["usr/lib", "lib"]
        .map(|folder| root.join(folder).join(format!("{}-linux-gnu", std::env::consts::ARCH)));
    let path = std::env::join_paths(libraries)?;
    let unpacked = || shell.cmd(root.join("usr/bin").join(QEMU)).env("LD_LIBRARY_PATH", &path);
    if !succeeds(unpacked().arg("--version")) {
        let plan = cmd!(shell, "apt-get install --simulate --no-install-recommends {QEMU}").read();
        let plan = plan.with_context(|| format!("`{QEMU}` is needed"))?;
        let packages =
            plan.lines().filter_map(|line| line.strip_prefix("Inst ")?.split(' ').next());
        let downloads = shell.create_temp_dir()?;
        let _inside = shell.push_dir(downloads.path());
        cmd!(shell, "apt-get download --quiet {packages...}").run()?;
        for package in shell.read_dir(".")? {
            cmd!(shell, "dpkg --extract {package} {root}").quiet().run()?;
        }
    }
    Ok(unpacked())
}

/// Runs `command`, which must fail and print `message`.
pub fn must_fail_with(command: Cmd<'_>, message: &str) -> Result<()> {
    let shown = command.to_string();
    let output = command.ignore_status().output()?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let reported = !output.status.success() && text.contains(message);
    ensure!(reported, "`{shown}` should have failed with `{message}`, and printed:\n{text}");
    println!("as planned, it failed with `{message}`");
    Ok(())
}
