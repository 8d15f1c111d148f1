//! Programs with all that the compiler knew of them, for the debugger.
//!
//! None of that is in a program's file, which would make a run differ by the time taken to load it.
//! Building is repeatable, so the sources are simply built again.

use std::path::PathBuf;

use taltc_asm::module::Heading;
use taltc_link::{Program, Space};
use taltc_tal::index::Index;
use taltc_tal::{Files, Source};

use super::sources::SearchPath;
use super::{Input, SourceOptions, assemble, bind, search};
use crate::failure::Result;

pub struct Indexed {
    pub program: Program,
    /// One for each source. An object has none.
    pub units: Vec<Unit>,
}

pub struct Unit {
    pub index: Index,
    pub files: Files,
    /// Where each of its blocks of globals starts.
    pub blocks: Vec<u16>,
}

impl SourceOptions {
    /// Requires files of which [`SourceOptions::program`] has made a program.
    pub fn indexed(&self, paths: &[PathBuf], system_procedures: &[Heading]) -> Result<Indexed> {
        let inputs = paths.iter().map(|path| Input::read(path)).collect::<Result<_>>()?;
        self.index(inputs, &self.search_path(), Space::User { system_procedures })
    }

    pub(super) fn index(
        &self,
        inputs: Vec<Input>,
        search_path: &SearchPath,
        space: Space,
    ) -> Result<Indexed> {
        let (mut objects, mut sources) = (Vec::new(), Vec::<(usize, Source)>::new());
        for input in inputs {
            match input {
                Input::Program(program) => return Ok(Indexed { program, units: Vec::new() }),
                Input::Object(object) => objects.push(object),
                Input::Source(source) => {
                    sources.push((objects.len(), source.clone()));
                    let module = taltc_tal::compile(source, search_path).module;
                    objects.push(assemble(&module.unwrap_or_default())?);
                }
            }
        }
        search::extend(&mut objects, self)?;
        let (program, blocks) = (bind(&objects, space)?, taltc_link::block_addresses(&objects));
        let units = sources.into_iter().map(|(place, source)| {
            let analysis = taltc_tal::analyse(source, search_path);
            let index = analysis.index.unwrap_or_default();
            Unit { index, files: analysis.files, blocks: blocks[place].clone() }
        });
        Ok(Indexed { program, units: units.collect() })
    }
}
