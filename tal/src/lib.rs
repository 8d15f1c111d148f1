//! A compiler for TAL, Tandem's Transaction Application Language.

mod files;

use std::collections::BTreeMap;

pub use codespan_reporting::diagnostic::{LabelStyle, Severity};
use taltc_asm::module::Module;

pub use files::{FileId, Files, Loader, Source};

pub type Diagnostic = codespan_reporting::diagnostic::Diagnostic<FileId>;

/// All that comes of compiling one unit.
#[derive(Debug, Default)]
pub struct Compilation {
    pub files: Files,
    /// In the order of the source.
    pub diagnostics: Vec<Diagnostic>,
    /// Absent after an error, and after [`check`].
    pub module: Option<Module>,
    /// The global integer LITERALs, by upper-case name. An INT is taken as signed.
    pub literals: BTreeMap<String, i64>,
    /// Upper-case names of the procedures that are declared EXTERNAL and given no body.
    pub externals: Vec<String>,
}

impl Compilation {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity >= Severity::Error)
    }
}

/// Compiles the unit whose main file is `main`.
pub fn compile(main: Source, loader: &dyn Loader) -> Compilation {
    check(main, loader)
}

/// Finds the same mistakes as [`compile`], without generating code.
pub fn check(main: Source, _loader: &dyn Loader) -> Compilation {
    let mut compilation = Compilation::default();
    compilation.files.add(main);
    compilation
}
