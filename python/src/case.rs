//! A case that has been read.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use tailgauge::case;
use tailgauge::solvers::Extension;
use toml_edit::DocumentMut;

use crate::errors::Error;
use crate::model::Model;
use crate::worker;

/// A case that has been read.
#[pyclass(frozen, module = "tailgauge._native")]
pub struct Case(pub Arc<case::Case>);

#[pymethods]
impl Case {
    /// Reads text, and the files that it names from `folder`.
    #[staticmethod]
    fn parse(py: Python, name: String, text: String, folder: PathBuf) -> PyResult<Self> {
        worker::run(py, move |_| Ok(Self(case::Case::parse_in(&name, &text, &folder)?.into())))
    }

    /// Reads a file, or the embedded case of that name.
    #[staticmethod]
    fn find(py: Python, path: PathBuf) -> PyResult<Self> {
        worker::run(py, move |_| Ok(Self(tailgauge::cli::find_case(&path)?.into())))
    }

    /// The same case at the levels of a list such as `0,1,5` or `0:10:0.5`.
    fn at_levels(&self, py: Python, list: String) -> PyResult<Self> {
        let case = Arc::clone(&self.0);
        worker::run(py, move |_| {
            let levels = case::parse_list(&list).map_err(Error::in_argument("levels"))?;
            Ok(Self(Arc::unwrap_or_clone(case).at_levels(levels).into()))
        })
    }

    /// Its text without these keys of the whole case, and with those of `changes`.
    fn edited(&self, removed: Vec<String>, changes: &str) -> Result<String, Error> {
        let parse = |text: &str| text.parse::<DocumentMut>().map_err(|error| Error::Usage(error.message().into()));
        let folded = |key: &str| key.to_lowercase().replace('-', "_");
        let mut document = parse(&self.0.text)?;
        document.retain(|key, _| removed.iter().all(|other| folded(other) != folded(key)));
        document.extend(parse(changes)?.into_table());
        Ok(document.to_string())
    }

    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    #[getter]
    fn title(&self) -> &str {
        &self.0.title
    }

    #[getter]
    fn text(&self) -> &str {
        &self.0.text
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }

    #[getter]
    fn model(&self) -> Result<Model, Error> {
        if self.0.model.extensions().contains(&Extension::Trace) {
            return Err(Error::Usage(
                "a source of this case is only a trace, and has no model; `fit` gives one".into(),
            ));
        }
        Ok(Model(self.0.model.clone().into()))
    }
}
