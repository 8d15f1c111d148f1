//! A compiler for TAL, Tandem's Transaction Application Language.
//!
//! ```text
//! text ─ lex, preprocess ─► tokens ─ syntax ─► syntax tree ─ check ─► checked tree
//!      ─ lower ─► steps ─ generate ─► the assembler's Module
//! ```
//!
//! The crate does no I/O: files arrive through a [`Loader`], and problems leave as data.

mod check;
mod code;
mod files;
mod generate;
pub mod index;
mod lex;
mod limits;
mod lower;
mod names;
mod operator;
mod preprocess;
mod problem;
mod span;
mod syntax;
mod tree;

use std::collections::BTreeMap;

use bumpalo::Bump;
pub use codespan_reporting::diagnostic::{LabelStyle, Severity};
use taltc_asm::module::{Heading, Linkage, Module};

pub use check::standard_functions;
pub use code::Code;
pub use files::{FileId, Files, Loader, Source};
use index::Index;
pub use lex::pieces::{Piece, keywords, pieces};
use preprocess::Preprocessor;
use tree::Tree;

pub type Diagnostic = codespan_reporting::diagnostic::Diagnostic<FileId>;

/// All that comes of compiling one unit.
#[derive(Debug, Default)]
pub struct Compilation {
    pub files: Files,
    /// In the order of the source.
    pub diagnostics: Vec<Diagnostic>,
    /// Absent after an error, after [`check`], and under `?SYNTAX`.
    pub module: Option<Module>,
    /// The global integer LITERALs, by upper-case name. An INT is taken as signed.
    pub literals: BTreeMap<String, i64>,
    /// The procedures that are declared EXTERNAL and given no body.
    pub externals: Vec<Heading>,
    /// Every variable and parameter, in the order of declaration. Empty if there is no module.
    pub storage: Vec<Storage>,
    /// Only after [`analyse`].
    pub index: Option<Index>,
}

/// A line of the storage map.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Storage {
    /// The procedure, `PROCEDURE.SUBPROCEDURE` or block that it belongs to, in upper case.
    pub scope: String,
    pub name: String,
    /// As it would be declared, such as `INT .[0:9]`.
    pub kind: String,
    /// Such as `G+3`, or `L+2, data at L+9`.
    pub place: String,
    pub words: usize,
}

impl Compilation {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity >= Severity::Error)
    }
}

/// Compiles the unit whose main file is `main`.
pub fn compile(main: Source, loader: &dyn Loader) -> Compilation {
    run(main, loader, Goal::Module)
}

/// Runs the front end alone. It finds every mistake but a CODE operand that is out of reach.
pub fn check(main: Source, loader: &dyn Loader) -> Compilation {
    run(main, loader, Goal::Diagnostics)
}

/// [`check`], which also makes an index.
pub fn analyse(main: Source, loader: &dyn Loader) -> Compilation {
    run(main, loader, Goal::Index)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Diagnostics,
    Index,
    Module,
}

fn run(main: Source, loader: &dyn Loader, goal: Goal) -> Compilation {
    let arena = Bump::new();
    let tree = Tree(&arena);
    let mut tokens = Preprocessor::new(&arena, main, loader);
    tokens.define_uses = (goal == Goal::Index).then(Vec::new);
    let unit = syntax::parse(&arena, &mut tokens);
    let mut problems = std::mem::take(&mut tokens.problems);
    let is_cancelled = goal == Goal::Module && tokens.settings.wants_no_code;
    let goal = if is_cancelled { Goal::Diagnostics } else { goal };
    let checked = check::check(&unit, &tokens, tree, goal, &mut problems);
    let Preprocessor { map, names, settings, .. } = tokens;
    let module = (goal == Goal::Module && !problems.has_errors()).then(|| Module {
        linkage: Linkage {
            headings: checked.headings,
            block_positions: checked.block_positions,
            ..settings.linkage
        },
        ..generate::generate(checked.program, tree, &map, &mut problems)
    });
    Compilation {
        module: module.filter(|_| !problems.has_errors()),
        diagnostics: problems.into_diagnostics(&map, &names),
        files: map.files,
        literals: checked.literals,
        externals: checked.externals,
        storage: checked.storage,
        index: checked.index,
    }
}
