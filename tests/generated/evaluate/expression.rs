//! Places, expressions and calls.

use std::ops::Range;

use super::arithmetic::{self, Sum, Value};
use super::{Evaluator, Exit, Flow, Home, POINTER_BITS, defined, require};
use crate::layout::{self, WORD};
use crate::tree::*;

/// An element in memory.
pub struct Location {
    pub start: i64,
    pub stride: i64,
    /// The array that it is part of.
    pub array: Range<i64>,
}

impl Location {
    /// Requires that `bits` lie in the array, whose neighbours are the compiler's choice.
    pub fn reaches(&self, bits: Range<i64>) -> Flow {
        require(self.array.start <= bits.start && bits.end <= self.array.end)
    }
}

impl Evaluator<'_> {
    /// Evaluates something that may come before or after all that has happened since `since`.
    pub(super) fn unordered<T>(
        &mut self,
        since: usize,
        part: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<T> {
        let period = since..self.memory.now();
        let result = part(self)?;
        require(self.memory.commutes(period))?;
        Ok(result)
    }

    fn operands<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) -> Flow<Vec<Value>> {
        let since = self.memory.now();
        operands.into_iter().map(|each| self.unordered(since, |this| this.value(each))).collect()
    }

    pub(super) fn locate(&mut self, place: &Place) -> Flow<Location> {
        let (since, root) = (self.memory.now(), place.root());
        let mut start = self.home(root).start;
        if root.is_pointer() {
            start = self.memory.read(start, POINTER_BITS);
        }
        let (mut location, mut enclosing) = (None, None::<&Template>);
        for (variable, index) in &place.0 {
            if let Some(template) = enclosing {
                let position =
                    template.items.iter().position(|each| each.number == variable.number);
                start = layout::lay_out(template, start).0[position.expect("it is an item")];
            }
            let index = match index {
                Some(index) => self.unordered(since, |this| this.value(index))?.number as i64,
                None => 0,
            };
            require(variable.bounds.contains(&index))?;
            let stride = layout::stride(variable, start);
            let array = start..start + variable.count() * stride;
            start += (index - variable.bounds.start()) * stride;
            location = Some(Location { start, stride, array });
            if let Shape::Referral(template) | Shape::Definition(template) = &variable.shape {
                enclosing = Some(template);
            }
        }
        defined(location)
    }

    pub(super) fn address_for(&mut self, pointer: &Variable, target: &Place) -> Flow<i64> {
        let location = self.locate(target)?;
        location.reaches(location.start..location.start + layout::size(pointer))?;
        Ok(location.start)
    }

    pub(super) fn holds(&mut self, condition: &Expr) -> Flow<bool> {
        Ok(self.value(condition)?.number != 0)
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Flow<Value> {
        Ok(match expr {
            &Expr::Constant(ty, number) => Value::wrapping(ty, number.into()),
            Expr::Load(place) => {
                let (ty, start) = (scalar(place), self.locate(place)?.start);
                Value::wrapping(ty.promoted(), self.memory.read(start, ty.bits()).into())
            }
            Expr::Bits(operand, (left, right)) => {
                let from_left = self.value(operand)?.unsigned() & 0xFFFF >> left;
                Value::int(from_left >> (15 - right))
            }
            Expr::Negate(_) | Expr::Binary(_, "+" | "-" | "'+'" | "'-'", _) => {
                self.sum(expr)?.value
            }
            Expr::Not(operand) => Value::truth(!self.holds(operand)?),
            Expr::Binary(a, "AND", b) => Value::truth(self.holds(a)? && self.holds(b)?),
            Expr::Binary(a, "OR", b) => Value::truth(self.holds(a)? || self.holds(b)?),
            Expr::Binary(a, operator, b) => {
                let operands = self.operands([&**a, b])?;
                defined(arithmetic::binary(operands[0], operator, operands[1]))?
            }
            Expr::Standard(name, arguments) => {
                defined(arithmetic::standard(name, &self.operands(arguments)?))?
            }
            Expr::Passed(parameter) => Value::int(self.home(parameter).is_passed.into()),
            Expr::If(parts) => {
                let chosen = if self.holds(&parts[0])? { &parts[1] } else { &parts[2] };
                self.value(chosen)?
            }
            Expr::Case(selector, arms) => {
                let selector = self.value(selector)?.unsigned() as usize;
                self.value(&arms[selector.min(arms.len() - 1)])?
            }
            Expr::Assign(assignment) => self.assign(assignment)?,
            // Leaving by GOTO would show how much of the expression had been evaluated.
            Expr::Call(call) => match self.call(call) {
                Err(Exit::Goto(_)) => return Err(Exit::Undefined),
                result => result?,
            },
            Expr::Compare(comparison) => {
                arithmetic::relate(comparison.relation, self.compare(comparison)?.0)
            }
        })
    }

    pub(super) fn sum(&mut self, expr: &Expr) -> Flow<Sum> {
        let sum = defined(match expr {
            Expr::Negate(operand) => {
                let value = self.value(operand)?;
                arithmetic::sum(Value { number: 0, ..value }, "-", value)
            }
            Expr::Binary(a, operator, b) => {
                let operands = self.operands([&**a, b])?;
                arithmetic::sum(operands[0], operator, operands[1])
            }
            _ => unreachable!("{expr} is not a sum"),
        })?;
        let wraps = !self.program.traps && !matches!(sum.value.ty, Type::Fixed(_));
        require(wraps || !sum.overflow)?;
        Ok(sum)
    }

    /// Gives the value of the right side.
    pub(super) fn assign(
        &mut self,
        Assignment { target, field, value }: &Assignment,
    ) -> Flow<Value> {
        let (since, ty) = (self.memory.now(), scalar(target));
        let (mut start, mut width) = (self.locate(target)?.start, ty.bits());
        if let Some((left, right)) = field {
            // The other bits may be fetched before the right side is evaluated.
            self.memory.read(start, width);
            (start, width) = (start + left - (WORD - width), right - left + 1);
        }
        let value = self.unordered(since, |this| this.value(value))?;
        let stored = defined(value.scaled_for(ty, self.program.rounds))?;
        self.memory.write(start, width, stored.number as i64);
        Ok(value)
    }

    pub(super) fn call(&mut self, Call { routine, arguments }: &Call) -> Flow<Value> {
        let since = self.memory.now();
        let mut actuals = Vec::new();
        for (formal, argument) in routine.parameters.iter().zip(arguments) {
            actuals.push(self.unordered(since, |this| this.actual(formal, argument))?);
        }
        for (formal, actual) in routine.parameters.iter().zip(actuals) {
            let width = if formal.is_pointer() { POINTER_BITS } else { layout::size(formal) };
            let start = self.memory.allocate(width);
            self.memory.write(start, width, actual.unwrap_or(0));
            self.homes.insert(formal.number, Home { start, is_passed: actual.is_some() });
        }
        self.run(routine)
    }

    fn actual(&mut self, formal: &Variable, argument: &Argument) -> Flow<Option<i64>> {
        let (value, is_passed) = match argument {
            Argument::Omitted => return Ok(None),
            Argument::Reference(place) => return self.address_for(formal, place).map(Some),
            Argument::Value(value) => (self.value(value)?, true),
            Argument::Optional { condition, value } => (self.value(value)?, self.holds(condition)?),
        };
        // The manuals do not say whether ?ROUND applies to a parameter.
        let ty = formal.scalar().expect("a value parameter is a scalar");
        let cut = defined(value.scaled_for(ty, false))?.number;
        require(cut == defined(value.scaled_for(ty, self.program.rounds))?.number)?;
        Ok(is_passed.then_some(cut as i64))
    }
}

fn scalar(place: &Place) -> Type {
    place.leaf().scalar().expect("only scalars are loaded and stored")
}
