//! Other systems and CPUs.

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::checks::with_cfgs;

/// Adds the target's standard library, unless it is there.
pub fn add(shell: &Shell, target: &str) -> Result<()> {
    let libraries = cmd!(shell, "rustc --print target-libdir --target {target}").quiet().read()?;
    if !shell.path_exists(libraries) {
        cmd!(shell, "rustup target add {target}").run()?;
    }
    Ok(())
}

pub fn cross(shell: &Shell) -> Result<()> {
    const HOSTED: &str = "std,derive,serde,bytemuck";
    for (target, features) in [
        ("aarch64-unknown-linux-gnu", HOSTED),
        ("powerpc-unknown-linux-gnu", HOSTED),
        ("x86_64-unknown-linux-musl", HOSTED),
        ("x86_64-pc-windows-gnu", HOSTED),
        ("aarch64-apple-darwin", HOSTED),
        ("wasm32-unknown-unknown", HOSTED),
        ("riscv32imc-unknown-none-elf", "critical-section,alloc,derive"),
        ("thumbv6m-none-eabi", "critical-section"),
    ] {
        add(shell, target)?;
        cmd!(shell, "cargo clippy --target {target} --no-default-features --features {features} -- -D warnings").run()?;
    }
    Ok(())
}

pub fn emulate(shell: &Shell) -> Result<()> {
    for (cpu, qemu, debian) in
        [("aarch64", "qemu-aarch64", "arm64"), ("powerpc", "qemu-ppc", "powerpc")]
    {
        let (target, linker) = (format!("{cpu}-unknown-linux-gnu"), format!("{cpu}-linux-gnu-gcc"));
        for tool in [qemu, &linker] {
            cmd!(shell, "{tool} --version").quiet().read().with_context(|| {
                format!("on Debian: apt-get install qemu-user gcc-{cpu}-linux-gnu libc6-dev-{debian}-cross")
            })?;
        }
        add(shell, &target)?;
        let setting = format!("CARGO_TARGET_{}", target.to_uppercase().replace('-', "_"));
        with_cfgs(
            cmd!(shell, "cargo test --target {target} --lib --test api"),
            &["atomkit_emulated"],
        )
        .env(format!("{setting}_LINKER"), linker)
        .env(format!("{setting}_RUNNER"), format!("{qemu} -L /usr/{cpu}-linux-gnu"))
        .run()?;
    }
    Ok(())
}
