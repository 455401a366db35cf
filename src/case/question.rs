//! Reads `[[dimension]]` tables: design questions.

use rug::Rational;
use tailgauge_solvers::Model;

use super::content::{Find, Question, Thresholds};
use super::document::{Node, Table};
use super::error::Read;
use super::mentions::Mentions;
use super::metric::named;
use super::number::rounded;
use super::queue::check_delays;
use super::series::Series;
use super::{keys, limits, suggest};

const VALUES: Series = Series { what: "answers to a question", most: limits::ANSWERS, whole: false };

impl Find {
    /// Reads `capacity`, `level`, `count:NAME`, `region:NAME,NAME` or `tradeoff`, and checks the names.
    pub fn parse(text: &str, model: &Model) -> Result<Self, String> {
        const WORDS: [&str; 5] = ["capacity", "level", "count", "region", "tradeoff"];
        let (word, names) = text.split_once(':').map_or((text, None), |(word, names)| (word, Some(names)));
        let word = WORDS[suggest::choose("question", word, &WORDS)?];
        let name = |name: &str| named(name, model.classes()).map(|class| class.name().to_owned());
        let first = model.classes()[0].name();
        match (word, names, model.classes()) {
            ("capacity", None, _) => Ok(Self::Capacity),
            ("level", None, _) => Ok(Self::Level),
            ("tradeoff", None, _) => Ok(Self::Tradeoff),
            ("count", None, [only]) => Ok(Self::Count(only.name().into())),
            ("count", None, _) => Err(format!("`count` needs a source's name; write `count:{first}`")),
            ("count", Some(class), _) => name(class).map(Self::Count),
            ("region", _, [_]) => Err("a region needs two classes; add a [[source]], or use `count`".into()),
            ("region", None, [a, b]) => Ok(Self::Region(a.name().into(), b.name().into())),
            ("region", names, [_, second, ..]) => {
                let names = names.unwrap_or_default();
                // A name may hold commas itself, so each one is tried as the end of the first.
                let pair = |(at, _)| Ok((name(&names[..at])?, name(&names[at + 1..])?));
                let pairs = names.match_indices(',').take(8).map(pair);
                match pairs.reduce(Result::<_, String>::or).transpose()? {
                    Some((a, b)) if a != b => Ok(Self::Region(a, b)),
                    _ => Err(format!("`region` needs two different names; write `region:{first},{}`", second.name())),
                }
            }
            _ => Err(format!("`{word}` takes no name; write `{word}` alone")),
        }
    }
}

pub fn read(node: &Node, model: &Model, mentions: &mut Mentions) -> Read<Question> {
    let table = node.table(keys::DIMENSION)?;
    let asked = table.require("find", "\"capacity\"")?;
    let find = asked.placed(Find::parse(&asked.text()?, model))?;
    let own_keys = [
        ("tangent_at", matches!(find, Find::Region(..)), "region"),
        ("capacities", find == Find::Tradeoff, "tradeoff"),
    ];
    for (key, applies, question) in own_keys {
        if let Some(node) = table.get(key).filter(|_| !applies) {
            return Err(node.fault(format!("this key belongs to the question `{question}`"), "remove it"));
        }
    }
    let on_loss = table.read("criterion", |node| node.choice(&[("tail", false), ("loss", true)]))?.unwrap_or(false);
    let question = Question {
        targets: targets(&table)?,
        thresholds: thresholds(&table, &find, on_loss && model.buffer().is_some())?,
        solvers: table.read("solvers", |node| mentions.solvers(node))?,
        tangent_at: table.read("tangent_at", |node| node.whole(0, limits::COUNT))?,
        capacities: table.read("capacities", capacities)?.unwrap_or_default(),
        step: table.read("step", Node::positive)?,
        find,
        on_loss,
    };
    if matches!(question.thresholds, Thresholds::Delays(_)) {
        node.placed(check_delays(model))?;
    }
    let along = match &question.thresholds {
        Thresholds::None => question.capacities.len(),
        Thresholds::Levels(values) | Thresholds::Delays(values) => values.len(),
    };
    if question.targets.len() * along > limits::ANSWERS {
        return Err(node.fault(limits::passed(VALUES.what, VALUES.most), "use fewer targets or levels"));
    }
    Ok(question)
}

fn targets(table: &Table) -> Read<Vec<Rational>> {
    let node =
        table.one_of(&["target", "targets"])?.map_or_else(|| table.require("target", "1e-6"), |(_, node)| Ok(node))?;
    let targets = VALUES.read(node)?;
    match targets.iter().find(|target| **target == 0 || **target >= 1) {
        Some(target) => Err(node.fault(format!("{} cannot be a target", rounded(target)), "write one between 0 and 1")),
        None => Ok(targets),
    }
}

fn thresholds(table: &Table, find: &Find, has_own: bool) -> Read<Thresholds> {
    let is_sought = matches!(find, Find::Level | Find::Tradeoff);
    match table.one_of(&["level", "levels", "delay", "delays"])? {
        Some((_, node)) if is_sought => Err(node.fault("the level is what this question finds", "remove this key")),
        Some(("level" | "levels", node)) => VALUES.read(node).map(Thresholds::Levels),
        Some((_, node)) => VALUES.read(node).map(Thresholds::Delays),
        None if is_sought || has_own => Ok(Thresholds::None),
        None => Err(table.node.fault("nothing says where the target applies", "add a `level` or a `delay`")),
    }
}

fn capacities(node: &Node) -> Read<Vec<Rational>> {
    let capacities = VALUES.read(node)?;
    if capacities.iter().any(|capacity| *capacity == 0) {
        return Err(node.fault("a capacity cannot be 0", "write values above 0"));
    }
    Ok(capacities)
}
