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
    use std::process::Command;

    use super::{fence, must_finish, store_buffering};

    /// Makes `membarrier` fail in this thread and those it starts.
    fn refuse_membarrier() {
        let step = |code: u32, jt, jf, k| libc::sock_filter { code: code as u16, jt, jf, k };
        let mut filter = [
            step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0, 0),
            step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, 0, 1, libc::SYS_membarrier as u32),
            step(libc::BPF_RET | libc::BPF_K, 0, 0, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32),
            step(libc::BPF_RET | libc::BPF_K, 0, 0, libc::SECCOMP_RET_ALLOW),
        ];
        let program = libc::sock_fprog { len: 4, filter: filter.as_mut_ptr() };
        // SAFETY: the program outlives the call, and only takes rights away from this thread.
        unsafe {
            assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1u64, 0u64, 0u64, 0u64), 0);
            assert_eq!(
                libc::prctl(libc::PR_SET_SECCOMP, u64::from(libc::SECCOMP_MODE_FILTER), &program),
                0
            );
        }
    }

    /// The mode is the process's, so each case runs this one test again in a process of its own.
    #[test]
    fn plain_fences_take_over_from_the_start_or_later() {
        let Ok(when) = std::env::var("ATOMKIT_TEST_REFUSE") else {
            for when in ["from the start", "later"] {
                let mut child = Command::new(std::env::current_exe().unwrap());
                let output = child
                    .arg("plain_fences_take_over")
                    .env("ATOMKIT_TEST_REFUSE", when)
                    .output()
                    .unwrap();
                assert!(
                    String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"),
                    "{when}: {output:?}"
                );
            }
            return;
        };
        must_finish(move || {
            let (cpus, early) = (std::thread::available_parallelism().unwrap(), when == "later");
            let was_on = early && fence::enable_asymmetric();
            refuse_membarrier();
            assert_eq!(fence::enable_asymmetric(), was_on);
            fence::heavy();
            assert!(!fence::enable_asymmetric());
            assert_eq!(std::thread::available_parallelism().unwrap(), cpus);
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
