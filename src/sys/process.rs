//! What differs between the processes of different systems.

/// Whether `Instant::now` works. Only a caller that has asked for a time may rely on that.
pub const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Whether a thread that is still running when `main` returns counts as an error.
pub const MUST_JOIN_THREADS: bool = cfg!(miri);

/// Tells a forked child from its parent. WASI has no process id, and needs none.
#[inline]
pub fn id() -> u32 {
    if cfg!(unix) { std::process::id() } else { 0 }
}
