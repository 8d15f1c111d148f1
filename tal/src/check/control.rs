//! IF and the loops.

use super::statement::Sink;
use super::traps::Flow;
use super::{Checked, Checker};
use crate::operator::{Comparison, Direction, Operator, Relation};
use crate::problem::{Code, Problem};
use crate::syntax::ast::{Expr, ForRange, Statement};
use crate::tree::{Action, ForLoop, Home, StatementKind, Type, Value};

impl<'a> Checker<'a, '_> {
    /// After an error, something to go on with, so that the statements inside are checked.
    fn condition_or_false(&mut self, expr: &Expr<'a>) -> Value<'a> {
        let condition = self.condition(expr);
        self.attempt(condition).unwrap_or_else(|| self.tree.truth(false))
    }

    pub(super) fn if_statement(
        &mut self,
        condition: &Expr<'a>,
        yes: Statement<'a>,
        no: Option<Statement<'a>>,
        sink: &mut Sink<'a, '_>,
    ) {
        let condition = self.condition_or_false(condition);
        let (yes, no) = self.flowing(Flow::Unknown, |this| {
            (this.statements(&[yes]), this.statements(no.as_slice()))
        });
        sink.push(StatementKind::If(condition, yes, no));
    }

    pub(super) fn while_loop(
        &mut self,
        condition: &Expr<'a>,
        body: Statement<'a>,
        sink: &mut Sink<'a, '_>,
    ) {
        let condition = self.condition_or_false(condition);
        sink.push(StatementKind::While(condition, self.statements(&[body])));
    }

    pub(super) fn do_loop(
        &mut self,
        body: Statement<'a>,
        condition: &Expr<'a>,
        sink: &mut Sink<'a, '_>,
    ) {
        let body = self.statements(&[body]);
        sink.push(StatementKind::DoUntil(body, self.condition_or_false(condition), condition.span));
    }

    pub(super) fn for_loop(
        &mut self,
        range: Option<&ForRange<'a>>,
        body: Statement<'a>,
        sink: &mut Sink<'a, '_>,
    ) {
        let routine = self.depth() - 1;
        let counting = self.open[routine].counting;
        let parts = range.ok_or(Problem::REPORTED).and_then(|range| self.for_range(range, sink));
        let parts = self.attempt(parts);
        let body = self.statements(&[body]);
        self.open[routine].counting = counting;
        if let Some(parts) = parts {
            sink.push(StatementKind::For(parts, body));
        }
    }

    /// Sets the index, and gives the rest of the loop.
    fn for_range(
        &mut self,
        range: &ForRange<'a>,
        sink: &mut Sink<'a, '_>,
    ) -> Checked<&'a ForLoop<'a>> {
        let tree = self.tree;
        let (place, _) = self.place(range.index)?;
        if place.ty != Type::Int || place.bits.is_some() {
            let problem =
                Code::TypeMismatch.at(range.index.span, "the index of a FOR loop must be INT");
            return Err(problem);
        }
        let first = self.int(range.first, "the first value of a FOR loop")?;
        let mut limit = self.int(range.limit, "the limit of a FOR loop")?;
        let step = range.step.map(|step| self.int(step, "the step of a FOR loop")).transpose()?;
        sink.action(Action::Assign(place, first));

        let mut stops_at_limit = false;
        if let (Home::Register(register), Some(routine)) = (place.home, self.open.last_mut()) {
            routine.counting |= 1 << register;
            stops_at_limit = range.direction == Direction::Up && step.is_none();
        }
        if stops_at_limit && limit.constant().is_none() {
            let kept = self.temporary(Type::Int);
            sink.action(Action::Assign(kept, limit));
            limit = tree.load(kept);
        }
        let (operator, within) = match range.direction {
            Direction::Up => (Operator::Add, Relation::LessOrEqual),
            Direction::Down => (Operator::Subtract, Relation::GreaterOrEqual),
        };
        let index = tree.load(place);
        let test = |relation, index| tree.compare(Comparison::signed(relation), index, limit);
        Ok(tree.alloc(ForLoop {
            enters: test(within, if first.constant().is_some() { first } else { index }),
            repeats: test(if stops_at_limit { Relation::Less } else { within }, index),
            advance: Action::Assign(
                place,
                tree.binary(operator, index, step.unwrap_or(tree.int(1))),
            ),
            stops_at_limit,
        }))
    }
}
