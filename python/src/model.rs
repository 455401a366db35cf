//! What a user's function may ask of a model, beyond the question that it is sent.

use std::sync::Arc;

use pyo3::prelude::*;
use tailgauge::solvers::measures::effective_bandwidth;
use tailgauge::solvers::{self, Class, Request, SolveError};

use crate::errors::Error;
use crate::worker;

/// A model in exact numbers.
#[pyclass(frozen, module = "tailgauge._native")]
pub struct Model(pub Arc<solvers::Model>);

#[pymethods]
impl Model {
    /// The JSON of the protocol's question about it.
    fn describe(&self, py: Python, with_matrices: bool) -> PyResult<String> {
        let model = Arc::clone(&self.0);
        worker::run(py, move |cancel| {
            let mut request = Request::new(Vec::new());
            request.cancel = cancel;
            Ok(tailgauge::external::describe(&model, with_matrices, &request)?.to_string())
        })
    }

    /// The cumulant of one source of the class at this place, or with none of one server.
    fn source_cumulant(&self, py: Python, place: Option<usize>, thetas: Vec<f64>) -> PyResult<Vec<f64>> {
        let class = place.map_or(self.0.service(), |place| self.0.classes().get(place));
        let one = [class.ok_or_else(|| Error::Usage("there is no such class".into()))?.with_count(1)];
        at_each(py, thetas, move |theta| cumulant(&one, 0.0, theta))
    }

    /// The cumulant of all the arrivals.
    fn cumulant(&self, py: Python, thetas: Vec<f64>) -> PyResult<Vec<f64>> {
        let model = Arc::clone(&self.0);
        at_each(py, thetas, move |theta| cumulant(model.classes(), 0.0, theta))
    }

    /// The cumulant of the arrivals less the service.
    fn net_cumulant(&self, py: Python, thetas: Vec<f64>) -> PyResult<Vec<f64>> {
        let model = Arc::clone(&self.0);
        at_each(py, thetas, move |theta| cumulant(model.net().classes(), model.net().capacity().to_f64(), theta))
    }
}

/// Σ Nₖ gₖ(θ) − cθ, where gₖ(θ) is θ times a source's effective bandwidth.
fn cumulant(classes: &[Class], capacity: f64, theta: f64) -> Result<f64, SolveError> {
    let bandwidth = |class: &Class| Ok(class.count() as f64 * effective_bandwidth(class.source(), theta)?);
    let present = classes.iter().filter(|class| class.count() > 0);
    Ok(theta * (present.map(bandwidth).sum::<Result<f64, SolveError>>()? - capacity))
}

fn at_each(
    py: Python,
    thetas: Vec<f64>,
    function: impl Fn(f64) -> Result<f64, SolveError> + Send + 'static,
) -> PyResult<Vec<f64>> {
    if let Some(theta) = thetas.iter().find(|theta| !(0.0..f64::INFINITY).contains(*theta)) {
        return Err(Error::Usage(format!("a cumulant needs a finite θ of 0 or more, not {theta}")).into());
    }
    worker::run(py, move |cancel| {
        let value = |theta| if cancel.is_cancelled() { Err(SolveError::Cancelled) } else { function(theta) };
        Ok(thetas.into_iter().map(value).collect::<Result<_, _>>()?)
    })
}
