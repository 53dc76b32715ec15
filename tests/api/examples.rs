//! The examples, run as a user would run them.

#![cfg(all(unix, not(any(miri, atomkit_portable, atomkit_sanitize, atomkit_emulated))))]

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::LazyLock;

/// The folder of the built examples. Cargo would not build them for `--test api` alone.
static EXAMPLES: LazyLock<PathBuf> = LazyLock::new(|| {
    let target = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("examples");
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--examples", "--profile=test", "--target-dir"]).arg(&target);
    assert!(build.status().unwrap().success());
    target.join("debug/examples")
});

fn example(name: &str) -> Command {
    Command::new(EXAMPLES.join(name))
}

fn stdout(output: &Output) -> &str {
    str::from_utf8(&output.stdout).unwrap().trim_end()
}

#[track_caller]
fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    stdout(&output).to_owned()
}

#[test]
fn scan_agrees_with_find_and_wc() {
    let tree = tempfile::tempdir().unwrap();
    let root = tree.path();
    fs::create_dir_all(root.join("a/b/empty")).unwrap();
    fs::write(root.join("no newline"), "one\r\ntwo").unwrap();
    fs::write(root.join("a/.hidden"), "").unwrap();
    fs::write(root.join("a/b/binary"), [0xff, b'\n', 0].repeat(100_000)).unwrap();
    symlink(root, root.join("a/loop")).unwrap();
    symlink(root.join("no newline"), root.join("link")).unwrap();
    succeeds(Command::new("mkfifo").arg(root.join("pipe")));

    let sources = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in [root, &root.join("no newline"), &root.join("link"), &sources] {
        let script =
            r#"echo $(find "$0" -type f | wc -l) $(find "$0" -type f -exec cat {} + | wc -lc)"#;
        let counts = succeeds(Command::new("sh").args(["-c", script]).arg(path));
        let [files, lines, bytes] = counts.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{counts}")
        };
        let expected = format!("total: {files} files, {lines} lines, {bytes} bytes");
        assert_eq!(succeeds(example("scan").arg(path)).lines().last(), Some(&*expected));
    }
}

#[test]
fn scan_names_what_it_cannot_read_and_counts_the_rest() {
    let tree = tempfile::tempdir().unwrap();
    let (root, program) = (tree.path().join("files"), tree.path().join("scan"));
    fs::create_dir(&root).unwrap();
    fs::write(root.join("open"), "a\nb\n").unwrap();
    fs::write(root.join("secret"), "c\n").unwrap();
    fs::set_permissions(root.join("secret"), fs::Permissions::from_mode(0o000)).unwrap();

    // Root can read anything, so it runs a copy of the program as another user.
    fs::set_permissions(tree.path(), fs::Permissions::from_mode(0o755)).unwrap();
    succeeds(Command::new("cp").arg(EXAMPLES.join("scan")).arg(&program));
    let mut scan = Command::new(program);
    if fs::read(root.join("secret")).is_ok() {
        scan.uid(65534);
    }
    let output = scan.arg(&root).arg(root.join("missing")).output().unwrap();

    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(complaints.contains("secret: Permission denied"), "{complaints}");
    assert!(complaints.contains("missing: No such file"), "{complaints}");
    assert!(stdout(&output).ends_with("total: 2 files, 2 lines, 4 bytes"));
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(example("scan").output().unwrap().status.code(), Some(2));
}

#[test]
fn a_global_allocator_can_count_on_both_paths() {
    for tunables in ["glibc.pthread.rseq=1", "glibc.pthread.rseq=0"] {
        let report = succeeds(example("counting_allocator").env("GLIBC_TUNABLES", tunables));
        let number = |line: usize| -> i64 {
            report.lines().nth(line).unwrap().rsplit(' ').next().unwrap().parse().unwrap()
        };
        assert!((1_000_000..1_000_100).contains(&number(1)) && number(2).abs() < 1000, "{report}");
    }
}

#[test]
fn two_processes_share_a_large_value() {
    assert!(succeeds(&mut example("shared_mapping")).ends_with(" 0 torn, last frame 1000000"));
}

#[test]
fn the_threshold_table_keeps_each_error_in_its_bound() {
    let table = succeeds(&mut example("threshold"));
    let numbers = |row: &str| row.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = table.lines().skip(3).map(numbers).collect();
    assert!(rows.len() == 9 && rows.iter().all(|row| row[2] <= row[3]), "{table}");
}

#[test]
fn the_audio_meter_reads_every_sample() {
    let report = succeeds(&mut example("audio_meter"));
    assert!(report.lines().count() == 4 && report.ends_with("14400 samples metered, 0 dropped"));
}

#[test]
fn the_worker_pool_finishes_every_job() {
    assert!(succeeds(&mut example("worker_pool")).ends_with("9592 primes below 100000"));
}

#[test]
fn readers_follow_a_reloaded_file_and_outlive_a_broken_one() {
    let report = succeeds(&mut example("config_reload"));
    assert!(report.contains("kept the old settings") && report.ends_with("limit 30"), "{report}");
}

#[test]
fn every_record_is_in_the_log_at_its_offset() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    for run in 1..=2 {
        assert!(succeeds(example("group_commit").arg(&log)).starts_with("800 records"));
        assert_eq!(fs::read_to_string(&log).unwrap().lines().count(), 800 * run);
    }
}

#[test]
fn litmus_prints_a_row_for_each_ordering_and_sees_nothing_forbidden() {
    let report = succeeds(example("litmus").arg("2000"));
    assert_eq!(report.lines().filter(|row| row.ends_with('%')).count(), 8, "{report}");
    assert_eq!(example("litmus").arg("0").output().unwrap().status.code(), Some(2));
}

#[test]
fn the_selecting_worker_loses_no_job_when_it_is_stopped() {
    let report = succeeds(&mut example("select_worker"));
    assert!(report.ends_with("stopped: 100 readings, sum 5050"), "{report}");
}

#[test]
fn the_tokio_service_answers_every_thread() {
    let report = succeeds(&mut example("tokio_service"));
    assert_eq!(report, "400 records stored, 400 at the position that was reported");
}

#[test]
fn graceful_shutdown_does_every_order_that_it_accepted() {
    let report = succeeds(&mut example("graceful_shutdown"));
    let (accepted, done) = report.strip_prefix("accepted ").unwrap().split_once(", done ").unwrap();
    assert!(accepted == done && done != "0", "{report}");
}

#[test]
fn reloading_service_applies_each_good_file_and_stops() {
    let output = succeeds(&mut example("reloading_service"));
    let expected = "now greeting with howdy\nnow greeting with ahoy\nstopped after";
    assert!(output.starts_with(expected), "{output}");
}
