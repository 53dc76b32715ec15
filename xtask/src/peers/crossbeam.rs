//! crossbeam-channel's tests, on `compat/crossbeam-channel`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use xshell::Shell;

use super::Suite;

pub const SUITE: Suite = Suite {
    name: "crossbeam-channel",
    packages: &[("crossbeam-channel", "0.5.17")],
    edition: "2021",
    manifest: "
        [dependencies]
        crossbeam-channel.path = '{root}/compat/crossbeam-channel'
        crossbeam-utils = '0.8'
        rand = '0.8'
    ",
    write,
    // Most of the time goes to sleeping.
    arguments: &["--test-threads=4"],
    failures: &[(
        "array::panic_on_drop",
        "it expects the values behind one whose destructor panics to leak, and here they are dropped",
    )],
    left_out: &[],
};

/// `mpsc.rs` calls the hidden macro behind `select!`, which takes the same arms.
const HIDDEN_MACRO: &str = "
    mod with_hidden_macro {
        pub use crossbeam_channel::{select as crossbeam_channel_internal, *};
    }
";

fn write(shell: &Shell, folders: &[PathBuf]) -> Result<()> {
    let mut root = HIDDEN_MACRO.to_owned();
    for file in shell.read_dir(folders[0].join("tests"))? {
        let name = file.file_stem().context("a test file has no name")?.display();
        let tests = shell.read_file(&file)?;
        let tests =
            tests.replace("use crossbeam_channel as cc;", "use crate::with_hidden_macro as cc;");
        shell.write_file(format!("src/{name}.rs"), tests)?;
        root += &format!("mod {name};\n");
    }
    Ok(shell.write_file("src/lib.rs", root)?)
}
