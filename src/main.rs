//! The `tailgauge` command.

/// The system's allocator hands large matrices back to the kernel, which then costs the dense solvers a fifth of their time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tailgauge::cli::main(tailgauge::solvers::Registry::builtin())
}
