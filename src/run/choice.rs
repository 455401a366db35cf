//! Which solvers run on a case, and with what options.

use std::collections::BTreeMap;

use tailgauge_solvers::{Cost, Info, Kind, Registry, Solver, SolverOption, measures};

use super::cheapest::{AnyExact, EXACT};
use super::settings::Settings;
use crate::case::{Case, nearest};

/// A solver or option that does not exist, or a value that an option does not take.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ChoiceError {
    message: String,
    /// Whether a list of the solvers and their options would help.
    pub(crate) is_unknown_name: bool,
}

/// One solver, ready to run on a case.
#[derive(Clone)]
pub(crate) struct Choice<'a> {
    pub solver: &'a dyn Solver,
    pub info: Info,
    pub is_builtin: bool,
    /// Whether the user or the case asked for it, so that its declining counts as a fault.
    pub named: bool,
    pub limit: Cost,
    /// A value for every option that it offers.
    pub options: BTreeMap<String, String>,
    /// For the name `exact`, the solvers that it chooses among.
    pub alternatives: Vec<Self>,
}

impl<'a> Choice<'a> {
    pub(super) fn new(
        solver: &'a dyn Solver,
        limit: Cost,
        registry: &'a Registry,
        settings: &Settings,
        case: &Case,
    ) -> Self {
        let info = solver.info();
        let is_any = info.id == EXACT && registry.get(EXACT).is_none();
        let candidates = registry
            .iter()
            .filter(|other| is_any && other.info().kind == Kind::Exact && !other.info().changes_between_runs);
        Self {
            solver,
            is_builtin: registry.is_builtin(&info.id),
            named: false,
            limit,
            options: option_values(&info.id, &info.options, settings, case),
            alternatives: candidates.map(|other| Self::new(other, limit, registry, settings, case)).collect(),
            info,
        }
    }
}

pub(super) fn choose<'a>(
    registry: &'a Registry,
    settings: &Settings,
    case: &Case,
) -> Result<Vec<Choice<'a>>, ChoiceError> {
    let named = Some(&settings.solvers).filter(|ids| !ids.is_empty()).or(case.solvers.as_ref());
    let is_usual = |info: Info| info.runs_by_default && (!info.reads_traces || case.model.has_traces());
    let solvers: Vec<&dyn Solver> = match named {
        Some(ids) => ids.iter().map(|id| find(registry, id)).collect::<Result<_, _>>()?,
        None => registry.iter().filter(|solver| is_usual(solver.info())).collect(),
    };
    check_options(registry, &settings.options)?;
    check_options(registry, &case.options)?;
    let added = settings.added.iter().map(|id| find(registry, id)).collect::<Result<Vec<_>, _>>()?;
    let limit = settings.limit(named.is_some(), case.time_limit);
    let mut choices: Vec<Choice> = Vec::new();
    for solver in solvers.into_iter().chain(added) {
        let choice = Choice::new(solver, limit, registry, settings, case);
        let id = &choice.info.id;
        if choices.iter().all(|other| other.info.id != *id) {
            let named = named.is_some_and(|ids| ids.contains(id) || !settings.added.contains(id));
            choices.push(Choice { named, ..choice });
        }
    }
    Ok(choices)
}

/// The solver with this id, in any letter case and with `_` for `-`.
pub(crate) fn find<'a>(registry: &'a Registry, id: &str) -> Result<&'a dyn Solver, ChoiceError> {
    let plain = id.trim().to_lowercase().replace('_', "-");
    let found = registry.get(id).or_else(|| registry.get(&plain)).or((plain == EXACT).then_some(&AnyExact));
    found.ok_or_else(|| unknown(&format!("solver `{id}`"), id, registry.ids().chain([EXACT])))
}

fn unknown<'a>(what: &str, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> ChoiceError {
    let hint = nearest(word, candidates).map_or(".".into(), |near| format!("; did you mean `{near}`?"));
    ChoiceError { message: format!("there is no {what}{hint}"), is_unknown_name: true }
}

/// The user's value wins over the case's, and one for this solver over one for all.
pub(super) fn option_values(
    id: &str,
    offered: &[SolverOption],
    settings: &Settings,
    case: &Case,
) -> BTreeMap<String, String> {
    let value = |option: &SolverOption| {
        let keys = [format!("{id}.{}", option.name), option.name.clone()];
        let given =
            [&settings.options, &case.options].into_iter().find_map(|set| keys.iter().find_map(|key| set.get(key)));
        (option.name.clone(), given.unwrap_or(&option.default).clone())
    };
    offered.iter().map(value).collect()
}

pub(crate) fn check_options(registry: &Registry, options: &BTreeMap<String, String>) -> Result<(), ChoiceError> {
    options.iter().try_for_each(|(key, value)| check_option(registry, key, value))
}

fn check_option(registry: &Registry, key: &str, value: &str) -> Result<(), ChoiceError> {
    let (offered, name) = match key.split_once('.') {
        Some((id, name)) => (find(registry, id)?.info().options, name),
        None => (registry.iter().flat_map(|solver| solver.info().options).chain(measures::options()).collect(), key),
    };
    let mut matching = offered.iter().filter(|option| option.name == name).peekable();
    if matching.peek().is_none() {
        return Err(unknown(&format!("option `{key}`"), name, offered.iter().map(|option| option.name.as_str())));
    }
    matching
        .try_for_each(|option| option.check(value))
        .map_err(|message| ChoiceError { message, is_unknown_name: false })
}
