//! Procedures and subprocedures that have bodies.

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Access, Item};

use super::entity::{
    Convention, Entity, LabelId, Origin, ParameterKind, RoutineId, RoutineInfo, RoutineState,
    Shape, Signature, Variable,
};
use super::heading::Heading;
use super::{Checked, Checker};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Body, Declaration, Name};
use crate::tree::{
    Action, Cell, Entry, Frame, FrameLayout, Inline, Linkage, Procedure, Routine, Statement,
    StatementKind, Statements, Trap,
};

/// The bit of ENV that makes overflow trap.
const TRAP_BIT: i16 = 0o200;

/// A routine whose body is being checked.
pub struct OpenRoutine<'a> {
    pub id: RoutineId,
    heading: Heading<'a>,
    pub signature: Signature<'a>,
    pub layout: FrameLayout,
    pub is_privileged: bool,
    pub initialisers: Statements<'a>,
    /// The part of the frame that is the compiler's own.
    pub temporary_words: i32,
    /// The registers that USE has; bit `1 << n` is R\[n\].
    pub reserved: u8,
    /// Those of them that are the index of a FOR loop in progress.
    pub counting: u8,
    /// There is a RETURN, or a statement that might leave a result in the registers.
    pub may_return: bool,
    /// A variable has not fitted, and that has been reported.
    pub is_full: bool,
    /// The labels that ENTRY has declared. In the scopes, their names stand for routines.
    pub entry_labels: Vec<LabelId>,
    entries: Vec<Entry<'a>>,
    subprocedures: Vec<Routine<'a>>,
}

