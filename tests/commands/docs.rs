//! Runs what the README and the manual show.
//!
//! A page's blocks run in order in one folder. A block whose paragraph ends with a file name, as in "`link.toml`:", is
//! saved under that name. An `sh` block is run, and must exit with 0 or as its last comment says. A `text` block after it must be in its output, line by line. A
//! `bash` block is too long to run here, or installs something.

use std::path::{Path, PathBuf};

use crate::support::Folder;

fn pages(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let entries = entries.flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] });
    entries.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn all_pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    [pages(&root.join("docs")), vec![root.join("README.md")]].concat()
}

fn words(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Returns how many `sh` blocks ran.
fn follow(page: &Path) -> usize {
    let (folder, text) = (Folder::new(), std::fs::read_to_string(page).unwrap());
    folder.write("examples/synthetic_trace.py", include_str!("../../examples/synthetic_trace.py"));
    let parts: Vec<&str> = text.split("\n```").collect();
    let (mut output, mut runs) = (None, 0);
    for [before, block] in parts.as_chunks().0 {
        let (language, body) = block.split_once('\n').unwrap();
        let file = before.trim_end().strip_suffix("`:").and_then(|start| start.rsplit_once('`')).map(|(_, name)| name);
        match (language, file.filter(|name| name.contains('.') && !name.contains(' ')), output.take()) {
            ("sh", ..) => {
                let run = folder.shell(body);
                let code = body.rsplit_once("# exits with ").map_or(0, |(_, code)| code.parse().unwrap());
                assert_eq!(run.code, code, "{}: {body}\n{}", page.display(), run.err);
                (output, runs) = (Some(run.out + &run.err), runs + 1);
            }
            ("text", _, Some(output)) => {
                let printed: Vec<String> = output.lines().map(words).collect();
                for line in body.lines().map(|line| words(line.trim_end_matches('…'))) {
                    assert!(
                        printed.iter().any(|printed| printed.starts_with(&line)),
                        "{}: `{line}` is not in\n{output}",
                        page.display()
                    );
                }
            }
            (_, Some(file), _) => folder.write(file, &format!("{body}\n")),
            _ => {}
        }
    }
    runs
}

#[test]
fn the_commands_in_the_docs_print_what_the_docs_show() {
    assert!(all_pages().iter().map(|page| follow(page)).sum::<usize>() >= 12);
}

#[test]
fn every_file_that_the_docs_link_to_exists() {
    for page in all_pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.starts_with("https://")) {
            assert!(page.with_file_name("").join(link).exists(), "{}: {link}", page.display());
        }
    }
}
