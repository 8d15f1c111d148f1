//! PROCPTR: a variable that holds a procedure's label, and has a heading to check calls against.

use super::entity::{Entity, Formal, RoutineState, Shape};
use super::{Checked, Checker};
use crate::problem::{Code, Problem};
use crate::syntax::ast::{Declarator, Routine, Tail};
use crate::tree::Type;

impl<'a> Checker<'a, '_> {
    pub(super) fn pattern(&mut self, routine: &Routine<'a>) -> Checked<Formal> {
        let written = routine.heading.ok_or(Problem::REPORTED)?;
        let heading = self.nested(routine.name.span, |this| this.heading(routine, &written))?;
        let pattern = Some(self.new_routine(routine.name, &heading, RoutineState::Pattern));
        Ok(Formal { result: heading.signature.result, pattern, is_wide: false })
    }

    /// An error means that the name has not been declared.
    pub(super) fn procedure_pointer(
        &mut self,
        routine: &Routine<'a>,
        item: &Declarator<'a>,
    ) -> Checked<()> {
        let callee = self.pattern(routine)?;
        let cell = self.allocate_primary(item.name, 1)?;
        match item.tail {
            None => {}
            Some(&Tail::Initialiser(value, rounding)) if self.depth() > 0 => {
                let storage = self.storage(item.name, Shape::simple(Type::Int), cell);
                self.initialise(storage, value, rounding)?;
            }
            Some(_) => {
                let message = "only pTAL can equivalence a PROCPTR, or initialise a global one";
                let problem = Code::PtalOnly.at(item.name.span, message);
                return Err(problem.help("assign to it instead: `@pointer := @procedure`"));
            }
        }
        self.declare(item.name, Entity::FormalProcedure { cell, callee });
        Ok(())
    }
}
