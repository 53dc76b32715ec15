//! The checks that need only the host's toolchain.

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use crate::tools::must_fail_with;

/// The environment in which glibc registers no rseq area, so that counters take the per-thread path.
pub const RSEQ_OFF: (&str, &str) = ("GLIBC_TUNABLES", "glibc.pthread.rseq=0");

const OPTIONAL_FEATURES: &str = "--features=serde,bytemuck,futures,tokio";

/// All that the parking_lot patches support.
pub const LOCK_FEATURES: &str = "--features=arc_lock,serde,send_guard,owning_ref,nightly";
/// The folders of the patch crates in `compat`.
const PATCH_CRATES: [&str; 3] = ["crossbeam-channel", "parking_lot", "parking_lot-0.13"];

/// The packages of `cargo xtask bench programs`, which are outside the workspace.
const DRIVERS: [&str; 3] =
    ["bench/programs/driver", "bench/programs/crates", "bench/programs/tasks"];

/// Builds with these `cfg`s. With a target named, the flags do not reach macros and build scripts, so
/// all such builds share those.
pub fn with_cfgs<'a>(command: Cmd<'a>, cfgs: &[&str]) -> Cmd<'a> {
    let flags: String = cfgs.iter().map(|name| format!("--cfg {name} ")).collect();
    command.env("RUSTFLAGS", flags).env("CARGO_BUILD_TARGET", "host-tuple")
}

pub fn fmt(shell: &Shell) -> Result<()> {
    cmd!(shell, "cargo fmt --all --check").run()?;
    for outsider in ["visa/fuzz", "tests/bare-metal"].into_iter().chain(DRIVERS) {
        cmd!(shell, "cargo fmt --check --manifest-path {outsider}/Cargo.toml").run()?;
    }
    for folder in PATCH_CRATES {
        cmd!(shell, "cargo fmt --check --manifest-path compat/{folder}/Cargo.toml").run()?;
    }
    let loose = cmd!(shell, "rustfmt --check --edition 2024");
    Ok(loose.args(shell.read_dir("tests/consumer")?).run()?)
}

pub fn clippy(shell: &Shell) -> Result<()> {
    let deny = ["--", "-D", "warnings"];
    cmd!(shell, "cargo clippy --workspace --all-targets --all-features {deny...}").run()?;
    cmd!(
        shell,
        "cargo clippy --manifest-path visa/fuzz/Cargo.toml --target-dir target/fuzz {deny...}"
    )
    .run()?;
    clippy_on_drivers(shell)?;
    let loom =
        cmd!(shell, "cargo clippy --profile test --lib --test loom --all-features {deny...}");
    with_cfgs(loom, &["loom"]).run()?;
    Ok(with_cfgs(cmd!(shell, "cargo clippy --lib {deny...}"), &["atomkit_portable"]).run()?)
}

fn clippy_on_drivers(shell: &Shell) -> Result<()> {
    // Nothing is linked, so this keeps the build script under sled from compiling zstd's C.
    let host = cmd!(shell, "rustc --print host-tuple").quiet().read()?;
    let no_zstd = format!("--config=target.{host}.zstd.rustc-link-lib=[]");
    for package in DRIVERS {
        let clippy = cmd!(shell, "cargo clippy {no_zstd} --manifest-path {package}/Cargo.toml");
        clippy.args(["--all-features", "--target-dir=target/drivers", "--", "-Dwarnings"]).run()?;
    }
    Ok(())
}

pub fn features(shell: &Shell) -> Result<()> {
    for base in ["", "alloc", "std"] {
        for extra in ["", "derive", "serde", "bytemuck", "futures", "tokio", "critical-section"] {
            let features = format!("{base} {extra}");
            cmd!(
                shell,
                "cargo clippy --quiet --no-default-features --features {features} -- -D warnings"
            )
            .run()?;
        }
    }
    cmd!(shell, "cargo check --workspace").run()?;
    cmd!(shell, "cargo check --package atomkit-visa --no-default-features").run()?;
    Ok(cmd!(shell, "cargo test {OPTIONAL_FEATURES} --doc -- Plain Stream").run()?)
}

pub fn docs(shell: &Shell) -> Result<()> {
    let docs = cmd!(shell, "cargo doc --workspace --all-features --no-deps");
    Ok(docs.env("RUSTDOCFLAGS", "-D warnings").run()?)
}

/// The lints, documentation and tests of the patch crates, which are outside the main workspace.
pub fn patches(shell: &Shell) -> Result<()> {
    for folder in PATCH_CRATES {
        let manifest = format!("--manifest-path=compat/{folder}/Cargo.toml");
        let cargo = |task| cmd!(shell, "cargo {task} {manifest} --target-dir target/patches");
        let has_locks = folder.starts_with("parking_lot");
        let features = has_locks.then_some(LOCK_FEATURES);
        cargo("clippy").args(features).args(["--all-targets", "--", "-D", "warnings"]).run()?;
        cargo("doc").args(features).arg("--no-deps").env("RUSTDOCFLAGS", "-D warnings").run()?;
        cargo("test").args(has_locks.then_some("--features=arc_lock,send_guard")).run()?;
        if has_locks {
            let detection = cargo("check").arg("--features=deadlock_detection");
            must_fail_with(detection, "cannot detect deadlocks")?;
        }
    }
    Ok(())
}

/// Three things are checked a second time as other targets have them: the sequence lock with a split
/// number, a queued thread that parks, and the mutex with no plain store.
pub fn loom(shell: &Shell, arguments: &[String]) -> Result<()> {
    let models = || cmd!(shell, "cargo test --profile loom --test loom").env("RUST_BACKTRACE", "0");
    with_cfgs(models().args(["--lib", "--"]).args(arguments), &["loom"]).run()?;
    if arguments.is_empty() {
        with_cfgs(
            models().args([
                "--", "large", "parked", "lock::", "--skip", "_lock::", "--skip", "rwlock::",
            ]),
            &["loom", "atomkit_portable"],
        )
        .run()?;
    }
    Ok(())
}

pub fn fallbacks(shell: &Shell) -> Result<()> {
    // These build the library's sources again, and have no tests of their own.
    let copies = ["--exclude=atomkit-parking", "--exclude=atomkit-coarse"];
    let counters = cmd!(shell, "cargo test --workspace {copies...} --lib --test api --test unload");
    let counters = counters.args(["--", "counter", "unloaded"]);
    counters.envs([RSEQ_OFF]).run()?;
    cmd!(shell, "cargo test --workspace --test two_copies").envs([RSEQ_OFF]).run()?;
    with_cfgs(cmd!(shell, "cargo test --lib --test api"), &["atomkit_portable"]).run()?;
    let short = cmd!(shell, "cargo test --package atomkit-test-weak-memory");
    Ok(with_cfgs(short, &["atomkit_coarse"]).run()?)
}

pub fn optimised(shell: &Shell) -> Result<()> {
    let tests = cmd!(shell, "cargo test --release {OPTIONAL_FEATURES} --lib --test api");
    Ok(tests.args(["--", "--skip", "compile_fail", "--skip", "examples::"]).run()?)
}
