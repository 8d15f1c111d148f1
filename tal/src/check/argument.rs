//! One argument, checked against its parameter and converted to suit it.

use taltc_asm::module::Label;

use super::entity::{Class, Element, Entity, Parameter, ParameterKind, Shape};
use super::reference::Reference;
use super::{Checked, Checker};
use crate::problem::{Code, Problem};
use crate::syntax::ast::Expr;
use crate::tree::{Base, Form, Linkage, Space, Type, Value};

impl<'a> Checker<'a, '_> {
    pub(super) fn argument(
        &mut self,
        parameter: &Parameter,
        expr: &Expr<'a>,
    ) -> Checked<Value<'a>> {
        let declared = |problem: Problem| problem.also(parameter.name.span, "for this parameter");
        match parameter.kind {
            ParameterKind::Data(shape @ Shape { pointer: Some((form, space)), .. }) => {
                self.reference_argument(&shape, (form, space), expr)
            }
            ParameterKind::Data(Shape { element: Element::Scalar(ty), .. }) => {
                let value = self.value(expr)?;
                self.expect(value, expr.span, ty, "this argument").map_err(declared)
            }
            ParameterKind::Procedure(formal) => {
                let label = self.procedure_argument(expr)?;
                Ok(if formal.is_wide { self.tree.join(self.tree.int(0), label) } else { label })
            }
            ParameterKind::Label => self.label_argument(expr),
            _ => Err(Problem::REPORTED),
        }
    }

    /// The label, if this gives one of the caller's own to a LABEL parameter.
    pub(super) fn own_label(&mut self, parameter: &Parameter, expr: &Expr<'a>) -> Option<Label> {
        let ParameterKind::Label = parameter.kind else { return None };
        let Entity::Label(id) = self.scopes.find(expr.as_name()?.symbol)?.entity else {
            return None;
        };
        (self.labels[id.0].depth == self.depth()).then(|| self.use_label(id, expr.span))
    }

    fn procedure_argument(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        match expr.as_name().map(|name| self.lookup(name)).transpose()? {
            Some(Entity::Routine(id)) if self.routines[id.0].label.is_some() => {
                Err(Code::BadArguments.at(expr.span, "a subprocedure cannot be an argument"))
            }
            Some(Entity::Routine(_) | Entity::FormalProcedure { .. }) => self.address_of(expr),
            // A label that the program has kept as a number.
            _ => self.int(expr, "the label of a procedure"),
        }
    }

    /// A GOTO through the parameter returns to the caller, so the label should be the caller's own.
    fn label_argument(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        match expr.as_name().map(|name| self.lookup(name)).transpose()? {
            Some(Entity::Label(id)) if self.labels[id.0].depth == self.depth() => {}
            Some(Entity::Label(_) | Entity::FormalLabel(_)) => {
                let problem =
                    Code::DoubtfulOperand.at(expr.span, "this label is in another routine");
                self.report(
                    problem.note(
                        "a GOTO through the parameter would reach it with this routine's stack",
                    ),
                );
            }
            _ => return self.int(expr, "the address of a label"),
        }
        self.address_of(expr)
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
