//! The subcommands, a module each.

mod asm;
mod boot;
mod build;
mod chaos;
mod check;
mod compile;
mod completions;
mod debug;
mod demo;
mod disasm;
mod disc;
mod lsp;
mod run;
mod stress;
mod sysgen;

use crate::failure::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Watch a bank keep its books through the loss of a processor and a drive
    Demo(demo::Arguments),
    /// Build a program and run it under Guardian
    Run(run::Arguments),
    /// Run a program under the debugger, forwards and backwards
    Debug(debug::Arguments),
    /// Report the mistakes in TAL source
    Check(check::Arguments),
    /// Compile TAL to an object, or to assembly text
    Compile(compile::Arguments),
    /// Assemble text to an object
    Asm(asm::Arguments),
    /// Bind objects into a program
    Link(build::Arguments),
    /// Compile sources and bind them into a program
    Build(build::Arguments),
    /// List the code of an object or a program
    Disasm(disasm::Arguments),
    /// Compile Guardian and write a system's disc images
    Sysgen(sysgen::Arguments),
    /// Cold-load a system and work at its console
    Boot(boot::Arguments),
    /// Work with the files of a stopped system
    #[command(subcommand)]
    Disc(disc::Command),
    /// Look for the fault that breaks a program, or Guardian and the bank
    Chaos(chaos::Arguments),
    /// Work out the buffer stress thresholds that rule out overruns
    Stress(stress::Arguments),
    /// Be an editor's language server for TAL
    Lsp(lsp::Arguments),
    /// Print a script that has a shell complete taltc's commands and options
    Completions(completions::Arguments),
}

impl Command {
    pub fn execute(self) -> Result {
        match self {
            Command::Demo(arguments) => arguments.execute(),
            Command::Run(arguments) => arguments.execute(),
            Command::Debug(arguments) => arguments.execute(),
            Command::Check(arguments) => arguments.execute(),
            Command::Compile(arguments) => arguments.execute(),
            Command::Asm(arguments) => arguments.execute(),
            Command::Link(arguments) | Command::Build(arguments) => arguments.execute(),
            Command::Disasm(arguments) => arguments.execute(),
            Command::Sysgen(arguments) => arguments.execute(),
            Command::Stress(arguments) => arguments.execute(),
            Command::Chaos(arguments) => arguments.execute(),
            Command::Boot(arguments) => arguments.execute(),
            Command::Lsp(arguments) => arguments.execute(),
            Command::Completions(arguments) => arguments.execute(),
            Command::Disc(command) => command.execute(),
        }
    }
}
