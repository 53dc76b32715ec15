//! Waiting on a word. `cargo xtask fallbacks` runs these again on the portable wait.

use std::time::{Duration, Instant};

use atomkit::Ordering::{Relaxed, Release};
use atomkit::{Atomic, AtomicU32, wait};

use crate::support::{assert_times_out, must_finish, race, released_by};

#[test]
fn a_wait_returns_at_once_if_the_value_differs() {
    let word = Atomic::new(f32::NAN);
    assert!(wait::wait(&word, 0.0).is_nan());
    assert!(wait::wait_timeout(&word, 0.0, Duration::ZERO).is_some());
    assert_eq!(wait::wait_timeout(&word, f32::NAN, Duration::ZERO), None);
}

#[test]
fn timed_waits_take_their_time() {
    let word = AtomicU32::new(0);
    assert_times_out(|timeout| wait::wait_timeout(&word, 0, timeout).is_some());
    assert_times_out(|timeout| {
        wait::shared::wait_deadline(&word, 0, Instant::now() + timeout).is_some()
    });
}

#[test]
fn the_longest_timeouts_wait_for_the_change() {
    must_finish(|| {
        for timeout in [Duration::MAX, Duration::from_secs(1 << 40), Duration::from_secs(1 << 31)] {
            let word = AtomicU32::new(0);
            let change = || {
                word.store(1, Release);
                wait::wake_one(&word);
            };
            assert_eq!(released_by(|| wait::wait_timeout(&word, 0, timeout), change), Some(1));
        }
    });
}

#[test]
fn threads_take_turns_without_losing_a_wake() {
    must_finish(|| {
        let turn = AtomicU32::new(0);
        race(4, |index| {
            for mine in (index as u32..2000).step_by(4) {
                let mut seen = turn.load(Relaxed);
                while seen != mine {
                    seen = wait::wait(&turn, seen);
                }
                turn.store(mine + 1, Release);
                wait::wake_all(&turn);
            }
        });
        assert_eq!(turn.into_inner(), 2000);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn signals_neither_end_a_wait_nor_restart_its_clock() {
    use crate::support::linux;

    extern "C" fn ignore(_: i32) {}
    linux::handle(libc::SIGUSR2, ignore);
    must_finish(|| {
        let waiter = std::thread::spawn(|| {
            assert_times_out(|timeout| {
                wait::wait_timeout(&AtomicU32::new(0), 0, timeout).is_some()
            });
        });
        while !waiter.is_finished() {
            linux::signal(&waiter, libc::SIGUSR2);
            std::thread::sleep(Duration::from_micros(200));
        }
        waiter.join().unwrap();
    });
}

#[test]
#[cfg(all(target_os = "linux", not(miri)))]
fn a_wake_crosses_processes() {
    must_finish(|| {
        let file = tempfile::tempfile().unwrap();
        file.set_len(4).unwrap();
        let mapping = memmap2::MmapRaw::map_raw(&file).unwrap();
        // SAFETY: the mapping is aligned, outlives the borrow, and is used only as this atomic.
        let word = unsafe { AtomicU32::from_ptr(mapping.as_mut_ptr().cast()) };
        let in_child = || {
            word.store(1, Release);
            wait::shared::wake_all(word);
            true
        };
        let fork = || assert!(crate::support::linux::holds_after_fork(in_child));
        assert_eq!(released_by(|| wait::shared::wait(word, 0), fork), 1);
    });
}
