//! The reasons of the solvers that gave no answer, with each said once.

use super::cause::Cause;
use super::results::{Results, Row};

/// From this many solvers on, a table gives their common reason in one line.
const MANY: usize = 4;

impl Results {
    /// The lines of a table of the solvers with no answer: a row, the number of solvers if it stands for several, and
    /// the reason.
    pub(crate) fn refusals(&self) -> Vec<(&Row, Option<usize>, String)> {
        let (mut singles, mut groups) = (Vec::new(), Vec::new());
        for group in by_reason(self.results.iter().filter(|row| !row.is_ok())) {
            if group.len() < MANY {
                singles.extend(group.into_iter().map(|row| (row, None, row.reason.clone().unwrap_or_default())));
            } else {
                groups.push((group[0], Some(group.len()), sentence(&group)));
            }
        }
        [singles, groups].concat()
    }
}

/// The rows in groups. Those of solvers that do not apply for the same reason share one.
pub(super) fn by_reason<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<Vec<&'a Row>> {
    let mut groups: Vec<Vec<&Row>> = Vec::new();
    for row in rows {
        let is_like =
            |first: &Row| [first.cause, row.cause] == [Some(Cause::Unsuited); 2] && first.reason == row.reason;
        match groups.iter_mut().find(|group| is_like(group[0])) {
            Some(group) => group.push(row),
            None => groups.push(vec![row]),
        }
    }
    groups
}

/// A group's reason, with its solvers as the subject.
pub(super) fn sentence(group: &[&Row]) -> String {
    let ids: Vec<&str> = group.iter().map(|row| row.solver.as_str()).collect();
    let each = if ids.len() > 1 { "each of " } else { "" };
    format!("{each}{} {}", ids.join(", "), group[0].reason.as_deref().unwrap_or_default())
}
