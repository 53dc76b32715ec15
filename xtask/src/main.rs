//! Every check, as `cargo xtask NAME`.

mod api;
mod asm;
mod checks;
mod consumers;
mod miri;
mod mutants;
mod peers;
mod sanitize;
mod scratch;
mod switches;
mod targets;
mod tools;
mod wasm;
mod weaken;
mod windows;

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

/// atomkit's checks and benchmark.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// All that CI runs after the tests: every check below up to `sanitize`, and a short soak.
    Ci,
    /// rustfmt, on all code.
    Fmt,
    /// clippy, on all targets, with and without loom.
    Clippy,
    /// `cargo check` for each feature set, and the doc examples of the optional features.
    Features,
    /// The documentation, with warnings denied.
    Docs,
    /// Compares the public API with its snapshots, and checks that nothing released is lost.
    Api {
        /// Replace the snapshots.
        #[arg(long)]
        write: bool,
    },
    /// Compares the assembly of `Atomic` with std's, and of `Local` with `Cell`'s.
    Asm,
    /// The loom models. The arguments go to the test program.
    Loom {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// The tests again, with rseq off, and on the paths that other platforms take.
    Fallbacks,
    /// The tests again, with optimisations and the optional features.
    Optimised,
    /// `cargo check` for other systems and CPUs.
    Cross,
    /// The tests on aarch64 and 32-bit PowerPC, under qemu.
    Emulate,
    /// The tests for Windows, under Wine.
    Windows,
    /// Short programs under node, on WASI and with threads.
    Wasm,
    /// Counts from an interrupt and from main, on a Cortex-M0 under qemu.
    BareMetal,
    /// The lints, documentation and tests of the patch crates for parking_lot and crossbeam-channel.
    Patches,
    /// Builds outside projects on the packages, on a git URL, under loom, and with the drop-in crates.
    Consumers,
    /// The peers' own tests, against the drop-in crates.
    Peers {
        /// Only suites whose name contains this.
        #[arg(default_value = "")]
        filter: String,
    },
    /// The tests under ThreadSanitizer and AddressSanitizer, and faults that they must report.
    Sanitize,
    /// The doc examples and part of the tests under Miri, on the nightly toolchain.
    Miri,
    /// A short concurrent test of every type under Miri, for Linux, macOS, Windows and FreeBSD.
    WeakMemory {
        /// Only targets whose name contains this.
        #[arg(default_value = "")]
        filter: String,
        /// How many schedules and choices of stale values to try for each target.
        #[arg(long, default_value_t = 16)]
        seeds: u32,
    },
    /// Every concurrent type for ten minutes: `soak [--seconds N] [--threads N]`.
    #[command(disable_help_flag = true)]
    Soak {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Weakens each ordering and removes each fence in turn, and lists those that no model notices.
    Weaken {
        /// Only sites whose `FILE:LINE` contains this, or one of several joined by commas.
        #[arg(default_value = "")]
        filter: String,
    },
    /// Makes small changes to the library, and lists those that no test notices.
    Mutants {
        /// Only mutants whose path or description contains this, or one of several joined by commas.
        #[arg(default_value = "")]
        filter: String,
        /// Skip the mutants that earlier runs noticed.
        #[arg(long)]
        iterate: bool,
    },
    /// atomkit beside its peers: `bench [GROUP[/CASE]]... [--write] [--against COMMIT] [--rounds N]`.
    /// Real programs before and after the switch: `bench programs [FILTER]... [--write] [--rounds N]`.
    /// The stored results: `bench [programs] show [FILTER]...`, and `bench pages` to regenerate the docs.
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
}

fn main() -> Result<()> {
    let shell = Shell::new()?;
    shell.change_dir(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..").canonicalize()?);
    run(&shell, Task::parse())
}

fn run(shell: &Shell, task: Task) -> Result<()> {
    match task {
        Task::Ci => {
            let loom = Task::Loom { arguments: Vec::new() };
            [
                Task::Fmt,
                Task::Clippy,
                Task::Features,
                Task::Docs,
                Task::Api { write: false },
                Task::Asm,
                loom,
                Task::Fallbacks,
                Task::Optimised,
                Task::Cross,
                Task::Emulate,
                Task::Windows,
                Task::Wasm,
                Task::BareMetal,
                Task::Patches,
                Task::Consumers,
                Task::Peers { filter: String::new() },
                Task::Sanitize,
                Task::Soak { arguments: vec!["--seconds=10".to_owned()] },
            ]
            .into_iter()
            .try_for_each(|task| run(shell, task))
        }
        Task::Fmt => checks::fmt(shell),
        Task::Clippy => checks::clippy(shell),
        Task::Features => checks::features(shell),
        Task::Docs => checks::docs(shell),
        Task::Api { write } => api::compare(shell, write),
        Task::Asm => asm::compare(shell),
        Task::Loom { arguments } => checks::loom(shell, &arguments),
        Task::Fallbacks => checks::fallbacks(shell),
        Task::Optimised => checks::optimised(shell),
        Task::Cross => targets::cross(shell),
        Task::Emulate => targets::emulate(shell),
        Task::Windows => windows::test(shell),
        Task::Wasm => wasm::run(shell),
        Task::BareMetal => targets::bare_metal(shell),
        Task::Patches => checks::patches(shell),
        Task::Consumers => consumers::run(shell),
        Task::Peers { filter } => peers::run(shell, &filter),
        Task::Sanitize => sanitize::run(shell),
        Task::Miri => miri::tests(shell),
        Task::WeakMemory { filter, seeds } => miri::weak_memory(shell, &filter, seeds),
        Task::Soak { arguments } => launch(shell, "atomkit-soak", &arguments),
        Task::Weaken { filter } => weaken::run(shell, &filter),
        Task::Mutants { filter, iterate } => mutants::run(shell, &filter, iterate),
        Task::Bench { arguments } => match arguments.split_first() {
            Some((first, rest)) if first == "programs" => {
                launch(shell, "atomkit-bench-harness", rest)
            }
            _ => launch(shell, "atomkit-bench", &arguments),
        },
    }
}

fn launch(shell: &Shell, package: &str, arguments: &[String]) -> Result<()> {
    Ok(cmd!(shell, "cargo run --quiet --release --package {package} -- {arguments...}").run()?)
}
