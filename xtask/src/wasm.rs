//! WebAssembly under node: on WASI, and with threads.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::tools::{add_rust_source, add_target, require};

pub fn run(shell: &Shell) -> Result<()> {
    const WASI: &str = "wasm32-wasip1";
    const BARE: &str = "wasm32-unknown-unknown";
    require(shell, "node", "nodejs")?;
    add_target(shell, WASI)?;
    add_rust_source(shell)?;
    let build = || cmd!(shell, "cargo build --package atomkit-test-wasm --target-dir target/wasm");
    let node = || {
        cmd!(shell, "node --no-warnings --experimental-wasi-unstable-preview1 tests/wasm/run.mjs")
    };

    build().args(["--bin", "wasi", "--target", WASI]).run()?;
    node().args(["wasi", &format!("target/wasm/{WASI}/debug/wasi.wasm")]).run()?;

    // The std that is shipped for this target has no threads.
    let linker = "--shared-memory --import-memory --max-memory=67108864 \
        --export=__stack_pointer --export=__wasm_init_tls --export=__tls_size";
    let flags: String = linker.split(' ').map(|flag| format!(" -Clink-arg={flag}")).collect();
    build()
        .args(["--lib", "--target", BARE, "-Zbuild-std=std,panic_abort"])
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", format!("-Ctarget-feature=+atomics,+bulk-memory{flags}"))
        .run()?;
    let module = format!("target/wasm/{BARE}/debug/atomkit_test_wasm.wasm");
    Ok(node().args(["threads", &module]).run()?)
}
