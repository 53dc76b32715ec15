//! `cargo xtask bench programs`. It is in this crate so that a change to atomkit does not rebuild it.

fn main() -> anyhow::Result<()> {
    atomkit_bench_harness::drive_programs()
}
