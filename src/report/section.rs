//! One part of a page.

use super::figure::Figure;
use super::table::Table;
use super::text::Text;

/// A heading with what stands under it, in the order of the fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Section {
    pub heading: String,
    pub paragraphs: Vec<Text>,
    pub figures: Vec<Figure>,
    pub tables: Vec<Table>,
    /// Further files for the page's folder, which the section links to: each a name such as `sweep.csv`, and its text.
    pub files: Vec<(String, String)>,
}

impl Section {
    pub fn new(heading: impl Into<String>) -> Self {
        Self { heading: heading.into(), ..Self::default() }
    }
}
