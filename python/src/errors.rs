//! The library's errors as the package's exceptions.

use pyo3::PyErr;
use tailgauge::case::CaseError;
use tailgauge::report::WriteError;
use tailgauge::run::SavedError;
use tailgauge::solvers::SolveError;
use tailgauge::workbench::JobError;

mod raised {
    pyo3::import_exception!(tailgauge._errors, CaseError);
    pyo3::import_exception!(tailgauge._errors, Decline);
    pyo3::import_exception!(tailgauge._errors, InternalError);
    pyo3::import_exception!(tailgauge._errors, SolverError);
    pyo3::import_exception!(tailgauge._errors, UsageError);
    pyo3::import_exception!(tailgauge._errors, WriteError);
}

/// What stops a call. It holds no Python object, so any thread may make one.
pub enum Error {
    Case(CaseError),
    Usage(String),
    Declined(String),
    Solver(String),
    Write(WriteError),
    Internal(String),
}

impl Error {
    /// For a fault in the argument of this name.
    pub fn in_argument(name: &str) -> impl Fn(String) -> Self {
        move |fault| Self::Usage(format!("{name}: {fault}"))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Case(error) => raised::CaseError::new_err((error.to_string(), error.line())),
            Error::Usage(message) => raised::UsageError::new_err(message),
            Error::Declined(reason) => raised::Decline::new_err(reason),
            Error::Solver(message) => raised::SolverError::new_err(message),
            Error::Write(error) => raised::WriteError::new_err(error.to_string()),
            Error::Internal(message) => raised::InternalError::new_err(message),
        }
    }
}

impl From<JobError> for Error {
    fn from(error: JobError) -> Self {
        match error {
            JobError::Case(error) => Self::Case(error),
            JobError::SolverFails { .. } => Self::Solver(error.to_string()),
            _ => Self::Usage(error.to_string()),
        }
    }
}

impl From<CaseError> for Error {
    fn from(error: CaseError) -> Self {
        Self::Case(error)
    }
}

impl From<SavedError> for Error {
    fn from(error: SavedError) -> Self {
        Self::Usage(error.to_string())
    }
}

impl From<SolveError> for Error {
    fn from(error: SolveError) -> Self {
        if error.is_failure() { Self::Solver(error.to_string()) } else { Self::Declined(error.to_string()) }
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(error.to_string())
    }
}
