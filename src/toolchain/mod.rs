//! Drives the compiler, the assembler and the binder over the host's files.

pub mod guardian;
mod sources;

use std::path::{Path, PathBuf};

use taltc_asm::elf::{self, Kind};
use taltc_asm::module::Module;
use taltc_asm::object::Object;
use taltc_link::{Program, Space};
use taltc_tal::{Compilation, Source};

use crate::failure::{About, Failure, Result};
use crate::host;
use crate::report::{self, MessageFormat};
pub use sources::Folder;
use sources::SearchPath;

/// The options of every command that reads TAL.
#[derive(clap::Args, Default)]
pub struct SourceOptions {
    /// Also look in this folder for what ?SOURCE names
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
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
    /// Tells the kinds apart by their contents, whatever the file is called.
    pub fn read(path: &Path) -> Result<Input> {
        let bytes = host::read(path)?;
        if !elf::File::is_elf(&bytes) {
            return Ok(Input::Source(Source {
                name: path.display().to_string(),
                bytes: bytes.into(),
            }));
        }
        let input = elf::File::read(&bytes).and_then(|file| match file.kind {
            Kind::Object => Object::from_elf(&file).map(Input::Object),
            Kind::Program => Program::from_elf(&file).map(Input::Program),
        });
        input.cannot("use", path)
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

    pub fn compile(&self, source: Source) -> Result<Module> {
        let name = source.name.clone();
        let compilation = taltc_tal::compile(source, &self.search_path());
        self.report(&compilation)?;
        compilation
            .module
            .ok_or("it has ?SYNTAX, which asks for no code")
            .cannot("compile", name.as_ref())
    }

    /// Makes a program of sources and objects, or takes one that is already linked.
    pub fn program(&self, paths: &[PathBuf], system_procedures: &[String]) -> Result<Program> {
        let mut inputs = all(paths.iter().map(|path| Input::read(path)))?;
        if let [Input::Program(program)] = inputs.as_mut_slice() {
            return Ok(std::mem::take(program));
        }
        let objects = all(inputs.into_iter().zip(paths).map(|(input, path)| match input {
            Input::Source(source) => assemble(&self.compile(source)?),
            Input::Object(object) => Ok(object),
            Input::Program(_) => Err(elf::FormatError::Linked).cannot("link", path),
        }))?;
        bind(&objects, Space::User { system_procedures })
    }
}
