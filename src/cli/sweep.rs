//! `tailgauge sweep`.

use std::path::{Path, PathBuf};

use tailgauge_solvers::Registry;

use super::exit::{Exit, Failure, tell};
use super::flags::{LevelsFlag, SolverFlags, StoreFlags};
use super::{console, input, progress, verdict};
use crate::case::Case;
use crate::files::slug;
use crate::sweep::{Shard, Sweep, SweepOptions, SweepResults, slurm};

const EXAMPLES: &str = "\
Examples:
  tailgauge sweep link.toml --vary load=0.5:0.95:0.05 > by-load.csv
  tailgauge sweep link.toml --vary scale=1:30:log8 --vary voice.peak=0.032,0.064
  tailgauge sweep link.toml --shard 2/8 --format json > shard-2.json
  tailgauge sweep link.toml --slurm 8";

/// Solve a case over a grid of its numbers, and print one tidy table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A case file, or the name of an embedded case
    case: PathBuf,
    /// Vary scale, load, capacity, buffer or SOURCE.KEY over V1,V2,… or FROM:TO:STEP or FROM:TO:logN; repeat it for a
    /// grid [default: the case's sweep table]
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<String>,
    #[command(flatten)]
    levels: LevelsFlag,
    /// The form of the output
    #[arg(long, value_enum, default_value = "csv", ignore_case = true)]
    format: Format,
    /// Run only share I of N, of about equal cost; `tailgauge merge` joins the shares
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Run one solver at a time, repeat the short runs, and measure each exact solver in plain doubles
    #[arg(long)]
    timed: bool,
    /// Run nothing, but write a Slurm job array of N shards, and the job that merges them
    #[arg(long, value_name = "N", conflicts_with_all = ["shard", "store", "no_store"])]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,
    /// The folder for the Slurm scripts and their results [default: CASE-slurm]
    #[arg(short, long, value_name = "DIR", requires = "slurm")]
    output: Option<PathBuf>,
    #[command(flatten)]
    solvers: SolverFlags,
    #[command(flatten)]
    store: StoreFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Csv,
    Json,
}

/// `command` is what a Slurm job calls, where that is not this process's own program.
pub fn run(args: Args, registry: Registry, command: Option<&Path>) -> Result<Exit, Failure> {
    let workbench = args.solvers.workbench(registry)?;
    let case = args.levels.applied(input::case(&args.case, &workbench.registry)?)?;
    let vary = args.vary.iter().map(|text| case.parse_variation(text)).collect::<Result<_, _>>()?;
    let options = SweepOptions { vary, timed: args.timed, shard: args.shard };
    if let Some(shards) = args.slurm {
        let grid = workbench.grid(&case, &options)?;
        let sweep = Sweep::new(&grid, workbench.plan(&case)?, options.mode(), None);
        return write_job(&args, &case, &sweep, grid.points().min(shards as usize), command);
    }
    let workbench = args.store.applied(workbench, Path::new(""));
    let outcome = progress::watch(&case.name, &workbench, |workbench| workbench.sweep(&case, &options))?;
    print(&outcome.results, args.format)?;
    Ok(verdict::tell_outcome(&case.name, &outcome))
}

pub fn print(results: &SweepResults, format: Format) -> Result<(), Failure> {
    match format {
        Format::Csv => console::write_with(|out| results.write_csv(out)),
        Format::Json => console::print_json(results),
    }
}

fn write_job(args: &Args, case: &Case, sweep: &Sweep, shards: usize, command: Option<&Path>) -> Result<Exit, Failure> {
    // The merge job holds all the results, as a plain run does.
    sweep.check_size().map_err(Failure::Usage)?;
    let lost = |error: std::io::Error| Failure::usage(format!("cannot find the paths for the scripts: {error}"));
    let folder = args.output.clone().unwrap_or_else(|| format!("{}-slurm", slug(&case.name)).into());
    let folder = std::path::absolute(folder).map_err(lost)?;
    let mut arguments: Vec<_> = args.vary.iter().map(|text| format!("--vary={text}")).collect();
    arguments.extend(
        [(args.timed, "--timed"), (args.store.fresh, "--fresh")].iter().filter(|flag| flag.0).map(|flag| flag.1.into()),
    );
    arguments.extend(args.levels.list.iter().map(|list| format!("--levels={list}")));
    arguments.extend(args.solvers.as_arguments());
    let job = slurm::Job {
        case,
        sweep: &sweep.identity(),
        demand: sweep.demand(shards),
        shards,
        program: &command.map_or_else(std::env::current_exe, std::path::absolute).map_err(lost)?,
        folder: &folder,
        working_folder: &std::env::current_dir().map_err(lost)?,
        arguments: &arguments,
        format: if args.format == Format::Json { "json" } else { "csv" },
    };
    if let Some(earlier) = slurm::write(&folder, &job.files().map_err(Failure::Usage)?)? {
        tell("moved", &console::printable(&format!("the earlier job and its results to {}", earlier.display())));
    }
    tell("wrote", &format!("a job of {shards} shards, which will end in sweep.{}. Submit it with:", job.format));
    let submit = slurm::quoted(&folder.join("submit.sh").to_string_lossy()).map_err(Failure::Usage)?;
    console::print(&format!("sh {submit}\n"))?;
    Ok(Exit::Done)
}
