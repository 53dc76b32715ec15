//! Where a lock's heir sleeps if the system cannot wake it apart from the lock's other sleepers.
//!
//! Waking them all for each handoff would cost more than half of a crowded lock's throughput. So the
//! heir sleeps on a counter in a static table, which is chosen by the lock's address. Another copy of
//! the crate has another table, and cannot wake it. The heir therefore also looks at the lock after a
//! time that doubles, which makes such a handoff late by no more than it has waited already.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::time::Duration;

use super::{Return, Role, Scope, Wake, system};

const FIRST_SLEEP: Duration = Duration::from_micros(500);
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

fn seat_of(address: *const ()) -> &'static AtomicU32 {
    static SEATS: [AtomicU32; 61] = [const { AtomicU32::new(0) }; _];
    &SEATS[address.addr() % SEATS.len()]
}

/// One heir's wait for a word.
pub(super) struct Sitting<'a> {
    word: &'a AtomicU32,
    next_sleep: Duration,
}

impl<'a> Sitting<'a> {
    pub fn at(word: &'a AtomicU32) -> Self {
        Self { word, next_sleep: FIRST_SLEEP }
    }

    pub fn wait(&mut self, expected: u32, timeout: Option<Duration>) -> Return {
        let seat = seat_of(self.word.as_ptr().cast());
        // Acquire pairs with `wake`, which follows the change to the word.
        let wakes = seat.load(Acquire);
        if self.word.load(Relaxed) != expected {
            return Return::Woken;
        }
        let length = self.next_sleep.min(timeout.unwrap_or(Duration::MAX));
        self.next_sleep = LONGEST_SLEEP.min(self.next_sleep * 2);
        system::wait(seat, wakes, Some(length), Scope::Process, Role::Plain)
    }
}

/// Wakes the heir of this word, and those of any other word with the same seat.
pub(super) fn wake(address: *const ()) {
    let seat = seat_of(address);
    // Release pairs with `Sitting::wait`.
    seat.fetch_add(1, Release);
    system::wake(seat.as_ptr().cast(), Wake::All, Scope::Process);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_heir_is_woken_at_its_seat() {
        let word = AtomicU32::new(0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut sitting = Sitting { word: &word, next_sleep: Duration::from_hours(1) };
                while sitting.wait(0, None) == Return::Early || word.load(Relaxed) == 0 {
                    sitting.next_sleep = Duration::from_hours(1);
                }
            });
            std::thread::sleep(Duration::from_millis(5));
            word.store(1, Relaxed);
            wake(word.as_ptr().cast());
        });
        assert!(Sitting::at(&word).wait(0, None) == Return::Woken);
    }

    #[test]
    fn an_heir_that_nobody_wakes_looks_again_after_longer_and_longer_sleeps() {
        let word = AtomicU32::new(0);
        let mut sitting = Sitting::at(&word);
        (0..3).for_each(|_| _ = sitting.wait(0, None));
        assert_eq!(sitting.next_sleep, FIRST_SLEEP * 8);
    }
}
