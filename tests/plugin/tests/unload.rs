//! A thread must survive the unloading of a library in which it counted.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::ffi::CString;
use std::thread;
use std::time::Duration;

use atomkit_test_plugin::macros::{Paces, Step};
use renamed::counter::{ShardedCounter, Sharding};

#[test]
fn a_library_that_counted_can_be_unloaded() {
    let library = std::env::current_exe().unwrap().with_file_name("libatomkit_test_plugin.so");
    let path = CString::new(library.into_os_string().into_encoded_bytes()).unwrap();
    let per_cpu = ShardedCounter::sharding() == Sharding::PerCpu;

    let load_count_unload = |last: bool| {
        // SAFETY: the library is ours, `count` has this type, and nothing uses it after `dlclose`.
        unsafe {
            let handle = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
            assert!(!handle.is_null(), "cannot load {path:?}");
            let count: extern "C" fn(bool) -> i64 =
                std::mem::transmute(libc::dlsym(handle, c"count".as_ptr()));
            let counted = count(last);
            assert_eq!(libc::dlclose(handle), 0);
            // The kernel looks at `rseq_cs` when the thread is scheduled again.
            thread::sleep(Duration::from_micros(100));
            counted
        }
    };
    for round in 0..100 {
        let last = round % 2 == 0;
        let counted =
            thread::scope(|scope| scope.spawn(|| load_count_unload(last)).join()).unwrap();
        // A fresh count proves that the library was gone. On the per-thread path glibc keeps it
        // loaded, as the thread has a destructor in it.
        assert!(counted == 2 + i64::from(last) || (!per_cpu && counted > 2));
    }
}

#[test]
fn macros_work_under_another_name() {
    let step = renamed::Atomic::new(Step::Walk { paces: Paces::new(3) });
    assert!(matches!(step.into_inner(), Step::Walk { paces } if paces.get() == 3));
}
