//! The `tailgauge` command.

fn main() -> std::process::ExitCode {
    tailgauge::cli::main(tailgauge::solvers::Registry::builtin())
}
