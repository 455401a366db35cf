//! The command line: a thin shell over the other modules.

mod cases;
mod check;
mod console;
mod dimension;
mod exit;
#[cfg(feature = "explore")]
mod explore;
mod falsify;
mod fit;
mod flags;
mod input;
mod listing;
mod merge;
mod new;
mod progress;
mod report;
mod solve;
mod solvers;
mod sweep;
mod verdict;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use tailgauge_solvers::Registry;

use self::exit::{Exit, Failure};
pub use self::input::find_case;
pub use self::solvers::described;

const EXAMPLES: &str = "\
Examples:
  tailgauge report                        Write the report on the papers' cases to reports/
  tailgauge new link.toml                 Start a case of your own
  tailgauge solve link.toml               Print every method's answer
  tailgauge report link.toml -o figures   Draw it

Exit codes: 0 done; 1 a solver failed, or one that was named declined; 2 bad input or usage;
3 a bound was broken, or two exact solvers disagreed.";

/// Compares methods for the probability that the backlog of a multiplexer exceeds a level
#[derive(Parser)]
#[command(name = "tailgauge", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Report(report::Args),
    Solve(solve::Args),
    Sweep(sweep::Args),
    Merge(merge::Args),
    Dimension(dimension::Args),
    Falsify(falsify::Args),
    Fit(fit::Args),
    #[cfg(feature = "explore")]
    Explore(explore::Args),
    Solvers(solvers::Args),
    Cases(cases::Args),
    New(new::Args),
    Check(check::Args),
    /// Print the JSON Schema of a case file, for editors
    #[command(after_help = "Example:\n  tailgauge schema > case.schema.json")]
    Schema,
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(tailgauge completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the whole `tailgauge` command line with these solvers, on the process's arguments.
///
/// A crate with a solver of its own gets every command from a `main` like this one:
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     let registry = tailgauge::solvers::Registry::builtin();
///     // registry.add(MyBound) goes here.
///     tailgauge::cli::main(registry)
/// }
/// ```
pub fn main(registry: Registry) -> ExitCode {
    run(Arguments::parse(), registry, None).unwrap_or_else(Failure::tell).into()
}

/// Runs the command line inside another program, such as an interpreter, and gives the exit code.
///
/// `command` is the file that starts it again, which a Slurm job calls. `arguments` are the words after that.
pub fn main_as(command: &Path, arguments: impl IntoIterator<Item = OsString>, registry: Registry) -> u8 {
    match Arguments::try_parse_from(["tailgauge".into()].into_iter().chain(arguments)) {
        Ok(arguments) => run(arguments, registry, Some(command)).unwrap_or_else(Failure::tell) as u8,
        // Help and the version come this way too.
        Err(message) => {
            let _ = message.print();
            (if message.use_stderr() { Exit::BadInput } else { Exit::Done }) as u8
        }
    }
}

fn run(arguments: Arguments, registry: Registry, command: Option<&Path>) -> Result<Exit, Failure> {
    if let Some(threads) = arguments.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
        pool.map_err(|error| Failure::usage(format!("cannot start {threads} threads: {error}. Lower --threads")))?;
    }
    match arguments.command {
        Command::Report(args) => report::run(args, registry),
        Command::Solve(args) => solve::run(args, registry),
        Command::Sweep(args) => sweep::run(args, registry, command),
        Command::Merge(args) => merge::run(&args),
        Command::Dimension(args) => dimension::run(args, registry),
        Command::Falsify(args) => falsify::run(args, registry),
        Command::Fit(args) => fit::run(args, registry),
        #[cfg(feature = "explore")]
        Command::Explore(args) => explore::run(args, registry),
        Command::Solvers(args) => solvers::run(&args, &registry),
        Command::Cases(args) => cases::run(&args),
        Command::New(args) => new::run(&args),
        Command::Check(args) => check::run(&args, &registry),
        Command::Schema => console::print(crate::case::schema()).map(|()| Exit::Done),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tailgauge", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Done)
        }
    }
}
