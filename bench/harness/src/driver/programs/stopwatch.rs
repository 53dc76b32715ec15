//! Times one run, from a small process of its own.
//!
//! Linux counts the memory that a process had before `exec` in its peak. The benchmark's own
//! process would therefore put a floor under every figure, and a fresh one does not.

use std::ffi::OsString;

use anyhow::Result;
use serde::{Deserialize, Serialize};

/// The file in the working folder that takes the program's output.
pub const OUTPUT: &str = "output";

/// What a program and its children used.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Usage {
    pub wall_nanos: u64,
    pub cpu_nanos: u64,
    pub peak_bytes: u64,
}

/// Runs the command, and prints its [`Usage`].
#[cfg(target_os = "linux")]
pub fn serve(command: &[OsString], timeout_seconds: u32) -> Result<()> {
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Command, Stdio};

    let mut program = Command::new(&command[0]);
    program.args(&command[1..]).stdin(Stdio::null()).stdout(std::fs::File::create(OUTPUT)?);
    // SAFETY: `alarm` is safe to call between `fork` and `exec`. Its timer outlasts the `exec`.
    unsafe {
        program.process_group(0).pre_exec(move || {
            libc::alarm(timeout_seconds);
            Ok(())
        })
    };
    let start = std::time::Instant::now();
    let mut child = program.spawn()?;
    let status = child.wait()?;
    let wall_nanos = start.elapsed().as_nanos() as u64;
    if !status.success() {
        // SAFETY: this takes no pointer. The group holds only what the program left running.
        unsafe { libc::killpg(child.id().cast_signed(), libc::SIGKILL) };
        anyhow::ensure!(status.signal() != Some(libc::SIGALRM), "the program hung");
        anyhow::bail!("the program ended with {status}");
    }

    // SAFETY: the structure holds only integers, so zeros are valid, and the call only fills it.
    let used = unsafe {
        let mut used: libc::rusage = std::mem::zeroed();
        anyhow::ensure!(libc::getrusage(libc::RUSAGE_CHILDREN, &mut used) == 0);
        used
    };
    let nanos = |time: libc::timeval| (time.tv_sec as u64 * 1_000_000 + time.tv_usec as u64) * 1000;
    let cpu_nanos = nanos(used.ru_utime) + nanos(used.ru_stime);
    let usage = Usage { wall_nanos, cpu_nanos, peak_bytes: used.ru_maxrss as u64 * 1024 };
    Ok(serde_json::to_writer(std::io::stdout(), &usage)?)
}

#[cfg(not(target_os = "linux"))]
pub fn serve(_: &[OsString], _: u32) -> Result<()> {
    anyhow::bail!("this benchmark needs Linux")
}
