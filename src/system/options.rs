//! The options that the commands which make or run a system share.

use std::path::{Path, PathBuf};

use taltc_link::configuration::{Configuration, PROCESSORS};

use crate::failure::Failure;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Engine {
    /// Carries out one instruction at a time
    Interpreter,
    /// Translates hot procedures to host code, with the same results
    #[default]
    Accelerator,
    /// Translates whatever runs twice, which is slow; for testing the accelerator
    Eager,
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct EngineOption {
    /// What runs the machine's instructions
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

impl From<EngineOption> for taltc_emu::Engine {
    fn from(option: EngineOption) -> taltc_emu::Engine {
        match option.engine {
            Engine::Interpreter => taltc_emu::Engine::Interpreter,
            Engine::Accelerator => taltc_emu::Engine::Accelerator,
            Engine::Eager => taltc_emu::Engine::Eager,
        }
    }
}

#[derive(clap::Args, Default)]
pub struct MachineOptions {
    /// Give up, with status 4, at this much simulated time since the cold load, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = taltc_emu::parse_time)]
    pub limit: Option<u64>,
    /// Print times, instruction counts and how busy each part was on standard error at the end
    #[arg(long)]
    pub stats: bool,
    #[command(flatten)]
    pub engine: EngineOption,
    /// Seeds what is random in faults: which packets, which bits
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Write processes, messages, disc transfers and faults to this file, for Perfetto
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct ProcessorCount {
    /// How many processors the default system has, from 2 to 16 [default: 4]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    cpus: Option<usize>,
}

fn parse_count(text: &str) -> Result<usize, &'static str> {
    let count = text.parse().ok().filter(|count| PROCESSORS.contains(count));
    count.ok_or("a system has 2 to 16 processors")
}

impl ProcessorCount {
    /// The configuration in a file, or else the default system.
    pub fn choose(&self, file: Option<&Path>) -> Result<Configuration, Failure> {
        file.map_or_else(|| Ok(self.default_system()), crate::storage::read_configuration)
    }

    pub fn given(&self) -> Option<usize> {
        self.cpus
    }

    pub fn default_system(&self) -> Configuration {
        Configuration::standard(self.cpus.unwrap_or(4))
    }
}
