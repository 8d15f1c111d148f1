//! The checked tree: a program with its names resolved, its types known and its storage laid out.
//!
//! Expressions are made by [`Tree`], which folds constants, and pass unchanged into the
//! intermediate form.

mod address;
mod build;
mod convert;
mod expr;
mod fold;
mod statement;
mod types;

use taltc_asm::module::{Attributes, Block, Label};

use crate::span::Span;
pub use address::{Address, Base, Cell, Form, Frame, Space};
pub use build::Tree;
pub use expr::*;
pub use statement::*;
pub use types::Type;

#[derive(Default)]
pub struct Program<'a> {
    pub procedures: Vec<Procedure<'a>>,
    /// The global read-only arrays.
    pub tables: Vec<Table<'a>>,
    pub blocks: Vec<Block>,
    /// What a [`ProcedureId`](taltc_asm::module::ProcedureId) indexes.
    pub procedure_names: Vec<String>,
    pub labels: Labels,
    /// False under `?OPTIMIZE 0`.
    pub optimise: bool,
}

pub struct Procedure<'a> {
    pub attributes: Attributes,
    pub body: Routine<'a>,
    pub subprocedures: Vec<Routine<'a>>,
    /// The read-only arrays and the constants of moves, to be placed near the code.
    pub tables: Vec<Table<'a>>,
}

/// The code of a procedure or subprocedure.
pub struct Routine<'a> {
    /// The routine's own comes first.
    pub entries: Vec<Entry<'a>>,
    pub layout: FrameLayout,
    /// Run on every entry.
    pub initialisers: Vec<Statement<'a>>,
    pub statements: Vec<Statement<'a>>,
    /// The final END.
    pub end: Span,
}

/// A way into a routine.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// In upper case.
    pub name: &'a str,
    pub span: Span,
    /// What BSUB goes to, for a subprocedure.
    pub label: Option<Label>,
    /// Where to go after the initialisers, if not to the first statement.
    pub start: Option<Label>,
}

/// What the code of a routine's entry and exit depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameLayout {
    pub linkage: Linkage,
    pub result: Option<Type>,
    /// Masks included.
    pub parameter_words: i32,
    /// For an EXTENSIBLE procedure: the words of its parameters, masks apart.
    pub extensible_words: Option<i32>,
    /// The offset of the last direct variable or temporary.
    pub primary_words: i32,
    /// The data of indirect arrays and structures, which follows.
    pub secondary_words: i32,
    /// If there is local `.EXT` data: the extended stack's pointer, and where its old value is.
    pub extended_stack: Option<(Cell, Cell)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Linkage {
    #[default]
    Procedure,
    Interrupt,
    Subprocedure,
}

impl Linkage {
    /// Words of the frame that are in use on entry: an interrupt saves the registers there.
    pub fn entry_words(self) -> i32 {
        if self == Linkage::Interrupt { 8 } else { 0 }
    }
}

/// Data in the code space.
pub struct Table<'a> {
    pub name: Option<&'a str>,
    pub label: Label,
    pub words: Vec<u16>,
}

/// Hands out the labels of one module.
#[derive(Default)]
pub struct Labels(u32);

impl Labels {
    pub fn fresh(&mut self) -> Label {
        self.0 += 1;
        Label(self.0 - 1)
    }

    pub fn count(&self) -> usize {
        self.0 as usize
    }
}
