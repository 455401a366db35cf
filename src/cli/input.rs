//! Finds the cases and saved results that a command was given.

use std::path::{Path, PathBuf};

use tailgauge_solvers::Registry;

use super::console::printable;
use super::exit::{Failure, tell};
use crate::case::{Case, embedded, nearest};
use crate::workbench::JobError;

/// The case in a file, or the embedded case of that name, as a command finds it.
pub fn find_case(path: &Path) -> Result<Case, JobError> {
    let name = path.to_string_lossy();
    match embedded_text(&name) {
        Ok(text) if !path.is_file() => Ok(Case::parse(&name, text)?),
        Err(hint) if path.symlink_metadata().is_err() => {
            Err(JobError::Refused(format!("there is no file {}, and {hint}", path.display())))
        }
        _ => Ok(Case::read(path)?),
    }
}

/// The same, with its solvers checked. Its warnings go to standard error.
pub fn case(path: &Path, registry: &Registry) -> Result<Case, Failure> {
    let case = find_case(path)?;
    case.check_solvers(registry)?;
    case.warnings.iter().for_each(|warning| tell("warning", &printable(warning)));
    Ok(case)
}

/// The text of an embedded case, or the end of a sentence that says how to find one.
pub fn embedded_text(name: &str) -> Result<&'static str, String> {
    embedded().iter().find(|(known, _)| *known == name).map(|(_, text)| *text).ok_or_else(|| {
        let near = nearest(name, embedded().iter().map(|(known, _)| *known));
        let hint = near.map_or(".".into(), |near| format!("; did you mean `{near}`?"));
        format!("no embedded case is called `{name}`{hint} `tailgauge cases` lists them")
    })
}

/// What is in a folder, by name, without its hidden entries.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let listed = folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let listed = listed.map_err(|error| Failure::usage(format!("cannot list {}: {error}", folder.display())))?;
    let shown = listed.iter().filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut paths: Vec<_> = shown.map(std::fs::DirEntry::path).collect();
    paths.sort();
    Ok(paths)
}

/// The paths, with each folder replaced by the case files in it.
pub fn case_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let before = files.len();
        files.extend(entries(path)?.into_iter().filter(|file| has_extension(file, "toml") && !file.is_dir()));
        if files.len() == before {
            let folder = path.display();
            return Err(Failure::usage(format!("{folder} holds no .toml file; `tailgauge new` starts a case")));
        }
    }
    Ok(files)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
