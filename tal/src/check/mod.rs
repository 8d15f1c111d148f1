//! The checker: syntax tree to checked tree. It resolves names, checks types, lays out storage and
//! finds every error that the parser did not.
//!
//! A function that meets an error returns it. It is reported at the nearest declarator, statement
//! or condition, and checking goes on with the next. A name whose declaration failed is
//! [`Entity::Poisoned`], and its uses fail without a word.

mod argument;
mod assignment;
mod builtin;
mod call;
mod case;
mod constant;
mod control;
mod entity;
mod expression;
mod former;
mod group;
mod heading;
mod index;
mod initialiser;
mod inline;
mod label;
mod layout;
mod linkage;
mod mask;
mod packing;
mod procedure_pointer;
mod real;
mod reference;
mod routine;
mod scope;
mod shape;
mod statement;
mod storage;
mod storage_map;
mod traps;
mod typing;
mod variable;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use taltc_asm::module::{BlockId, Heading, Position};

use crate::index::Index;
use crate::names::{Names, Symbol, SymbolMap};
use crate::preprocess::{Dialect, Preprocessor, too_deep};
use crate::problem::{Problem, Problems};
use crate::span::{SourceMap, Span};
use crate::syntax::Unit;
use crate::syntax::ast::Declaration;
use crate::tree::{Cell, Program, Table, Tree};
use crate::{Goal, Loader, Storage, limits};
pub use builtin::standard_functions;
pub use entity::{Bounds, Element, LayoutId, Shape};
use entity::{Entity, Field, LabelInfo, Layout, RoutineInfo, Variable};
use index::Notes;
use routine::OpenRoutine;
use scope::Scopes;
use storage::Globals;
use traps::Watch;

type Checked<T> = Result<T, Problem>;

/// What checking a unit yields, whether or not it has errors.
pub struct Outcome<'a> {
    pub program: Program<'a>,
    pub literals: BTreeMap<String, i64>,
    pub externals: Vec<Heading>,
    pub block_positions: Vec<(BlockId, Position)>,
    /// These two are empty unless a module is wanted.
    pub headings: Vec<Heading>,
    pub storage: Vec<Storage>,
    pub index: Option<Index>,
}

/// `source` is the preprocessor that the unit was read through.
pub fn check<'a>(
    unit: &Unit<'a>,
    source: &Preprocessor<'a, '_>,
    tree: Tree<'a>,
    goal: Goal,
    problems: &mut Problems,
) -> Outcome<'a> {
    let mut checker = Checker {
        tree,
        names: &source.names,
        map: &source.map,
        loader: source.loader,
        dialect: source.settings.dialect,
        problems,
        perhaps_lost: unit.is_damaged.then_some(&source.declared),
        watch: Watch::default(),
        notes: (goal == Goal::Index).then(Notes::default),
        items: FxHashMap::default(),
        program: Program { optimise: !source.settings.is_unoptimised, ..Program::default() },
        scopes: Scopes::default(),
        globals: Globals::default(),
        layouts: Vec::new(),
        open_layouts: Vec::new(),
        routines: Vec::new(),
        labels: Vec::new(),
        variables: Vec::new(),
        open: Vec::new(),
        tables: Vec::new(),
        table_words: 0,
        packing: None,
        nesting: 0,
        has_nested_too_deep: false,
        wants_constant: false,
    };
    unit.declarations.iter().for_each(|declaration| checker.declaration(declaration));
    checker.report_missing_bodies(0);
    checker.review_unit();
    checker.program.tables.append(&mut checker.tables);
    let is_for_module = goal == Goal::Module && !checker.problems.has_errors();
    Outcome {
        block_positions: checker.block_positions(),
        headings: if is_for_module { checker.headings() } else { Vec::new() },
        storage: if is_for_module { checker.storage_map() } else { Vec::new() },
        index: checker.index(source),
        literals: checker.literals(),
        externals: checker.externals(),
        program: checker.program,
    }
}

struct Checker<'a, 'c> {
    tree: Tree<'a>,
    names: &'c Names<'a>,
    map: &'c SourceMap,
    loader: &'c dyn Loader,
    dialect: Dialect,
    problems: &'c mut Problems,
    /// After a syntax error, the names whose declarations may have been skipped.
    perhaps_lost: Option<&'c SymbolMap<bool>>,
    program: Program<'a>,
    scopes: Scopes<'a>,
    globals: Globals,
    layouts: Vec<Layout>,
    items: FxHashMap<(LayoutId, Symbol), Field>,
    /// The structures being laid out, to which their own pointers may refer.
    open_layouts: Vec<(Symbol, LayoutId)>,
    routines: Vec<RoutineInfo<'a>>,
    labels: Vec<LabelInfo>,
    /// In the order of declaration.
    variables: Vec<&'a Variable<'a>>,
    /// The procedure being checked, then the subprocedure.
    open: Vec<OpenRoutine<'a>>,
    /// Those made since a procedure last began or ended.
    tables: Vec<Table<'a>>,
    table_words: usize,
    /// The last word allocated, and its bits in use, if another UNSIGNED variable may share it.
    packing: Option<(Cell, i32)>,
    nesting: usize,
    has_nested_too_deep: bool,
    /// The expression in hand must be worked out before the program runs.
    wants_constant: bool,
    watch: Watch,
    notes: Option<Notes<'a>>,
}

impl<'a> Checker<'a, '_> {
    fn declaration(&mut self, declaration: &Declaration<'a>) {
        match *declaration {
            Declaration::Literals(literals) => self.literal_declaration(literals),
            Declaration::Defines(names) => {
                names.iter().for_each(|&name| self.declare(name, Entity::Define));
            }
            Declaration::Data(data) => self.data_declaration(data),
            Declaration::Labels(names) => names.iter().for_each(|&name| self.declare_label(name)),
            Declaration::Entries(names) => {
                for &name in names {
                    let declared = self.declare_entry(name);
                    self.attempt(declared);
                }
            }
            Declaration::Routine(routine) => self.routine(routine),
            Declaration::UnitName(name) => self.globals.unit_name = Some(name),
            Declaration::Block(block) => self.block(block),
            Declaration::Empty => {}
        }
    }

    fn report(&mut self, problem: Problem) {
        self.problems.report(problem);
    }

    /// Reports any error, so that checking can go on.
    fn attempt<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|problem| self.report(problem)).ok()
    }

    /// Every recursion over the syntax tree goes through here, which bounds those of later passes.
    fn nested<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.nesting == limits::NESTING {
            let is_news = !std::mem::replace(&mut self.has_nested_too_deep, true);
            return Err(if is_news { too_deep(span) } else { Problem::REPORTED });
        }
        self.nesting += 1;
        let result = check(self);
        self.nesting -= 1;
        result
    }

    fn spelling(&self, symbol: Symbol) -> &'a str {
        self.names.spelling(symbol)
    }
}
