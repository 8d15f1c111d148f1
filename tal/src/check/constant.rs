//! Constant expressions, LITERALs and constant lists.

use std::ops::RangeInclusive;

use taltc_asm::module::Label;

use super::entity::Entity;
use super::{Checked, Checker};
use crate::lex::{Constant, Rounding};
use crate::operator::Operator;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::tree::{Table, Type, Value};

const CODE_SPACE_WORDS: usize = 1 << 16;

/// Whether it is `[a, b]` or `n * [a, b]`.
pub fn is_list(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Binary(Operator::Multiply, _, right) => matches!(right.kind, ExprKind::List(_)),
        kind => matches!(kind, ExprKind::List(_)),
    }
}

pub fn as_text<'a>(expr: &Expr<'a>) -> Option<&'a [u8]> {
    match expr.kind {
        ExprKind::Constant(&Constant::Text(text)) => Some(text),
        _ => None,
    }
}

/// Pairs bytes into words, padding the last with a zero.
pub fn to_words(bytes: &[u8]) -> Vec<u16> {
    let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
    bytes.chunks(2).map(word).collect()
}

pub fn to_bytes(ty: Type, number: i64) -> Vec<u8> {
    ty.split(number).flat_map(u16::to_be_bytes).collect()
}

impl<'a> Checker<'a, '_> {
    /// Checks an expression that the compiler or the binder has to work out.
    pub(super) fn static_value(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let outer = std::mem::replace(&mut self.wants_constant, true);
        let value = self.value(expr);
        self.wants_constant = outer;
        value
    }

    pub(super) fn constant(&mut self, expr: &Expr<'a>) -> Checked<(Type, i64)> {
        let value = self.static_value(expr)?;
        value.constant().map(|number| (value.ty, number)).ok_or_else(|| not_constant(expr.span))
    }

    /// An INT counts as signed, or as unsigned if only that is in range.
    pub(super) fn constant_in(
        &mut self,
        expr: &Expr<'a>,
        range: RangeInclusive<i32>,
        what: &str,
    ) -> Checked<i32> {
        let (ty, number) = self.constant(expr)?;
        if ty != Type::Long {
            self.expect(self.tree.constant(ty, number), expr.span, Type::Int, what)?;
        }
        let readings = [number, if ty == Type::Int { number & 0xFFFF } else { number }];
        let mut readings = readings.into_iter().filter_map(|reading| reading.try_into().ok());
        readings.find(|reading| range.contains(reading)).ok_or_else(|| {
            let message = format!("{what} must be from {} to {}", range.start(), range.end());
            Code::OutOfRange.at(expr.span, message).label(format!("this is {number}"))
        })
    }

    pub(super) fn signed_constant(&mut self, expr: &Expr<'a>, what: &str) -> Checked<i32> {
        self.constant_in(expr, i16::MIN.into()..=i16::MAX.into(), what)
    }

    pub(super) fn literal_declaration(&mut self, literals: &[(Name, Option<&'a Expr<'a>>)]) {
        let mut previous = Some((Type::Int, -1));
        for &(name, expr) in literals {
            let literal = match (expr, previous) {
                (Some(expr), _) if as_text(expr) == Some(&[]) => {
                    Err(Code::BadString.at(expr.span, "a LITERAL cannot be the empty string"))
                }
                (Some(expr), _) => self.constant(expr),
                (None, Some((Type::Int, number))) => Ok((Type::Int, number + 1)),
                (None, Some((ty, _))) => {
                    let message = format!("a LITERAL that follows one of type {ty} needs a value");
                    Err(Code::BadDeclaration.at(name.span, message))
                }
                (None, None) => Err(Problem::REPORTED),
            };
            previous = self.attempt(literal);
            let value = previous.map(|(ty, number)| self.tree.constant(ty, number));
            self.declare(name, value.map_or(Entity::Poisoned, Entity::Literal));
        }
    }

    /// The bytes of a constant or constant list, as they lie in an array of `element`.
    pub(super) fn image(&mut self, expr: &Expr<'a>, element: Type) -> Checked<Vec<u8>> {
        self.nested(expr.span, |this| match expr.kind {
            ExprKind::List(items) => items.iter().try_fold(Vec::new(), |mut image, item| {
                image.append(&mut this.image(item, element)?);
                within_code_space(image.len(), expr.span).map(|()| image)
            }),
            ExprKind::Binary(_, factor, list) if is_list(expr) => {
                let factor = this.constant_in(factor, 0..=0xFFFF, "a repetition factor")? as usize;
                let image = this.image(list, element)?;
                within_code_space(image.len() * factor, expr.span).map(|()| image.repeat(factor))
            }
            _ => this.image_of_one(expr, element),
        })
    }

    fn image_of_one(&mut self, expr: &Expr<'a>, element: Type) -> Checked<Vec<u8>> {
        if let Some(text) = as_text(expr) {
            let mut image = text.to_vec();
            image.resize(text.len().next_multiple_of(element.bytes() as usize), 0);
            return Ok(image);
        }
        match self.constant(expr)? {
            (Type::Int, number) if element == Type::String => {
                if !(-128..=255).contains(&number) {
                    let message = "only the right byte of this goes into a STRING";
                    self.report(Code::Truncated.at(expr.span, message));
                }
                Ok(vec![number as u8])
            }
            (ty, number) => {
                let value =
                    self.scaled_for(self.tree.constant(ty, number), element, Rounding::Truncate);
                Ok(to_bytes(ty, value.constant().ok_or_else(|| not_constant(expr.span))?))
            }
        }
    }

    /// Puts bytes in the code space.
    pub(super) fn table(
        &mut self,
        name: Option<&'a str>,
        bytes: &[u8],
        at: Span,
    ) -> Checked<Label> {
        let words = to_words(bytes);
        self.table_words += words.len();
        within_code_space(2 * self.table_words, at)?;
        let label = self.program.labels.fresh();
        self.tables.push(Table { name, label, words });
        Ok(label)
    }
}

fn within_code_space(bytes: usize, span: Span) -> Checked<()> {
    if bytes > 2 * CODE_SPACE_WORDS {
        let message = format!("these constants take more than {CODE_SPACE_WORDS} words");
        return Err(Code::OutOfStorage.at(span, message));
    }
    Ok(())
}

pub fn not_constant(span: Span) -> Problem {
    Code::NotConstant
        .at(span, "this must be a constant")
        .note("a constant expression uses no variable, and neither overflows nor divides by zero")
}
