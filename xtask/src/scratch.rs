//! Copies of the tree to break things in, and jobs shared out among them.

use std::sync::Mutex;

use anyhow::Result;
use xshell::{Shell, cmd};

/// Every file of the working tree that git does not ignore.
pub fn files(shell: &Shell) -> Result<Vec<String>> {
    let list = cmd!(shell, "git ls-files --cached --others --exclude-standard").quiet().read()?;
    Ok(list.lines().filter(|file| shell.path_exists(file)).map(str::to_owned).collect())
}

/// Runs `work` on every job, with one copy of the tree under `target/NAME` for each core.
pub fn share_out<J: Sync, R: Send>(
    shell: &Shell,
    name: &str,
    jobs: &[J],
    work: impl Fn(&Shell, &J) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let (root, files, queue) = (shell.current_dir(), files(shell)?, Mutex::new(jobs.iter()));
    let next = || queue.lock().expect("no panic under this lock").next();
    let worker = |index: usize| -> Result<Vec<R>> {
        let copy = Shell::new()?;
        copy.change_dir(copy.create_dir(root.join(format!("target/{name}/{index}")))?);
        for file in &files {
            copy.write_file(file, copy.read_binary_file(root.join(file))?)?;
        }
        std::iter::from_fn(next).map(|job| work(&copy, job)).collect()
    };
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|index| scope.spawn(move || worker(index))).collect();
        let mut results = Vec::new();
        for worker in workers {
            results.extend(worker.join().expect("a worker panicked")?);
        }
        Ok(results)
    })
}
