//! A test of the condition code that comes too late: a call set it, and the statements since have
//! set it again. A test straight after an assignment is proper TAL if no such call comes before.

use crate::check::Checker;
use crate::check::entity::Entity;
use crate::problem::Code;
use crate::span::Span;
use crate::syntax::ast::{ExprKind, Name, Statement, StatementKind};

/// A condition code that a call has set, and that nothing has tested.
#[derive(Clone, Copy)]
pub struct Pending {
    callee: Name,
    changed_by: Option<Span>,
}

impl Checker<'_, '_> {
    /// Control may arrive from elsewhere.
    pub(in crate::check) fn forget_condition_code(&mut self) {
        self.watch.condition_code = None;
    }

    /// For a statement that has just been checked.
    pub(in crate::check) fn follow_condition_code(&mut self, statement: Statement) {
        let earlier = self.watch.condition_code;
        let changed = || {
            earlier.map(|it| Pending { changed_by: it.changed_by.or(Some(statement.span)), ..it })
        };
        self.watch.condition_code = match *statement.kind {
            StatementKind::Call(callee, _) => self.set_by(callee),
            StatementKind::Assign(assignment) => match assignment.kind {
                ExprKind::Assign(_, value, _) => match (value.kind, value.as_name()) {
                    (ExprKind::Call(callee, _), _) => self.set_by(callee),
                    (_, Some(callee)) if self.is_callable(callee) => self.set_by(callee),
                    _ => changed(),
                },
                _ => None,
            },
            StatementKind::Move { .. } | StatementKind::Scan { .. } => changed(),
            StatementKind::Empty | StatementKind::Compound(_) | StatementKind::Labelled(..) => {
                earlier
            }
            _ => None,
        };
    }

    fn is_callable(&self, name: Name) -> bool {
        let entity = self.scopes.find(name.symbol).map(|binding| binding.entity);
        matches!(entity, Some(Entity::Routine(_) | Entity::FormalProcedure { .. }))
    }

    fn set_by(&self, callee: Name) -> Option<Pending> {
        let Entity::Routine(id) = self.scopes.find(callee.symbol)?.entity else { return None };
        self.routines[id.0].sets_condition_code.then_some(Pending { callee, changed_by: None })
    }

    pub(in crate::check) fn check_condition_code(&mut self, test: Span) {
        if let Some(Pending { callee, changed_by: Some(change) }) = self.watch.condition_code.take()
        {
            let name = self.spelling(callee.symbol);
            let problem = Code::StaleConditionCode
                .at(test, format!("this no longer tests the condition code that `{name}` set"))
                .also(callee.span, "set by this call")
                .also(change, "and changed by this statement");
            self.report(problem.help("test it straight after the call"));
        }
    }
}
