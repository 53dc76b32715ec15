//! The CPU time and the context switches of a thread, which the benchmark reads only on Linux.

use std::cell::Cell;

use crate::protocol::Usage;

thread_local! {
    static AT_START: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// Starts counting for this thread.
pub fn start() {
    AT_START.set(so_far());
}

/// What this thread has used since [`start`].
pub fn since_start() -> Option<Usage> {
    let (before, now) = (AT_START.get()?, so_far()?);
    Some(Usage { cpu: now.cpu - before.cpu, switches: now.switches - before.switches })
}

/// The sum of the threads' usage, for each operation.
pub fn per_operation(threads: impl Iterator<Item = Usage>, operations: u64) -> Option<Usage> {
    let Usage { cpu, switches } = threads.reduce(|left, right| Usage {
        cpu: left.cpu + right.cpu,
        switches: left.switches + right.switches,
    })?;
    Some(Usage { cpu: cpu / operations as f64, switches: switches / operations as f64 })
}

/// The time comes from the thread's clock, because `getrusage` can be a scheduler tick behind.
#[cfg(target_os = "linux")]
fn so_far() -> Option<Usage> {
    // SAFETY: both structures hold only integers, so zeros are valid, and the calls only fill them.
    let (counts, time) = unsafe {
        let (mut counts, mut time): (libc::rusage, libc::timespec) = std::mem::zeroed();
        if libc::getrusage(libc::RUSAGE_THREAD, &mut counts) != 0
            || libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) != 0
        {
            return None;
        }
        (counts, time)
    };
    Some(Usage {
        cpu: time.tv_sec as f64 * 1e9 + time.tv_nsec as f64,
        switches: (counts.ru_nvcsw + counts.ru_nivcsw) as f64,
    })
}

#[cfg(not(target_os = "linux"))]
fn so_far() -> Option<Usage> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threads_usage_is_summed_and_divided_among_the_operations() {
        let threads = [Usage { cpu: 100.0, switches: 1.0 }, Usage { cpu: 300.0, switches: 0.0 }];
        let usage = per_operation(threads.into_iter(), 4).unwrap();
        assert_eq!((usage.cpu, usage.switches), (100.0, 0.25));
        assert!(per_operation([].into_iter(), 4).is_none());
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_sleep_costs_a_switch_and_little_cpu_time() {
        start();
        std::thread::sleep(std::time::Duration::from_millis(50));
        let usage = since_start().unwrap();
        assert!(usage.switches >= 1.0 && usage.cpu > 0.0 && usage.cpu < 25e6);
    }
}
