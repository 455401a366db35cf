//! Writes files whole or not at all, under names that a user's text cannot steer.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    path: PathBuf,
    cause: io::Error,
}

impl WriteError {
    pub(crate) fn new(path: &Path, cause: io::Error) -> Self {
        Self { path: path.to_owned(), cause }
    }
}

/// Writes beside the target and renames, so that a reader never sees half a file. Missing folders are made.
pub(crate) fn write_atomic(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), WriteError> {
    let write = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // Opened by hand, since a temporary file's own permissions would keep a report from other users.
        let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.write_all(contents.as_ref())?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|cause| WriteError::new(path, cause))
}

/// A name for one file or folder: letters and digits of any script, with hyphens between.
pub(crate) fn slug(text: &str) -> String {
    let lower = text.to_lowercase();
    let words: Vec<&str> =
        lower.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).collect();
    let joined = words.join("-");
    let name = joined[..joined.floor_char_boundary(100)].trim_end_matches('-');
    let numbered = |prefix| name.strip_prefix(prefix).is_some_and(|rest: &str| rest.len() == 1);
    let windows_device = ["con", "prn", "aux", "nul"].contains(&name) || numbered("com") || numbered("lpt");
    match name {
        "" => "case".into(),
        _ if windows_device => format!("{name}-case"),
        _ => name.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::slug;

    #[test]
    fn a_slug_stays_inside_its_folder() {
        assert_eq!(slug("../../etc/Passwd"), "etc-passwd");
        assert_eq!(slug(".."), "case");
        assert_eq!(slug("Débit : Поток 1"), "débit-поток-1");
        assert!(slug(&"é".repeat(500)).len() <= 100);
    }
}
