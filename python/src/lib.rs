//! `tailgauge._native`: the workbench's calls for the Python package, which gives them their public form.
//!
//! Cases cross as TOML and results as the commands' JSON, so neither side repeats what the other knows of their keys.

mod case;
mod errors;
mod jobs;
mod model;
mod pages;
mod worker;

use pyo3::prelude::*;

/// As in the `tailgauge` binary: the system's allocator costs the dense solvers a fifth of their time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;
    use tailgauge::cli;
    use tailgauge::solvers::Registry;

    #[pymodule_export]
    use super::{
        case::Case,
        jobs::Workbench,
        model::Model,
        pages::{Page, to_csv, write_report},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and gives its exit code.
    #[pyfunction]
    fn main(py: Python, command: PathBuf, arguments: Vec<OsString>) -> u8 {
        // The panic has been printed, and 101 is what the binary exits with.
        let run = || std::panic::catch_unwind(|| cli::main_as(&command, arguments, Registry::builtin())).unwrap_or(101);
        py.detach(run)
    }

    /// The names of the embedded cases.
    #[pyfunction]
    fn cases() -> Vec<&'static str> {
        tailgauge::case::embedded().iter().map(|(name, _)| *name).collect()
    }

    /// The JSON of `tailgauge solvers`.
    #[pyfunction]
    fn solvers() -> String {
        Registry::builtin()
            .iter()
            .map(|solver| cli::described(&solver.info()))
            .collect::<serde_json::Value>()
            .to_string()
    }
}
