//! The description of the machine that is stored with each result.

use std::fs;
use std::process::Command;

use crate::worker::cores;

/// A line that describes this machine and its compiler.
pub fn describe() -> String {
    let output = |program: &str, argument: &str| {
        let output = Command::new(program).arg(argument).output().ok()?;
        String::from_utf8(output.stdout).ok().map(|text| text.trim().to_owned())
    };
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .find_map(|line| Some(line.strip_prefix(name)?.trim_start().strip_prefix(':')?.trim()))
    };
    let cpu = match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => std::env::consts::ARCH.to_owned(),
    };
    let virtualised = if info.contains(" hypervisor") { " of a virtual machine" } else { "" };
    let system = output("uname", "-sr").unwrap_or_else(|| std::env::consts::OS.to_owned());
    let system = system.split('-').next().unwrap_or_default();
    let compiler = output("rustc", "--version").unwrap_or_default();
    format!("Measured on {} cores{virtualised}: {cpu}, {system}, {compiler}.\n", cores())
}
