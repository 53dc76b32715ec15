//! Generates the charts, and the parts of the pages that stand between markers, from the two data
//! files.

mod charts;
mod selection;
mod tables;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use anyhow::{Context, Result, ensure};

use self::selection::{FAMILIES, HEADLINES};
use super::{data, programs, root};

const PAGES: [&str; 3] = ["README.md", "docs/performance.md", "docs/programs.md"];

/// Fails if no page would show the group.
pub fn check_family(group: &str) -> Result<()> {
    let has_family = FAMILIES.iter().any(|family| family.groups.contains(&group));
    ensure!(has_family, "add `{group}` to a family in the harness's pages/selection.rs");
    Ok(())
}

/// The page, with the named part between each pair of markers.
fn fill(page: &str, parts: &BTreeMap<&str, String>) -> Result<String> {
    const OPEN: &str = "<!-- bench ";
    const CLOSE: &str = "<!-- end -->";
    let mut pieces = page.split(OPEN);
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once(" -->").context("a marker is not closed")?;
        let (_, after) = rest.split_once(CLOSE).with_context(|| format!("`{name}` has no end"))?;
        let part = parts.get(name).with_context(|| format!("nothing generates `{name}`"))?;
        filled += &format!("{OPEN}{name} -->\n{part}{CLOSE}{after}");
    }
    Ok(filled)
}

/// The path and the whole text of each file that has generated content.
fn generate() -> Result<Vec<(String, String)>> {
    let (groups, programs) = (data::read()?, programs::read()?);
    groups.iter().try_for_each(|group| check_family(&group.name))?;
    let machines = groups.iter().map(|group| &*group.machine);
    let machines: BTreeSet<_> = machines.chain(programs.iter().map(|row| &*row.machine)).collect();

    let mut parts = BTreeMap::from(programs::parts(&programs));
    parts.insert("machine", machines.into_iter().collect());
    parts.insert("counts", tables::counts(&groups));
    parts.insert("headlines", tables::headlines(&groups, HEADLINES)?);
    let chart = |name| format!("docs/charts/{name}.svg");
    let mut files = vec![(chart("programs"), charts::programs(&programs::changes(&programs))?)];
    for family in FAMILIES {
        let find = |&name: &&str| groups.iter().find(|group| group.name == name);
        let members: Vec<_> = family.groups.iter().filter_map(find).collect();
        files.push((chart(family.name), charts::family(&members)?));
        let image = format!("![Speed-ups by group](charts/{}.svg)\n\n", family.name);
        parts.insert(family.name, image + &tables::family(&members, family.picks)?);
    }
    for page in PAGES {
        let text = fs::read_to_string(root().join(page)).context(page)?;
        files.push((page.to_owned(), fill(&text, &parts).context(page)?));
    }
    Ok(files)
}

pub fn write() -> Result<()> {
    for (path, text) in generate()? {
        fs::write(root().join(&path), text).context(path)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn committed(path: &str) -> String {
        fs::read_to_string(root().join(path)).unwrap()
    }

    #[test]
    fn the_committed_pages_are_what_the_data_generates() {
        let files = generate().unwrap();
        for (path, text) in &files {
            let is_current = committed(path).lines().eq(text.lines());
            assert!(is_current, "{path} is out of date: run `cargo xtask bench pages`");
        }
        let charts = fs::read_dir(root().join("docs/charts")).unwrap().count();
        assert_eq!(charts + PAGES.len(), files.len(), "a chart is no longer generated");
    }

    #[test]
    fn the_page_on_performance_is_short_and_shows_every_family() {
        let page = committed("docs/performance.md");
        let words = page.split_whitespace().count();
        assert!(words <= 3500, "it has {words} words");
        for family in FAMILIES {
            assert!(page.contains(&format!("<!-- bench {} -->", family.name)), "{}", family.name);
        }
    }

    #[test]
    fn only_the_text_between_known_markers_is_replaced() {
        let parts = BTreeMap::from([("a", "new\n".to_owned())]);
        let page = "before\n<!-- bench a -->\nold\n<!-- end -->\nafter";
        assert_eq!(fill(page, &parts).unwrap(), page.replace("old", "new"));
        assert!(fill(&page.replace(" a ", " b "), &parts).is_err());
        assert!(fill(&page.replace("end", ""), &parts).is_err());
    }
}
