//! Other systems and CPUs.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::checks::with_cfgs;
use crate::tools::{add_target, qemu_system_arm, require};

const CORTEX_M0: &str = "thumbv6m-none-eabi";

pub fn cross(shell: &Shell) -> Result<()> {
    const HOSTED: &str = "std,derive,serde,bytemuck,futures";
    for (target, features) in [
        ("aarch64-unknown-linux-gnu", HOSTED),
        ("powerpc-unknown-linux-gnu", HOSTED),
        ("i686-unknown-linux-gnu", HOSTED),
        ("x86_64-unknown-linux-musl", HOSTED),
        ("x86_64-pc-windows-gnu", HOSTED),
        ("aarch64-apple-darwin", HOSTED),
        ("x86_64-unknown-freebsd", HOSTED),
        ("x86_64-unknown-netbsd", HOSTED),
        ("wasm32-unknown-unknown", HOSTED),
        ("riscv32imc-unknown-none-elf", "critical-section,alloc,derive"),
        (CORTEX_M0, "critical-section"),
    ] {
        add_target(shell, target)?;
        cmd!(shell, "cargo clippy --target {target} --no-default-features --features {features} -- -D warnings").run()?;
    }
    Ok(())
}

pub fn emulate(shell: &Shell) -> Result<()> {
    for (cpu, qemu, debian) in
        [("aarch64", "qemu-aarch64", "arm64"), ("powerpc", "qemu-ppc", "powerpc")]
    {
        let (target, linker) = (format!("{cpu}-unknown-linux-gnu"), format!("{cpu}-linux-gnu-gcc"));
        require(shell, qemu, "qemu-user")?;
        require(shell, &linker, &format!("gcc-{cpu}-linux-gnu libc6-dev-{debian}-cross"))?;
        add_target(shell, &target)?;
        let setting = format!("CARGO_TARGET_{}", target.to_uppercase().replace('-', "_"));
        with_cfgs(
            cmd!(shell, "cargo test --target {target} --lib --test api"),
            &["atomkit_emulated"],
        )
        // Without this, qemu 7 can deadlock in glib's allocator when a test forks.
        .env("G_SLICE", "always-malloc")
        .env(format!("{setting}_LINKER"), linker)
        .env(format!("{setting}_RUNNER"), format!("{qemu} -L /usr/{cpu}-linux-gnu"))
        .run()?;
    }
    Ok(())
}

pub fn bare_metal(shell: &Shell) -> Result<()> {
    add_target(shell, CORTEX_M0)?;
    let folder = shell.create_dir("target/bare-metal")?;
    let qemu = qemu_system_arm(shell)?;

    let _inside = shell.push_dir("tests/bare-metal");
    let build = ["--release", "--target", CORTEX_M0];
    cmd!(shell, "cargo clippy {build...} --target-dir {folder} -- -D warnings").run()?;
    cmd!(shell, "cargo build {build...} --target-dir {folder}").run()?;
    // Counting instructions lets an interrupt fall between any two, and makes the run repeatable.
    let machine = "-M microbit -display none -icount shift=4";
    let host = "-semihosting-config enable=on,target=native";
    let program = folder.join(CORTEX_M0).join("release/atomkit-test-bare-metal");
    Ok(qemu.args(machine.split(' ')).args(host.split(' ')).arg("-kernel").arg(program).run()?)
}
