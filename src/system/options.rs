//! The options that the commands which make or run a system share.

use taltc_link::configuration::{Configuration, PROCESSORS};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Engine {
    /// Carries out one instruction at a time
    #[default]
    Interpreter,
}

#[derive(clap::Args)]
pub struct MachineOptions {
    /// Give up, with status 4, at this much simulated time since the cold load, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = super::time::parse)]
    pub limit: Option<u64>,
    /// Print times and instruction counts on standard error at the end
    #[arg(long)]
    pub stats: bool,
    /// What runs the machine's instructions
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// Seeds whatever is random in a run. Without faults nothing is, so every seed gives the same run
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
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
    pub fn default_system(&self) -> Configuration {
        Configuration::standard(self.cpus.unwrap_or(4))
    }
}
