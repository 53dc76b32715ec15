//! The fences on real CPUs, and in a sandbox that refuses `membarrier`.

use atomkit::Ordering::Relaxed;
use atomkit::fence::{self, MemFlags};
use atomkit::{AtomicBool, AtomicUsize};

use crate::support::{assert_panics, must_finish, race, spin_until};

/// Each side sets its flag and then reads the other's, in step, many times.
fn store_buffering() {
    const ROUNDS: usize = 5000;
    let flags: Vec<[AtomicBool; 2]> = (0..ROUNDS).map(|_| Default::default()).collect();
    let arrived = AtomicUsize::new(0);
    let saw = race(2, |side| {
        let round = |(round, flags): (usize, &[AtomicBool; 2])| {
            arrived.fetch_add(1, Relaxed);
            spin_until(|| arrived.load(Relaxed) >= 2 * (round + 1));
            flags[side].store(true, Relaxed);
            if side == 0 {
                fence::light()
            } else {
                fence::heavy()
            }
            flags[1 - side].load(Relaxed)
        };
        flags.iter().enumerate().map(round).collect::<Vec<_>>()
    });
    assert!(saw[0].iter().zip(&saw[1]).all(|(light, heavy)| light | heavy));
}

#[test]
fn the_asymmetric_pair_forbids_store_buffering() {
    must_finish(store_buffering);
    fence::enable_asymmetric();
    must_finish(store_buffering);
}

#[test]
fn relaxed_fences_panic_and_flags_combine() {
    assert_panics("relaxed fence", || fence::fence(Relaxed));
    assert_panics("relaxed fence", || fence::compiler_fence(Relaxed));
    assert_eq!(MemFlags::LOCAL | MemFlags::GLOBAL, MemFlags::GLOBAL.union(MemFlags::LOCAL));
    assert_ne!(MemFlags::LOCAL | MemFlags::GLOBAL, MemFlags::LOCAL | MemFlags::NONE);
}

#[cfg(all(
    target_os = "linux",
    not(any(miri, atomkit_portable, atomkit_sanitize, atomkit_emulated))
))]
mod sandboxed {
    use libc::{SYS_membarrier, SYS_sched_setaffinity};

    use super::{assert_panics, fence, store_buffering};
    use crate::support::linux::sandbox::{KILL, REFUSE, enter, in_own_process};

    fn threads() -> usize {
        std::fs::read_dir("/proc/self/task").unwrap().count()
    }

    /// A thread can still be listed just after it has been joined.
    fn await_threads(count: usize) {
        while threads() != count {
            std::thread::sleep(crate::support::MOMENT);
        }
    }

    /// Whether this thread may make a barrier, which needs the process to have registered.
    fn is_registered() -> bool {
        // SAFETY: the call takes no pointer.
        unsafe { libc::syscall(SYS_membarrier, libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0 }
    }

    #[test]
    fn a_first_use_leaves_the_registering_to_a_thread_that_ends() {
        in_own_process(|| {
            let before = threads();
            let cell = atomkit::Rcu::new(1);
            // The helper has started, so this filter binds only the caller.
            crate::support::race(1, |_| {
                enter(&[SYS_membarrier], KILL);
                assert_eq!((*cell.read(), *atomkit::Rcu::new(2).read()), (1, 2));
            });
            await_threads(before);
            assert_eq!(is_registered(), fence::enable_asymmetric());
        });
    }

    #[test]
    fn no_helper_is_left_or_started_after_disabling() {
        in_own_process(|| {
            let before = threads();
            enter(&[SYS_membarrier], REFUSE);
            fence::heavy();
            fence::disable_asymmetric();
            enter(&[SYS_membarrier, libc::SYS_clone, libc::SYS_clone3], KILL);
            await_threads(before);
            assert_eq!((*atomkit::Rcu::new(1).read(), fence::enable_asymmetric()), (1, false));
        });
    }

    #[test]
    fn the_child_of_a_fork_registers_alone_and_joins_no_helper() {
        in_own_process(|| {
            fence::heavy();
            assert!(crate::support::linux::holds_after_fork(|| {
                fence::heavy();
                let is_done = threads() == 1 && is_registered() == fence::enable_asymmetric();
                fence::disable_asymmetric();
                is_done
            }));
        });
    }

    #[test]
    fn plain_fences_serve_if_membarrier_is_refused_from_the_start() {
        in_own_process(|| {
            enter(&[SYS_membarrier, SYS_sched_setaffinity], REFUSE);
            assert!(!fence::enable_asymmetric());
            store_buffering();
            crate::rcu::stress();
        });
    }

    #[test]
    fn plain_fences_take_over_after_a_late_refusal() {
        in_own_process(|| {
            let allowed_cpus = || {
                let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
                status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap().to_owned()
            };
            let (before, was_on) = (allowed_cpus(), fence::enable_asymmetric());
            enter(&[SYS_membarrier], REFUSE);
            assert_eq!(fence::enable_asymmetric(), was_on);
            fence::heavy();
            assert!(!fence::enable_asymmetric());
            assert_eq!(allowed_cpus(), before);
            enter(&[SYS_membarrier, SYS_sched_setaffinity], KILL);
            store_buffering();
        });
    }

    #[test]
    fn a_heavy_fence_that_cannot_be_made_panics() {
        in_own_process(|| {
            // A kernel without `membarrier` has nothing to take away.
            if fence::enable_asymmetric() {
                enter(&[SYS_membarrier, SYS_sched_setaffinity], REFUSE);
                assert_panics("disable_asymmetric", || fence::heavy());
                assert_panics("disable_asymmetric", || fence::heavy());
            }
        });
    }

    #[test]
    fn a_filter_that_kills_is_never_hit_once_the_pair_is_disabled() {
        in_own_process(|| {
            enter(&[SYS_membarrier, SYS_sched_setaffinity], KILL);
            fence::disable_asymmetric();
            assert!(!fence::enable_asymmetric());
            store_buffering();
            crate::rcu::stress();
        });
    }
}

#[test]
fn memory_flags_combine_as_a_set() {
    let (local, global) = (MemFlags::LOCAL, MemFlags::GLOBAL);
    let both = local | global;
    assert!(both != local && both != global && both | local == both && both | global == both);
}
