//! The flags that the solving commands share.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use tailgauge_solvers::{MOST_DIGITS, Precision, Registry, Time};

use super::exit::Failure;
use crate::case::{Case, parse_list};
use crate::external::{self, Channel};
use crate::run::{Remedy, Settings};
use crate::workbench::Workbench;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Solvers")]
pub struct SolverFlags {
    /// Run this solver; repeat it, or separate ids by commas [default: the case's list, or all that apply]
    #[arg(long = "solver", value_name = "ID", value_delimiter = ',')]
    pub solvers: Vec<String>,
    /// Add a program as a solver
    #[arg(long = "external", value_name = "NAME=COMMAND")]
    pub externals: Vec<String>,
    /// Add a program that exchanges files, because it cannot read its standard input, as with `matlab -batch`
    #[arg(long, value_name = "NAME=COMMAND")]
    pub external_files: Vec<String>,
    /// Set an option, of one solver or of all that offer it; `tailgauge solvers` lists them
    #[arg(long = "option", value_name = "[SOLVER.]NAME=VALUE", value_parser = key_and_value)]
    pub options: Vec<(String, String)>,
    /// The significant digits wanted of exact solvers, up to 1000 [default: at least 9]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_DIGITS)))]
    pub digits: Option<u32>,
    /// Whether exact solvers may raise their precision
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub precision: PrecisionFlag,
    /// What one solver may spend on one model, such as 30, 90s, 10m or 2h [default: 5s, or 1h if it was named]
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    pub time_limit: Option<f64>,
    /// The memory that it may use, such as 500MB or 8GB [default: 2GB, or 16GB if it was named]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub memory_limit: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum PrecisionFlag {
    /// Raise it until the digits wanted are reached
    #[default]
    Auto,
    /// Stay in doubles, and say how many digits are left
    Double,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum TimeFlag {
    #[value(alias = "continuous")]
    Fluid,
    Slotted,
}

impl From<TimeFlag> for Time {
    fn from(time: TimeFlag) -> Self {
        match time {
            TimeFlag::Fluid => Self::Fluid,
            TimeFlag::Slotted => Self::Slotted,
        }
    }
}

impl SolverFlags {
    /// The workbench that these flags set up, with the external solvers added to the registry.
    pub fn workbench(&self, mut registry: Registry) -> Result<Workbench, Failure> {
        if self.precision == PrecisionFlag::Double && self.digits.is_some_and(|digits| digits > 15) {
            return Err(Failure::usage("a double holds 15 digits; lower --digits, or leave out --precision double"));
        }
        let piped = self.externals.iter().map(|spec| (spec, Channel::Pipes));
        let programs = piped.chain(self.external_files.iter().map(|spec| (spec, Channel::Files)));
        let added = programs.map(|(spec, channel)| external::register(&mut registry, spec, channel, self.time_limit));
        let settings = Settings {
            added: added.collect::<Result<_, _>>().map_err(Failure::Usage)?,
            solvers: self.solvers.clone(),
            digits: self.digits,
            precision: if self.precision == PrecisionFlag::Double { Precision::Double } else { Precision::Auto },
            time_limit: self.time_limit,
            memory_limit: self.memory_limit,
            options: self.options.iter().cloned().collect(),
            wording: Some(remedy_by_flag),
            ..Settings::default()
        };
        Ok(Workbench { settings, ..Workbench::new(registry) })
    }

