//! Every check, as `cargo xtask NAME`.

mod asm;
mod checks;
mod targets;
mod weaken;

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

/// atomkit's checks and benchmark.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// All that CI runs after the tests: every check below, up to `cross`.
    Ci,
    /// rustfmt, on all code.
    Fmt,
    /// clippy, on all targets, with and without loom.
    Clippy,
    /// `cargo check` for each feature set, and the tests of the optional features.
    Features,
    /// The documentation, with warnings denied.
    Docs,
    /// Compares the assembly of `Atomic` with std's, and of `Local` with `Cell`'s.
    Asm,
    /// The loom models. The arguments go to the test program.
    Loom {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// The tests again, with rseq off, and on the paths that other platforms take.
    Fallbacks,
    /// The tests again, with optimisations.
    Optimised,
    /// `cargo check` for other systems and CPUs.
    Cross,
    /// The tests on aarch64 and 32-bit PowerPC, under qemu.
    Emulate,
    /// Weakens each ordering and removes each fence in turn, and lists those that no model notices.
    Weaken {
        /// Only files whose path contains this, or one of several joined by commas.
        #[arg(default_value = "")]
        filter: String,
    },
    /// atomkit beside its peers: `bench [GROUP[/CASE]] [--write] [--rounds N]`.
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
                Task::Asm,
                loom,
                Task::Fallbacks,
                Task::Optimised,
                Task::Cross,
            ]
            .into_iter()
            .try_for_each(|task| run(shell, task))
        }
        Task::Fmt => checks::fmt(shell),
        Task::Clippy => checks::clippy(shell),
        Task::Features => checks::features(shell),
        Task::Docs => checks::docs(shell),
        Task::Asm => asm::compare(shell),
        Task::Loom { arguments } => checks::loom(shell, &arguments),
        Task::Fallbacks => checks::fallbacks(shell),
        Task::Optimised => checks::optimised(shell),
        Task::Cross => targets::cross(shell),
        Task::Emulate => targets::emulate(shell),
        Task::Weaken { filter } => weaken::run(shell, &filter),
        Task::Bench { arguments } => {
            Ok(cmd!(shell, "cargo run --quiet --release --package atomkit-bench -- {arguments...}")
                .run()?)
        }
    }
}
