//! Calls, and the matching of their arguments to parameters.

use std::iter::repeat_n;

use taltc_asm::module::{Access, ProcedureId};

use super::entity::{Convention, Entity, Formal, Parameter, RoutineId};
use super::mask::Actual;
use super::storage::Once;
use super::{Checked, Checker};
use crate::problem::{Code, Problem, counted};
use crate::span::Span;
use crate::syntax::ast::Argument::{Omitted, Pair, Single};
use crate::syntax::ast::{self, Name};
use crate::tree::{Argument, Call, Callee, Kind, Type, Value};

impl<'a> Checker<'a, '_> {
    pub(super) fn procedure_id(&mut self, routine: RoutineId) -> ProcedureId {
        let (routine, names) = (&mut self.routines[routine.0], &mut self.program.procedure_names);
        *routine.id.get_or_insert_with(|| {
            names.push(routine.public_name.into());
            ProcedureId(names.len() as u32 - 1)
        })
    }

    pub(super) fn function_call(
        &mut self,
        name: Name,
        arguments: &[ast::Argument<'a>],
        span: Span,
    ) -> Checked<Value<'a>> {
        let call = self.call(name, arguments, span)?;
        let ty = call.result.ok_or_else(|| {
            let message =
                format!("`{}` has no type, so it returns no value", self.spelling(name.symbol));
            Code::TypeMismatch.at(span, message)
        })?;
        Ok(self.tree.make(ty.promoted(), Kind::Call(call)))
    }

    pub(super) fn call(
        &mut self,
        name: Name,
        arguments: &[ast::Argument<'a>],
        span: Span,
    ) -> Checked<&'a Call<'a>> {
        let arguments = if let [Omitted] = arguments { &[] } else { arguments };
        let call = match self.lookup(name)? {
            Entity::Routine(id) => {
                self.check_privilege(id, name);
                let (signature, label) = (self.routines[id.0].signature, self.routines[id.0].label);
                let arguments = self.arguments(id, arguments, span)?;
                let callee = label
                    .map_or_else(|| Callee::Procedure(self.procedure_id(id)), Callee::Subprocedure);
                Call { callee, arguments, result: signature.result }
            }
            Entity::FormalProcedure { cell, callee: Formal { result, pattern, .. } } => {
                let arguments = match pattern {
                    Some(id) => self.arguments(id, arguments, span)?,
                    None => self.unchecked_arguments(arguments)?,
                };
                let callee = Callee::Dynamic(self.tree.load_from(cell.into(), Type::Int));
                Call { callee, arguments, result }
            }
            Entity::Variable(_) if !arguments.is_empty() => {
                return Err(self
                    .wrong_kind(name, "a procedure")
                    .help("an index goes in square brackets"));
            }
            _ => return Err(self.wrong_kind(name, "a procedure")),
        };
        Ok(self.tree.alloc(call))
    }

    fn check_privilege(&mut self, id: RoutineId, name: Name) {
        let callee = &self.routines[id.0];
        if callee.access == Access::Privileged
            && self.open.first().is_some_and(|caller| !caller.is_privileged)
        {
            let message = format!("only privileged code can call `{}`", self.spelling(name.symbol));
            let problem = Code::NeedsPrivilege
                .at(name.span, message)
                .also(callee.name.span, "declared PRIV here");
            self.report(problem.help("declare the caller CALLABLE or PRIV"));
        }
    }

    /// Nothing is known of a procedure parameter's own parameters, so all go by value.
    fn unchecked_arguments(
        &mut self,
        arguments: &[ast::Argument<'a>],
    ) -> Checked<&'a [Argument<'a>]> {
        let mut checked = Vec::new();
        for argument in arguments {
            match *argument {
                Omitted => checked.push(Argument::Passed(self.tree.int(0))),
                Single(expr) => checked.push(Argument::Passed(self.value(expr)?)),
                Pair(text, length) => {
                    checked.extend([self.value(text)?, self.value(length)?].map(Argument::Passed));
                }
            }
        }
        Ok(self.tree.list(&checked))
    }

    fn arguments(
        &mut self,
        id: RoutineId,
        written: &[ast::Argument<'a>],
        span: Span,
    ) -> Checked<&'a [Argument<'a>]> {
        let signature = self.routines[id.0].signature;
        let actuals = self.match_up(id, written, span)?;
        let mut arguments = Vec::with_capacity(actuals.len() + 2);
        for (parameter, actual) in signature.parameters.iter().zip(&actuals) {
            let argument = self.actual(parameter, *actual);
            arguments.extend(self.attempt(argument));
        }
        if arguments.len() < actuals.len() {
            return Err(Problem::REPORTED);
        }
        arguments.extend(self.masks(&signature, &actuals).into_iter().map(Argument::Passed));
        Ok(self.tree.list(&arguments))
    }

    fn actual(&mut self, parameter: &Parameter, actual: Actual<'a>) -> Checked<Argument<'a>> {
        Ok(match actual {
            Actual::Omitted => Argument::Omitted(parameter.kind.words()),
            Actual::Given(expr, None) => match self.own_label(parameter, expr) {
                Some(label) => Argument::Label(label),
                None => Argument::Passed(self.argument(parameter, expr)?),
            },
            Actual::Given(expr, Some(test)) => {
                let value = self.argument(parameter, expr)?;
                let filler = self.tree.constant(value.ty, 0);
                Argument::Passed(self.tree.choose(test.first, value, filler))
            }
        })
    }

    /// Gives an actual for every parameter.
    fn match_up(
        &mut self,
        id: RoutineId,
        written: &[ast::Argument<'a>],
        span: Span,
    ) -> Checked<Vec<Actual<'a>>> {
        let (name, signature) = (self.routines[id.0].name, self.routines[id.0].signature);
        let may_omit = signature.convention != Convention::Fixed;
        let slots = signature.parameters.chunk_by(|first, _| first.starts_pair);
        let (count, spelling) = (slots.clone().count(), self.spelling(name.symbol));
        if written.len() > count || written.len() < count && !may_omit {
            let most = if may_omit { "at most " } else { "" };
            return Err(Code::BadArguments
                .at(span, format!("`{spelling}` takes {most}{}", counted(count, "argument")))
                .label(format!("this gives {}", written.len()))
                .also(name.span, "declared here"));
        }
        let mut actuals = Vec::with_capacity(signature.parameters.len());
        for (index, slot) in slots.enumerate() {
            let argument = written.get(index).copied().unwrap_or(Omitted);
            let (argument, test) =
                if may_omit { self.without_optional(argument)? } else { (argument, None) };
            let retest = test.map(|test| Once { first: test.again, ..test });
            let refuse = |complaint| {
                let message = format!("argument {} of `{spelling}` {complaint}", index + 1);
                Err(Code::BadArguments.at(span, message).also(slot[0].name.span, "declared here"))
            };
            match (argument, slot.len()) {
                (Omitted, count) if may_omit => actuals.extend(repeat_n(Actual::Omitted, count)),
                (Single(expr), 1) => actuals.push(Actual::Given(expr, test)),
                (Pair(text, length), 2) => {
                    actuals.extend([Actual::Given(text, test), Actual::Given(length, retest)]);
                }
                (Omitted, _) => return refuse("is required, as the procedure is not VARIABLE"),
                (Single(_), _) => return refuse("must be a pair, `text:length`"),
                (Pair(..), _) => return refuse("cannot be a pair"),
            }
        }
        Ok(actuals)
    }
}
