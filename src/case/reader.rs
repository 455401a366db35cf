//! Reads a whole case.

use std::sync::Arc;

use rug::Rational;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::content::{Case, Thresholds};
use super::context::{Context, Files};
use super::document::{Node, Table};
use super::encoding::{Decoded, check_size};
use super::error::{CaseError, Fault, Origin, Place, Read, one_line};
use super::keys::FORMAT;
use super::mentions::Mentions;
use super::series::Series;
use super::{keys, limits, overlay, plan, presentation, question, queue, syntax};
use crate::decimal::nearest_double;

/// `file` is what messages call the case.
pub fn read(name: &str, file: &str, decoded: Decoded, files: Files) -> Result<Case, CaseError> {
    check_size(&decoded.text).map_err(|message| CaseError::unplaced(file, message))?;
    if decoded.text.trim().is_empty() {
        return Err(CaseError::unplaced(file, "the file is empty; `tailgauge new` writes a case to start from"));
    }
    let origin = Arc::new(Origin::new(file, decoded.text));
    let mut context = Context::new(files, origin.text.len());
    let guess = decoded.first_guess.map(|at| Place { key: String::new(), span: at..at });
    let guess = guess.map(|place| place.fault("this is not UTF-8, and was read as Windows-1252", "save it as UTF-8"));
    let document = DeTable::parse(&origin.text).map_err(|error| {
        let fault = syntax::explain(&origin.text, &error);
        // In other code pages, half of a letter can read as a backslash.
        let is_garbled =
            |guess: &&Fault| origin.line(guess) == origin.line(&fault) && error.message().contains("escape");
        origin.error(guess.as_ref().filter(is_garbled).unwrap_or(&fault))
    })?;
    context.warnings.extend(guess);
    let root = Spanned::new(0..0, DeValue::Table(document.into_inner()));
    let case = assemble(name, &Node::root(&root, &origin.text), &origin, &mut context);
    let case = case.map_err(|fault| origin.error(&fault))?;
    check_size(&case.text).map_err(|message| CaseError::unplaced(&format!("{file}, with its files"), message))?;
    Ok(case)
}

fn assemble(name: &str, root: &Node, origin: &Arc<Origin>, context: &mut Context) -> Read<Case> {
    // A later format may have keys that this one lacks, so its number is checked first.
    root.open_table(keys::CASE)?.0.read("format", check_format)?;
    let table = root.table(keys::CASE)?;
    // Before the sources, which can be slow, so that too many levels are refused at once.
    let thresholds = thresholds(&table, context)?;
    let (model, recipe) = queue::read(&table, context)?;
    let mut mentions = Mentions::default();
    let text = |key| table.read(key, Node::text).map(|text| text.filter(|text| !text.is_empty()));
    let tables = |key| table.read(key, |node| node.items(&format!("[[{key}]] tables"), limits::TABLES));
    let units = table.read("units", presentation::units)?.unwrap_or_default();
    let axis = table.read("axis", presentation::axis)?.unwrap_or_default();
    let overlays = tables("overlay")?.into_iter().flatten();
    let questions = tables("dimension")?.into_iter().flatten();
    let mut case = Case {
        name: name.to_owned(),
        title: text("title")?.unwrap_or_else(|| one_line(name)),
        description: text("description")?,
        thresholds,
        solvers: table.read("solvers", |node| mentions.solvers(node))?,
        options: table.read("options", |node| mentions.options(node))?.unwrap_or_default(),
        time_limit: table
            .read("time_limit", Node::positive)?
            .map(|seconds| nearest_double(&seconds).min(limits::SECONDS)),
        figures: table.read("figure", |node| presentation::figures(node, context))?.unwrap_or_default(),
        overlays: overlays.map(|node| overlay::read(&node, &model, &units, axis, context)).collect::<Read<_>>()?,
        questions: questions.map(|node| question::read(&node, &model, &mut mentions)).collect::<Read<_>>()?,
        sweep: None,
        file: None,
        text: context.standalone(&origin.text),
        warnings: context.warnings.iter().map(|warning| origin.describe(warning)).collect(),
        origin: Arc::clone(origin),
        model,
        units,
        axis,
        recipe,
        drifts: context.drifts.clone(),
        mentions,
    };
    for (node, question) in tables("dimension")?.iter().flatten().zip(&case.questions) {
        node.placed(case.check_drifts(question))?;
    }
    case.sweep = table.read("sweep", |node| plan::read(node, &case))?;
    Ok(case)
}

fn check_format(node: &Node) -> Read<()> {
    match node.whole(1, u64::MAX)? {
        format if format > u64::from(FORMAT) => Err(node.fault(
            format!("the case is in format {format}, but this version of tailgauge reads format {FORMAT}"),
            "install a later version",
        )),
        _ => Ok(()),
    }
}

fn thresholds(case: &Table, context: &mut Context) -> Read<Thresholds> {
    let Some((key, node)) = case.one_of(&["levels", "delays"])? else { return Ok(Thresholds::None) };
    let mut values: Vec<Rational> = Series::LEVELS.read(node)?;
    if !values.is_sorted_by(|a, b| a < b) {
        context.warn(node, "the values do not rise, so they were sorted and repeats were dropped");
        values.sort();
        values.dedup();
    }
    Ok(if key == "levels" { Thresholds::Levels(values) } else { Thresholds::Delays(values) })
}
