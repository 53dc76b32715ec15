//! Linux's futex with the limits of the other systems, for `--cfg atomkit_coarse`: a wake cannot choose
//! its sleeper, and timeouts are rounded up to the tick of Windows.

use core::sync::atomic::AtomicU32;
use core::time::Duration;

pub(super) use super::linux::wake;
use super::{Return, Role, Scope, linux};

pub const FINDS_HEIR: bool = false;
const TICK: Duration = Duration::from_micros(15_625);

pub(super) fn wait(
    word: &AtomicU32,
    expected: u32,
    timeout: Option<Duration>,
    scope: Scope,
    _: Role,
) -> Return {
    let ticks = |timeout: Duration| timeout.as_nanos().div_ceil(TICK.as_nanos()).try_into();
    let timeout = timeout.map(|timeout| TICK.saturating_mul(ticks(timeout).unwrap_or(u32::MAX)));
    linux::wait(word, expected, timeout, scope, Role::Plain)
}