impl OpenRoutine<'_> {
    pub fn is_main(&self) -> bool {
        self.heading.attributes.main
    }

    pub fn frame(&self) -> Frame {
        if self.layout.linkage == Linkage::Subprocedure { Frame::Sublocal } else { Frame::Local }
    }

    /// The parameters lie below the stack marker, or below a subprocedure's return address.
    pub fn first_parameter(&self) -> Cell {
        let marker = if self.layout.linkage == Linkage::Subprocedure { 0 } else { -2 };
        Cell::new(self.frame(), marker - self.layout.parameter_words)
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn routine(&mut self, routine: &ast::Routine<'a>) {
        let checked = self.try_routine(routine);
        if self.attempt(checked).is_none()
            && self.scopes.find_at(self.depth(), routine.name.symbol).is_none()
        {
            self.declare(routine.name, Entity::Poisoned);
        }
    }

    fn try_routine(&mut self, routine: &ast::Routine<'a>) -> Checked<()> {
        let name = routine.name;
        if self.depth() == 2 {
            return Err(Code::Misplaced.at(name.span, "a subprocedure cannot contain another"));
        }
        let heading = self.heading(routine, &routine.heading.ok_or(Problem::REPORTED)?)?;
        let state = match routine.body {
            Body::External if routine.is_subprocedure => {
                return Err(Code::BadHeading.at(name.span, "a subprocedure cannot be EXTERNAL"));
            }
            Body::External => RoutineState::External,
            Body::Forward => RoutineState::Forward,
            Body::Block(..) => RoutineState::Defined,
        };
        let id = self.declare_routine(self.depth(), name, &heading, state)?;
        let Body::Block(body, end) = routine.body else { return Ok(()) };
        if routine.is_subprocedure {
            if heading.signature.words() >= limits::SUBLOCAL_WORDS {
                let message = format!(
                    "a subprocedure's parameters take at most {} words",
                    limits::SUBLOCAL_WORDS - 1
                );
                return Err(Code::OutOfStorage.at(name.span, message));
            }
            let (subprocedure, _) = self.body(id, &heading, body, end);
            self.open[0].subprocedures.push(subprocedure);
        } else {
            self.procedure(id, heading, body, end);
        }
        Ok(())
    }

    fn procedure(
        &mut self,
        id: RoutineId,
        heading: Heading<'a>,
        body: &[ast::Statement<'a>],
        end: Span,
    ) {
        let mut attributes = heading.attributes;
        if attributes.main
            && let Some(first) = self.program.procedures.iter().find(|other| other.attributes.main)
        {
            let problem = Code::DoubtfulDeclaration
                .at(self.routines[id.0].name.span, "this is a second MAIN procedure");
            self.report(problem.also(first.body.entries[0].span, "the program starts here"));
            attributes.main = false;
        }
        self.program.tables.append(&mut self.tables);
        let (body, subprocedures) = self.body(id, &heading, body, end);
        let tables = std::mem::take(&mut self.tables);
        self.program.procedures.push(Procedure { attributes, body, subprocedures, tables });
    }

    /// Gives the routine and its subprocedures.
    fn body(
        &mut self,
        id: RoutineId,
        heading: &Heading<'a>,
        body: &[ast::Statement<'a>],
        end: Span,
    ) -> (Routine<'a>, Vec<Routine<'a>>) {
        let (first_routine, first_label) = (self.routines.len(), self.labels.len());
        let first_variable = self.variables.len();
        self.index_body(id, heading.linkage, end);
        self.open_routine(id, heading);
        if let Some(traps) = heading.traps {
            self.set_traps(traps, self.routines[id.0].name.span);
        }
        let is_declaration = |each: &ast::Statement| {
            use ast::StatementKind::*;
            matches!(each.kind, Declaration(_) | Error | Empty)
        };
        let (declarations, statements) =
            body.split_at(body.iter().take_while(|each| is_declaration(each)).count());
        let mut has_labels = false;
        for each in declarations {
            let ast::StatementKind::Declaration(declaration) = each.kind else { continue };
            // A subprocedure may jump to any label of its procedure.
            if matches!(declaration, Declaration::Routine(_))
                && !std::mem::replace(&mut has_labels, true)
            {
                self.declare_labels_in(statements);
            }
            self.declaration(declaration);
        }
        if !has_labels {
            self.declare_labels_in(statements);
        }
        let mut statements = self.statements(statements);
        if self.dialect.acts_as_ptal && heading.signature.result.is_some() {
            let kind = StatementKind::Action(Action::Trap(Trap::DivisionByZero));
            statements.push(Statement { kind, span: end });
        }

        self.report_undefined_labels(first_label);
        if self.depth() == 1 {
            self.report_missing_bodies(first_routine);
            self.review_procedure(first_variable, RoutineId(first_routine));
        }
        self.close_routine(id, statements, end)
    }

    fn open_routine(&mut self, id: RoutineId, heading: &Heading<'a>) {
        let Heading { signature, linkage, attributes, .. } = *heading;
        let info = &self.routines[id.0];
        let routine = OpenRoutine {
            id,
            heading: *heading,
            entry_labels: Vec::new(),
            signature,
            layout: FrameLayout {
                linkage,
                result: signature.result,
                parameter_words: signature.words(),
                extensible_words: (signature.convention == Convention::Extensible)
                    .then(|| signature.parameter_words()),
                primary_words: linkage.entry_words(),
                ..FrameLayout::default()
            },
            is_privileged: attributes.access != Access::Ordinary || linkage == Linkage::Interrupt,
            initialisers: Vec::new(),
            temporary_words: 0,
            reserved: 0,
            counting: 0,
            may_return: false,
            is_full: false,
            entries: vec![Entry {
                name: info.public_name,
                span: info.name.span,
                label: info.label,
                start: None,
            }],
            subprocedures: Vec::new(),
        };
        let mut cell = routine.first_parameter();
        self.open.push(routine);
        self.packing = None;
        for parameter in signature.parameters {
            let name = parameter.name;
            match parameter.kind {
                ParameterKind::Data(shape) => self.declare_parameter(name, shape, cell),
                ParameterKind::Label => self.declare(name, Entity::FormalLabel(cell)),
                ParameterKind::Procedure(callee) => {
                    let cell = cell.plus(callee.is_wide.into());
                    self.declare(name, Entity::FormalProcedure { cell, callee })
                }
                ParameterKind::Poisoned => self.declare(name, Entity::Poisoned),
            }
            cell = cell.plus(parameter.kind.words().into());
        }
    }

    /// EXIT gives the caller its own setting back.
    fn set_traps(&mut self, traps: bool, span: Span) {
        let change = if traps {
            Instruction::new(Op::Orri, TRAP_BIT)
        } else {
            Instruction::new(Op::Anri, !TRAP_BIT)
        };
        for instruction in [Op::Rde.into(), change, Op::Sete.into()] {
            let inline = self.tree.alloc(Inline::Item(Item::Instruction(instruction)));
            self.on_entry(span, StatementKind::Action(Action::Inline(inline)));
        }
    }

    fn declare_parameter(&mut self, name: Name, shape: Shape, cell: Cell) {
        let variable = self.new_variable(name, shape, cell.into());
        self.declare_variable(Variable { origin: Origin::Parameter, ..variable });
    }

    fn close_routine(
        &mut self,
        id: RoutineId,
        statements: Statements<'a>,
        end: Span,
    ) -> (Routine<'a>, Vec<Routine<'a>>) {
        self.scopes.close(self.depth());
        self.packing = None;
        let OpenRoutine {
            signature,
            mut layout,
            mut initialisers,
            may_return,
            entries,
            subprocedures,
            ..
        } = self.open.remove(self.depth() - 1);
        self.routines[id.0].primary_words = layout.primary_words;
        if signature.former_count > 0 {
            layout.extensible_words = None;
            initialisers.splice(..0, self.former_entry(&signature, &layout, entries[0].span));
        }
        if layout.result.is_some() && !may_return && self.perhaps_lost.is_none() {
            let message = "this function has no RETURN, so it gives 0";
            self.report(Code::NoResult.at(self.routines[id.0].name.span, message));
        }
        (Routine { entries, layout, initialisers, statements, end }, subprocedures)
    }

    /// An entry point is declared as its routine is, and in the same scope.
    pub(super) fn declare_entry(&mut self, name: Name) -> Checked<()> {
        let depth = self.depth() - 1;
        let heading = Heading { public_name: None, ..self.open[depth].heading };
        let id = self.declare_routine(depth, name, &heading, RoutineState::Defined)?;
        // A routine with entries may be there for any one of them.
        for routine in [id, self.open[depth].id] {
            self.routines[routine.0].is_named = true;
        }
        let label = self.new_label(name);
        let start = Some(self.use_label(label, name.span));
        let RoutineInfo { public_name, label: own, .. } = self.routines[id.0];
        self.open[depth].entries.push(Entry {
            name: public_name,
            span: name.span,
            label: own,
            start,
        });
        self.open[depth].entry_labels.push(label);
        Ok(())
    }
}
