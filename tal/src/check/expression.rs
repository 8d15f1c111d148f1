//! Expressions, and the rules for the types of operands.

use super::constant::is_list;
use super::entity::Entity;
use super::{Checked, Checker, not_yet_compiled};
use crate::lex::Constant;
use crate::operator::{Comparison, Operator};
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::tree::{Condition, Home, Indicator, Kind, Place, Type, Value};

/// A checked operand, with where it was written.
type Operand<'a> = (Value<'a>, Span);

impl<'a> Checker<'a, '_> {
    pub(super) fn value(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        self.nested(expr.span, |this| this.expression(expr))
    }

    fn expression(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let tree = self.tree;
        match expr.kind {
            ExprKind::Constant(constant) => self.literal(constant, expr.span),
            ExprKind::Name(symbol) => self.name(Name { symbol, span: expr.span }, expr),
            ExprKind::Index(..) | ExprKind::Item(..) | ExprKind::Dereference(_) => self.load(expr),
            ExprKind::Address(operand) => self.address_of(operand),
            ExprKind::Bits(word, left, right) => self.extraction(word, left, right),
            ExprKind::Call(name, arguments) => self.function_call(name, arguments, expr.span),
            ExprKind::Function(name, arguments) => {
                self.standard_function(name, arguments, expr.span)
            }
            ExprKind::Parenthesised(inner) => self.value(inner),
            ExprKind::Negate(operand) => self.negation(operand),
            ExprKind::Binary(operator, left, right) if !is_list(expr) => {
                let (left, right) = self.operands(left, right)?;
                self.binary(operator, left, right)
            }
            ExprKind::Binary(..) | ExprKind::List(_) => {
                let problem = Code::TypeMismatch.at(expr.span, "a constant list is not a value");
                Err(problem.help("to copy one, write a move: `':='`"))
            }
            ExprKind::Compare(comparison, left, right) => self.comparison(comparison, left, right),
            ExprKind::CompareGroup(group) => self.group_comparison(group),
            ExprKind::ConditionCode(comparison) => {
                Ok(tree
                    .condition(Condition::Indicator(Indicator::ConditionCode(comparison.relation))))
            }
            ExprKind::Not(operand) => Ok(tree.condition(Condition::Not(self.condition(operand)?))),
            ExprKind::And(left, right) => self.logical(Condition::And, left, right),
            ExprKind::Or(left, right) => self.logical(Condition::Or, left, right),
            ExprKind::Assign(target, value, _) => {
                self.assignment(target, value).map(|(place, value)| tree.assign(place, value))
            }
            ExprKind::If(condition, yes, no) => self.if_expression(condition, yes, no),
            ExprKind::Case(selector, arms, otherwise) => {
                self.case_expression(selector, arms, otherwise)
            }
            ExprKind::Error => Err(Problem::REPORTED),
        }
    }

    /// Gives both results, or reports the first error so that the second is not hidden by it.
    pub(super) fn both<A, B>(&mut self, first: Checked<A>, second: Checked<B>) -> Checked<(A, B)> {
        let first = self.attempt(first);
        let second = second?;
        first.map(|first| (first, second)).ok_or(Problem::REPORTED)
    }

    pub(super) fn operands(
        &mut self,
        left: &Expr<'a>,
        right: &Expr<'a>,
    ) -> Checked<(Operand<'a>, Operand<'a>)> {
        let (a, b) = (self.value(left), self.value(right));
        self.both(a, b).map(|(a, b)| ((a, left.span), (b, right.span)))
    }

    pub(super) fn int(&mut self, expr: &Expr<'a>, what: &str) -> Checked<Value<'a>> {
        let value = self.value(expr)?;
        self.expect(value, expr.span, Type::Int, what)
    }

    pub(super) fn expect(
        &self,
        value: Value<'a>,
        span: Span,
        ty: Type,
        what: &str,
    ) -> Checked<Value<'a>> {
        if value.ty == ty {
            return Ok(value);
        }
        let problem = Code::TypeMismatch.at(span, format!("{what} must be {ty}"));
        Err(advise_conversion(problem.label(format!("this is {}", value.ty)), value, ty))
    }

    pub(super) fn condition(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let value = self.value(expr)?;
        if value.ty != Type::Int {
            let problem = Code::TypeMismatch.at(expr.span, "a condition must be INT");
            return Err(problem
                .label(format!("this is {}", value.ty))
                .help("compare it with zero"));
        }
        Ok(value)
    }

    fn literal(&mut self, constant: &Constant, span: Span) -> Checked<Value<'a>> {
        let (ty, number) = match *constant {
            Constant::Int(number) => (Type::Int, number.into()),
            Constant::Long(number) => (Type::Long, number.into()),
            Constant::Text(text @ ([] | [_] | [_, _] | [_, _, _] | [_, _, _, _])) => {
                let number = text.iter().fold(0, |number, &byte| number << 8 | i64::from(byte));
                (if text.len() <= 2 { Type::Int } else { Type::Long }, number)
            }
            Constant::Text(_) => {
                let problem = Code::TypeMismatch
                    .at(span, "a string of more than 4 characters is not a value");
                return Err(
                    problem.help("put it in a STRING array, with an initialiser or a move: `':='`")
                );
            }
            Constant::Fixed { .. } => return Err(not_yet_compiled(span, "FIXED")),
            Constant::Real(_) | Constant::LongReal(_) => {
                return Err(not_yet_compiled(span, "REAL"));
            }
            Constant::Invalid => return Err(Problem::REPORTED),
        };
        Ok(self.tree.constant(ty, number))
    }

    fn name(&mut self, name: Name, expr: &Expr<'a>) -> Checked<Value<'a>> {
        match self.lookup(name)? {
            Entity::Literal(value) => Ok(value),
            Entity::Routine(_) | Entity::FormalProcedure { .. } => {
                self.function_call(name, &[], name.span)
            }
            Entity::Register(register) => {
                let place = Place { home: Home::Register(register), ty: Type::Int, bits: None };
                Ok(self.tree.load(self.tree.alloc(place)))
            }
            _ => self.load(expr),
        }
    }

    fn load(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let reference = self.reference(expr)?;
        Ok(self.tree.load(self.tree.alloc(self.scalar(&reference, expr)?)))
    }

    fn extraction(
        &mut self,
        word: &Expr<'a>,
        left: &Expr<'a>,
        right: Option<&Expr<'a>>,
    ) -> Checked<Value<'a>> {
        let value = self.value(word)?;
        let declared = if let Kind::Load(place) = value.kind { place.ty } else { value.ty };
        Ok(self.tree.extract(value, self.bits(declared, word, left, right)?))
    }

    fn negation(&mut self, operand: &Expr<'a>) -> Checked<Value<'a>> {
        let value = self.value(operand)?;
        Ok(match (operand.kind, value.constant()) {
            // The sign is part of the constant, so -32768 does not overflow.
            (ExprKind::Constant(_), Some(number)) => {
                self.tree.constant(value.ty, number.wrapping_neg())
            }
            _ => self.tree.negate(value),
        })
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: Operand<'a>,
        right: Operand<'a>,
    ) -> Checked<Value<'a>> {
        use Operator::*;
        let ((a, a_span), (b, b_span)) = (left, right);
        let wanted = match operator {
            Add | Subtract | Multiply | Divide => {
                self.same_type(
                    left,
                    right,
                    format_args!("the operands of `{}`", operator.spelling()),
                )?;
                [a.ty, b.ty]
            }
            UnsignedDivide | UnsignedRemainder => [Type::Long, Type::Int],
            _ if operator.is_shift() && a.ty == Type::Long => [Type::Long, Type::Int],
            _ => [Type::Int; 2],
        };
        for ((value, span), ty, side) in [(left, wanted[0], "left"), (right, wanted[1], "right")] {
            if value.ty != ty {
                self.expect(
                    value,
                    span,
                    ty,
                    &format!("the {side} operand of `{}`", operator.spelling()),
                )?;
            }
        }
        if operator.is_shift() && b.constant().is_some_and(|count| !(0..64).contains(&count)) {
            return Err(Code::OutOfRange.at(b_span, "a shift count must be from 0 to 63"));
        }
        let result = self.tree.binary(operator, a, b);
        match (a.constant(), b.constant(), result.constant()) {
            (Some(x), Some(y), None) => {
                Ok(self.overflowed(operator, result, [x, y], a_span.to(b_span)))
            }
            _ => Ok(result),
        }
    }

    /// For an operation on constants that the machine would not complete. Where a constant is
    /// required, one that makes sense as unsigned is accepted, as in `32768 - 1`.
    fn overflowed(
        &mut self,
        operator: Operator,
        result: Value<'a>,
        operands: [i64; 2],
        span: Span,
    ) -> Value<'a> {
        if !self.wants_constant {
            let problem = Code::Overflow.at(span, "this overflows, or divides by zero");
            self.report(problem.note("it will trap, unless the program has turned traps off"));
            return result;
        }
        let [x, y] = operands.map(|number| self.tree.constant(Type::Long, number & 0xFFFF));
        let widened = Some(operator).filter(|_| result.ty == Type::Int && operator.is_signed());
        let unsigned = widened.and_then(|operator| self.tree.binary(operator, x, y).constant());
        unsigned.filter(|number| (0..=0xFFFF).contains(number)).map_or(result, |n| self.tree.int(n))
    }

    pub(super) fn same_type(
        &self,
        left: Operand<'a>,
        right: Operand<'a>,
        what: std::fmt::Arguments,
    ) -> Checked<()> {
        let ((a, a_span), (b, b_span)) = (left, right);
        if a.ty == b.ty {
            return Ok(());
        }
        let (narrow, wide) = if a.words() < b.words() { (a, b) } else { (b, a) };
        let problem = Code::TypeMismatch
            .at(b_span, format!("{what} must have the same type"))
            .label(format!("this is {}", b.ty))
            .also(a_span, format!("this is {}", a.ty));
        Err(advise_conversion(problem, narrow, wide.ty))
    }

    fn comparison(
        &mut self,
        comparison: Comparison,
        left: &'a Expr<'a>,
        right: &'a Expr<'a>,
    ) -> Checked<Value<'a>> {
        if let Some(group) = self.as_group_comparison(comparison, left, right)? {
            return Ok(group);
        }
        let (left, right) = self.operands(left, right)?;
        self.compare(comparison, left, right)
    }

    pub(super) fn compare(
        &self,
        comparison: Comparison,
        left: Operand<'a>,
        right: Operand<'a>,
    ) -> Checked<Value<'a>> {
        if comparison.signed {
            self.same_type(left, right, format_args!("the operands of `{comparison}`"))?;
        } else {
            for (value, span) in [left, right] {
                self.expect(value, span, Type::Int, "an operand of an unsigned comparison")?;
            }
        }
        Ok(self.tree.compare(comparison, left.0, right.0))
    }

    fn logical(
        &mut self,
        join: fn(Value<'a>, Value<'a>) -> Condition<'a>,
        left: &Expr<'a>,
        right: &Expr<'a>,
    ) -> Checked<Value<'a>> {
        let (a, b) = (self.condition(left), self.condition(right));
        self.both(a, b).map(|(a, b)| self.tree.condition(join(a, b)))
    }

    fn if_expression(
        &mut self,
        condition: &Expr<'a>,
        yes: &Expr<'a>,
        no: &Expr<'a>,
    ) -> Checked<Value<'a>> {
        let (condition, arms) = (self.condition(condition), self.operands(yes, no));
        let (condition, (yes, no)) = self.both(condition, arms)?;
        self.same_type(yes, no, format_args!("the arms of an IF expression"))?;
        Ok(self.tree.choose(condition, yes.0, no.0))
    }

    pub(super) fn assignment(
        &mut self,
        target: &Expr<'a>,
        source: &Expr<'a>,
    ) -> Checked<(&'a Place<'a>, Value<'a>)> {
        let (place, value) = (self.place(target), self.value(source));
        let ((place, name), value) = self.both(place, value)?;
        Ok((place, self.assignable(value, source.span, place.ty, name)?))
    }

    /// Checks that a value can be stored in a variable of type `ty`.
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
        let mut problem = Code::TypeMismatch
            .at(
                span,
                format!(
                    "cannot assign {} value to {} variable",
                    with_article(value.ty),
                    with_article(ty)
                ),
            )
            .label(format!("this is {}", value.ty));
        if let Some(name) = variable {
            problem = problem.also(name.span, format!("declared here as {ty}"));
        }
        Err(advise_conversion(problem, value, ty.promoted()))
    }
}

fn with_article(ty: Type) -> String {
    format!("{} {ty}", if ty == Type::String { "a" } else { "an" })
}

fn advise_conversion(problem: Problem, value: Value, wanted: Type) -> Problem {
    match (value.ty, wanted, value.constant()) {
        (Type::Int, Type::Long, Some(number)) => {
            problem.help(format!("write the constant as `{number}D`"))
        }
        (Type::Int, Type::Long, None) => {
            problem.help("widen the INT with `$DBL`, or `$UDBL` if it is unsigned")
        }
        (Type::Long, Type::Int, _) => problem.help("`$INT` keeps the low 16 bits of an INT(32)"),
        _ => problem,
    }
}
