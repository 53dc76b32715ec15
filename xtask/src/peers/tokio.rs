//! tokio's tests of `tokio::sync`, and tokio-util's of the types that work with it.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use xshell::Shell;

use super::Suite;

pub const SUITE: Suite = Suite {
    name: "tokio",
    packages: &[("tokio", "1.55.0"), ("tokio-util", "0.7.20")],
    edition: "2021",
    manifest: "
        [features]
        default = ['full', 'sync', 'test-util']
        full = []
        sync = []
        test-util = []
        [dependencies]
        atomkit-tokio.path = '{root}/compat/tokio'
        futures = '0.3'
        futures-test = '0.3'
        rand = '0.9'
        tokio = { version = '=1.55.0', features = ['macros', 'rt-multi-thread', 'test-util'] }
        tokio-stream = { version = '0.1', default-features = false }
        tokio-test = '0.4'
    ",
    write,
    // Some tests replace the panic hook, which the whole program shares.
    arguments: &["--test-threads=1"],
    failures: &[
        ("sync_mpsc::cancelled_reserve_wakes_closed_receiver", ENDS_SOONER),
        ("sync_mpsc::cancelled_reserve_many_wakes_closed_receiver", ENDS_SOONER),
        ("sync_mpsc::failed_reserve_wakes_closed_receiver", ENDS_SOONER),
        ("sync_mpsc::failed_reserve_many_wakes_closed_receiver", ENDS_SOONER),
    ],
    left_out: &[],
};

const ENDS_SOONER: &str = "an unfinished `reserve` holds no room, so the receiver of a closed channel does not wait for it";

const TOKIO_UTIL_TESTS: [&str; 3] = ["sync_cancellation_token", "mpsc", "poll_semaphore"];

/// What the tests import, and what they get in its place.
const IMPORTS: [(&str, &str); 3] = [
    ("tokio::sync", "atomkit_tokio::sync"),
    ("tokio_util::sync", "atomkit_tokio::sync"),
    (
        "    runtime::{Builder, Runtime},\n    sync::",
        "    runtime::{Builder, Runtime},\n};\nuse atomkit_tokio::{\n    sync::",
    ),
];

fn write(shell: &Shell, packages: &[PathBuf]) -> Result<()> {
    let (tokio, tokio_util) = (packages[0].join("tests"), packages[1].join("tests"));
    let mut files = shell.read_dir(&tokio)?;
    files.retain(|file| {
        file.file_name().is_some_and(|it| it.to_string_lossy().starts_with("sync_"))
    });
    files.extend(TOKIO_UTIL_TESTS.map(|name| tokio_util.join(format!("{name}.rs"))));
    let switched = |file: &PathBuf| -> Result<String> {
        let text = shell.read_file(file)?;
        Ok(IMPORTS.iter().fold(text, |text, (theirs, ours)| text.replace(theirs, ours)))
    };

    let mut library = String::new();
    for file in &files {
        let (name, text) = (file.file_stem().unwrap_or_default().display(), switched(file)?);
        ensure!(text.contains("atomkit_tokio::"), "{name} would still test tokio");
        shell.write_file(format!("src/{name}.rs"), text)?;
        // With a path, a module looks for its own modules beside it, as a test's root does.
        library += &format!("#[path = \"{name}.rs\"]\nmod {name};\n");
    }
    for helper in ["support/mpsc_stream.rs", "support/panic.rs"] {
        shell.write_file(format!("src/{helper}"), switched(&tokio.join(helper))?)?;
    }
    Ok(shell.write_file("src/lib.rs", library)?)
}
