//! Reads case files. `docs/case-format.md` describes them.
//!
//! ```
//! use tailgauge::case::Case;
//!
//! let text = r#"
//!     time = "fluid"
//!     load = 0.5
//!     levels = { from = 0, to = 2, step = 0.5 }
//!
//!     [[source]]
//!     count = 12
//!     mean_off = 2
//!     mean_on = 1
//!     peak = 0.1
//! "#;
//! let case = Case::parse("calls", text)?;
//! assert_eq!(case.model.capacity().to_string(), "4/5");
//! assert_eq!(case.levels(&case.model).len(), 5);
//! # Ok::<(), tailgauge::case::CaseError>(())
//! ```

mod array;
mod budget;
mod content;
mod context;
mod data;
mod document;
mod drift;
pub(crate) mod encoding;
mod error;
mod given;
mod heading;
mod keys;
mod law;
mod levels;
pub(crate) mod limits;
mod link;
mod marked;
mod matrix;
mod mentions;
mod metric;
mod number;
mod on_off;
mod overlay;
pub(crate) mod packets;
mod plan;
mod points;
mod presentation;
mod question;
mod queue;
mod reader;
mod refusal;
mod rounding;
mod series;
mod setting;
mod sojourn;
mod source;
mod suggest;
mod syntax;
#[cfg(test)]
mod tests;
mod trace;
mod vary;
mod write;

use std::path::Path;

pub use content::*;
use context::Files;
pub use error::CaseError;
pub(crate) use metric::parts;
pub(crate) use number::{first_place, power_of_ten};
pub use number::{number_text, parse_number};
pub(crate) use queue::check_delays;
pub(crate) use suggest::nearest;
use tailgauge_solvers::{Rational, Registry, Time, Trace};
pub use trace::{Holds, TraceFile};
pub(crate) use write::case::fitted_text;
pub use write::case::to_toml;

/// Reads `V1,V2,…`, `FROM:TO:STEP` or `FROM:TO:logN`. No value is negative.
pub fn parse_list(text: &str) -> Result<Vec<Rational>, String> {
    series::Series::LEVELS.parse(text)
}

/// The name and text of each case that ships in the binary.
pub fn embedded() -> &'static [(&'static str, &'static str)] {
    include!(concat!(env!("OUT_DIR"), "/cases.rs"))
}

/// The commented text of a case to start from.
pub(crate) fn template(time: Time) -> &'static str {
    match time {
        Time::Fluid => include_str!("templates/fluid.toml"),
        Time::Slotted => include_str!("templates/slotted.toml"),
    }
}

/// The JSON Schema of a case file.
pub(crate) fn schema() -> &'static str {
    include_str!("schema.json")
}

impl Case {
    /// Reads a case file, and any files of numbers beside it that it names.
    pub fn read(path: &Path) -> Result<Self, CaseError> {
        let file = path.display().to_string();
        let text = encoding::read_text(path, limits::FILE_BYTES).map_err(|cause| CaseError::unplaced(&file, cause))?;
        let case = reader::read(
            &path.file_stem().unwrap_or_default().to_string_lossy(),
            &file,
            text,
            Files::In(path.parent().unwrap_or(path)),
        )?;
        Ok(Self { file: path.canonicalize().ok(), ..case })
    }

    /// Reads a case from text. It opens no file: one that the text names is an error.
    pub fn parse(name: &str, text: &str) -> Result<Self, CaseError> {
        reader::read(name, name, encoding::Decoded { text: encoding::tidied(text), first_guess: None }, Files::None)
    }

    /// [`parse`](Self::parse), for a text that names the file of a trace which has just been read.
    pub(crate) fn with_known_trace(name: &str, text: &str, trace: &Trace) -> Result<Self, CaseError> {
        reader::read(name, name, encoding::Decoded { text: text.into(), first_guess: None }, Files::Known(trace))
    }

    /// Reads a case from text, and any files of numbers that it names from a folder.
    pub fn parse_in(name: &str, text: &str, folder: &Path) -> Result<Self, CaseError> {
        reader::read(
            name,
            name,
            encoding::Decoded { text: encoding::tidied(text), first_guess: None },
            Files::In(folder),
        )
    }

    /// The case at these levels in place of its own. They are levels of the metric that it writes.
    #[must_use]
    pub fn at_levels(self, levels: Vec<Rational>) -> Self {
        Self { thresholds: Thresholds::Levels(levels), ..self.with_written_metric() }
    }

    /// Checks the solver ids and options that the case names.
    pub fn check_solvers(&self, registry: &Registry) -> Result<(), CaseError> {
        self.mentions.check(registry).map_err(|fault| self.origin.error(&fault))
    }
}
