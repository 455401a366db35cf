//! Draws results as figures, tables and pages.

pub(crate) mod figure;
mod latex;
mod section;
pub(crate) mod table;
pub(crate) mod text;
