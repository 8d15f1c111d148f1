//! Compiles Guardian and generates a system from it.

use std::path::Path;

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use taltc_asm::module::Heading;
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::{self, DriveImage, Guardian, Plan, Role, Symbols};
use taltc_link::volume::{FileName, NewFile, PROGRAM_CODE, flags};
use taltc_link::{Program, Space};
use taltc_tal::{Compilation, Source};

use super::{Folder, Indexed, Input, SearchPath, SourceOptions, assemble, bind};
use crate::failure::{Failure, Result};

/// Where programs go on the system volume.
pub const PROGRAM_SUBVOLUME: &str = "SYSTEM";
/// The parts of Guardian that are program files there.
pub const SYSTEM_PROGRAMS: [&str; 3] = ["COMINT", "PUP", "FUP"];

/// As much as a main thread has, which is what the compiler's limits on nesting are set for.
const COMPILER_STACK_BYTES: usize = 8 << 20;

/// Declares every procedure that the kernel must define for programs.
const EXPORTS: &str = "?SOURCE include.system\n?SOURCE EXTDECS\n";

/// Guardian's source, with the configuration that it is being compiled for.
pub struct Build<'a> {
    plan: Plan<'a>,
    search_path: SearchPath,
    options: &'a SourceOptions,
    /// The system procedures that programs may call.
    pub exports: Vec<Heading>,
}

/// The system procedures of the built-in Guardian.
pub fn system_procedures() -> Result<Vec<Heading>> {
    let (configuration, options) = (Configuration::standard(2), SourceOptions::default());
    Ok(Build::new(&configuration, None, &options)?.exports)
}

/// A program as a file of the system volume.
pub fn program_file(name: &str, program: &Program, flags: u16) -> Result<NewFile> {
    let name = FileName::new(PROGRAM_SUBVOLUME, name).map_err(Failure::input)?;
    Ok(NewFile {
        name,
        code: PROGRAM_CODE,
        flags,
        contents: program.to_elf().map_err(Failure::input)?,
    })
}

/// The kernel's LITERALs, and as `ROLE.NAME` each system process's own, and where its globals are.
fn symbols(kernel: &Compilation, parts: &[Compilation], processes: &[Program]) -> Symbols {
    let mut symbols = kernel.literals.clone();
    for ((role, part), program) in Role::ALL.iter().zip(parts).zip(processes) {
        let literals = part.literals.iter().map(|(name, &value)| (name, value));
        let own = literals.filter(|(name, _)| !kernel.literals.contains_key(*name));
        // The data of an indirect array comes after its pointer, and so replaces it.
        let globals = program.globals.iter().map(|it| (&it.name, it.address.into()));
        let prefix = role.name().to_ascii_uppercase();
        symbols.extend(own.chain(globals).map(|(name, value)| (format!("{prefix}.{name}"), value)));
    }
    Symbols(symbols)
}

impl<'a> Build<'a> {
    /// Uses the source in `folder`, or the built-in source.
    pub fn new(
        configuration: &'a Configuration,
        folder: Option<&Path>,
        options: &'a SourceOptions,
    ) -> Result<Build<'a>> {
        let plan = Plan::new(configuration);
        let root = folder.map_or_else(Folder::guardian, |path| Folder::Host(path.to_owned()));
        let search_path = SearchPath { folders: vec![root], configuration: Some(plan.source()) };
        let mut build = Build { plan, search_path, options, exports: Vec::new() };
        // The kernel stands in as the includer, so that a folder that is not Guardian is named.
        let name = build.source("kernel")?.name;
        let exports =
            taltc_tal::check(Source { name, bytes: EXPORTS.as_bytes().into() }, &build.search_path);
        options.report(&exports)?;
        build.exports = exports.externals;
        Ok(build)
    }

    /// Each part of Guardian is a folder whose main file has the folder's name.
    fn source(&self, part: &str) -> Result<Source> {
        let found = self.search_path.folders[0].find(&[part, part], ".tal");
        let missing = || Err(format!("Guardian's source has no {part}/{part}.tal"));
        found.unwrap_or_else(missing).map_err(Failure::input)
    }

    /// Compiles the parts side by side, since every run waits for them.
    fn compile(&self, parts: &[String]) -> Result<Vec<Compilation>> {
        let sources: Vec<Source> =
            parts.iter().map(|part| self.source(part)).collect::<Result<_>>()?;
        let compile = |source| taltc_tal::compile(source, &self.search_path);
        Ok(match ThreadPoolBuilder::new().stack_size(COMPILER_STACK_BYTES).build() {
            Ok(pool) => {
                pool.install(|| sources.into_par_iter().with_max_len(1).map(compile).collect())
            }
            Err(_) => sources.into_iter().map(compile).collect(),
        })
    }

    fn bind(&self, compilation: &mut Compilation, space: Space) -> Result<Program> {
        self.options.report(compilation)?;
        bind(&[assemble(&compilation.module.take().unwrap_or_default())?], space)
    }

    /// The kernel, and then each system process and program, with its name.
    pub fn indexed(&self) -> Result<Vec<(String, Indexed)>> {
        let user = Space::User { system_procedures: &self.exports };
        let programs = Role::ALL.map(Role::name).into_iter().chain(SYSTEM_PROGRAMS);
        let parts =
            [("kernel", Space::System)].into_iter().chain(programs.map(|name| (name, user)));
        let indexed = parts.map(|(name, space)| {
            let source = Input::Source(self.source(&name.to_ascii_lowercase())?);
            Ok((name.to_owned(), self.options.index(vec![source], &self.search_path, space)?))
        });
        indexed.collect()
    }

    /// Writes the system's drives, with these files on the system volume.
    pub fn generate(self, files: Vec<NewFile>) -> Result<Vec<DriveImage>> {
        let names =
            ["kernel", "boot"].into_iter().chain(Role::ALL.map(Role::name)).chain(SYSTEM_PROGRAMS);
        let mut parts = self.compile(&names.map(str::to_ascii_lowercase).collect::<Vec<_>>())?;
        let kernel = self.bind(&mut parts[0], Space::System)?;
        let bootstrap = self.bind(&mut parts[1], Space::System)?;
        let user = || Space::User { system_procedures: &self.exports };
        let mut processes: Vec<Program> =
            parts[2..].iter_mut().map(|part| self.bind(part, user())).collect::<Result<_>>()?;
        let programs = SYSTEM_PROGRAMS.iter().zip(processes.split_off(Role::ALL.len()));
        let programs = programs.map(|(name, program)| {
            let licence = if program.needs_licence() { flags::LICENSED } else { 0 };
            program_file(name, &program, licence | flags::PROTECTED)
        });
        let files: Vec<NewFile> =
            programs.chain(files.into_iter().map(Ok)).collect::<Result<_>>()?;
        let symbols = symbols(&parts[0], &parts[2..], &processes);
        let guardian = Guardian {
            bootstrap,
            kernel,
            symbols,
            processes,
            exports: self.exports.into_iter().map(|heading| heading.name).collect(),
        };
        sysgen::generate(&self.plan, &guardian, &files).map_err(Failure::input)
    }
}
