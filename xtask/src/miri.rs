//! The checks under Miri, which needs the nightly toolchain.

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::tools::succeeds;

/// The modules of `tests/api` whose types handle raw memory.
const MODULES: &str = "arc:: arena:: async_lock:: atomic_cell:: broadcast:: channel:: \
    channel_async:: channel_batches:: channel_closing:: channel_permits:: channel_polling:: \
    claim_queue:: condvar:: derive:: event:: formats:: large_values:: once_slot:: oneshot:: \
    packing:: rcu:: select:: semaphore:: spsc:: stack:: watch::";
/// Tests among those that count to a fixed, large number.
const TOO_LONG: &str = "a_refused_value_comes_back racing_threads_never slices_after \
    threads_that_come fieldless_enums_convert a_stalled_reader large_empty and_the_last_receiver \
    receivers_that_wait_again later_waits_do_not a_long_chain a_held_permit_blocks a_sink_feeds \
    a_blocked_select_is_woken a_hundred_arms every_ready_arm nothing_is_selected \
    a_borrower_can_wait_for_a_task half_of_a_rare_write delays_newcomers_only \
    a_woken_task_is_overtaken a_thread_local_destructor_can_use_a_channel leaves_the_lock_to_its \
    dropping_a_long_ always_ready a_loop_of_ready_futures";

const TARGETS: [&str; 4] = [
    "x86_64-unknown-linux-gnu",
    "aarch64-apple-darwin",
    "aarch64-pc-windows-msvc",
    "x86_64-unknown-freebsd",
];

/// The tests of the one type that casts integers to pointers have this in their name.
const EXPOSING: &str = "claim_queue";

/// `cargo miri test`, with Miri installed if it is missing.
fn miri_test<'a>(shell: &'a Shell, flags: &str) -> Result<Cmd<'a>> {
    let miri = || cmd!(shell, "rustup run nightly cargo miri");
    if !succeeds(miri().arg("--version")) {
        cmd!(shell, "rustup toolchain install nightly --profile minimal -c miri -c rust-src")
            .run()?;
    }
    Ok(miri().arg("test").env_remove("RUSTC").env_remove("CARGO").env("MIRIFLAGS", flags))
}

pub fn tests(shell: &Shell) -> Result<()> {
    let test = || {
        miri_test(shell, "-Zmiri-disable-isolation -Zmiri-permissive-provenance")
            .map(|test| test.arg("--all-features").env("PROPTEST_CASES", "4"))
    };
    let skipped = TOO_LONG.split(' ').flat_map(|name| ["--skip", name]);
    test()?.args(["--test", "api", "--"]).args(MODULES.split(' ')).args(skipped).run()?;
    Ok(test()?.arg("--doc").run()?)
}

/// Miri stays isolated here, so its clock is virtual and a seed always gives the same run.
pub fn weak_memory(shell: &Shell, filter: &str, seeds: u32) -> Result<()> {
    let targets: Vec<_> = TARGETS.into_iter().filter(|target| target.contains(filter)).collect();
    ensure!(!targets.is_empty(), "`{filter}` is in none of {TARGETS:?}");
    for target in targets {
        for (provenance, tests) in
            [("strict", &["--skip", EXPOSING][..]), ("permissive", &[EXPOSING])]
        {
            miri_test(
                shell,
                &format!("-Zmiri-{provenance}-provenance -Zmiri-many-seeds=0..{seeds}"),
            )?
            .args(["--package", "atomkit-test-weak-memory", "--target", target, "--", "--quiet"])
            .args(tests)
            .run()?;
        }
    }
    Ok(())
}
