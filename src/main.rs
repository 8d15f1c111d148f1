//! The `taltc` command. All host I/O is in this package; the libraries do none.

mod bank;
mod chaos;
mod commands;
mod console;
mod debugger;
mod failure;
mod host;
mod job;
mod lsp;
mod number;
mod storage;
#[cfg(test)]
mod sweeps;
mod system;
mod toolchain;

use std::process::ExitCode;

use clap::Parser;

// Most commands are over in milliseconds, a sixth of which the system's allocator spends on page
// faults.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A TAL toolchain, the Guardian operating system and an emulated Tandem 16 to run them on
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:\n  taltc demo --panel\n  taltc run hello.tal\n  taltc boot"
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match Cli::parse().command.execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            host::warn(failure.report());
            ExitCode::from(failure.status())
        }
    }
}