    /// The words that give these flags again.
    pub fn as_arguments(&self) -> Vec<String> {
        let mut words: Vec<String> = self.solvers.iter().map(|id| format!("--solver={id}")).collect();
        words.extend(self.externals.iter().map(|spec| format!("--external={spec}")));
        words.extend(self.external_files.iter().map(|spec| format!("--external-files={spec}")));
        words.extend(self.options.iter().map(|(key, value)| format!("--option={key}={value}")));
        words.extend(self.digits.map(|digits| format!("--digits={digits}")));
        words.extend((self.precision == PrecisionFlag::Double).then(|| "--precision=double".into()));
        words.extend(self.time_limit.map(|seconds| format!("--time-limit={seconds}")));
        words.extend(self.memory_limit.map(|bytes| format!("--memory-limit={bytes}B")));
        words
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Saved results")]
pub struct StoreFlags {
    /// Where each result is saved as it ends, and found again by a later run [default: .tailgauge]
    #[arg(long, value_name = "DIR")]
    pub store: Option<PathBuf>,
    /// Solve everything again, whatever was saved
    #[arg(long)]
    pub fresh: bool,
    /// Neither save results nor use saved ones
    #[arg(long, conflicts_with_all = ["store", "fresh"])]
    pub no_store: bool,
}

impl StoreFlags {
    /// The workbench with its store, by default inside `folder`.
    pub fn applied(&self, workbench: Workbench, folder: &Path) -> Workbench {
        let store = (!self.no_store).then(|| self.store.clone().unwrap_or_else(|| folder.join(".tailgauge")));
        // The solvers that another crate's `main` adds are compiled into its program, and change only with that file.
        let program = std::env::current_exe().and_then(std::fs::metadata).ok();
        let added_solvers_build = program.and_then(|file| Some(format!("{} {:?}", file.len(), file.modified().ok()?)));
        Workbench { store, fresh: self.fresh, added_solvers_build, ..workbench }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct LevelsFlag {
    /// The levels, as V1,V2,… or FROM:TO:STEP or FROM:TO:logN [default: the case's]
    #[arg(long = "levels", alias = "level", value_name = "LIST")]
    pub list: Option<String>,
}

impl LevelsFlag {
    pub fn applied(&self, case: Case) -> Result<Case, Failure> {
        let Some(list) = &self.list else { return Ok(case) };
        Ok(case.at_levels(parse_list(list).map_err(|fault| Failure::usage(format!("--levels: {fault}")))?))
    }
}

fn remedy_by_flag(remedy: Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::MoreTime => "raise --time-limit",
        Remedy::MoreMemory => "raise --memory-limit",
        Remedy::SplitSweep => "split the sweep with --shard",
        Remedy::GiveVariation => "add --vary, such as --vary load=0.5:0.9:0.1",
        Remedy::AskQuestion => "ask with --find and --target",
        Remedy::GiveLevel => "add --level",
        Remedy::GiveLevelOrDelay => "add --level or --delay",
        Remedy::AskForLoss => "ask for the loss ratio with --criterion loss",
        Remedy::SolveAgain => "run `tailgauge report` on it",
    })
}

fn key_and_value(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("write NAME=VALUE, such as seed=7")?;
    Ok((key.trim().to_lowercase().replace('_', "-"), value.trim().into()))
}

pub fn seconds(text: &str) -> Result<f64, String> {
    let units = [("", 1.0), ("s", 1.0), ("ms", 1e-3), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86400.0)];
    quantity(text, &units).ok_or_else(|| "write a time above 0, such as 30, 90s, 10m or 2h".into())
}

fn bytes(text: &str) -> Result<f64, String> {
    let decimal = [
        ("b", 1.0),
        ("k", 1e3),
        ("kb", 1e3),
        ("m", 1e6),
        ("mb", 1e6),
        ("g", 1e9),
        ("gb", 1e9),
        ("t", 1e12),
        ("tb", 1e12),
    ];
    let binary = [("kib", 1), ("mib", 2), ("gib", 3), ("tib", 4)].map(|(unit, power)| (unit, 1024f64.powi(power)));
    quantity(text, &[&decimal[..], &binary].concat())
        .ok_or_else(|| "write a size above 0 with its unit, such as 500MB or 8GB".into())
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let read = |(unit, size): &(&str, f64)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * size);
    units.iter().find_map(read).filter(|value| value.is_finite() && *value > 0.0)
}
