//! The three scopes: global, local and sublocal.

use std::collections::BTreeMap;

use super::entity::Entity;
use super::{Checked, Checker};
use crate::limits;
use crate::names::{Symbol, SymbolMap};
use crate::preprocess::has_section;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::Name;
use crate::tree::Type;

const DEPTHS: usize = 3;
/// Declares the system procedures, each in a section of its own name.
const EXTDECS: &str = "$SYSTEM.SYSTEM.EXTDECS";

#[derive(Clone, Copy)]
pub struct Binding<'a> {
    pub entity: Entity<'a>,
    pub span: Span,
}

#[derive(Default)]
pub struct Scopes<'a> {
    /// Each name's meaning at each depth.
    bindings: SymbolMap<[Option<&'a Binding<'a>>; DEPTHS]>,
    /// The names declared at each depth.
    declared: [Vec<Symbol>; DEPTHS],
}

impl<'a> Scopes<'a> {
    pub fn find(&self, name: Symbol) -> Option<&'a Binding<'a>> {
        self.bindings[name].iter().rev().find_map(|&binding| binding)
    }

    pub fn find_at(&self, depth: usize, name: Symbol) -> Option<&'a Binding<'a>> {
        self.bindings[name][depth]
    }

    pub fn remove(&mut self, depth: usize, name: Symbol) {
        self.bindings.entry(name)[depth] = None;
    }

    pub fn close(&mut self, depth: usize) {
        while let Some(name) = self.declared[depth].pop() {
            self.remove(depth, name);
        }
    }
}

impl<'a> Checker<'a, '_> {
    /// 0 outside any routine.
    pub(super) fn depth(&self) -> usize {
        self.open.len()
    }

    pub(super) fn declare(&mut self, name: Name, entity: Entity<'a>) {
        self.declare_at(self.depth(), name, entity);
    }

    pub(super) fn declare_at(&mut self, depth: usize, name: Name, entity: Entity<'a>) {
        if let Some(earlier) = self.scopes.find_at(depth, name.symbol)
            && !matches!(earlier.entity, Entity::Poisoned)
        {
            return self.report(self.redeclared(name, earlier.span));
        }
        if self.spelling(name.symbol).len() > limits::NAME_LENGTH {
            let message = format!("this name has more than {} characters", limits::NAME_LENGTH);
            let problem = Code::LongName.at(name.span, message);
            self.report(problem.note("all of them count here, but not to Tandem's compiler"));
        }
        self.index_declaration(depth, name, entity);
        let binding = self.tree.alloc(Binding { entity, span: name.span });
        self.scopes.bindings.entry(name.symbol)[depth] = Some(binding);
        self.scopes.declared[depth].push(name.symbol);
    }

    pub(super) fn redeclared(&self, name: Name, earlier: Span) -> Problem {
        let message = format!("`{}` is declared twice", self.spelling(name.symbol));
        Code::Redeclared.at(name.span, message).also(earlier, "first declared here")
    }

    /// A name that is not declared is reported once in each scope.
    pub(super) fn lookup(&mut self, name: Name) -> Checked<Entity<'a>> {
        match self.scopes.find(name.symbol) {
            Some(Binding { entity: Entity::Poisoned, .. }) => Err(Problem::REPORTED),
            Some(binding) => {
                self.index_mention(name.span, binding.span);
                if let Entity::Routine(id) = binding.entity {
                    self.routines[id.0].is_named = true;
                }
                Ok(binding.entity)
            }
            None if self.problems.is_full() => Err(Problem::REPORTED),
            None if self.perhaps_lost.is_some_and(|lost| lost[name.symbol]) => {
                Err(Problem::REPORTED)
            }
            None => {
                self.report(self.undeclared(name));
                if self.depth() > 0 {
                    self.declare(name, Entity::Poisoned);
                }
                Err(Problem::REPORTED)
            }
        }
    }

    fn undeclared(&self, name: Name) -> Problem {
        let spelling = self.spelling(name.symbol);
        let problem = Code::Undeclared.at(name.span, format!("`{spelling}` is not declared"));
        if self.is_system_procedure(spelling) {
            let section = self.names.upper(name.symbol);
            return problem
                .label("this is a system procedure")
                .help(format!("add its section of EXTDECS: `?SOURCE {EXTDECS} ({section})`"));
        }
        let problem = match self.dialect.expects_saved_globals {
            true => {
                problem.note("?USEGLOBALS reads no file, so the globals' source must follow it")
            }
            false => problem,
        };
        let is_sound = |&symbol: &Symbol| {
            self.scopes.find(symbol).is_some_and(|found| !matches!(found.entity, Entity::Poisoned))
        };
        let visible = self.scopes.declared.iter().flatten().copied().filter(is_sound);
        problem.suggest(spelling, visible.map(|symbol| self.spelling(symbol)))
    }

    fn is_system_procedure(&self, name: &str) -> bool {
        let declarations = self.loader.load(EXTDECS, &self.map.files.file(0).name);
        declarations.is_ok_and(|source| has_section(source, name))
    }

    /// For a name that is declared, but not as `wanted`.
    pub(super) fn wrong_kind(&self, name: Name, wanted: &str) -> Problem {
        let Some(Binding { entity, span }) = self.scopes.find(name.symbol) else {
            return Problem::REPORTED;
        };
        let (spelling, found) = (self.spelling(name.symbol), entity.description());
        let message = format!("`{spelling}` is {found}, not {wanted}");
        Code::WrongKindOfName.at(name.span, message).also(*span, "declared here")
    }

    pub(super) fn literals(&self) -> BTreeMap<String, i64> {
        let globals = self.scopes.bindings.iter();
        let literals = globals.filter_map(|(symbol, bindings)| match bindings[0]?.entity {
            Entity::Literal(value) if matches!(value.ty, Type::Int | Type::Long) => {
                Some((self.names.upper(symbol).into(), value.constant()?))
            }
            _ => None,
        });
        literals.collect()
    }
}
