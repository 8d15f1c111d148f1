//! Calls: their arguments, and the mask that tells a VARIABLE procedure which were passed.

use taltc_asm::module::{Access, ProcedureId};

use super::entity::{
    Class, Convention, Element, Entity, Parameter, ParameterKind, RoutineId, Shape, Signature,
};
use super::reference::Reference;
use super::{Checked, Checker};
use crate::operator::Operator;
use crate::problem::{Code, Problem, counted};
use crate::span::Span;
use crate::syntax::ast::{self, Expr, ExprKind, Name};
use crate::tree::{Argument, Base, Call, Callee, Form, Kind, Linkage, Space, Type, Value};

/// What a call gives for one parameter.
#[derive(Clone, Copy)]
enum Actual<'a> {
    Omitted,
    Given(&'a Expr<'a>),
    /// `$OPTIONAL`: with its condition the first time that is needed, and the same again later.
    Optional {
        expr: &'a Expr<'a>,
        test: Value<'a>,
        retest: Value<'a>,
    },
}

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
        let arguments = if let [ast::Argument::Omitted] = arguments { &[] } else { arguments };
        let call = match self.lookup(name)? {
            Entity::Routine(id) => {
                self.check_privilege(id, name);
                let (signature, label) = (self.routines[id.0].signature, self.routines[id.0].label);
                let arguments = self.arguments(id, arguments, span)?;
                let callee = label
                    .map_or_else(|| Callee::Procedure(self.procedure_id(id)), Callee::Subprocedure);
                Call { callee, arguments, result: signature.result }
            }
            Entity::FormalProcedure { cell, result } => {
                let callee = Callee::Dynamic(self.tree.load_from(cell.into(), Type::Int));
                Call { callee, arguments: self.unchecked_arguments(arguments)?, result }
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
                ast::Argument::Omitted => checked.push(Argument::Passed(self.tree.int(0))),
                ast::Argument::Single(expr) => checked.push(Argument::Passed(self.value(expr)?)),
                ast::Argument::Pair(text, length) => {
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
            let argument = match *actual {
                Actual::Omitted => Ok(Argument::Omitted(parameter.kind.words())),
                Actual::Given(expr) => self.argument(parameter, expr).map(Argument::Passed),
                Actual::Optional { expr, test, .. } => {
                    self.argument(parameter, expr).map(|value| {
                        Argument::Passed(self.tree.choose(
                            test,
                            value,
                            self.tree.constant(value.ty, 0),
                        ))
                    })
                }
            };
            arguments.extend(self.attempt(argument));
        }
        if arguments.len() < actuals.len() {
            return Err(Problem::REPORTED);
        }
        arguments.extend(self.masks(&signature, &actuals).into_iter().map(Argument::Passed));
        Ok(self.tree.list(&arguments))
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
            let argument = written.get(index).copied().unwrap_or(ast::Argument::Omitted);
            let (argument, test) =
                if may_omit { self.without_optional(argument)? } else { (argument, None) };
            let actual = |expr, is_first| match test {
                Some((test, retest)) => {
                    Actual::Optional { expr, test: if is_first { test } else { retest }, retest }
                }
                None => Actual::Given(expr),
            };
            let complaint = match (argument, slot.len()) {
                (ast::Argument::Omitted, count) if may_omit => {
                    actuals.extend(std::iter::repeat_n(Actual::Omitted, count));
                    continue;
                }
                (ast::Argument::Single(expr), 1) => {
                    actuals.push(actual(expr, true));
                    continue;
                }
                (ast::Argument::Pair(text, length), 2) => {
                    actuals.extend([actual(text, true), actual(length, false)]);
                    continue;
                }
                (ast::Argument::Omitted, _) => {
                    "cannot be omitted, as the procedure is not VARIABLE"
                }
                (ast::Argument::Single(_), _) => "must be a pair, `text:length`",
                (ast::Argument::Pair(..), _) => "cannot be a pair",
            };
            let problem = Code::BadArguments
                .at(span, format!("argument {} of `{spelling}` {complaint}", index + 1));
            return Err(problem.also(slot[0].name.span, "declared here"));
        }
        Ok(actuals)
    }

    /// Takes `$OPTIONAL(condition, argument)` apart. The condition is worked out once, and kept.
    fn without_optional(
        &mut self,
        argument: ast::Argument<'a>,
    ) -> Checked<(ast::Argument<'a>, Option<(Value<'a>, Value<'a>)>)> {
        if let ast::Argument::Single(expr) = argument
            && let ExprKind::Function(name, &[ast::Argument::Single(condition), inner]) = expr.kind
            && self.names.upper(name.symbol) == "$OPTIONAL"
        {
            let condition = self.condition(condition)?;
            return Ok((inner, Some(self.once(condition))));
        }
        Ok((argument, None))
    }

    /// What follows the parameters.
    fn masks(&self, signature: &Signature, actuals: &[Actual<'a>]) -> Vec<Value<'a>> {
        let tree = self.tree;
        let mut constants = vec![0; signature.mask_words()];
        let mut conditional = Vec::new();
        for (index, actual) in actuals.iter().enumerate() {
            for (word, bit) in signature.mask_bits(index) {
                match *actual {
                    Actual::Omitted => {}
                    Actual::Given(_) => constants[word] |= bit.mask(),
                    Actual::Optional { retest, .. } => conditional.push((word, retest, bit.mask())),
                }
            }
        }
        let mut masks: Vec<_> = constants.into_iter().map(|mask| tree.int(mask.into())).collect();
        for (word, is_passed, bit) in conditional {
            let bit = tree.choose(is_passed, tree.int(bit.into()), tree.int(0));
            masks[word] = tree.binary(Operator::BitOr, masks[word], bit);
        }
        if signature.convention == Convention::Extensible {
            masks.push(tree.int(-i64::from(signature.parameter_words())));
        }
        masks
    }

    /// `$PARAM`
    pub(super) fn was_passed(&mut self, formal: &Expr<'a>) -> Checked<Value<'a>> {
        let found = formal.as_name().and_then(|name| {
            self.open.iter().rev().find_map(|routine| {
                let mut parameters = routine.signature.parameters.iter();
                Some((
                    routine,
                    parameters.position(|parameter| parameter.name.symbol == name.symbol)?,
                ))
            })
        });
        let bit = found.and_then(|(routine, index)| {
            Some((routine, routine.signature.mask_bits(index).next()?))
        });
        let Some((routine, (word, bit))) = bit else {
            let message = "$PARAM takes a parameter of a VARIABLE or EXTENSIBLE procedure";
            return Err(Code::BadArguments.at(formal.span, message));
        };
        let first_mask = routine.first_parameter().plus(routine.signature.parameter_words());
        Ok(self
            .tree
            .extract(self.tree.load_from(first_mask.plus(word as i32).into(), Type::Int), bit))
    }

    fn argument(&mut self, parameter: &Parameter, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let declared = |problem: Problem| problem.also(parameter.name.span, "for this parameter");
        match parameter.kind {
            ParameterKind::Data(shape @ Shape { pointer: Some((form, space)), .. }) => {
                self.reference_argument(&shape, (form, space), expr)
            }
            ParameterKind::Data(Shape { element: Element::Scalar(ty), .. }) => {
                let value = self.value(expr)?;
                self.expect(value, expr.span, ty, "this argument").map_err(declared)
            }
            ParameterKind::Procedure(_) | ParameterKind::Label => {
                match expr.as_name().map(|name| self.lookup(name)).transpose()? {
                    Some(Entity::Routine(id)) if self.routines[id.0].label.is_some() => {
                        Err(Code::BadArguments
                            .at(expr.span, "a subprocedure cannot be an argument"))
                    }
                    Some(
                        Entity::Routine(_) | Entity::FormalProcedure { .. } | Entity::Label(_),
                    ) => self.address_of(expr),
                    // A label that the program has kept as a number.
                    _ => self.int(expr, "the label of a procedure"),
                }
            }
            _ => Err(Problem::REPORTED),
        }
    }

    fn reference_argument(
        &mut self,
        formal: &Shape,
        (form, space): (Form, Space),
        expr: &Expr<'a>,
    ) -> Checked<Value<'a>> {
        if !self.is_reference(expr) {
            let value = self.value(expr)?;
            let value =
                self.expect(value, expr.span, form.ty(), "a value that is passed as an address")?;
            let problem = Code::AddressConverted
                .at(expr.span, "this is not a variable, so its value is taken as an address");
            self.report(problem.help("to pass a variable by reference, name it without `@`"));
            return Ok(value);
        }
        let actual = self.reference(expr)?;
        // An interrupt handler's own data is system data.
        let in_handler =
            self.open.first().is_some_and(|open| open.layout.linkage == Linkage::Interrupt);
        let doubt = if actual.class == Class::ReadOnly {
            Some("a read-only array is in the code space, where the procedure may not look for it")
        } else if form != Form::Extended && actual.address.is_extended() {
            Some("an extended address is cut down to a standard one")
        } else if form != Form::Extended && space != actual.address.space() && !in_handler {
            Some("one of the variable and the parameter is in system data, and the other is not")
        } else if actual.shape.is_byte_addressed
            && !formal.is_byte_addressed
            && !starts_on_word(&actual)
        {
            Some("a byte address is passed for a word, so an odd byte would be lost")
        } else if let (Element::Scalar(Type::Fixed(a)), Element::Scalar(Type::Fixed(b))) =
            (actual.shape.element, formal.element)
        {
            (a != b)
                .then_some("the variable and the parameter have their points in different places")
        } else {
            None
        };
        if let Some(doubt) = doubt {
            self.report(Code::AddressConverted.at(expr.span, doubt));
        }
        Ok(self.tree.address(&actual.address, form))
    }
}

/// Whether this is a substructure that is sure to start on a word.
fn starts_on_word(actual: &Reference) -> bool {
    let is_byte_based = matches!(actual.address.base, Base::Pointer(_, Form::Byte, _));
    matches!(actual.shape.element, Element::Substructure(_))
        && !is_byte_based
        && actual.address.counts_in(2)
}
