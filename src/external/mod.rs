//! Not built yet.

use tailgauge_solvers::Registry;

/// Adds the solver of one `--external NAME=COMMAND`, and returns its id.
pub(crate) fn register(_registry: &mut Registry, _spec: &str) -> Result<String, String> {
    Err("external solvers are not built yet".into())
}
