//! parking_lot's tests, on `compat/parking_lot`. Those of deadlock detection are not counted.

use std::path::PathBuf;

use anyhow::{Context, Result};
use xshell::Shell;

use super::Suite;

pub const SUITE: Suite = Suite {
    name: "parking_lot",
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
    left_out: &[(
        TWO_MUTEXES,
        "it expects a panic, but a Condvar here can serve two mutexes, so it would wait for ever",
    )],
};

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
    for name in SOURCES {
        let source = shell.read_file(folders[0].join(format!("src/{name}.rs")))?;
        let (_, tests) = source.split_once("\n#[cfg(test)]\n").context("a file has no tests")?;
        let tests = tests.replace("use crate::{Condvar,", "use crate::{PrivateWait, Condvar,");
        shell.write_file(format!("src/{name}.rs"), tests)?;
    }
    for name in PROGRAMS {
        shell.copy_file(folders[0].join(format!("tests/{name}.rs")), "src")?;
    }
    let modules = SOURCES.iter().chain(&PROGRAMS).map(|name| format!("mod {name};\n"));
    Ok(shell.write_file("src/lib.rs", ROOT.to_owned() + &modules.collect::<String>())?)
}
