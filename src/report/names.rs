//! Hands out names for the files of one folder.

use std::collections::HashSet;

use crate::files::slug;

/// The names that are taken, in upper case, since some file systems take `ß` for `ss` as well as `a` for `A`.
#[derive(Clone, Debug)]
pub(super) struct Names(HashSet<String>);

impl Names {
    pub fn without(reserved: &[&str]) -> Self {
        Self(reserved.iter().map(|name| name.to_uppercase()).collect())
    }

    /// A safe stem like the one wanted, which is free with this ending.
    pub fn claim(&mut self, wanted: &str, ending: &str) -> String {
        let stem = slug(wanted);
        let (mut name, mut copy) = (stem.clone(), 1);
        while !self.0.insert(format!("{name}{ending}").to_uppercase()) {
            copy += 1;
            name = format!("{stem}-{copy}");
        }
        name
    }
}
