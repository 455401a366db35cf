//! `tailgauge falsify`.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use tailgauge_solvers::{Discipline, Metric, Registry, Time};

use super::exit::{Exit, Failure};
use super::flags::{SolverFlags, TimeFlag, seconds};
use super::{console, progress, verdict};
use crate::decimal::significant;
use crate::falsify::{Extreme, Findings, Search};
use crate::files::{slug, write_atomic};
use crate::run::{FORMAT, Settings};
use crate::workbench::JobError;

const EXAMPLES: &str = "\
Examples:
  tailgauge falsify --solver duffield
  tailgauge falsify --solver delay-martingale --metric wait --discipline priority
  tailgauge falsify --external 'mine=python3 bound.py' --solver mine
  tailgauge falsify --solver lnt-upper --models 1000000 --for 1h --seed 7";

/// Search random models for one that breaks a bound or an exact solver
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How many models to compare it on
    #[arg(long, value_name = "N", default_value_t = 5000, value_parser = clap::value_parser!(u64).range(1..))]
    models: u64,
    /// Stop after this long, however few were compared
    #[arg(long = "for", value_name = "TIME", default_value = "60s", value_parser = seconds)]
    seconds: f64,
    /// The seed of the random models
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Draw models of this time base only
    #[arg(long, value_enum, ignore_case = true)]
    time: Option<TimeFlag>,
    /// Ask for this metric only
    #[arg(long, value_parser = one_of(Metric::WITHOUT_KEYS, Metric::name))]
    metric: Option<Metric>,
    /// Draw models of this discipline only
    #[arg(long, value_parser = one_of(Discipline::ALL, |discipline| discipline.name()))]
    discipline: Option<Discipline>,
    /// Draw only models with up to 100,000 fluid or 400 slotted sources
    #[arg(long)]
    large: bool,
    /// The case file to write [default: a new file named after the solver]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The form of the output
    #[arg(long, default_value = "table", value_parser = ["table", "json"])]
    format: String,
    #[command(flatten)]
    solvers: SolverFlags,
}

fn one_of<T: Clone + Send + Sync>(all: &'static [T], name: fn(&T) -> &'static str) -> impl TypedValueParser<Value = T> {
    let named = move |word: String| all.iter().find(|own| name(own) == word).cloned().ok_or("no such name");
    PossibleValuesParser::new(all.iter().map(name)).try_map(named)
}

pub fn run(args: Args, registry: Registry) -> Result<Exit, Failure> {
    let workbench = args.solvers.workbench(registry)?;
    let Settings { solvers, added, .. } = &workbench.settings;
    let [solver] = &(if solvers.is_empty() { added } else { solvers })[..] else {
        return Err(Failure::usage("name one solver to try, with --solver ID"));
    };
    let search = Search {
        seed: args.seed,
        models: args.models,
        seconds: args.seconds,
        time: args.time.map(Time::from),
        large: args.large,
        metric: args.metric,
        discipline: args.discipline,
    };
    let findings = match progress::watch(solver, &workbench, |workbench| workbench.falsify(solver, &search)) {
        Err(JobError::SolverFails { solver, reason }) => {
            return Ok(verdict::tell_each(&solver, [reason].into_iter(), Exit::NoAnswer));
        }
        findings => findings?,
    };

    let id = &findings.solver;
    let file = findings.counterexample.as_ref().map(|found| {
        let file = args.output.unwrap_or_else(|| unused_name(id));
        write_atomic(&file, &found.case).map(|()| file)
    });
    let file = file.transpose()?;
    if args.format == "json" {
        let mut summary = json!({ "format": FORMAT, "version": env!("CARGO_PKG_VERSION") });
        let fields = json!(findings).as_object().cloned().unwrap_or_default();
        fields.into_iter().for_each(|(name, value)| summary[name] = value);
        summary["file"] = json!(file.as_ref().map(|file| file.to_string_lossy()));
        console::print_json(&summary)?;
    } else {
        console::print(&in_words(id, &findings, file.as_deref()))?;
    }
    Ok(match &findings.counterexample {
        Some(found) if !found.failed => Exit::Contradiction,
        None if findings.compared > 0 => Exit::Done,
        _ => Exit::NoAnswer,
    })
}

fn unused_name(id: &str) -> PathBuf {
    let numbered = |number| if number == 1 { String::new() } else { format!("-{number}") };
    let mut names =
        (1u64..).map(|number| PathBuf::from(format!("{}-counterexample{}.toml", slug(id), numbered(number))));
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

fn in_words(id: &str, findings: &Findings, file: Option<&Path>) -> String {
    let Findings { compared, declined, unjudged, seed, .. } = findings;
    let indented = |text: &str| {
        text.lines()
            .map(|line| format!("    {}", console::printable(line)).trim_end().to_owned() + "\n")
            .collect::<String>()
    };
    if let Some((found, file)) = findings.counterexample.as_ref().zip(file) {
        let message: Vec<_> = found.message.lines().map(console::printable).collect();
        return format!(
            "At model {compared} of seed {seed}, {}.\n\n{}\nWrote {}\n",
            message.join("\n"),
            indented(&found.case),
            file.display()
        );
    }
    if *compared == 0 {
        let reason = console::printable(findings.first_reason.as_deref().unwrap_or("no exact solver answered"));
        return format!("{id} was compared on no model. It declined {declined}; the first reason was: {reason}\n");
    }
    let extreme = |name: &str, extreme: &Option<Extreme>| {
        let words = |Extreme { gap, level, case }: &Extreme| {
            format!("\n{name}: {} decades from exact, at level {level} of\n\n{}", significant(*gap, 3), indented(case))
        };
        extreme.as_ref().map(words).unwrap_or_default()
    };
    format!(
        "{id} held on all {compared} models of seed {seed} ({} s). It declined {declined} more, and {unjudged} could not be judged.\n{}{}",
        significant(findings.seconds, 3),
        extreme("Tightest", &findings.tightest),
        extreme("Loosest", &findings.loosest),
    )
}
