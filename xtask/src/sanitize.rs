//! ThreadSanitizer, and AddressSanitizer with its leak check.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::tools::{add_rust_source, must_fail_with};

struct Sanitizer {
    name: &'static str,
    flags: &'static str,
    /// Tests in `tests/api/planted.rs`, and what must be said of each.
    planted: &'static [(&'static str, &'static str)],
}

const SANITIZERS: [Sanitizer; 2] = [
    Sanitizer {
        name: "thread",
        // Keeps the 128-bit atomics out of assembly, which the sanitizer cannot see into.
        flags: "--cfg portable_atomic_sanitize_thread",
        planted: &[
            ("a_race", "ThreadSanitizer: data race"),
            ("relaxed_bytes", "ThreadSanitizer: data race"),
        ],
    },
    Sanitizer {
        name: "address",
        // A loaded library finds the sanitizer's runtime in the executable.
        flags: "-Clink-arg=-Wl,--export-dynamic-symbol=__asan_*",
        planted: &[
            ("a_use_after_free", "AddressSanitizer: heap-use-after-free"),
            ("a_leak", "LeakSanitizer: detected memory leaks"),
        ],
    },
];

pub fn run(shell: &Shell) -> Result<()> {
    add_rust_source(shell)?;
    let host = cmd!(shell, "rustc --print host-tuple").quiet().read()?;
    for Sanitizer { name, flags, planted } in SANITIZERS {
        // std is built anew: left uninstrumented it gives false alarms, and hides real faults.
        // Constants are evaluated strictly, for the tests of padding in `tests/api/derive.rs`.
        let test = || {
            cmd!(shell, "cargo test -Zbuild-std --target {host}")
                .env("RUSTC_BOOTSTRAP", "1")
                .env("RUSTFLAGS", format!("-Zsanitizer={name} -Zextra-const-ub-checks {flags}"))
                .env("TSAN_OPTIONS", "halt_on_error=1 allocator_may_return_null=1")
                .env("ASAN_OPTIONS", "detect_leaks=1 allocator_may_return_null=1")
        };
        test().args(["--lib", "--test", "api"]).run()?;
        if name == "address" {
            test().args(["--package", "atomkit-test-plugin", "--test", "two_copies"]).run()?;
        }
        for (fault, report) in planted {
            let fault = format!("planted::{fault}");
            must_fail_with(test().args(["--test", "api", "--", "--ignored", &fault]), report)?;
        }
    }
    Ok(())
}
