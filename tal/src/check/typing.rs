//! The rules for which types go together. Nothing is converted unasked but the point of a FIXED.

use std::fmt::Arguments;

use super::{Checked, Checker};
use crate::lex::Rounding;
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::Name;
use crate::tree::{Type, Value};

/// A checked operand, with where it was written.
pub type Operand<'a> = (Value<'a>, Span);

fn are_alike(a: Type, b: Type) -> bool {
    a == b || matches!((a, b), (Type::Fixed(_), Type::Fixed(_)))
}

pub fn fixed_with_point(point: i32, span: Span) -> Checked<Type> {
    if point.abs() > limits::WORKING_POINT {
        let problem =
            Code::OutOfRange.at(span, "the point of this FIXED is too far from its digits");
        return Err(problem.label(format!("this would be FIXED({point})")));
    }
    Ok(Type::Fixed(point as i8))
}

impl<'a> Checker<'a, '_> {
    /// The value as one of type `ty`.
    pub(super) fn expect(
        &self,
        value: Value<'a>,
        span: Span,
        ty: Type,
        what: &str,
    ) -> Checked<Value<'a>> {
        let wanted = ty.promoted();
        if are_alike(value.ty, wanted) {
            return Ok(self.scaled_for(value, ty, Rounding::Truncate));
        }
        let problem = Code::TypeMismatch.at(span, format!("{what} must be {wanted}"));
        Err(advise_conversion(problem.label(format!("this is {}", value.ty)), value, wanted))
    }

    /// Moves the point of a FIXED value that is going into a variable of type `ty`.
    pub(super) fn scaled_for(&self, value: Value<'a>, ty: Type, rounding: Rounding) -> Value<'a> {
        match ty {
            Type::Fixed(point) if ty != value.ty => self.tree.rescaled(value, point, rounding),
            _ => value,
        }
    }

    /// The type that all the operands can be given: for FIXED, that with the largest point.
    pub(super) fn common_type(
        &self,
        first: Operand<'a>,
        others: &[Operand<'a>],
        what: Arguments,
    ) -> Checked<Type> {
        let (a, a_span) = first;
        others.iter().try_fold(a.ty, |common, &(b, b_span)| match (common, b.ty) {
            (Type::Fixed(p), Type::Fixed(q)) => Ok(Type::Fixed(p.max(q))),
            _ if common == b.ty => Ok(common),
            _ => {
                let (narrow, wide) = if a.words() < b.words() { (a, b) } else { (b, a) };
                let problem = Code::TypeMismatch
                    .at(b_span, format!("{what} must have the same type"))
                    .label(format!("this is {}", b.ty))
                    .also(a_span, format!("this is {}", a.ty));
                Err(advise_conversion(problem, narrow, wide.ty))
            }
        })
    }

    /// Two operands, given their common type.
    pub(super) fn alike(
        &self,
        operands: [Operand<'a>; 2],
        what: Arguments,
    ) -> Checked<[Value<'a>; 2]> {
        let ty = self.common_type(operands[0], &operands[1..], what)?;
        Ok(operands.map(|(value, _)| self.scaled_for(value, ty, Rounding::Truncate)))
    }

    /// Assignment checks size, not type.
    pub(super) fn assignable(
        &self,
        value: Value<'a>,
        span: Span,
        ty: Type,
        variable: Option<Name>,
    ) -> Checked<Value<'a>> {
        if value.words() == ty.words() {
            return Ok(value);
        }
        let (source, target) = (with_article(value.ty), with_article(ty));
        let mut problem = Code::TypeMismatch
            .at(span, format!("cannot assign {source} value to {target} variable"))
            .label(format!("this is {}", value.ty));
        if let Some(name) = variable {
            problem = problem.also(name.span, format!("declared here as {ty}"));
        }
        Err(advise_conversion(problem, value, ty.promoted()))
    }
}

fn with_article(ty: Type) -> String {
    let starts_with_vowel = matches!(ty, Type::Int | Type::Long | Type::Unsigned(_));
    format!("{} {ty}", if starts_with_vowel { "an" } else { "a" })
}

fn advise_conversion(problem: Problem, value: Value, wanted: Type) -> Problem {
    let (function, suffix) = match wanted {
        Type::Long => ("$DBL", "D"),
        Type::Fixed(_) => ("$FIX", "F"),
        Type::Real => ("$FLT", ".0E0"),
        Type::LongReal => ("$EFLT", ".0L0"),
        _ => ("$INT", ""),
    };
    problem.help(match (value.ty, wanted, value.constant()) {
        (Type::Int, _, Some(number)) => format!("write the constant as `{number}{suffix}`"),
        (Type::Int, Type::Long, _) => {
            "widen the INT with `$DBL`, or `$UDBL` if it is unsigned".into()
        }
        (Type::Long, Type::Int, _) => "`$INT` keeps the low 16 bits of an INT(32)".into(),
        (from, ..) => format!("convert the {from} with `{function}`"),
    })
}
