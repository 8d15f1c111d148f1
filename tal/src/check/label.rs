//! Labels, which alone may be used before they are declared.

use taltc_asm::module::Label;

use super::entity::{Entity, LabelId, LabelInfo};
use super::scope::Binding;
use super::statement::Sink;
use super::{Checked, Checker};
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Name};
use crate::tree::{Action, Cell, StatementKind, Type};

impl<'a> Checker<'a, '_> {
    pub(super) fn new_label(&mut self, name: Name) -> LabelId {
        let (id, label) = (LabelId(self.labels.len()), self.program.labels.fresh());
        self.labels.push(LabelInfo {
            name,
            label,
            depth: self.depth(),
            definition: None,
            first_use: None,
        });
        id
    }

    pub(super) fn declare_label(&mut self, name: Name) {
        let id = self.new_label(name);
        self.declare(name, Entity::Label(id));
    }

    fn entry_label(&self, name: Name) -> Option<LabelId> {
        let mut entries = self.open.last()?.entry_labels.iter().copied();
        entries.find(|id| self.labels[id.0].name.symbol == name.symbol)
    }

    /// Declares the labels that these statements define, unless LABEL has.
    pub(super) fn declare_labels_in(&mut self, statements: &[ast::Statement<'a>]) {
        use ast::StatementKind::*;
        let mut waiting: Vec<_> = statements.iter().rev().copied().collect();
        while let Some(statement) = waiting.pop() {
            match *statement.kind {
                Labelled(name, inner) => {
                    self.declare_label_once(name);
                    waiting.push(inner);
                }
                Code(instructions) => {
                    let names = instructions.iter().flat_map(|instruction| instruction.labels);
                    names.for_each(|&name| self.declare_label_once(name));
                }
                Compound(inner) => waiting.extend(inner.iter().rev()),
                If(_, yes, no) => waiting.extend(no.into_iter().chain([yes])),
                StrayElse(inner) | While(_, inner) | DoUntil(inner, _) | For(_, inner) => {
                    waiting.push(inner)
                }
                Case { arms, .. } => waiting.extend(arms.iter().rev().map(|arm| arm.statement)),
                _ => {}
            }
        }
    }

    fn declare_label_once(&mut self, name: Name) {
        if self.scopes.find_at(self.depth(), name.symbol).is_none()
            && self.entry_label(name).is_none()
        {
            self.declare_label(name);
        }
    }

    /// `name:`
    pub(super) fn define_label(&mut self, name: Name) -> Checked<Label> {
        self.note_jump();
        self.forget_condition_code();
        let id = match self.scopes.find_at(self.depth(), name.symbol) {
            Some(&Binding { entity: Entity::Label(id), span }) => {
                self.index_mention(name.span, span);
                id
            }
            Some(Binding { entity: Entity::Poisoned, .. }) => return Err(Problem::REPORTED),
            Some(binding) => return Err(self.redeclared(name, binding.span)),
            None => self.entry_label(name).ok_or(Problem::REPORTED)?,
        };
        match self.labels[id.0].definition.replace(name.span) {
            Some(earlier) => Err(self.redeclared(name, earlier)),
            None => Ok(self.labels[id.0].label),
        }
    }

    pub(super) fn use_label(&mut self, id: LabelId, span: Span) -> Label {
        self.labels[id.0].first_use.get_or_insert(span);
        self.labels[id.0].label
    }

    pub(super) fn goto(&mut self, name: Name, sink: &mut Sink<'a, '_>) -> Checked<()> {
        if self.perhaps_lost.is_some() && self.scopes.find(name.symbol).is_none() {
            return Err(Problem::REPORTED);
        }
        self.note_jump();
        match self.lookup(name)? {
            Entity::Label(id) if self.labels[id.0].depth == self.depth() => {
                sink.push(StatementKind::Goto(self.use_label(id, name.span)));
            }
            Entity::Label(id) => sink.action(Action::Leave(self.use_label(id, name.span))),
            Entity::FormalLabel(cell) => self.return_to(name, cell, sink)?,
            _ => return Err(self.wrong_kind(name, "a label")),
        }
        Ok(())
    }

    /// A GOTO through a LABEL parameter: a return, with the label as the return address.
    fn return_to(&self, name: Name, label: Cell, sink: &mut Sink<'a, '_>) -> Checked<()> {
        let routine = self.open.last().ok_or(Problem::REPORTED)?;
        if routine.layout.result.is_some() || routine.frame() != label.frame {
            let message =
                "only the routine that has a LABEL parameter can go to it, and not a function";
            return Err(Code::BadLabel.at(name.span, message));
        }
        let return_address = routine.first_parameter().plus(routine.layout.parameter_words);
        let label = self.tree.load_from(label.into(), Type::Int);
        sink.action(Action::Assign(self.tree.place(return_address, Type::Int), label));
        sink.action(Action::Return { value: None, condition_code: None });
        Ok(())
    }

    /// For the labels from this index on, whose scope is closing.
    pub(super) fn report_undefined_labels(&mut self, first: usize) {
        for label in self.labels.split_off(first) {
            if let (None, Some(span), None) = (label.definition, label.first_use, self.perhaps_lost)
            {
                let message =
                    format!("no statement has the label `{}`", self.spelling(label.name.symbol));
                self.report(
                    Code::BadLabel.at(span, message).also(label.name.span, "declared here"),
                );
            }
        }
    }
}
