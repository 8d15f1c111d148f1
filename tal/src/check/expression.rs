//! Expressions.

use super::constant::is_list;
use super::entity::Entity;
use super::traps::{Access, Flow};
use super::typing::{Operand, fixed_with_point};
use super::{Checked, Checker};
use crate::lex::Constant;
use crate::operator::{Comparison, Operator};
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::tree::{Condition, Home, Indicator, Kind, Place, Type, Value};

impl<'a> Checker<'a, '_> {
    pub(super) fn value(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let value = self.nested(expr.span, |this| this.expression(expr))?;
        Ok(if self.wants_constant { self.real_constant(value) } else { value })
    }

    fn expression(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let tree = self.tree;
        match expr.kind {
            ExprKind::Constant(constant) => self.literal(constant, expr.span),
            ExprKind::Name(symbol) => self.name(Name { symbol, span: expr.span }, expr),
            ExprKind::Index(..) | ExprKind::Item(..) | ExprKind::Dereference(_) => {
                self.variable_value(expr)
            }
            ExprKind::Address(operand) => self.address_of(operand),
            ExprKind::Bits(word, left, right) => self.extraction(word, left, right),
            ExprKind::Call(name, arguments) => self.function_call(name, arguments, expr.span),
            ExprKind::Function(name, arguments) => {
                self.standard_function(name, arguments, expr.span)
            }
            ExprKind::Parenthesised(inner) => self.value(inner),
            ExprKind::Negate(operand) => self.negation(operand),
            ExprKind::Binary(operator, left, right) if !is_list(expr) => {
                let (a, b) = self.operands(left, right)?;
                if a.0.ty == Type::Int {
                    self.check_address_pair(Some(operator), left, right);
                }
                self.binary(operator, a, b)
            }
            ExprKind::Binary(..) | ExprKind::List(_) => {
                let problem = Code::TypeMismatch.at(expr.span, "a constant list is not a value");
                Err(problem.help("to copy one, write a move: `':='`"))
            }
            ExprKind::Compare(comparison, left, right) => self.comparison(comparison, left, right),
            ExprKind::CompareGroup(group) => self.group_comparison(group),
            ExprKind::ConditionCode(comparison) => {
                self.check_condition_code(expr.span);
                Ok(tree
                    .condition(Condition::Indicator(Indicator::ConditionCode(comparison.relation))))
            }
            ExprKind::Not(operand) => Ok(tree.condition(Condition::Not(self.condition(operand)?))),
            ExprKind::And(left, right) => self.logical(Condition::And, left, right),
            ExprKind::Or(left, right) => self.logical(Condition::Or, left, right),
            ExprKind::Assign(target, value, rounding) => {
                self.assignment_expression(target, value, rounding)
            }
            ExprKind::If(condition, yes, no) => self.if_expression(condition, yes, no),
            ExprKind::Case(selector, arms, otherwise) => {
                self.flowing(Flow::Unknown, |this| this.case_expression(selector, arms, otherwise))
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
            Constant::Fixed { value, point } => (Type::Fixed(point), value),
            Constant::Real(bits) => (Type::Real, bits.into()),
            Constant::LongReal(bits) => (Type::LongReal, bits as i64),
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
            Entity::FormalLabel(cell) => Ok(self.tree.load_from(cell.into(), Type::Int)),
            Entity::Register(register) => {
                let place = Place { home: Home::Register(register), ty: Type::Int, bits: None };
                Ok(self.tree.load(self.tree.alloc(place)))
            }
            _ => self.variable_value(expr),
        }
    }

    fn variable_value(&mut self, expr: &Expr<'a>) -> Checked<Value<'a>> {
        let reference = self.stored(expr, Access::Read)?;
        self.load(&reference, expr)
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
            (ExprKind::Constant(_), Some(number)) if !value.ty.is_real() => {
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
        let span = left.1.to(right.1);
        let result = match (operator, left.0.ty, right.0.ty) {
            (Operator::Multiply | Operator::Divide, Type::Fixed(p), Type::Fixed(q)) => {
                let point =
                    i32::from(p) + i32::from(if operator == Operator::Multiply { q } else { -q });
                self.tree.binary_as(fixed_with_point(point, span)?, operator, left.0, right.0)
            }
            _ if operator.is_signed() => {
                let what = format_args!("the operands of `{}`", operator.spelling());
                let [a, b] = self.alike([left, right], what)?;
                self.tree.binary(operator, a, b)
            }
            _ => {
                self.check_integer_operands(operator, left, right)?;
                self.tree.binary(operator, left.0, right.0)
            }
        };
        match (left.0.constant(), right.0.constant(), result.constant()) {
            (Some(x), Some(y), None) if !result.ty.is_real() => {
                Ok(self.overflowed(operator, result, [x, y], span))
            }
            _ => Ok(result),
        }
    }

    fn check_integer_operands(
        &self,
        operator: Operator,
        left: Operand<'a>,
        right: Operand<'a>,
    ) -> Checked<()> {
        let left_type = match operator {
            Operator::UnsignedDivide | Operator::UnsignedRemainder => Type::Long,
            _ if operator.is_shift() && left.0.ty == Type::Long => Type::Long,
            _ => Type::Int,
        };
        if [left.0.ty, right.0.ty] == [Type::Long; 2] && left_type == Type::Int {
            let message =
                format!("only pTAL applies `{}` to two INT(32) values", operator.spelling());
            return Err(Code::PtalOnly
                .at(left.1, message)
                .label("this is INT(32)")
                .help("work on each half, with $HIGH, $INT and $DBLL"));
        }
        for ((value, span), ty, side) in [(left, left_type, "left"), (right, Type::Int, "right")] {
            if value.ty != ty {
                self.expect(
                    value,
                    span,
                    ty,
                    &format!("the {side} operand of `{}`", operator.spelling()),
                )?;
            }
        }
        if operator.is_shift() && right.0.constant().is_some_and(|count| !(0..64).contains(&count))
        {
            return Err(Code::OutOfRange.at(right.1, "a shift count must be from 0 to 63"));
        }
        Ok(())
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

    fn comparison(
        &mut self,
        comparison: Comparison,
        left: &'a Expr<'a>,
        right: &'a Expr<'a>,
    ) -> Checked<Value<'a>> {
        if let Some(group) = self.as_group_comparison(comparison, left, right)? {
            return Ok(group);
        }
        let (a, b) = self.operands(left, right)?;
        if a.0.ty == Type::Int {
            self.check_address_pair(None, left, right);
        }
        self.forget_condition_code();
        self.compare(comparison, a, b)
    }

    pub(super) fn compare(
        &self,
        comparison: Comparison,
        left: Operand<'a>,
        right: Operand<'a>,
    ) -> Checked<Value<'a>> {
        if !comparison.signed {
            for (value, span) in [left, right] {
                self.expect(value, span, Type::Int, "an operand of an unsigned comparison")?;
            }
        }
        let [a, b] = self.alike([left, right], format_args!("the operands of `{comparison}`"))?;
        Ok(self.tree.compare(comparison, a, b))
    }

    fn logical(
        &mut self,
        join: fn(Value<'a>, Value<'a>) -> Condition<'a>,
        left: &Expr<'a>,
        right: &Expr<'a>,
    ) -> Checked<Value<'a>> {
        let (a, b) =
            (self.condition(left), self.flowing(Flow::Unknown, |this| this.condition(right)));
        self.both(a, b).map(|(a, b)| self.tree.condition(join(a, b)))
    }

    fn if_expression(
        &mut self,
        condition: &Expr<'a>,
        yes: &Expr<'a>,
        no: &Expr<'a>,
    ) -> Checked<Value<'a>> {
        let (condition, arms) =
            (self.condition(condition), self.flowing(Flow::Unknown, |this| this.operands(yes, no)));
        let (condition, (yes, no)) = self.both(condition, arms)?;
        let [yes, no] = self.alike([yes, no], format_args!("the arms of an IF expression"))?;
        Ok(self.tree.choose(condition, yes, no))
    }
}
