//! `tailgauge fit`.

use std::path::{Component, Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tailgauge_solvers::{Rational, Registry};

use super::console::{self, printable};
use super::exit::{Exit, Failure, tell};
use super::progress;
use crate::case::{Holds, TraceFile, parse_number};
use crate::fit::{FitOptions, Link, MOST_STATES};
use crate::workbench::Workbench;

const EXAMPLES: &str = "\
Examples:
  tailgauge fit bytes.csv --holds amounts --capacity 12500 -o link.toml
  tailgauge fit gaps.zip --holds gaps --slot 0.01 --states 8 --load 0.6 -o lan.toml
  tailgauge fit chances.txt --holds times --slot 20 --service --load 0.5 -o radio.toml";

/// Fit a Markov source to a trace, and write a case that holds both
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("link").required(true))]
pub struct Args {
    /// The trace: text, MAT or .npy, which may be packed by gzip or zip
    file: PathBuf,
    /// What its entries are: the amount in each slot, the gaps between packets, or their time stamps
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(Holds::ALL.iter().map(|holds| holds.name())).map(holds))]
    holds: Holds,
    /// The length of a slot, in the unit of the gaps or stamps [default: a round one that holds a few packets]
    #[arg(long, value_name = "T", value_parser = parse_number)]
    slot: Option<Rational>,
    /// The variable, the member of an archive, or the heading of the column
    #[arg(long)]
    name: Option<String>,
    /// The column of the entries, and perhaps that of the packets' sizes, by heading or by number from 1
    #[arg(long, value_name = "COLUMN[,SIZES]", value_delimiter = ',')]
    columns: Vec<String>,
    /// The number of states [default: from 1 to 8, by the Bayesian information criterion]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=MOST_STATES as i64))]
    states: Option<u16>,
    /// The work that the link serves in a slot
    #[arg(long, value_name = "C", group = "link", value_parser = parse_number)]
    capacity: Option<Rational>,
    /// The trace's mean over the capacity, which is rounded a little to keep the lattice coarse
    #[arg(long, value_name = "L", group = "link", value_parser = parse_number)]
    load: Option<Rational>,
    /// The trace is what a link could serve. The case then gets Poisson traffic at the load
    #[arg(long, conflicts_with = "capacity")]
    service: bool,
    /// The seed of the random starts
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The case to write, which must not exist [default: standard output]
    #[arg(short, long, value_name = "CASE")]
    output: Option<PathBuf>,
    /// Replace that case if it exists
    #[arg(long, requires = "output")]
    force: bool,
}

fn holds(word: String) -> Holds {
    Holds::ALL.iter().copied().find(|holds| holds.name().eq_ignore_ascii_case(&word)).unwrap_or(Holds::Amounts)
}

pub fn run(args: Args, registry: Registry) -> Result<Exit, Failure> {
    let output = args.output.map(|file| if file.extension().is_none() { file.with_extension("toml") } else { file });
    if let Some(file) = output.as_ref().filter(|file| file.symlink_metadata().is_ok()) {
        if file.canonicalize().is_ok_and(|own| args.file.canonicalize().is_ok_and(|trace| trace == own)) {
            return Err(Failure::usage(format!(
                "{} is the trace itself; choose another name for the case",
                file.display()
            )));
        } else if !args.force {
            return Err(Failure::usage(format!(
                "{} already exists; choose another name, or add --force",
                file.display()
            )));
        }
    }
    let mut trace = TraceFile::new(&args.file, args.holds);
    (trace.slot, trace.name, trace.columns) = (args.slot, args.name, args.columns);
    let link = match (args.capacity, args.load.unwrap_or_default()) {
        (Some(capacity), _) => Link::Capacity(capacity),
        (None, load) if args.service => Link::Service(load),
        (None, load) => Link::Load(load),
    };
    let mut options =
        FitOptions { states: args.states.map(usize::from), seed: args.seed, ..FitOptions::new(trace, link) };
    if let Some(path) = output.as_ref().and_then(|case| seen_from(case, &args.file)) {
        options.path_in_case = path.display().to_string();
    }
    let name = args.file.file_name().unwrap_or_default().to_string_lossy();
    let fitted = progress::watch(&name, &Workbench::new(registry), |workbench| workbench.fit(&options))?;
    fitted.warnings.iter().for_each(|warning| tell("warning", &printable(warning)));
    let Some(file) = output else { return console::print(&fitted.text).map(|()| Exit::Done) };
    crate::files::write_atomic(&file, &fitted.text)?;
    console::print(&(fitted.summary.join("\n") + "\n"))?;
    tell("wrote", &printable(&format!("{0}. `tailgauge report {0}` sets the fit against the trace", file.display())));
    Ok(Exit::Done)
}

/// A relative path as it reads from the folder of a case, so that the two can be moved together.
fn seen_from(case: &Path, path: &Path) -> Option<PathBuf> {
    let folder = std::path::absolute(case).ok()?.parent()?.to_owned();
    // The case's folder may not exist yet.
    let (real, rest) =
        folder.ancestors().find_map(|part| Some((part.canonicalize().ok()?, folder.strip_prefix(part).ok()?)))?;
    let (folder, target) = (real.join(rest), path.canonicalize().ok().filter(|_| path.is_relative())?);
    let shared = folder.components().zip(target.components()).take_while(|(a, b)| a == b).count();
    Some(
        folder
            .components()
            .skip(shared)
            .map(|_| Component::ParentDir)
            .chain(target.components().skip(shared))
            .collect(),
    )
}
