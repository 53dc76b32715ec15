//! Objects that a host and a loaded library share, each with its own copy of atomkit.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::sync::{Arc, Barrier};
use std::thread;

use atomkit_test_plugin::library::Library;
use atomkit_test_plugin::objects::{MARKS, Objects, Operations, Taken, operations};

const STEPS: usize = 10_000;

/// Runs `test` with the host first and a library second, the other way round, and with two libraries.
fn in_every_direction(test: impl Fn(&Operations, &Operations)) {
    let library = || Library::load().operations;
    test(operations(), library());
    test(library(), operations());
    test(library(), library());
}

/// Steps on one thread for each of `users` at once.
fn race(objects: &Objects, users: &[&Operations]) -> Vec<Taken> {
    let start = &Barrier::new(users.len());
    thread::scope(|scope| {
        let spawn = |step: fn(&Objects) -> Taken| {
            scope.spawn(move || {
                start.wait();
                (0..STEPS).map(|_| step(objects)).collect::<Vec<_>>()
            })
        };
        let threads: Vec<_> = users.iter().map(|user| spawn(user.step)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

/// `taken` has every step that was made on `objects`.
#[track_caller]
fn assert_all_adds_up(objects: &mut Objects, taken: &[Taken]) {
    fn sorted(values: impl Iterator<Item = u64>) -> Vec<u64> {
        let mut values: Vec<_> = values.collect();
        values.sort_unstable();
        values
    }

    let (steps, ids) = (taken.len() as u64, sorted(taken.iter().map(|step| step.id)));
    assert!(ids.is_sorted_by(|low, high| low < high), "an id was repeated");
    assert!(sorted(taken.iter().map(|step| step.popped)) == ids, "stack");
    assert!(sorted(taken.iter().map(|step| step.received)) == ids, "channel");
    assert!(sorted(objects.arena.iter_mut().map(|id| *id)) == ids, "arena");
    assert_eq!([objects.exact.sum(), objects.approx.sum()], [steps as i64; 2]);
    assert!(objects.approx.approx().abs_diff(steps as i64) <= objects.approx.max_error());
    let highest = ids[ids.len() - 1];
    assert_eq!(objects.marks.get(&(highest % MARKS)), Some(highest));
    assert_eq!((*objects.mutex.lock(), **objects.rcu.read()), (steps, steps / 100));
    assert_eq!(*objects.rwlock.read(), [steps / 100; 2]);
}

#[test]
fn every_type_is_right_whichever_copy_makes_uses_or_drops_it() {
    in_every_direction(|first, second| {
        let mut objects = (first.make)();
        let mut taken = vec![(first.step)(&objects)];
        taken.extend(race(&objects, &[first, second, first, second]));
        assert_all_adds_up(&mut objects, &taken);
        (second.drop)(objects);
    });
}

#[test]
fn a_counter_that_another_copy_dropped_is_not_merged_with_a_live_one() {
    in_every_direction(|first, second| {
        let used_by = |copy: &Operations| {
            let objects = (copy.make)();
            let taken = [(copy.step)(&objects)];
            (objects, taken)
        };
        let live = [used_by(second), used_by(first)];
        (second.drop)(used_by(first).0);
        let later = [used_by(second), used_by(first)];
        for (mut objects, taken) in live.into_iter().chain(later) {
            assert_all_adds_up(&mut objects, &taken);
        }
    });
}

#[test]
fn a_guard_keeps_its_value_from_any_copys_store_and_drops_it_in_any_copy() {
    in_every_direction(|first, second| {
        let objects = (first.make)();
        for choice in 0..16 {
            let [reader, writer, releaser] = [1, 2, 4].map(|bit| match choice & bit {
                0 => first,
                _ => second,
            });
            let value = Arc::new(choice);
            (writer.store)(&objects, value.clone());
            // Enough reads for readers to stop fencing.
            (0..choice / 8 * 5000).for_each(|_| (reader.release)((reader.read)(&objects)));

            let guard = (reader.read)(&objects);
            (writer.store)(&objects, Arc::new(0));
            assert_eq!((*guard, Arc::strong_count(&value)), (choice, 2));
            (releaser.release)(guard);
            assert_eq!(Arc::strong_count(&value), 1);
        }
    });
}

#[test]
fn a_reader_keeps_out_any_copys_writer() {
    in_every_direction(|first, second| {
        for (reader, writer) in [(first, second), (second, first)] {
            let objects = (first.make)();
            for _ in 0..20 {
                // Long runs of reads are what a lock may treat specially.
                (0..2000).for_each(|_| (first.while_read_locked)(&objects, &|| ()));
                (0..2000).for_each(|_| (reader.while_read_locked)(&objects, &|| ()));
                (reader.while_read_locked)(&objects, &|| {
                    assert!(!(writer.can_write_lock)(&objects))
                });
            }
            assert!((writer.can_write_lock)(&objects));
        }
    });
}

#[test]
fn objects_outlive_the_library_that_made_them() {
    let (library, host) = (Library::load(), operations());
    let theirs = library.operations;
    let mut objects = thread::spawn(theirs.make).join().unwrap();
    let mut taken = race(&objects, &[theirs, theirs]);
    let guard = thread::scope(|scope| scope.spawn(|| (theirs.read)(&objects)).join()).unwrap();
    let version = *guard;
    // SAFETY: only the threads above have used it.
    unsafe { library.unload() };

    taken.extend(race(&objects, &[host, host, Library::load().operations]));
    assert_eq!(*guard, version);
    drop(guard);
    assert_all_adds_up(&mut objects, &taken);
}

/// Returns true in a process that runs only the test `name`. Elsewhere it starts such a process and
/// checks that the test passes there. Disabling the asymmetric fence cannot be undone.
fn is_own_process(name: &str) -> bool {
    if std::env::var_os("ATOMKIT_TEST_CHILD").is_some() {
        return true;
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    let output = child.arg(name).env("ATOMKIT_TEST_CHILD", "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{}: {report}", output.status);
    false
}

/// If they did not, one copy's `light` could leave out the fence that another's `heavy` relies on.
#[test]
fn all_copies_agree_on_the_asymmetric_fence() {
    if !is_own_process("all_copies_agree") {
        return;
    }
    let (early, host, disabler) = (Library::load().operations, operations(), Library::load());
    let disable = disabler.operations.disable_asymmetric;
    assert_eq!((early.enable_asymmetric)(), (host.enable_asymmetric)());
    thread::spawn(disable).join().unwrap();
    // SAFETY: only that thread has used it.
    unsafe { disabler.unload() };
    for copy in [early, host, Library::load().operations] {
        assert!(!(copy.enable_asymmetric)());
    }
}

#[test]
fn a_copy_that_cannot_map_memory_finds_the_fence_mode() {
    if !is_own_process("a_copy_that_cannot_map_memory") {
        return;
    }
    let (host, library) = (operations(), Library::load().operations);
    (host.enable_asymmetric)();
    let mut usual = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each call gets a valid `rlimit`.
    unsafe {
        assert_eq!(libc::getrlimit(libc::RLIMIT_AS, &mut usual), 0);
        assert_eq!(libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur: 0, ..usual }), 0);
        (library.disable_asymmetric)();
        assert_eq!(libc::setrlimit(libc::RLIMIT_AS, &usual), 0);
    }
    assert!(!(host.enable_asymmetric)());
}

#[test]
fn a_copy_without_its_elf_note_finds_the_fence_mode() {
    if !is_own_process("a_copy_without_its_elf_note") || !(operations().enable_asymmetric)() {
        return;
    }
    let library = Library::load_edited(|bytes| {
        // A note has the lengths of its name and its data, its type, and then its name.
        let lengths = [8, 4].map(u32::to_ne_bytes).concat();
        let is_ours = |note: &[u8]| note.ends_with(b"atomkit\0") && note.starts_with(&lengths);
        let note = bytes.windows(20).position(is_ours).unwrap();
        bytes[note + 12] = b'x';
    });
    (library.operations.disable_asymmetric)();
    assert!(!(operations().enable_asymmetric)());
}

/// Its first `Rcu` starts the thread that registers for `membarrier`, which runs the library's code.
#[test]
fn a_copy_can_be_unloaded_right_after_its_first_rcu() {
    if !is_own_process("a_copy_can_be_unloaded_right_after") {
        return;
    }
    let library = Library::load();
    let (make, drop) = (library.operations.make, library.operations.drop);
    thread::spawn(move || drop(make())).join().unwrap();
    // SAFETY: only that thread has used it.
    unsafe { library.unload() };
    // A thread that was left behind would wake up in unmapped code.
    thread::sleep(std::time::Duration::from_millis(200));
}
