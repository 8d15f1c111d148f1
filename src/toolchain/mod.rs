//! Drives the compiler, the assembler and the binder over the host's files.

pub mod guardian;
mod indexed;
mod listing;
mod report;
mod search;
mod sources;

use std::path::{Path, PathBuf};

use taltc_asm::elf::{self, Kind};
use taltc_asm::module::{Heading, Module};
use taltc_asm::object::Object;
use taltc_link::{Program, Space};
use taltc_tal::{Compilation, Source};

use crate::failure::{About, Failure, Result};
use crate::host;
pub use indexed::{Indexed, Unit};
pub use listing::Listing;
use report::MessageFormat;
pub use sources::{Folder, SearchPath};

/// The options of every command that reads TAL.
#[derive(clap::Args, Default)]
pub struct SourceOptions {
    /// Also look in this folder for what ?SOURCE names
    #[arg(short = 'I', value_name = "DIR")]
    pub include: Vec<PathBuf>,
    /// How to print errors and warnings
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    message_format: MessageFormat,
}

/// A file that a program can be made from.
pub enum Input {
    Source(Source),
    Object(Object),
    Program(Program),
}

impl Input {
    pub fn read(path: &Path) -> Result<Input> {
        Input::classify(Source {
            name: path.display().to_string(),
            bytes: host::read(path)?.into(),
        })
    }

    /// Tells the kinds apart by their contents, whatever the file is called.
    fn classify(file: Source) -> Result<Input> {
        if !elf::File::is_elf(&file.bytes) {
            return Ok(Input::Source(file));
        }
        let Source { name, bytes } = file;
        let input = elf::File::read(&bytes).and_then(|file| match file.kind {
            Kind::Object => Object::from_elf(&file).map(Input::Object),
            Kind::Program => Program::from_elf(&file).map(Input::Program),
        });
        input.cannot("use", name.as_ref())
    }
}

pub fn read_source(path: &Path) -> Result<Source> {
    match Input::read(path)? {
        Input::Source(source) => Ok(source),
        _ => Err("it has already been compiled").cannot("compile", path),
    }
}

pub fn assemble(module: &Module) -> Result<Object> {
    taltc_asm::assemble(module).map_err(Failure::input)
}

pub fn bind(objects: &[Object], space: Space) -> Result<Program> {
    taltc_link::bind(objects, space)
        .map_err(|errors| Failure::Input(errors.iter().map(ToString::to_string).collect()))
}

/// Collects every result, so that one bad file does not hide the errors of the next.
pub fn all<T>(results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let results: Vec<_> =
        results.map(|result| result.map_err(|failure| host::warn(failure.report()))).collect();
    results.into_iter().collect::<std::result::Result<_, ()>>().map_err(|()| Failure::REPORTED)
}

impl SourceOptions {
    fn search_path(&self) -> SearchPath {
        let folders = self.include.iter().cloned().map(Folder::Host).collect();
        SearchPath { folders, configuration: None }
    }

    /// Prints the diagnostics, and fails if any is an error.
    fn report(&self, compilation: &Compilation) -> Result {
        host::warn(report::render(compilation, self.message_format, host::wants_colour()));
        if compilation.has_errors() { Err(Failure::REPORTED) } else { Ok(()) }
    }

    pub fn check(&self, source: Source) -> Result {
        self.report(&taltc_tal::check(source, &self.search_path()))
    }

    pub fn compile(&self, source: Source) -> Result<Compilation> {
        let compilation = taltc_tal::compile(source, &self.search_path());
        self.report(&compilation).map(|()| compilation)
    }

    fn object(&self, input: Input, path: &Path) -> Result<Object> {
        match input {
            Input::Source(source) => {
                let module = self.compile(source)?.module;
                assemble(
                    &module.ok_or("it has ?SYNTAX, which asks for no code").cannot("link", path)?,
                )
            }
            Input::Object(object) => Ok(object),
            Input::Program(_) => Err(elf::FormatError::Linked).cannot("link", path),
        }
    }

    /// Makes a program of one source that has been read.
    pub fn program_from(&self, source: Source, system_procedures: &[Heading]) -> Result<Program> {
        let path = PathBuf::from(&source.name);
        bind(&[self.object(Input::Source(source), &path)?], Space::User { system_procedures })
    }

    /// Makes a program of sources and objects, or takes one that is already linked.
    pub fn program(&self, paths: &[PathBuf], system_procedures: &[Heading]) -> Result<Program> {
        let mut inputs = all(paths.iter().map(|path| Input::read(path)))?;
        if let [Input::Program(program)] = inputs.as_mut_slice() {
            return Ok(std::mem::take(program));
        }
        let mut objects =
            all(inputs.into_iter().zip(paths).map(|(input, path)| self.object(input, path)))?;
        search::extend(&mut objects, self)?;
        bind(&objects, Space::User { system_procedures })
    }
}
