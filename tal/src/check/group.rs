//! Moves, scans and group comparisons.
//!
//! Operands that are all word-addressed or all byte-addressed use the standard instructions. Any
//! other mixture is done in bytes, with extended addresses.

use super::constant::{as_text, is_list, to_bytes};
use super::entity::Element;
use super::reference::Reference;
use super::traps::Access;
use super::{Checked, Checker};
use crate::operator::{Comparison, Direction, Operator, ScanStop};
use crate::problem::Code;
use crate::span::Span;
use crate::syntax::ast::{self, Count, Expr, ExprKind, Name};
use crate::tree::{
    Address, Base, Condition, Form, GroupComparison, Move, NextAddress, Place, Run, Scan, Type,
    Value,
};

/// The right side of a move or comparison.
struct Source<'a> {
    address: Address<'a>,
    form: Form,
    count: Value<'a>,
    /// The bytes that `count` counts in.
    unit: i32,
    /// The bytes from the address to the end of what it names.
    extent: i32,
}

/// The variable after `->`.
#[derive(Clone, Copy)]
struct Next<'a> {
    place: &'a Place<'a>,
    span: Span,
    /// The kind of address that it holds, if its declaration tells.
    form: Option<Form>,
    pointer: Option<Name>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn move_statement(
        &mut self,
        target: &Expr<'a>,
        direction: Direction,
        written: &[(&'a Expr<'a>, Option<Count<'a>>)],
        next: Option<&Expr<'a>>,
    ) -> Checked<&'a Move<'a>> {
        let reference = self.reference(target)?;
        let target = self.writable(reference, target)?;
        let sources = written.iter().map(|&(source, count)| self.source(&target, source, count));
        let sources = sources.collect::<Checked<Vec<_>>>()?;
        let next = next.map(|next| self.next(next)).transpose()?;
        let form = common_form(&target, &sources, next);

        // Going down, an operand names its last element, so the move starts at the end of that.
        let start = |address: Address<'a>, extent: i32| match direction {
            Direction::Up => self.tree.run(&address, form),
            Direction::Down => {
                self.tree.run(&address.plus((extent - 1).max(0) / form.step() * form.step()), form)
            }
        };
        let extent = self.stride(target.shape.element).min(sources[0].unit.max(sources[0].extent));
        let runs: Vec<(Run, Value)> = sources
            .iter()
            .map(|source| (start(source.address, source.extent), self.count(source, form)))
            .collect();
        Ok(self.tree.alloc(Move {
            form,
            direction,
            target: start(target.address, extent),
            sources: self.tree.list(&runs),
            next: next.map(|next| self.next_address(next, &target, form)),
        }))
    }

    pub(super) fn group_comparison(
        &mut self,
        group: &ast::GroupComparison<'a>,
    ) -> Checked<Value<'a>> {
        let left = self.reference(group.left)?;
        self.compare_with(&left, group)
    }

    /// `variable = constant` compares groups if the constant is a list, or a string that is longer
    /// than the variable's element.
    pub(super) fn as_group_comparison(
        &mut self,
        comparison: Comparison,
        left: &'a Expr<'a>,
        right: &'a Expr<'a>,
    ) -> Checked<Option<Value<'a>>> {
        let length = as_text(right).map_or(0, <[u8]>::len);
        if !(is_list(right) || length > 1) || !self.is_reference(left) {
            return Ok(None);
        }
        let reference = self.stored(left, Access::Reach)?;
        match reference.shape.element {
            Element::Scalar(ty) if !is_list(right) && length as i32 <= ty.bytes() => {
                let (a, b) = (self.load(&reference, left)?, self.value(right)?);
                self.compare(comparison, (a, left.span), (b, right.span)).map(Some)
            }
            Element::Scalar(Type::Unsigned(_)) => {
                Err(Code::BadGroup.at(left.span, "an UNSIGNED cannot be compared as a group"))
            }
            _ => {
                let group =
                    ast::GroupComparison { comparison, left, right, count: None, next: None };
                self.compare_with(&reference, &group).map(Some)
            }
        }
    }

    fn compare_with(
        &mut self,
        left: &Reference<'a>,
        group: &ast::GroupComparison<'a>,
    ) -> Checked<Value<'a>> {
        if matches!(left.address.base, Base::Code(_)) {
            let message = "a read-only array can only be on the right of a group comparison";
            return Err(Code::BadGroup.at(group.left.span, message));
        }
        let right = self.source(left, group.right, group.count)?;
        let next = group.next.map(|next| self.next(next)).transpose()?;
        let form = common_form(left, std::slice::from_ref(&right), next);
        Ok(self.tree.condition(Condition::Group(self.tree.alloc(GroupComparison {
            relation: group.comparison.relation,
            form,
            left: self.tree.run(&left.address, form),
            right: self.tree.run(&right.address, form),
            count: self.count(&right, form),
            next: next.map(|next| self.next_address(next, left, form)),
        }))))
    }

    fn source(
        &mut self,
        target: &Reference<'a>,
        expr: &Expr<'a>,
        count: Option<Count<'a>>,
    ) -> Checked<Source<'a>> {
        let Some(Count { value, unit }) = count else { return self.constant_source(target, expr) };
        let (source, count) = (self.reference(expr), self.int(value, "a count"));
        let (source, count) = self.both(source, count)?;
        let element = self.stride(source.shape.element);
        let unit = match unit.map(|unit| (self.names.upper(unit.symbol), unit.span)) {
            None if source.shape.element.layout().is_some() => source.shape.standard_form().step(),
            None | Some(("ELEMENTS", _)) => element,
            Some(("WORDS", _)) => 2,
            Some(("BYTES", _)) => 1,
            Some((_, span)) => {
                return Err(Code::Syntax.at(span, "expected BYTES, WORDS, ELEMENTS or `;`"));
            }
        };
        Ok(Source {
            address: source.address,
            form: source.form(),
            count,
            unit,
            extent: element.min(unit),
        })
    }

    /// A constant takes on the target's kind of address.
    fn constant_source(&mut self, target: &Reference<'a>, expr: &Expr<'a>) -> Checked<Source<'a>> {
        let step = target.shape.standard_form().step();
        let element = match target.shape.element {
            Element::Scalar(ty) if is_list(expr) => ty,
            _ if step == 1 => Type::String,
            _ => Type::Int,
        };
        let image = if is_list(expr) || as_text(expr).is_some() {
            self.image(expr, element)?
        } else if self.is_reference(expr) {
            self.reference(expr)?;
            let problem = Code::BadGroup.at(expr.span, "a variable needs a count here");
            return Err(problem.help("follow it with `FOR` and the number of elements"));
        } else {
            self.constant(expr).map(|(ty, number)| to_bytes(ty, number))?
        };
        if image.len() > u16::MAX.into() {
            return Err(Code::BadGroup.at(expr.span, "a constant here has at most 65535 bytes"));
        }
        let address = Base::Code(self.table(None, &image, expr.span)?).into();
        let count = self.tree.int(image.len() as i64);
        Ok(Source { address, form: target.form(), count, unit: 1, extent: image.len() as i32 })
    }

    /// The count in the units that the instruction takes.
    fn count(&self, source: &Source<'a>, form: Form) -> Value<'a> {
        let tree = self.tree;
        if source.unit % form.step() == 0 {
            return tree.scaled(source.count, source.unit / form.step());
        }
        let bytes = tree.scaled(source.count, source.unit);
        tree.shifted(Operator::LogicalRight, tree.sum(bytes, tree.int(1)), 1)
    }

    fn next(&mut self, expr: &Expr<'a>) -> Checked<Next<'a>> {
        if let ExprKind::Address(pointer) = expr.kind {
            let (place, form, name) = self.pointer_place(pointer)?;
            let place = self.tree.alloc(place);
            return Ok(Next { place, span: expr.span, form: Some(form), pointer: Some(name) });
        }
        let (place, _) = self.place(expr)?;
        let next = Next { place, span: expr.span, form: None, pointer: None };
        match place.ty.promoted() {
            Type::Int => Ok(next),
            Type::Long => Ok(Next { form: Some(Form::Extended), ..next }),
            _ => Err(Code::TypeMismatch.at(expr.span, "an address needs an INT or an INT(32)")),
        }
    }

    /// A standard address is stored as it is. An extended one is converted to suit the variable.
    fn next_address(&mut self, next: Next<'a>, target: &Reference, form: Form) -> NextAddress<'a> {
        if target.address.is_extended() && next.form != Some(Form::Extended) {
            let message = "an extended address is cut down to a standard one";
            self.report(Code::AddressConverted.at(next.span, message));
        }
        let form = match form {
            Form::Extended => next.form.unwrap_or(target.shape.standard_form()),
            standard => standard,
        };
        if let (Some(pointer), Some(held)) = (next.pointer, next.form) {
            self.check_address_form(pointer, held, form, next.span);
        }
        NextAddress { place: next.place, form }
    }

    pub(super) fn scan(
        &mut self,
        direction: Direction,
        start: &Expr<'a>,
        stop: ScanStop,
        character: &Expr<'a>,
        next: Option<&Expr<'a>>,
    ) -> Checked<&'a Scan<'a>> {
        let reference = self.reference(start)?;
        let is_extended =
            |span| Err(Code::BadGroup.at(span, "a scan cannot use an extended address"));
        if reference.address.is_extended() {
            return is_extended(start.span);
        }
        let (span, character) = (character.span, self.int(character, "the character of a scan")?);
        if character.constant().is_some_and(|number| !(0..=255).contains(&number)) {
            self.report(Code::Truncated.at(span, "a scan looks for one byte, and this has two"));
        }
        let next = match next.map(|next| self.next(next)).transpose()? {
            Some(Next { form: Some(Form::Extended), span, .. }) => return is_extended(span),
            next => next.map(|next| self.next_address(next, &reference, Form::Byte).place),
        };
        let start = self.tree.run(&reference.address, Form::Byte);
        Ok(self.tree.alloc(Scan { direction, stop, start, character, next }))
    }
}

fn common_form(target: &Reference, sources: &[Source], next: Option<Next>) -> Form {
    let is_uniform = sources.iter().all(|source| source.form == target.form());
    let wants_extended = matches!(next, Some(Next { form: Some(Form::Extended), .. }));
    if is_uniform && !wants_extended { target.form() } else { Form::Extended }
}
