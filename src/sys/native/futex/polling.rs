//! The wait for systems that offer none: sleeps that double in length, with a check after each.
//!
//! A table of condition variables would wake sooner. It would also be a hidden global lock, which
//! may allocate, which a `fork` can leave held, and which another copy of the crate would not see. A
//! waiter in a queue has a word of its own, and parks its thread instead.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use super::{Return, Role, Scope, Wake};

/// An heir finds its own way, as every sleeper does.
pub const FINDS_HEIR: bool = true;

pub fn can_sleep() -> bool {
    false
}

const FIRST_SLEEP: Duration = Duration::from_micros(10);
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

/// Counts the wakes of some addresses, so that a sleeper notices a word that changed and changed
/// back.
fn wakes_at(address: usize) -> &'static AtomicU32 {
    static WAKES: [AtomicU32; 61] = [const { AtomicU32::new(0) }; _];
    &WAKES[address % WAKES.len()]
}

pub(super) fn wait(
    word: &AtomicU32,
    expected: u32,
    timeout: Option<Duration>,
    _: Scope,
    _: Role,
) -> Return {
    let wakes = wakes_at(word.as_ptr().addr());
    let (before, mut left, mut length) = (wakes.load(Relaxed), timeout, FIRST_SLEEP);
    let start = timeout.map(|_| std::time::Instant::now());
    while word.load(Relaxed) == expected && wakes.load(Relaxed) == before {
        if left == Some(Duration::ZERO) {
            return Return::Early;
        }
        std::thread::sleep(left.map_or(length, |left| left.min(length)));
        left = timeout.zip(start).map(|(timeout, start)| timeout.saturating_sub(start.elapsed()));
        length = LONGEST_SLEEP.min(length * 2);
    }
    Return::Woken
}

/// Every sleeper wakes. The word may have been freed: only its address is used.
pub fn wake(address: *const (), _: Wake, _: Scope) {
    wakes_at(address.addr()).fetch_add(1, Relaxed);
}
