//! Tables, figures and reports, made from results in JSON as `tailgauge report --redraw` makes them.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use tailgauge::dimension::Design;
use tailgauge::report::{self, Drawing, Report};
use tailgauge::run::Results;
use tailgauge::sweep::SweepResults;
use tailgauge::workbench::Study;

use crate::case::Case;
use crate::errors::Error;
use crate::jobs::BUILTIN;
use crate::worker;

/// The JSON of a study's results, sweep and design, where it has them.
#[derive(FromPyObject, IntoPyObject)]
pub struct Parts(Option<String>, Option<String>, Option<String>);

impl Parts {
    pub fn of(study: &Study) -> Result<Self, Error> {
        let results = Some(&study.results).filter(|results| !results.results.is_empty());
        Ok(Self(
            results.map(serde_json::to_string).transpose()?,
            study.sweep.as_ref().map(serde_json::to_string).transpose()?,
            study.design.as_ref().map(serde_json::to_string).transpose()?,
        ))
    }
}

/// The tidy table of the first part that is there.
#[pyfunction]
pub fn to_csv(py: Python, parts: Parts) -> PyResult<String> {
    worker::run(py, move |_| match parts {
        Parts(Some(json), ..) => Ok(Results::from_json(&json)?.to_csv()),
        Parts(_, Some(json), _) => Ok(SweepResults::from_json(&json)?.to_csv()),
        Parts(.., json) => Ok(Design::from_json(&json.unwrap_or_default())?.to_csv()),
    })
}

/// Writes pages as a report, and gives the path of its index.
#[pyfunction]
pub fn write_report(py: Python, pages: Vec<PyRef<Page>>, folder: PathBuf) -> PyResult<PathBuf> {
    let mut report = Report::new();
    pages.iter().for_each(|page| report.add(report::Page::clone(&page.0)));
    worker::run(py, move |_| report.write(folder).map_err(Error::Write))
}

/// One page of a report.
#[pyclass(frozen, module = "tailgauge._native")]
pub struct Page(Arc<report::Page>);

#[pymethods]
impl Page {
    #[new]
    fn new(py: Python, case: &Case, parts: Parts) -> PyResult<Self> {
        let (case, Parts(results, sweep, design)) = (Arc::clone(&case.0), parts);
        worker::run(py, move |_| {
            let mut study = Study::unsolved(Arc::unwrap_or_clone(case), &BUILTIN)?;
            if let Some(json) = results {
                study.results = Results::from_json(&json)?;
            }
            study.sweep = sweep.as_deref().map(SweepResults::from_json).transpose()?;
            study.design = design.as_deref().map(Design::from_json).transpose()?;
            Ok(Self(study.page(&BUILTIN).into()))
        })
    }

    /// The figures' names, in the page's order.
    fn figures(&self, py: Python) -> PyResult<Vec<String>> {
        self.read(py, |page| Ok(page.figures().map(|drawing| drawing.name().to_owned()).collect()))
    }

    /// A sentence on each of the case's figure options that has no effect.
    fn idle_options(&self, py: Python) -> PyResult<Vec<String>> {
        self.read(py, |page| Ok(page.idle_options()))
    }

    fn summary_html(&self, py: Python) -> PyResult<String> {
        self.read(py, |page| Ok(page.summary_html()))
    }

    /// A figure with the curves of `also` beside its usual ones.
    fn svg(&self, py: Python, name: String, also: Vec<String>) -> PyResult<String> {
        self.read(py, move |page| Ok(drawing(page, &name, &also, None)?.to_svg()))
    }

    /// The JSON of the same figure, or of one with `only` these curves.
    fn data(&self, py: Python, name: String, also: Vec<String>, only: Option<Vec<String>>) -> PyResult<String> {
        self.read(py, move |page| Ok(drawing(page, &name, &also, only)?.to_data().to_string()))
    }
}

impl Page {
    fn read<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&report::Page) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let page = Arc::clone(&self.0);
        worker::run(py, move |_| work(&page))
    }
}

fn drawing(page: &report::Page, name: &str, also: &[String], only: Option<Vec<String>>) -> Result<Drawing, Error> {
    let mut drawing = page.figure(name).ok_or_else(|| {
        let names: Vec<_> = page.figures().map(|drawing| drawing.name().to_owned()).collect();
        Error::Usage(format!("these results have no figure `{name}`; they have {}", names.join(", ")))
    })?;
    drawing.show(also);
    if let Some(only) = only {
        let mut curves: Vec<_> = drawing.curves().collect();
        if let Some(id) = only.iter().find(|id| !curves.contains(&id.as_str())) {
            curves.sort_unstable();
            curves.dedup();
            return Err(Error::Usage(format!("the figure `{name}` has no curve `{id}`; it has {}", curves.join(", "))));
        }
        drawing.show_only(&only);
    }
    Ok(drawing)
}
