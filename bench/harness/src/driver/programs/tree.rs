//! The tree of empty files that fd and jwalk walk.

use std::fs::{self, File};
use std::path::Path;

use anyhow::Result;

/// Makes the tree unless it is there. It appears under its name only when it is complete.
pub fn generate(tree: &Path) -> Result<()> {
    if !tree.exists() {
        let draft = tree.with_extension("draft");
        fill(&draft, 4, &mut 0)?;
        fs::rename(draft, tree)?;
    }
    Ok(())
}

/// Makes about 4,700 folders and 38,000 files. As in a system's `/usr`, most folders have a few
/// files, and a few have many.
fn fill(folder: &Path, depth: u32, folders: &mut usize) -> Result<()> {
    const FILES: [u32; 11] = [1, 4, 0, 9, 2, 48, 3, 1, 14, 2, 5];
    fs::create_dir_all(folder)?;
    *folders += 1;
    for file in 0..FILES[*folders % FILES.len()] {
        File::create(folder.join(format!("file-{folders}-{file}.txt")))?;
    }
    let children = if depth == 0 { 0 } else { 8 };
    (0..children)
        .try_for_each(|child| fill(&folder.join(format!("folder-{child}")), depth - 1, folders))
}
