//! Compiles Guardian and generates a system from it.

use std::path::Path;

use taltc_asm::module::Heading;
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::{self, DriveImage, Guardian, Plan, Role, Symbols};
use taltc_link::volume::{FileName, NewFile, PROGRAM_CODE, flags};
use taltc_link::{Program, Space};
use taltc_tal::{Compilation, Source};

use super::{Folder, SearchPath, SourceOptions, assemble, bind};
use crate::failure::{Failure, Result};

/// Where programs go on the system volume.
pub const PROGRAM_SUBVOLUME: &str = "SYSTEM";
/// The parts of Guardian that are program files there.
pub const SYSTEM_PROGRAMS: [&str; 2] = ["COMINT", "PUP"];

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

    fn part(&self, part: &str, space: Space) -> Result<(Program, Compilation)> {
        let mut compilation = taltc_tal::compile(self.source(part)?, &self.search_path);
        self.options.report(&compilation)?;
        let object = assemble(&compilation.module.take().unwrap_or_default())?;
        Ok((bind(&[object], space)?, compilation))
    }

    /// Writes the system's drives, with these files on the system volume.
    pub fn generate(self, mut files: Vec<NewFile>) -> Result<Vec<DriveImage>> {
        let process =
            |part: &str| Ok(self.part(part, Space::User { system_procedures: &self.exports })?.0);
        let (kernel, compilation) = self.part("kernel", Space::System)?;
        let processes = Role::ALL.iter().map(|role| process(role.name())).collect::<Result<_>>()?;
        let trusted = flags::LICENSED | flags::PROTECTED;
        for name in SYSTEM_PROGRAMS.iter().rev() {
            files.insert(0, program_file(name, &process(&name.to_ascii_lowercase())?, trusted)?);
        }
        let guardian = Guardian {
            bootstrap: self.part("boot", Space::System)?.0,
            kernel,
            symbols: Symbols(compilation.literals),
            processes,
            exports: self.exports.into_iter().map(|heading| heading.name).collect(),
        };
        sysgen::generate(&self.plan, &guardian, &files).map_err(Failure::input)
    }
}
