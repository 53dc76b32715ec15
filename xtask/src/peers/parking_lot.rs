//! parking_lot's tests, on the patch crate for each version. Those of deadlock detection are not counted.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use regex::Regex;
use xshell::Shell;

use super::Suite;

pub const SUITE: Suite = Suite {
    name: "parking_lot-0_12",
    packages: &[("parking_lot", "0.12.5")],
    edition: "2021",
    manifest: "
        [features]
        default = ['arc_lock', 'serde']
        arc_lock = ['parking_lot/arc_lock']
        serde = ['parking_lot/serde']

        [dependencies]
        bincode = '1.3'
        parking_lot.path = '{root}/compat/parking_lot'
        rand = '0.8'
    ",
    write,
    arguments: &["--exact", "--skip", TWO_MUTEXES],
    failures: &[],
    left_out: &[(TWO_MUTEXES, WOULD_HANG)],
};

pub const NEWER: Suite = Suite {
    name: "parking_lot-0_13",
    packages: &[("parking_lot", "0.13.0")],
    edition: "2024",
    manifest: "
        [features]
        default = ['arc_lock', 'serde']
        arc_lock = ['parking_lot/arc_lock']
        serde = ['parking_lot/serde']

        [dependencies]
        parking_lot.path = '{root}/compat/parking_lot-0.13'
        postcard = { version = '1.1', default-features = false, features = ['use-std'] }
        rand = '0.10'
    ",
    write: write_newer,
    left_out: &[
        (TWO_MUTEXES, WOULD_HANG),
        ("once::tests::wait_for_initialization", PRIVATE),
        ("once::tests::wait_force_ignores_poison", PRIVATE),
        ("recursive_rwlock::tests::recursive_read_with_waiting_writer", PRIVATE),
        ("rwlock::tests::test_read_with_waiting_writer", PRIVATE),
    ],
    ..SUITE
};

const WOULD_HANG: &str =
    "it expects a panic, but a Condvar here can serve two mutexes, so it would wait for ever";
const PRIVATE: &str = "it reads the original's private state";

const TWO_MUTEXES: &str = "condvar::tests::two_mutexes";

/// The source files that end in test modules.
const SOURCES: [&str; 6] = ["condvar", "fair_mutex", "mutex", "once", "remutex", "rwlock"];
const PROGRAMS: [&str; 2] = ["issue_203", "issue_392"];

/// The modules import from `crate`. Three tests call a private method, which this defines by the two
/// public ones that are built on it.
const ROOT: &str = "
    use parking_lot::*;

    trait PrivateWait {
        fn wait_while_until_internal<T>(
            &self,
            guard: &mut MutexGuard<'_, T>,
            condition: impl FnMut(&mut T) -> bool,
            deadline: Option<std::time::Instant>,
        ) -> WaitTimeoutResult;
    }

    impl PrivateWait for Condvar {
        fn wait_while_until_internal<T>(
            &self,
            guard: &mut MutexGuard<'_, T>,
            condition: impl FnMut(&mut T) -> bool,
            deadline: Option<std::time::Instant>,
        ) -> WaitTimeoutResult {
            match deadline {
                Some(deadline) => self.wait_while_until(guard, condition, deadline),
                None => self.wait_while_for(guard, condition, std::time::Duration::MAX),
            }
        }
    }
";

fn write(shell: &Shell, folders: &[PathBuf]) -> Result<()> {
    write_modules(shell, &folders[0], ROOT, &SOURCES, |_, tests| {
        Ok(tests.replace("use crate::{Condvar,", "use crate::{PrivateWait, Condvar,"))
    })
}

fn write_newer(shell: &Shell, folders: &[PathBuf]) -> Result<()> {
    let sources = [&SOURCES[..], &["recursive_rwlock"]].concat();
    write_modules(shell, &folders[0], "use parking_lot::*;\n", &sources, |module, tests| {
        let mut tests = tests.replace("use super::PARKED_BIT;", "");
        let private = NEWER.left_out.iter().filter(|&&(_, reason)| reason == PRIVATE);
        let prefix = format!("{module}::tests::");
        for name in private.filter_map(|(name, _)| name.strip_prefix(&prefix)) {
            let test = Regex::new(&format!(r"(?s)#\[test\]\s*fn {name}\(\).*?\n    \}}\n"))?;
            tests = test.replace(&tests, "").into_owned();
        }
        Ok(tests)
    })
}

/// `adapt` gets the name and the test modules of each of the `sources`.
fn write_modules(
    shell: &Shell,
    package: &Path,
    root: &str,
    sources: &[&str],
    adapt: impl Fn(&str, &str) -> Result<String>,
) -> Result<()> {
    for name in sources {
        let source = shell.read_file(package.join(format!("src/{name}.rs")))?;
        let (_, tests) = source.split_once("\n#[cfg(test)]\n").context("a file has no tests")?;
        shell.write_file(format!("src/{name}.rs"), adapt(name, tests)?)?;
    }
    for name in PROGRAMS {
        shell.copy_file(package.join(format!("tests/{name}.rs")), "src")?;
    }
    let modules = sources.iter().chain(&PROGRAMS).map(|name| format!("mod {name};\n"));
    Ok(shell.write_file("src/lib.rs", root.to_owned() + &modules.collect::<String>())?)
}
